"""Removing mains hum: 50 or 60 Hz with its harmonics, wherever the sampling rate aliases them.

A narrow line is looked for in the spectrum of each block. Its slowly changing amplitude and phase
are estimated by complex demodulation, and it is subtracted. Unlike a notch filter, that does not
ring after a QRS complex, and it leaves a signal without hum unchanged.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from beatimg.preprocess.signal import blocks, bridge_gaps
from beatimg.recording import Recording
from beatimg.threads import in_threads

MAINS_HZ = (50, 60)
_HARMONICS = 7
_BLOCK_S, _MARGIN_S, _SEGMENT_S, _CELL_S = 60, 3, 2, 0.1
_MOST_SEGMENTS, _BLOCKS_AT_A_TIME = 17, 16
# How far the mains, or a recorder's clock, may be off, and how far the line's neighbours reach.
_OFF_HZ, _NEIGHBOURS_HZ = 1.0, 6.0
# The line must have this many times the power of its strongest neighbour. A steady heart has
# lines of its own, but they come in a comb.
_PROMINENCE = 3
# Hum below this share of the signal's peak-to-peak amplitude changes no label, and stays.
_NEGLIGIBLE = 0.01
# Below this frequency an alias cannot be told from the ECG.
_LOWEST_HZ = 4
_SMOOTHING_S = 0.5
_ARTEFACT = 4  # Times the signal's peak-to-peak amplitude.
_NOTE = "Mains hum was removed"


def without_hum(recording: Recording, in_place: bool = False) -> Recording:
    """The recording itself if it has no hum, or else a copy without it and with a note.

    `in_place` changes the given samples, if they can be written, and not a copy of them.
    """
    signal, fs = recording.signal, recording.fs
    found, largest = [], dict[int, float]()
    size, parts = round(_BLOCK_S * fs), []
    for wide, block in blocks(len(signal), size, round(_MARGIN_S * fs)):
        # The last block may be too short for a spectrum.
        parts.append((slice(max(0, min(wide.start, wide.stop - size)), wide.stop), block))
    groups = [parts[k : k + _BLOCKS_AT_A_TIME] for k in range(0, len(parts), _BLOCKS_AT_A_TIME)]
    spectra = in_threads(lambda group: _spectra([signal[wide] for wide, _ in group], fs), groups)
    for (wide, block), spectrum in zip(parts, chain.from_iterable(spectra), strict=True):
        if spectrum and (hum := _hum_in(signal[wide], fs, spectrum)) is not None:
            found.append((block, hum[block.start - wide.start : block.stop - wide.start]))
            amplitude = float(np.sqrt(2) * hum.std(dtype=np.float64))
            largest[spectrum.mains_hz] = max(largest.get(spectrum.mains_hz, 0), amplitude)
    if not found:
        return recording
    cleaned = signal if in_place and signal.flags.writeable else signal.copy()
    for block, hum in found:
        cleaned[block] -= hum
    mains_hz = max(largest, key=largest.__getitem__)
    amount = f"{largest[mains_hz]:.2g} {recording.units}".strip()
    note = f"{_NOTE}: {mains_hz} Hz, with an amplitude of up to {amount}."
    return replace(recording, signal=cleaned, notes=(*recording.notes, note))


def is_hum_note(note: str) -> bool:
    return note.startswith(_NOTE)


def with_hum_note(first: Recording, cleaned: Sequence[Recording]) -> Recording:
    """The first lead as it was given, with a note if hum was removed from any."""
    notes = [note for lead in cleaned for note in lead.notes if is_hum_note(note)]
    new = notes and not any(map(is_hum_note, first.notes))
    return replace(first, notes=(*first.notes, notes[0])) if new else first


class _Spectrum(NamedTuple):
    """That of a block with a line at the mains' frequency."""

    mains_hz: int
    typical: float  # The block's peak-to-peak amplitude.
    amplitude: np.ndarray  # (frequencies,) in units of `typical`.


def _spectra(parts: Sequence[np.ndarray], fs: float) -> list[_Spectrum | None]:
    size, length = round(_SEGMENT_S * fs), min(map(len, parts))
    if length < 2 * size:
        return [None] * len(parts)
    count = min(_MOST_SEGMENTS, length // size)
    segments = np.empty((len(parts), count, size), np.float32)
    for row, part in zip(segments, parts, strict=True):
        whole = bridge_gaps(part)[: len(part) // size * size].reshape(-1, size)
        row[:] = whole[np.arange(count) * (len(whole) - 1) // (count - 1)]
    with np.errstate(all="ignore"):
        typical = np.median(np.ptp(segments, axis=2), 1)
        # In units of `typical`, so that float32 holds the squares of any signal.
        segments -= segments.mean(2, keepdims=True)
        segments *= np.hanning(size).astype(np.float32) * (4 / size) / typical[:, None, None]
    # The upper quartile sees hum that lasts for a part of the block, and no single artefact.
    spectra = np.abs(fft.rfft(segments)).transpose(0, 2, 1).copy()
    amplitudes = np.sort(spectra)[..., 3 * count // 4]
    lines = np.array([_line(amplitudes, fs, mains, _NEGLIGIBLE) for mains in MAINS_HZ]).T
    return [
        _Spectrum(MAINS_HZ[line.argmax()], size, amplitude) if line.any() and size > 0 else None
        for line, size, amplitude in zip(lines, typical.tolist(), amplitudes, strict=True)
    ]


def _hum_in(raw: np.ndarray, fs: float, spectrum: _Spectrum) -> np.ndarray | None:
    """The hum of one block."""
    (mains_hz, typical, amplitude), values = spectrum, bridge_gaps(raw)
    # A gap or a saturated amplifier holds no hum, and a large artefact would spread through the
    # fit. They stay as they are.
    cell = round(_CELL_S * fs)
    values = (values - values.mean()) / typical
    rest = _detrended(values, fs)
    large = np.abs(rest) > _ARTEFACT
    large = ndimage.maximum_filter1d(large, 4 * cell) if large.any() else large
    if not (live := np.isfinite(raw) & ~_constant(raw, cell) & ~large).any():
        return None
    if not live.all():
        rest = _detrended(bridge_gaps(np.where(live, values, np.nan)), fs)
    # From here on, arrays have the shape (cells, samples of a cell).
    rest, live = (np.pad(x, (0, -len(x) % cell)).reshape(-1, cell) for x in (rest, live))
    live = live.astype(np.float32)
    turns = _phase(rest * live, fs, mains_hz)
    hum = _fitted(rest, live, turns, fs)
    true_hz = (turns[-1, -1] - turns[0, 0]) * fs / (turns.size - 1)
    for k in range(2, _HARMONICS + 1):
        apart = abs(_alias(k * true_hz, fs) - _alias(true_hz, fs)) > _OFF_HZ
        if apart and _line(amplitude[None], fs, k * true_hz, _NEGLIGIBLE / 4).any():
            hum += _fitted(rest - _detrended(hum, fs), live, k * turns, fs)
    return hum.ravel()[: len(raw)] * typical


def _detrended(values: np.ndarray, fs: float) -> np.ndarray:
    trend = ndimage.uniform_filter1d(values.ravel(), round(fs / _LOWEST_HZ) | 1)
    return values - trend.reshape(values.shape)


def _alias(hz: float, fs: float) -> float:
    return abs((hz + fs / 2) % fs - fs / 2)


def _line(amplitudes: np.ndarray, fs: float, at_hz: float, least: float) -> np.ndarray:
    """(spectra,) the amplitude of a narrow line near `at_hz` or its alias, or else 0."""
    hz, centre = fft.rfftfreq(round(_SEGMENT_S * fs), 1 / fs), _alias(at_hz, fs)
    near = np.flatnonzero(np.abs(hz - centre) <= _OFF_HZ)
    if centre < _LOWEST_HZ or not len(near):
        return np.zeros(len(amplitudes))
    peak = amplitudes[:, near].max(1)
    away = np.abs(hz - hz[near[amplitudes[:, near].argmax(1)], None])
    beside = (away > 2.9 / _SEGMENT_S) & (away <= _NEIGHBOURS_HZ)
    neighbours = np.where(beside, amplitudes, 0).max(1)
    return np.where((peak > np.sqrt(_PROMINENCE) * neighbours) & (peak > least), peak, 0)


def _constant(raw: np.ndarray, width: int) -> np.ndarray:
    same = np.r_[False, raw[1:] == raw[:-1]]
    if same.sum() < width:
        return np.zeros(len(raw), bool)
    return ndimage.maximum_filter1d(ndimage.minimum_filter1d(same, width | 1), (width | 1) + 2)


@lru_cache(8)
def _gaussian(width_s: float) -> np.ndarray:
    reach = round(4 * width_s / _CELL_S)
    return np.exp(-0.5 * np.square(np.arange(-reach, reach + 1) * _CELL_S / width_s))


def _smoothed(cells: np.ndarray, width_s: float) -> np.ndarray:
    """A Gaussian sum at every cell. It takes the values for 0 beyond their ends."""
    weights = _gaussian(width_s)
    return np.convolve(cells, weights)[len(weights) // 2 :][: len(cells)]


def _sums(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->i", a, b)


@lru_cache(4)
def _shares(cell: int) -> np.ndarray:
    """(3, cell) the weights of the cell before, the cell itself and the next, at each sample."""
    away = (np.arange(cell) - (cell - 1) / 2) / cell - np.arange(-1, 2)[:, None]
    return (1 - np.abs(away)).clip(0).astype(np.float32)


def _at_samples(cells: np.ndarray, cell: int) -> np.ndarray:
    """Linear interpolation between the middles of the cells."""
    around = np.empty((len(cells), 3), np.float32)
    around[:], around[1:, 0], around[:-1, 2] = cells[:, None], cells[:-1], cells[1:]
    return around @ _shares(cell)


def _cos_sin(turns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    radians = (turns - np.rint(turns)).astype(np.float32) * (2 * np.pi)
    return np.cos(radians), np.sin(radians)


def _demodulated(values: np.ndarray, turns: np.ndarray) -> np.ndarray:
    cos, sin = _cos_sin(turns)
    return _sums(values, cos) - 1j * _sums(values, sin)


def _phase(values: np.ndarray, fs: float, mains_hz: int) -> np.ndarray:
    """The hum's phase at each sample, in turns. It follows a frequency that drifts."""
    cell, times_s = values.shape[1], np.arange(values.size).reshape(values.shape) / fs
    length = fft.next_fast_len(4 * len(values))
    off_hz = fft.fftfreq(length, cell / fs)
    spectrum = np.abs(fft.fft(_demodulated(values, mains_hz * times_s), length))
    best_hz = mains_hz + off_hz[np.argmax(spectrum * (np.abs(off_hz) <= _OFF_HZ))]
    turns = best_hz * times_s
    if fs / 2 - _alias(best_hz, fs) > _OFF_HZ:  # Nearer to it, the line meets its mirror image.
        for width_s in (_SMOOTHING_S / 2, _SMOOTHING_S):
            slow = _smoothed(_demodulated(values, turns), width_s)
            # The frequency is smoothed, weighted by the hum's power, and summed to a phase again.
            change = np.angle(_smoothed(slow[1:] * slow[:-1].conj(), 2)) / (2 * np.pi)
            turns += _at_samples(np.cumsum(np.append(0, change)), cell)
    return turns


def _fitted(rest: np.ndarray, live: np.ndarray, turns: np.ndarray, fs: float) -> np.ndarray:
    """The sinusoid of this phase that fits the detrended `rest` locally, by least squares."""
    (cos, sin), cell = (x * live for x in _cos_sin(turns)), rest.shape[1]
    pairs = (cos, cos), (sin, sin), (cos, sin)
    cc, ss, cs = (_smoothed(_sums(*pair), _SMOOTHING_S) for pair in pairs)
    ridge = 1e-4 * (cc + ss) + 1e-12
    cc, ss = cc + ridge, ss + ridge

    def fit(values: np.ndarray) -> np.ndarray:
        c, s = (_smoothed(_sums(values, x), _SMOOTHING_S) for x in (cos, sin))
        a, b = np.array([c * ss - s * cs, s * cc - c * cs]) / (cc * ss - cs * cs)
        return _at_samples(a, cell) * cos + _at_samples(b, cell) * sin

    # The second pass takes what the filters left of the hum.
    hum = fit(rest)
    return hum + fit(rest - _detrended(hum, fs))
