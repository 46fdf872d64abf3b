"""Removing mains hum: 50 or 60 Hz with its harmonics, wherever the sampling rate aliases them.

A narrow line is looked for in the spectrum of each block. Its slowly changing amplitude and phase
are estimated by complex demodulation, and it is subtracted. Unlike a notch filter, that does not
ring after a QRS complex, and it leaves a signal without hum unchanged.
"""

from dataclasses import replace

import numpy as np
from scipy import fft, ndimage

from beatimg.preprocess.signal import blocks, bridge_gaps
from beatimg.recording import Recording

MAINS_HZ = (50, 60)
_HARMONICS = 7
_BLOCK_S, _MARGIN_S, _SEGMENT_S, _CELL_S = 60, 3, 2, 0.1
# How far the mains, or a recorder's clock, may be off, and how far the line's neighbours reach.
_OFF_HZ, _NEIGHBOURS_HZ = 1.0, 6.0
# The line must have this many times the power of its strongest neighbour. A steady heart has
# lines of its own, but they come in a comb.
_PROMINENCE = 3
# Hum below this share of the signal's peak-to-peak amplitude changes no label, and stays.
_NEGLIGIBLE = 0.004
# Below this frequency an alias cannot be told from the ECG.
_LOWEST_HZ = 4
_SMOOTHING_S = 0.5
_ARTEFACT = 4  # Times the signal's peak-to-peak amplitude.
_NOTE = "Mains hum was removed"


def without_hum(recording: Recording) -> Recording:
    """The recording itself if it has no hum, or else a copy without it and with a note."""
    signal, fs = recording.signal, recording.fs
    cleaned, largest = None, dict[int, float]()
    for wide, block in blocks(len(signal), round(_BLOCK_S * fs), round(_MARGIN_S * fs)):
        # The last block may be too short for a spectrum.
        wide = slice(max(0, min(wide.start, wide.stop - round(_BLOCK_S * fs))), wide.stop)
        if found := _hum_in(signal[wide], fs):
            mains_hz, hum = found
            cleaned = signal.copy() if cleaned is None else cleaned
            cleaned[block] -= hum[block.start - wide.start : block.stop - wide.start]
            largest[mains_hz] = max(largest.get(mains_hz, 0), float(np.sqrt(2) * hum.std()))
    if cleaned is None:
        return recording
    mains_hz = max(largest, key=largest.__getitem__)
    size = f"{largest[mains_hz]:.2g} {recording.units}".strip()
    note = f"{_NOTE}: {mains_hz} Hz, with an amplitude of up to {size}."
    return replace(recording, signal=cleaned, notes=(*recording.notes, note))


def is_hum_note(note: str) -> bool:
    return note.startswith(_NOTE)


def _hum_in(raw: np.ndarray, fs: float) -> tuple[int, np.ndarray] | None:
    """The mains' nominal frequency and the hum of one block, if it has any."""
    size = round(_SEGMENT_S * fs)
    if len(raw) < 2 * size:
        return None
    values = bridge_gaps(raw).astype(np.float64)
    segments = values[: len(values) // size * size].reshape(-1, size)
    segments = segments - segments.mean(1, keepdims=True)
    # The upper quartile sees hum that lasts for a part of the block, and no single artefact.
    spectra = np.abs(fft.rfft(segments * np.hanning(size))) * 4 / size
    amplitude = np.sort(spectra, 0)[3 * len(spectra) // 4]
    typical = np.median(np.ptp(segments, axis=1))
    least = _NEGLIGIBLE * typical
    hz = fft.rfftfreq(size, 1 / fs)
    lines = {mains: _line(amplitude, hz, fs, mains, _OFF_HZ, least) for mains in MAINS_HZ}
    mains_hz = max(lines, key=lines.__getitem__)
    if not lines[mains_hz]:
        return None
    # A gap or a saturated amplifier holds no hum, and a large artefact would spread through the
    # fit. They stay as they are.
    cell = round(_CELL_S * fs)
    large = np.abs(_detrended(values, fs)) > _ARTEFACT * typical
    large = ndimage.maximum_filter1d(large, 4 * cell) if large.any() else large
    if not (live := np.isfinite(raw) & ~_constant(raw, cell) & ~large).any():
        return None
    values = bridge_gaps(np.where(live, raw, np.nan).astype(np.float64))
    phase = _phase(_detrended(values, fs), live, fs, mains_hz)
    hum = _fitted(values, live, phase, fs)
    true_hz = (phase[-1] - phase[0]) / (2 * np.pi) * fs / (len(phase) - 1)
    for k in range(2, _HARMONICS + 1):
        apart = abs(_alias(k * true_hz, fs) - _alias(true_hz, fs)) > _OFF_HZ
        if apart and _line(amplitude, hz, fs, k * true_hz, _OFF_HZ, least / 4):
            hum += _fitted(values - hum, live, k * phase, fs)
    return mains_hz, hum.astype(np.float32)


def _detrended(values: np.ndarray, fs: float) -> np.ndarray:
    return values - ndimage.uniform_filter1d(values, round(fs / _LOWEST_HZ) | 1)


def _alias(hz: float, fs: float) -> float:
    return abs((hz + fs / 2) % fs - fs / 2)


def _line(
    amplitude: np.ndarray, hz: np.ndarray, fs: float, at_hz: float, off_hz: float, least: float
) -> float:
    """The amplitude of a narrow line near `at_hz` or its alias, or 0 if there is none."""
    centre = _alias(at_hz, fs)
    near = np.flatnonzero(np.abs(hz - centre) <= off_hz)
    if centre < _LOWEST_HZ or not len(near):
        return 0.0
    peak = near[amplitude[near].argmax()]
    away = np.abs(hz - hz[peak])
    neighbours = amplitude[(away > 2.9 / _SEGMENT_S) & (away <= _NEIGHBOURS_HZ)].max()
    stands_out = amplitude[peak] ** 2 > _PROMINENCE * neighbours**2 and amplitude[peak] > least
    return float(amplitude[peak]) if stands_out else 0.0


def _constant(raw: np.ndarray, width: int) -> np.ndarray:
    same = np.r_[False, raw[1:] == raw[:-1]]
    if same.sum() < width:
        return np.zeros(len(raw), bool)
    return ndimage.maximum_filter1d(ndimage.minimum_filter1d(same, width | 1), (width | 1) + 2)


def _smoothed(values: np.ndarray, fs: float, width_s: float) -> np.ndarray:
    """A Gaussian mean, at every cell. It takes the signal for 0 beyond its ends."""
    cell = round(_CELL_S * fs)
    sums = np.add.reduceat(values, np.arange(0, len(values), cell))
    return ndimage.gaussian_filter1d(sums, width_s * fs / cell, mode="constant")


def _at_samples(cells: np.ndarray, count: int, fs: float) -> np.ndarray:
    cell = round(_CELL_S * fs)
    return np.interp(np.arange(count), np.arange(len(cells)) * cell + (cell - 1) / 2, cells)


def _phase(values: np.ndarray, live: np.ndarray, fs: float, mains_hz: int) -> np.ndarray:
    """The hum's phase at each sample, in radians. It follows a frequency that drifts."""
    steps = np.arange(len(values)) / fs
    length = fft.next_fast_len(4 * len(values))
    hz = np.arange(mains_hz - _OFF_HZ, mains_hz + _OFF_HZ, fs / length)
    bins = np.rint(np.abs((hz + fs / 2) % fs - fs / 2) * length / fs).astype(int)
    best_hz = hz[np.abs(fft.rfft(values, length)).take(bins, mode="clip").argmax()]
    phase = 2 * np.pi * best_hz * steps
    if fs / 2 - _alias(best_hz, fs) > _OFF_HZ:  # Nearer to it, the line meets its mirror image.
        for width_s in (_SMOOTHING_S / 2, _SMOOTHING_S):
            slow = _smoothed(values * np.exp(-1j * phase) * live, fs, width_s)
            # The frequency is smoothed, weighted by the hum's power, and summed to a phase again.
            turn = ndimage.gaussian_filter1d(slow[1:] * slow[:-1].conj(), 2 / _CELL_S)
            phase += np.cumsum(_at_samples(np.angle(turn), len(values), fs)) / round(_CELL_S * fs)
    return phase


def _fitted(values: np.ndarray, live: np.ndarray, phase: np.ndarray, fs: float) -> np.ndarray:
    """The sinusoid of this phase that fits `values` locally, by least squares."""
    cos, sin = np.cos(phase) * live, np.sin(phase) * live
    cc, ss, cs = (_smoothed(x, fs, _SMOOTHING_S) for x in (cos * cos, sin * sin, cos * sin))
    ridge = 1e-4 * (cc + ss) + 1e-12
    cc, ss, hum = cc + ridge, ss + ridge, np.zeros(len(values))
    # The second pass takes what the filters left of the hum.
    for _ in range(2):
        rest = _detrended(values - hum, fs)
        c, s = (_smoothed(rest * x, fs, _SMOOTHING_S) for x in (cos, sin))
        a, b = np.array([c * ss - s * cs, s * cc - c * cs]) / (cc * ss - cs * cs)
        hum += _at_samples(a, len(values), fs) * cos + _at_samples(b, len(values), fs) * sin
    return hum
