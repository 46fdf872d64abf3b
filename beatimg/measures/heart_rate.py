"""The mean, lowest and highest heart rate of a series of RR intervals."""

from typing import Any

import numpy as np

# The extremes are means over the first of these numbers of intervals that suits.
_INTERVALS = (8, 4, 2, 1)


def heart_rate(times_s: np.ndarray, rr_s: np.ndarray) -> dict[str, Any]:
    """`rr_s` is the interval before each beat, or NaN.

    The extremes are over eight intervals, so that one beat cannot set them. In a short or broken
    series the mean can lie outside those, and then fewer intervals are taken.
    """
    known = np.isfinite(rr_s)
    if not known.any():
        return {"mean": None, "lowest": None, "highest": None}
    mean = round(60 / float(rr_s[known].mean()), 1)
    sums_s, counts = (np.r_[0, np.cumsum(values)] for values in (np.nan_to_num(rr_s), known))
    for size in _INTERVALS:
        firsts = np.flatnonzero(counts[size:] - counts[:-size] == size)
        if not len(firsts):
            continue
        lengths_s = sums_s[firsts + size] - sums_s[firsts]
        lowest, highest = (
            _extreme(times_s[firsts[row] + size - 1], lengths_s[row], size)
            for row in (lengths_s.argmax(), lengths_s.argmin())
        )
        if lowest["bpm"] <= mean <= highest["bpm"]:
            break
    return {"mean": mean, "lowest": lowest, "highest": highest}


def _extreme(stop_s: float, length_s: float, intervals: int) -> dict[str, float]:
    return {
        "bpm": round(float(60 * intervals / length_s), 1),
        "at_s": round(float(stop_s), 3),
        "start_s": round(float(stop_s - length_s), 3),
    }


def longest_interval(times_s: np.ndarray, rr_s: np.ndarray) -> dict[str, float] | None:
    if not np.isfinite(rr_s).any():
        return None
    row = np.nanargmax(rr_s.round(6))  # Of equals the first, as among the events.
    figures = {"rr_s": rr_s[row], "at_s": times_s[row], "start_s": times_s[row] - rr_s[row]}
    return {key: round(float(value), 3) for key, value in figures.items()}
