"""Finding R peaks: a library's detector, and then a clean-up of what it found."""

import warnings
from collections.abc import Callable

import numpy as np
from scipy import ndimage

from beatimg.errors import BeatimgError, unknown
from beatimg.preprocess.gain import apply_gain
from beatimg.preprocess.kernels import highest_peaks
from beatimg.preprocess.recentre import largest_deflection
from beatimg.preprocess.signal import blocks, butterworth, move_samples, remove_baseline, resample

# The detectors' thresholds are tuned near this rate, and one rate makes all inputs alike.
FS = 250
_BLOCK = 300 * FS
_MARGIN = 15 * FS
_RAMP, _MIRROR = FS // 4, 3 * FS
_PAD = _RAMP + _MIRROR
_REFRACTORY_S = 0.24
_NEIGHBOURS = 31
_LOWEST, _TALLEST = 0.3, 1.5  # In units of the median beat's amplitude.
_LONG_GAP = 4 * FS

# The clean-up's settings were chosen on DS1 and SVDB. Strengths are shares of the usual peak's.
_TOO_WEAK = 0.2
_T_WAVE_S, _T_WAVE_STRENGTH = 0.36, 0.5
_INTRUDER_SPAN_RR, _INTRUDER_STRENGTH = 1.4, 0.6
_GAP_RR, _GAP_STRENGTH, _GAP_CLEARANCE_S = 1.5, 0.35, 0.3
_END_STRENGTH = 0.6


def _sleepecg(signal: np.ndarray) -> np.ndarray:
    from sleepecg import detect_heartbeats

    return detect_heartbeats(signal, FS)


def _biosppy(signal: np.ndarray) -> np.ndarray:
    try:
        from biosppy.signals.ecg import hamilton_segmenter
    except ImportError as error:
        raise BeatimgError(
            f"biosppy failed to load ({error}). On a bare Debian or Ubuntu, install libgl1 and "
            "libglib2.0-0, or use the default detector."
        ) from error
    return hamilton_segmenter(signal=butterworth(signal, FS, (3, 45)), sampling_rate=FS)["rpeaks"]


DETECTORS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "sleepecg": _sleepecg,
    "biosppy": _biosppy,
}


def detect_peaks(
    signal: np.ndarray, fs: float, detector: str = "sleepecg", skip: np.ndarray | None = None
) -> np.ndarray:
    """The samples of the R peaks, in rising order. They do not depend on units or polarity.

    `skip` holds (start, stop) seconds without signal. The stretches between them are searched
    one by one, so that the jump into a gap is not taken for a beat.
    """
    if detector not in DETECTORS:
        raise unknown("detector", detector, DETECTORS)
    edges = np.rint(np.ravel([] if skip is None else skip) * fs).astype(np.int64)
    found = [np.empty(0, np.int64)]
    for start, stop in np.r_[0, edges, len(signal)].reshape(-1, 2):
        if stop - start < fs:
            continue
        stretch, ratio = resample(signal[start:stop], fs, FS)
        for wide, inner in blocks(len(stretch), _BLOCK, _MARGIN):
            peaks = _in_block(stretch[wide], DETECTORS[detector]) + wide.start
            peaks = peaks[(peaks >= inner.start) & (peaks < inner.stop)]
            found.append(start + move_samples(peaks, 1 / ratio, stop - start))
    peaks = np.concatenate(found)
    # Two blocks can place one beat on either side of their border.
    return peaks[np.diff(peaks, prepend=-fs) > 0.1 * fs]


def _padded(level: np.ndarray) -> np.ndarray:
    """A detector learns its thresholds from its first seconds and drops beats at the very end.

    The ramp keeps a beat at the edge away from its mirror image, which would mask it.
    """
    return np.pad(np.pad(level, _RAMP, mode="linear_ramp"), _MIRROR, mode="reflect")


def _library_peaks(padded: np.ndarray, detect: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        peaks = np.asarray(detect(padded), np.int64) - _PAD
    return peaks[(peaks >= 0) & (peaks < len(padded) - 2 * _PAD)]


def propose_peaks(compressed: np.ndarray, detector: str) -> np.ndarray:
    """What the library finds in a signal at `FS` that has been through `compress`."""
    if len(compressed) < FS or not compressed.any():
        return np.empty(0, np.int64)
    return np.sort(_library_peaks(_padded(compressed.astype(np.float64)), DETECTORS[detector]))


def _search_again(
    peaks: np.ndarray, level: np.ndarray, detect: Callable[[np.ndarray], np.ndarray], least: float
) -> np.ndarray:
    """Add the peaks above `least` in long gaps, searched a few seconds at a time.

    A burst can leave the library's thresholds so high that it never finds a beat again.
    """
    edges, found = np.r_[-FS, peaks, len(level) + FS], [peaks]
    for k in np.flatnonzero(np.diff(edges) > _LONG_GAP):
        first = max(0, edges[k] + FS // 2)
        gap = level[first : edges[k + 1] - FS // 4]
        for wide, inner in blocks(len(gap), _LONG_GAP, FS):
            if np.abs(gap[inner]).max() > least:
                new = _library_peaks(_padded(gap[wide]), detect) + wide.start
                new = largest_deflection(
                    gap, FS, new[(new >= inner.start) & (new < inner.stop)], 0.06
                )
                found.append(first + new[np.abs(gap[new]) > least])
    return np.unique(np.concatenate(found))


def _in_block(block: np.ndarray, detect: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    # Or one artefact would set the library's thresholds too high for minutes.
    level = apply_gain(remove_baseline(block, FS), FS).clip(-_TALLEST, _TALLEST).astype(np.float64)
    extreme = np.abs(level).max()
    if not extreme > 0:
        return np.empty(0, np.int64)
    level *= np.copysign(1 / extreme, np.sum((level / extreme) ** 3))
    padded = _padded(level)
    peaks = _search_again(_library_peaks(padded, detect), level, detect, _LOWEST / extreme)
    if not len(peaks):
        return peaks
    band = butterworth(padded, FS, (5, 40))[_PAD:-_PAD]
    energy = np.sqrt(np.abs(ndimage.uniform_filter1d(band**2, round(0.1 * FS) | 1)))
    peaks = np.unique(largest_deflection(energy, FS, peaks, 0.1))
    peaks = _fill_gaps(_drop_false(peaks, energy), energy)
    return np.unique(largest_deflection(level, FS, peaks, 0.06))


def _local(values: np.ndarray, percentile: float = 50) -> np.ndarray:
    size = min(_NEIGHBOURS, len(values))
    return ndimage.percentile_filter(values.astype(np.float64), percentile, size, mode="reflect")


def _drop_false(peaks: np.ndarray, energy: np.ndarray) -> np.ndarray:
    """Drop what is too weak, too close to a stronger peak, or weak and outside the rhythm."""
    peaks = peaks[energy[peaks] >= _TOO_WEAK * _local(energy[peaks])]
    # At an end, a T or P wave can lack the beat that would give it away.
    at_end = np.minimum(peaks, len(energy) - peaks) < _T_WAVE_S * FS
    peaks = peaks[~at_end | (energy[peaks] >= _T_WAVE_STRENGTH * _local(energy[peaks], 25))]
    kept: list[int] = []
    for peak in peaks.tolist():
        if kept and peak - kept[-1] < _T_WAVE_S * FS:
            share = 1.0 if peak - kept[-1] < _REFRACTORY_S * FS else _T_WAVE_STRENGTH
            if energy[peak] <= share * energy[kept[-1]]:
                continue
            if energy[kept[-1]] < share * energy[peak] and peak - kept[-1] < _REFRACTORY_S * FS:
                kept.pop()
        kept.append(peak)
    peaks = np.array(kept, np.int64)
    if len(peaks) < 4:
        return peaks
    strength, rr = energy[peaks], _local(np.diff(peaks))
    intruder = (peaks[2:] - peaks[:-2] < _INTRUDER_SPAN_RR * rr[1:]) & (
        strength[1:-1] < _INTRUDER_STRENGTH * np.minimum(strength[:-2], strength[2:])
    )
    return peaks[~np.pad(intruder, 1)]


def _fill_gaps(peaks: np.ndarray, energy: np.ndarray) -> np.ndarray:
    """Look again where the rhythm has room for a beat. Wide beats have little slope to find."""
    if len(peaks) < 3:
        return peaks
    rr, usual = _local(np.diff(peaks)), _local(energy[peaks], 25)
    clear = round(_GAP_CLEARANCE_S * FS)
    gaps = [
        (peaks[k] + clear, peaks[k + 1] - clear, _GAP_STRENGTH * usual[k])
        for k in np.flatnonzero(np.diff(peaks) > _GAP_RR * rr)
    ]
    # At the two ends no rhythm tells of room, so a beat must be stronger to count.
    gaps.append((0, max(0, peaks[0] - clear), _END_STRENGTH * usual[0]))
    gaps.append((peaks[-1] + clear, len(energy), _END_STRENGTH * usual[-1]))
    added = [start + highest_peaks(energy[start:stop], least, clear) for start, stop, least in gaps]
    return np.sort(np.concatenate([peaks, *added]))
