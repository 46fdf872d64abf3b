"""From the beats with which a review began, and its state, to the `Classification` of now."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from beatimg.analysis.result import Classification
from beatimg.beats import UNREADABLE, Event
from beatimg.intervals import rr_intervals, touched
from beatimg.review.findings import (
    DRAWN_SLACK_S,
    LASTING,
    ROUNDING_S,
    episode_of,
    fields_of,
    marked_noise,
    model_noise,
)
from beatimg.review.following import Follower
from beatimg.review.state import ADDED, MODEL, NOISE, Mark, State

# Each event with True if a person accepted or drew it, False if they rejected it, or else None.
Verdicts = dict[Event, bool | None]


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
        _hidden=result._hidden[:, rows],
        _lead_weights=result._lead_weights[:, rows],
    )


class Reviewed:
    """Applies states to `start`, whose beats are in order and each there once."""

    def __init__(self, start: Classification, first: State, follower: Follower) -> None:
        self._start, self._first, self._follower = start, first, follower
        self._latest: tuple[State, Classification, Verdicts] | None = None

    def __call__(self, state: State) -> tuple[Classification, Verdicts]:
        """The result, and all events in the order of time. The result lacks rejected ones."""
        if self._latest is None or self._latest[0] is not state:
            result = self._unjudged(state)
            verdicts = _verdicts(result, state.marks)
            rejected = tuple(episode_of(e) for e, verdict in verdicts.items() if verdict is False)
            gone = {episode for episode in rejected if episode.kind == "pause"}
            result = replace(
                result,
                episodes=tuple(episode for episode in result.episodes if episode not in gone),
                _rejected=rejected,
                _review=self._counts(state, result, verdicts),
            )
            self._latest = (state, result, verdicts)
        return self._latest[1:]

    def readable(self, state: State) -> np.ndarray:
        """Which of the state's beats can be read, whatever a person labelled them."""
        added = state.rows == ADDED
        readable = self._start.readable[state.rows] | state.within(state.marked(NOISE, False))
        times_s = state.times_s[added]
        readable[added] = ~touched(model_noise(state.findings), times_s, times_s)
        return readable & ~state.masked

    def _unjudged(self, state: State) -> Classification:
        start, present = self._start, state.present
        samples, labels, rows = state.samples[present], state.labels[present], state.rows[present]
        episodes, vf, unreadable = fields_of(state)
        # An added beat borrows a row, and its lead weights of 0 keep that from being shown.
        result, added = selected(start, rows.clip(0)), rows == ADDED
        result._lead_weights[:, added | state.masked[present]] = 0
        decoded = state.decoded[present]
        moved = added | (decoded != result.labels)
        result.probabilities[moved] = self._follower.probabilities(samples[moved], decoded[moved])
        hides_beats = start._evidence is not None and start._evidence.detected
        return replace(
            result,
            samples=samples,
            labels=labels,
            rr_s=rr_intervals(state.times_s[present], [*unreadable, *vf * hides_beats]),
            readable=self.readable(state)[present] | (labels != UNREADABLE),
            unreadable=tuple(unreadable),
            episodes=tuple(episodes),
            origins=state.written_origins[present],
            _vf=tuple(vf),
            _rejected=(),
        )

    def _counts(self, state: State, result: Classification, verdicts: Verdicts) -> dict[str, int]:
        """What a person checked, with what an earlier review's result had counted."""
        first, edited, added = self._first, state.origins != MODEL, state.rows == ADDED
        judged = list(verdicts.values())
        counts = {
            "added": (edited & added & state.present).sum(),
            "deleted": (edited & ~added & ~state.present).sum(),
            "unreadable_marked": len(marked_noise(state)) - len(marked_noise(first)),
            "readable_marked": len(state.marked(NOISE, False)),
            "episodes_accepted": judged.count(True),
            "episodes_rejected": judged.count(False) - sum(not m.present for m in first.marks),
            "episodes_drawn": sum(m.drawn and m.present and m.kind != NOISE for m in state.marks),
        }
        earlier = self._start._review or {}
        return {
            "given": int(np.count_nonzero(result.origins == "person")),
            "spread": int(np.count_nonzero(result.origins == "spread")),
            **{key: max(0, int(count) + earlier.get(key, 0)) for key, count in counts.items()},
        }


def _verdicts(result: Classification, marks: tuple[Mark, ...]) -> Verdicts:
    """A verdict holds for what lies within the judged event, and for a pause only as it was."""
    events, kinds = list(result.events), defaultdict(list)
    for mark in marks:
        if not mark.present and not mark.drawn and mark.kind in (*LASTING, "VT", "SVT"):
            # The decoder has taken it out, but the list keeps it.
            events.append(_event_of(mark, result))
        if mark.kind != NOISE and (mark.present or not mark.drawn):
            kinds[mark.kind].append(mark)
    events.sort(key=lambda event: (event.start_s, event.stop_s, event.kind))
    verdicts: Verdicts = dict.fromkeys(events)
    for kind, judged in kinds.items():
        chosen = [event for event in events if event.kind == kind]
        starts, stops = np.reshape([(event.start_s, event.stop_s) for event in chosen], (-1, 2)).T
        for mark in sorted(judged, key=lambda mark: not mark.present):
            slack_s = DRAWN_SLACK_S if mark.drawn else ROUNDING_S
            before, after = starts - mark.start_s, mark.stop_s - stops
            holds = np.minimum(before, after) >= -slack_s
            holds &= (kind != "pause") | (np.maximum(before, after) <= slack_s)
            verdicts |= {chosen[k]: mark.present for k in np.flatnonzero(holds)}
    return verdicts


def _event_of(mark: Mark, result: Classification) -> Event:
    first, stop = np.searchsorted(result.samples / result.fs, [mark.start_s, mark.stop_s])
    rr_s = result.rr_s[first + 1 : stop]
    timed = mark.kind != "VF" and np.isfinite(rr_s).any()
    rate = 60 / float(np.nanmean(rr_s)) if timed else None
    return Event(
        mark.start_s, mark.stop_s, mark.kind, int(stop - first) * (mark.kind != "VF"), rate
    )
