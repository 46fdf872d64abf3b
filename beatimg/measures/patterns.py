"""The events that follow from labels and rates. docs/measures.md defines each.

The functions take beats in the order of time. `rr_s` is the interval before each beat, and NaN
where the series is broken. They return (n, 2) rows of each event's first and last beat.
"""

import numpy as np
from scipy import ndimage

from beatimg.intervals import fast_runs, runs_of

_LEAST_CYCLES, _LONGEST_RR_S = 3, 3.0
_MEDIAN_OF = 8
_SHORTEST_S = _BRIDGE_S = 10.0


def supraventricular_runs(labels: np.ndarray, times_s: np.ndarray, rr_s: np.ndarray) -> np.ndarray:
    # An hour added at each break keeps a run from crossing it.
    apart_s = times_s + 3600 * np.cumsum(np.isnan(rr_s))
    return fast_runs(labels == "S", apart_s) - [0, 1]


def ventricular_pattern(labels: np.ndarray, rr_s: np.ndarray, period: int) -> np.ndarray:
    """Three or more V beats that come as every second (bigeminy) or third beat (trigeminy).

    A fusion beat between them is ventricular too, and breaks the pattern, as a long pause does.
    """
    rows = np.flatnonzero(labels == "V")
    breaks = np.cumsum(~(rr_s < _LONGEST_RR_S) | (labels == "F"))[rows]
    runs = runs_of((np.diff(rows) == period) & (np.diff(breaks) == 0))
    return rows[runs[np.diff(runs)[:, 0] + 1 >= _LEAST_CYCLES]]


def beyond_rate(
    times_s: np.ndarray, rr_s: np.ndarray, limit_bpm: float, slow: bool, duration_s: float
) -> np.ndarray:
    """Where the heart rate stays below (`slow`) or above a limit.

    The rate is that of the median of eight intervals, which one pause or premature beat does not
    move. Stretches less than 10 s apart are joined, if their mean rate is beyond the limit too.
    """
    rows = np.flatnonzero(np.isfinite(rr_s))
    intervals_s, sign, limit_s = rr_s[rows], 1 if slow else -1, 60 / limit_bpm
    # Beats at exactly the limit differ from it only by rounding.
    excess_s = sign * (intervals_s - limit_s) - 1e-9
    if not (excess_s > 0).any():
        return np.empty((0, 2), int)
    lower_s, upper_s = (
        ndimage.rank_filter(excess_s, _MEDIAN_OF // 2 - k, _MEDIAN_OF) for k in (1, 0)
    )
    median_s = (lower_s + upper_s) / 2
    # The median of an even number of intervals lies between two of them, and counts for both.
    beyond = (median_s > 0) | (np.r_[median_s[1:], 0] > 0)
    kept = np.flatnonzero(beyond & (excess_s > 0))
    if not len(kept):
        return np.empty((0, 2), int)
    gaps_s = times_s[rows[kept[1:]] - 1] - times_s[rows[kept[:-1]]]
    broken = np.diff(rows[kept]) != np.diff(kept)
    ends = np.flatnonzero((gaps_s >= _BRIDGE_S) | broken)
    first, last = kept[np.r_[0, ends + 1]], kept[np.r_[ends, -1]]
    found = np.c_[rows[first] - 1, rows[last]]
    total_s = np.r_[0, np.cumsum(excess_s)]
    lasting = np.diff(times_s[found])[:, 0] >= min(_SHORTEST_S, duration_s / 2)
    return found[lasting & (total_s[last + 1] > total_s[first]) & (last - first >= 2)]
