"""Time intervals: merging them, testing what lies inside, and the RR intervals between beats."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from beatimg.beats import Episode, Stretch


def runs_of(mask: np.ndarray) -> np.ndarray:
    """(n, 2) starts and stops of the runs of True."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def union(first: np.ndarray, second: ArrayLike) -> np.ndarray:
    """As `np.union1d`, but much faster on arrays that are nearly in order."""
    both = np.sort(np.r_[first, second], kind="stable")
    return both[np.r_[True, both[1:] != both[:-1]][: len(both)]]


def spans(stretches: Iterable[Stretch | Episode]) -> np.ndarray:
    """(n, 2) starts and stops in seconds, in order and merged where they overlap."""
    found: list[list[float]] = []
    for start_s, stop_s in sorted((s.start_s, s.stop_s) for s in stretches):
        if found and start_s <= found[-1][1]:
            found[-1][1] = max(found[-1][1], stop_s)
        else:
            found.append([start_s, stop_s])
    return np.array(found).reshape(-1, 2)


def touched(
    stretches: Iterable[Stretch | Episode], start_s: np.ndarray, stop_s: np.ndarray
) -> np.ndarray:
    """Which of the intervals from `start_s` to `stop_s` meet a stretch."""
    starts, stops = spans(stretches).T
    return np.searchsorted(starts, stop_s, "right") > np.searchsorted(stops, start_s, "right")


def inside(episodes: Sequence[Episode], kind: str, times_s: np.ndarray) -> np.ndarray:
    """Which of `times_s` lie in an episode of this kind, its ends included."""
    starts, stops = spans(e for e in episodes if e.kind == kind).T
    return np.searchsorted(starts, times_s, "right") > np.searchsorted(stops, times_s, "left")


def merged(episodes: Iterable[Episode], bridge_s: float = 0.0) -> list[Episode]:
    """Episodes of one kind, joined where no more than `bridge_s` lies between them."""
    found: list[Episode] = []
    for episode in sorted(episodes):
        if found and episode.start_s - found[-1].stop_s <= bridge_s:
            stop_s = max(found[-1].stop_s, episode.stop_s)
            found[-1] = Episode(found[-1].start_s, stop_s, episode.kind)
        else:
            found.append(episode)
    return found


def without(stretches: np.ndarray, removed: np.ndarray) -> np.ndarray:
    """(k, 2) what is left of `stretches` outside `removed`. Both come from `spans`."""
    edges = np.unique(np.r_[stretches.ravel(), removed.ravel()])
    middles = (edges[:-1] + edges[1:]) / 2
    kept, gone = (np.searchsorted(x.ravel(), middles) % 2 == 1 for x in (stretches, removed))
    return edges[runs_of(kept & ~gone)]


def rr_intervals(times_s: np.ndarray, unreadable: Iterable[Stretch | Episode] = ()) -> np.ndarray:
    """(n,) the seconds since the beat before. NaN for the first, and across `unreadable`."""
    rr_s = np.diff(times_s, prepend=np.nan)
    rr_s[1:][touched(unreadable, times_s[:-1], times_s[1:])] = np.nan
    return rr_s


def fast_runs(chosen: np.ndarray, times_s: np.ndarray) -> np.ndarray:
    """(n, 2) first and stop rows of each run of three or more `chosen` beats at over 100 a minute.

    This defines VT for V beats, and SVT for S beats. The rate is that of each three beats, since
    one run may be fast and then slow.
    """
    fast = times_s[2:] - times_s[:-2] < 2 * 60 / 100
    triples = fast & chosen[:-2] & chosen[1:-1] & chosen[2:]
    # Two triples belong to one run if they share a beat, so the intervals are marked.
    linked = np.r_[triples, False] | np.r_[False, triples]
    return runs_of(linked) + np.array([0, 1])
