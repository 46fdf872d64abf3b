"""From the beats with which a review began, and its state, to the `Classification` of now."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from beatimg.analysis.result import Classification
from beatimg.beats import UNREADABLE, Episode, Stretch
from beatimg.intervals import fast_runs, inside, merged, rr_intervals, touched
from beatimg.review.state import ADDED, SPREAD, WRITTEN_ORIGINS, State, Verdict

MARKED = "marked in review"
_ROUNDING_S = 0.002  # A summary keeps times to the millisecond.


def ventricular_runs(labels: np.ndarray, times_s: np.ndarray, end_s: float) -> list[Episode]:
    ends = times_s[fast_runs(labels == "V", times_s) - [0, 1]].tolist()
    return [Episode(max(0.0, a - 0.1), min(end_s, b + 0.1), "VT") for a, b in ends]


def pauses(times_s: np.ndarray, rr_s: np.ndarray, others: Sequence[Episode]) -> list[Episode]:
    rows = np.flatnonzero(rr_s >= 2)
    rows = rows[~inside(others, "VT", times_s[rows] - rr_s[rows] / 2)]
    return [Episode(float(times_s[k - 1]), float(times_s[k]), "pause") for k in rows]


def selected(result: Classification, rows: np.ndarray) -> Classification:
    """The result with the beats of `rows`, in that order."""
    return replace(
        result,
        samples=result.samples[rows],
        labels=result.labels[rows],
        probabilities=result.probabilities[rows],
        rr_s=result.rr_s[rows],
        readable=result.readable[rows],
        origins=None if result.origins is None else result.origins[rows],
        _segments=tuple(beats[rows] for beats in result._segments),
        _lead_weights=result._lead_weights[:, rows],
    )


def lasting(
    episodes: Sequence[Episode], labels: np.ndarray, times_s: np.ndarray, end_s: float
) -> list[Episode]:
    """The episodes that do not follow from the beats, as pauses and runs of V beats do."""
    runs = merged(ventricular_runs(labels, times_s, end_s))
    ends = np.reshape([(run.start_s, run.stop_s) for run in runs], (-1, 2))

    def is_run(episode: Episode) -> bool:
        row = int(np.searchsorted(ends[:, 0], episode.start_s - _ROUNDING_S))
        own = (episode.start_s, episode.stop_s)
        return row < len(ends) and bool(np.abs(ends[row] - own).max() <= _ROUNDING_S)

    return [e for e in episodes if e.kind != "pause" and not (e.kind == "VT" and is_run(e))]


def with_those_of_beats(
    episodes: Sequence[Episode],
    labels: np.ndarray,
    times_s: np.ndarray,
    rr_s: np.ndarray,
    end_s: float,
) -> list[Episode]:
    """The `lasting` episodes, with the runs of V beats and the pauses."""
    fast = [e for e in episodes if e.kind == "VT"] + ventricular_runs(labels, times_s, end_s)
    found = [e for e in episodes if e.kind != "VT"] + merged(fast)
    return sorted(found + pauses(times_s, rr_s, found))


def overlaps(verdict: Verdict, episode: Episode) -> bool:
    inside = verdict.start_s < episode.stop_s and episode.start_s < verdict.stop_s
    return inside and verdict.kind == episode.kind


class Reviewed:
    """Applies states to `start`, whose beats are in order and each there once."""

    def __init__(self, start: Classification) -> None:
        self._start = start
        times_s, end_s = start.samples / start.fs, start.recording.duration_s
        self._lasting = lasting(start.episodes, start.labels, times_s, end_s)
        # Between a caller's own peaks, a long interval that may hide beats is no pause.
        self._no_pauses = set(pauses(times_s, start.rr_s, start.episodes)) - set(start.episodes)

    def __call__(self, state: State) -> tuple[Classification, dict[Episode, bool | None]]:
        """The result, and all episodes with their verdicts. The result lacks rejected ones."""
        start, present = self._start, state.present
        samples, labels, rows = state.samples[present], state.labels[present], state.rows[present]
        origins, added, times_s = state.origins[present], rows == ADDED, samples / start.fs
        marked = [Stretch(start_s, stop_s, MARKED) for start_s, stop_s in state.unreadable]
        unreadable = tuple(sorted([*start.unreadable, *marked]))
        rr_s = rr_intervals(times_s, unreadable)
        found = with_those_of_beats(
            self._lasting, labels, times_s, rr_s, start.recording.duration_s
        )
        episodes = {
            episode: next((v.accepted for v in state.verdicts if overlaps(v, episode)), None)
            for episode in found
            if episode not in self._no_pauses
        }
        # An added beat borrows a row, and its lead weights of 0 keep that from being shown.
        result = selected(start, rows.clip(0))
        result.probabilities[added] = 1 / len(start.classes)
        result._lead_weights[:, added] = 0
        readable = np.where(added, ~touched(unreadable, times_s, times_s), result.readable)
        counts = {
            "added": added.sum(),
            "deleted": (~present & (state.rows != ADDED)).sum(),
            "unreadable_marked": len(marked),
            "episodes_accepted": list(episodes.values()).count(True),
            "episodes_rejected": list(episodes.values()).count(False),
        }
        earlier = start._review or {}
        return replace(
            result,
            samples=samples,
            labels=labels,
            rr_s=rr_s,
            readable=(readable & ~touched(marked, times_s, times_s)) | (labels != UNREADABLE),
            unreadable=unreadable,
            episodes=tuple(e for e, accepted in episodes.items() if accepted is not False),
            origins=WRITTEN_ORIGINS[origins],
            _review={
                "given": int((origins > SPREAD).sum()),
                "spread": int((origins == SPREAD).sum()),
                **{key: int(count) + earlier.get(key, 0) for key, count in counts.items()},
            },
        ), episodes
