"""From the findings of single beats to episodes of a rhythm. The settings were chosen on the
development patients, and docs/method.md describes the rules."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from beatimg.beats import Episode
from beatimg.classes import AF, PACED, VT
from beatimg.decoding.evidence import Evidence
from beatimg.intervals import inside, merged, runs_of

_AF_BEATS, _AF_BEGINS, _AF_LASTS = 21, 0.75, 0.3
_SHORTEST_AF_S, _SHORTEST_AF_SHARE, _AF_BRIDGE_S = 15.0, 0.5, 10.0
_STEP_S, _NEAR_BEAT_S = 0.1, 0.5
_VT_WINDOW_S, _VT_BEGINS, _VT_LASTS, _SHORTEST_VT_S, _VT_BRIDGE_S = 2.0, 0.7, 0.4, 3.0, 2.0
_LEAST_RUN, _SLOWEST_VT_S = 3, 0.6
_CLEAR_BEAT, _SLOW_S, _STEADY, _SLOW_INTERVALS = 0.9, 0.75, 0.2, 4
_FAINT, _CELL_S, _LOUD_CELLS, _BEATS_BEFORE = 0.2, 0.5, 4, 9
_PACED, _SURELY_PACED, _LEAST_PACED_SHARE, _PACED_IN_A_ROW, _PACED_BRIDGE_S = 0.5, 0.8, 0.1, 30, 5.0
# An episode that is made of beats reaches this far beyond its first and last peaks.
_MARGIN_S = 0.1


def _runs_above(values: np.ndarray, begins: float, lasts: float) -> list[tuple[int, int]]:
    """The runs above `lasts` that reach `begins`, so that a wavering value does not split one."""
    return [(a, b) for a, b in runs_of(values > lasts).tolist() if values[a:b].max() > begins]


def _of_beats(kind: str, times_s: np.ndarray, end_s: float) -> Episode:
    first_s, last_s = float(times_s[0]), float(times_s[-1])
    return Episode(max(0.0, first_s - _MARGIN_S), min(end_s, last_s + _MARGIN_S), kind)


def _unbroken(times_s: np.ndarray, longest_s: float) -> list[np.ndarray]:
    return np.split(times_s, np.flatnonzero(np.diff(times_s) > longest_s) + 1)


def fibrillation(
    evidence: Evidence, times_s: np.ndarray, among: np.ndarray, end_s: float
) -> list[Episode]:
    """The episodes of atrial fibrillation or flutter among the beats that are marked."""
    times_s, chances = times_s[among], evidence.output(AF)[among]
    if not len(times_s):
        return []
    smooth = ndimage.uniform_filter1d(chances, _AF_BEATS)
    found = [
        _of_beats("AF", part, end_s)
        for first, stop in _runs_above(smooth, _AF_BEGINS, _AF_LASTS)
        for part in _unbroken(times_s[first:stop], _AF_BRIDGE_S)
    ]
    least_s = min(_SHORTEST_AF_S, _SHORTEST_AF_SHARE * end_s)
    return [e for e in merged(found, _AF_BRIDGE_S / 2) if e.stop_s - e.start_s >= least_s]


def slow_stretches(times_s: np.ndarray, clear: np.ndarray) -> np.ndarray:
    """(n, 2) the start and end times of slow, steady runs of `clear` beats.

    A slow ventricular rhythm has the shapes of a tachycardia, and may be taken for one.
    """
    rr_s = np.diff(times_s)
    slow = (rr_s > _SLOW_S) & clear[1:] & clear[:-1]
    steady = slow[1:] & slow[:-1] & (np.abs(np.diff(rr_s)) < _STEADY * rr_s[1:])
    runs = runs_of(steady)
    return times_s[runs[np.diff(runs)[:, 0] + 1 >= _SLOW_INTERVALS] + [0, 1]]


def is_faint(evidence: Evidence, lead: int, episode: Episode, clear: np.ndarray) -> bool:
    """Whether a lead stays far below the beats before an episode, but for a moment at most.

    The ripple in a pause looks like fine fibrillation, but true fibrillation begins coarse.
    """
    before = evidence.heights[lead, clear & (evidence.times_s < episode.start_s)][-_BEATS_BEFORE:]
    if not len(before):
        return False
    cells = np.rint(np.arange(episode.start_s, episode.stop_s, _CELL_S) / _STEP_S).astype(int)
    loud = evidence.activity[lead].take(cells, mode="clip") >= _FAINT * np.median(before)
    return bool(np.diff(runs_of(loud)).max(initial=0) < _LOUD_CELLS)


def tachycardia(evidence: Evidence, times_s: np.ndarray, readable: np.ndarray) -> list[Episode]:
    """Sustained ventricular tachycardia, flutter or fibrillation.

    It is judged over time and not by beat, because fibrillation may have no peak to judge.
    """
    end_s = evidence.duration_s
    grid = np.arange(0, end_s, _STEP_S)
    beats_s, of_beats = times_s[readable], evidence.output(VT)[readable]

    def chances_at(at_s: np.ndarray) -> np.ndarray:
        own = evidence.ventricular
        if not len(beats_s):
            return own
        ends = np.searchsorted(beats_s, [at_s - _NEAR_BEAT_S, at_s + _NEAR_BEAT_S])
        return np.where(ends[1] > ends[0], (own + np.interp(at_s, beats_s, of_beats)) / 2, own)

    chances = chances_at(grid).astype(np.float32)
    clear = evidence.beat > _CLEAR_BEAT
    for start_s, stop_s in slow_stretches(times_s, clear & readable):
        chances[np.searchsorted(grid, start_s) : np.searchsorted(grid, stop_s)] = 0
    chances = ndimage.uniform_filter1d(chances, round(_VT_WINDOW_S / _STEP_S))
    runs = _runs_above(chances, _VT_BEGINS, _VT_LASTS)
    found = [Episode(a * _STEP_S, min(end_s, b * _STEP_S), "VT") for a, b in runs]
    return [
        episode
        for episode in merged(found, _VT_BRIDGE_S)
        if episode.stop_s - episode.start_s >= _SHORTEST_VT_S
        and not all(is_faint(evidence, k, episode, clear) for k in range(len(evidence.heights)))
    ]


def ventricular_runs(labels: np.ndarray, times_s: np.ndarray, end_s: float) -> list[Episode]:
    """Three or more V beats in a row at over 100 a minute, which is how VT is defined."""
    ventricular = labels == "V"
    # The rate is that of each three beats, since one run may be fast and then slow.
    fast = times_s[2:] - times_s[:-2] < 2 * _SLOWEST_VT_S
    runs = runs_of(fast & ventricular[:-2] & ventricular[1:-1] & ventricular[2:]).tolist()
    return merged([_of_beats("VT", times_s[first : stop + 2], end_s) for first, stop in runs])


def paced_beats(evidence: Evidence, readable: np.ndarray) -> np.ndarray:
    """(n,) which beats are paced. A few that look so in a long recording are not believed."""
    # A spike often shows in one lead only.
    strongest = (
        evidence.auxiliary[..., PACED] * (evidence.lead_weights >= evidence.lead_weights.max(0) / 2)
    ).max(0)
    chances = (evidence.output(PACED) + strongest) / 2 * readable
    sure = chances > _SURELY_PACED
    longest = np.diff(runs_of(sure)).max(initial=0)
    many = sure.sum() >= max(_LEAST_RUN, _LEAST_PACED_SHARE * readable.sum())
    return (chances > _PACED) & (many or longest >= _PACED_IN_A_ROW)


def pacing(paced: np.ndarray, times_s: np.ndarray, end_s: float) -> list[Episode]:
    parts = _unbroken(times_s[paced], _PACED_BRIDGE_S)
    return [_of_beats("paced", part, end_s) for part in parts if len(part) >= _LEAST_RUN]


def pauses(times_s: np.ndarray, rr_s: np.ndarray, others: Sequence[Episode]) -> list[Episode]:
    """Long intervals that lie in no VT. One across an unreadable stretch is NaN, and so none."""
    rows = np.flatnonzero(rr_s >= 2.0)
    rows = rows[~inside(others, "VT", times_s[rows] - rr_s[rows] / 2)]
    return [Episode(float(times_s[k - 1]), float(times_s[k]), "pause") for k in rows]
