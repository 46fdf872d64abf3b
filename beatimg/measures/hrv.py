"""Heart rate variability, by the standards of the Task Force (Circulation 1996; 93: 1043).

The functions take each beat's time, and the NN interval that ends at it or else NaN.
"""

import numpy as np
from scipy import ndimage

NN_RANGE_S = (0.25, 2.0)
_NEIGHBOURS, _TOLERANCE = 11, 0.5
_LEAST_INTERVALS, _LEAST_SHARE = 50, 0.2
_SEGMENT_S, _LEAST_SEGMENTS, _LEAST_FILLED = 300, 3, 0.5
_RESAMPLED_HZ, _SHORTEST_SPECTRUM_S, _LEAST_FILLED_FOR_SPECTRUM = 4, 120, 0.8
_LONGEST_SPLINE_S = 4.0
_BANDS_HZ = {"vlf_ms2": (0.0033, 0.04), "lf_ms2": (0.04, 0.15), "hf_ms2": (0.15, 0.4)}
_BIN_MS = 1000 / 128

_TIME_DOMAIN = (
    *("mean_nn_ms", "sdnn_ms", "sdann_ms", "sdnn_index_ms"),
    *("rmssd_ms", "pnn50", "triangular_index"),
)
_FREQUENCY_DOMAIN = (*_BANDS_HZ, "lf_hf")

Figures = dict[str, float | None]


def plausible(nn_s: np.ndarray) -> np.ndarray:
    """Which intervals are in range, and near the median of their neighbours.

    This removes those of a missed or a false beat, which would dominate the RMSSD. A narrower
    tolerance would remove true sinus arrhythmia too.
    """
    kept = (nn_s >= NN_RANGE_S[0]) & (nn_s <= NN_RANGE_S[1])
    if kept.any():
        median_s = ndimage.median_filter(nn_s[kept], _NEIGHBOURS)
        kept[kept] = np.abs(nn_s[kept] - median_s) <= _TOLERANCE * median_s
    return kept


def hrv(times_s: np.ndarray, nn_s: np.ndarray, duration_s: float) -> Figures:
    """The figures of both domains. Each is None where there are too few intervals for it."""
    found = time_domain(times_s, nn_s, duration_s) | dict.fromkeys(_FREQUENCY_DOMAIN)
    known = np.isfinite(nn_s)
    return found | (_frequency_domain(times_s[known], nn_s[known]) if found["mean_nn_ms"] else {})


def time_domain(times_s: np.ndarray, nn_s: np.ndarray, duration_s: float) -> Figures:
    """With the number of intervals, and the share of `duration_s` that they cover."""
    known = np.isfinite(nn_s)
    nn_ms, share = 1000 * nn_s[known], float(nn_s[known].sum() / duration_s)
    found: Figures = {"nn_intervals": len(nn_ms), "usable_share": min(share, 1.0)}
    found |= dict.fromkeys(_TIME_DOMAIN)
    if len(nn_ms) < _LEAST_INTERVALS or share < _LEAST_SHARE:
        return found
    found |= {
        "mean_nn_ms": float(nn_ms.mean()),
        "sdnn_ms": float(nn_ms.std(ddof=1)),
        "triangular_index": float(
            len(nn_ms) / np.bincount((nn_ms / _BIN_MS + 1e-6).astype(int)).max()
        ),
    }
    # Only two intervals that share a beat are successive.
    steps_ms = 1000 * np.diff(nn_s)[known[1:] & known[:-1]]
    if len(steps_ms) >= _LEAST_INTERVALS - 1:
        found["rmssd_ms"] = float(np.sqrt(np.square(steps_ms).mean()))
        # At some rates a step is exactly 50 ms, and rounding must not decide whether it counts.
        found["pnn50"] = float(100 * (np.abs(steps_ms) > 50 + 1e-4).mean())
    return found | _of_segments(times_s[known], nn_ms)


def _of_segments(times_s: np.ndarray, nn_ms: np.ndarray) -> Figures:
    """SDANN and the SDNN index, from the five-minute segments that are at least half filled."""
    segment = ((times_s - times_s[0] + nn_ms[0] / 1000) // _SEGMENT_S).astype(int)
    count, total, squares = (np.bincount(segment, nn_ms**power) for power in range(3))
    kept = total >= 1000 * _LEAST_FILLED * _SEGMENT_S
    if kept.sum() < _LEAST_SEGMENTS:
        return {}
    means = total[kept] / count[kept]
    variances = (squares[kept] - count[kept] * means**2) / (count[kept] - 1)
    return {
        "sdann_ms": float(means.std(ddof=1)),
        "sdnn_index_ms": float(np.sqrt(variances.clip(0)).mean()),
    }


def _frequency_domain(times_s: np.ndarray, nn_s: np.ndarray) -> Figures:
    """Welch's method, over the five-minute segments that are at least 80% filled."""
    grid_s = np.arange(times_s[0], times_s[-1], 1 / _RESAMPLED_HZ)
    size = min(len(grid_s), _SEGMENT_S * _RESAMPLED_HZ)
    if size < _SHORTEST_SPECTRUM_S * _RESAMPLED_HZ:
        return {}
    steps = -(-(len(grid_s) - size) // (size // 2))
    firsts = np.linspace(0, len(grid_s) - size, steps + 1).astype(int)
    edges = np.searchsorted(times_s, grid_s[np.c_[firsts, firsts + size - 1]], "right")
    filled_s = np.diff(np.r_[0, np.cumsum(nn_s)][edges])[:, 0]
    firsts = firsts[filled_s >= _LEAST_FILLED_FOR_SPECTRUM * size / _RESAMPLED_HZ]
    if not len(firsts):
        return {}
    segments = 1000 * _resampled(times_s, nn_s, grid_s)[firsts[:, None] + np.arange(size)]
    window = np.hanning(size + 1)[:-1]
    spectra = np.fft.rfft((segments - segments.mean(1, keepdims=True)) * window)
    # The power in each bin of a one-sided spectrum, by Parseval's theorem.
    power = 2 * np.square(np.abs(spectra)).mean(0) / (size * np.square(window).sum())
    hz = np.arange(len(power)) * _RESAMPLED_HZ / size
    bands = {key: float(power[(hz >= a) & (hz < b)].sum()) for key, (a, b) in _BANDS_HZ.items()}
    return {
        **bands,
        # A recording of five minutes is a few beats short of a whole segment.
        "vlf_ms2": bands["vlf_ms2"] if size > 0.95 * _SEGMENT_S * _RESAMPLED_HZ else None,
        "lf_hf": bands["lf_ms2"] / bands["hf_ms2"] if bands["hf_ms2"] > 1e-6 else None,
    }


def _resampled(times_s: np.ndarray, nn_s: np.ndarray, grid_s: np.ndarray) -> np.ndarray:
    """A cubic spline, since straight lines would lose HF power. It would overshoot in a gap."""
    from scipy.interpolate import CubicSpline

    gaps_s = np.diff(times_s)[np.searchsorted(times_s, grid_s, "right") - 1]
    curved = CubicSpline(times_s, nn_s)(grid_s)
    return np.where(gaps_s > _LONGEST_SPLINE_S, np.interp(grid_s, times_s, nn_s), curved)
