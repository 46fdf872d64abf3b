"""Moving a beat's position to a point that does not depend on who marked it."""

import numpy as np

from beatimg.jit import njit

_REACH_S = 0.08
_SIGMA_S = 0.022


def recentre(signal: np.ndarray, fs: float, peaks: np.ndarray) -> np.ndarray:
    """The centre of each QRS complex's energy, within 80 ms of `peaks`.

    `signal` has no baseline. The largest deflection would be a poor choice: where R and S are
    of like size, it jumps between them from beat to beat.
    """
    half = round(3 * _SIGMA_S * fs)
    weights = np.exp(-0.5 * (np.arange(-half, half + 1) / (_SIGMA_S * fs)) ** 2)
    return _strongest(signal, peaks, round(_REACH_S * fs), weights)


def largest_deflection(
    signal: np.ndarray, fs: float, peaks: np.ndarray, reach_s: float
) -> np.ndarray:
    return _strongest(signal, peaks, round(reach_s * fs), np.ones(1))


@njit()
def _strongest(
    signal: np.ndarray, peaks: np.ndarray, reach: int, weights: np.ndarray
) -> np.ndarray:
    out = peaks.copy()
    half = len(weights) // 2
    for i, peak in enumerate(peaks):
        best = 0.0
        for at in range(max(0, peak - reach), min(len(signal), peak + reach + 1)):
            energy = 0.0
            for j in range(max(0, at - half), min(len(signal), at + half + 1)):
                energy += weights[j - at + half] * signal[j] * signal[j]
            if energy > best:
                best, out[i] = energy, at
    return out
