"""Compiled filters for long signals. Tests compare each with SciPy's, which is slower.

Importing `scipy.signal` also takes longer than labelling a short recording.
"""

from functools import lru_cache

import numpy as np

from beatimg.jit import njit

# The filter of `scipy.signal.resample_poly`: a sinc of this many lobes a side, in a Kaiser window.
_LOBES, _KAISER_BETA = 10, 5


@lru_cache(8)
def polyphase_filter(up: int, down: int) -> np.ndarray:
    """(up, taps) each phase's weights. They add up to 1, so a large offset makes no ripple."""
    slower = max(up, down)
    half = _LOBES * slower
    lowpass = np.sinc(np.arange(-half, half + 1) / slower) * np.kaiser(2 * half + 1, _KAISER_BETA)
    reach = half // up + 1
    at = np.arange(up)[:, None] - up * np.arange(-reach, reach + 1) + half
    weights = lowpass.take(at, mode="clip") * ((at >= 0) & (at <= 2 * half))
    return weights / weights.sum(1, keepdims=True)


@njit(fastmath={"reassoc", "contract"})
def polyphase(padded: np.ndarray, weights: np.ndarray, down: int, out: np.ndarray) -> None:
    """Fill `out` with a resampled signal. `padded` has `taps // 2` more samples at each end."""
    up, taps = weights.shape
    first, phase = 0, 0
    for k in range(len(out)):
        row, values, total = weights[phase], padded[first : first + taps], 0.0
        for tap in range(taps):
            total += row[tap] * values[tap]
        out[k], phase = total, phase + down
        while phase >= up:
            first, phase = first + 1, phase - up


@njit()
def running_median(values: np.ndarray, first_sorted: np.ndarray) -> np.ndarray:
    """The median of each whole window of `values`. `first_sorted` is the first one, of odd length.

    The sorted window is updated without a branch, so that the loop is vectorised.
    """
    width = len(first_sorted)
    out = np.empty(len(values) - width + 1, values.dtype)
    window = np.full(width + 2, np.inf, values.dtype)
    window[0] = -np.inf
    other = window.copy()
    for k in range(width):
        window[k + 1] = first_sorted[k]
    for k in range(len(out) - 1):
        out[k] = window[width // 2 + 1]
        _replace(window, values[k], values[k + width], other)
        window, other = other, window
    out[-1] = window[width // 2 + 1]
    return out


@njit(inline="always")
def _replace(window: np.ndarray, old: float, new: float, out: np.ndarray) -> None:
    for k in range(len(window) - 2):
        lower, here, upper = window[k], window[k + 1], window[k + 2]
        below = lower if lower < old else here
        above = here if here < old else upper
        above = above if above < new else new
        out[k + 1] = below if below > above else above


def median_beats(signal: np.ndarray, starts: np.ndarray, width: int) -> np.ndarray:
    """(m, width) the median of the windows at each row of `starts`. The signal's ends are held."""
    # NumPy sorts short rows several times as fast as it selects from them.
    columns, count = _windows(signal, starts, width), starts.shape[1]
    columns.sort()
    return (columns[..., (count - 1) // 2] + columns[..., count // 2]) / 2


@njit()
def _windows(signal: np.ndarray, starts: np.ndarray, width: int) -> np.ndarray:
    out = np.empty((len(starts), width, starts.shape[1]), signal.dtype)
    for k in range(len(starts)):
        for column, start in enumerate(starts[k]):
            for row in range(width):
                out[k, row, column] = signal[np.uintp(min(max(start + row, 0), len(signal) - 1))]
    return out


def highest_peaks(values: np.ndarray, least: float, distance: int) -> np.ndarray:
    """The local maxima of at least `least`. Of two nearer than `distance`, the higher stays."""
    changes = np.flatnonzero(np.diff(values))
    rises = values[changes + 1] > values[changes]
    tops = np.flatnonzero(rises[:-1] & ~rises[1:])
    peaks = (changes[tops] + 1 + changes[tops + 1]) // 2
    peaks = peaks[values[peaks] >= least]
    return peaks[_apart(peaks, np.argsort(values[peaks]), distance)]


@njit()
def _apart(peaks: np.ndarray, rising: np.ndarray, distance: int) -> np.ndarray:
    kept = np.ones(len(peaks), np.bool_)
    for k in rising[::-1]:
        for step in (-1, 1):
            other = k + step
            while kept[k] and 0 <= other < len(peaks) and abs(peaks[other] - peaks[k]) < distance:
                kept[other], other = False, other + step
    return kept
