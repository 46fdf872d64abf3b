"""A review in progress: its state, its steps back and forth, and its questions."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from beatimg.analysis.result import Classification
from beatimg.beats import UNREADABLE
from beatimg.errors import BeatimgError, unknown
from beatimg.review.features import Features
from beatimg.review.questions import choose_questions
from beatimg.review.reviewed import Reviewed
from beatimg.review.spreading import Belief, prior_of
from beatimg.review.state import (
    ADDED,
    ANSWER,
    BEAT,
    MODEL,
    NO_BEAT,
    SPREAD,
    Edit,
    State,
    grouped,
)


def _uncalibrated(result: Classification) -> np.ndarray:
    """The probabilities before the model's temperature, for which the spreading was set."""
    config, labeller = result._model.config, result._labeller
    same = labeller is None or labeller.sha256 == config.weights_sha256
    chances = result.probabilities ** (config.temperature if same else 1.0)
    return chances / chances.sum(1, keepdims=True)


class Editor:
    """`start` holds each beat once, in the order of time. A beat is named by its sample.

    Attributes:
        record: is told of each step before it is taken. If it raises, nothing changes.
    """

    def __init__(self, start: Classification, features: Features, templates: np.ndarray) -> None:
        self.start, self.features = start, features
        self.names = tuple(dict.fromkeys((*start.classes, UNREADABLE)))
        given = np.full(len(start), "model") if start.origins is None else start.origins
        origins = np.select([given == "person", given == "spread"], [BEAT, SPREAD], MODEL)
        labels = start.labels.astype(np.array(self.names).dtype)
        rows = np.arange(len(start))
        self.first = self.state = State(
            start.samples, labels, origins.astype(np.int8), templates, rows
        )
        self.done: list[tuple[Edit, Edit]] = []  # Each with the edit that takes it back.
        self.undone: list[Edit] = []
        self.record: Callable[[dict[str, Any]], None] = lambda entry: None
        self.reviewed = Reviewed(start)
        self._belief = Belief(features, prior_of(_uncalibrated(start), labels, self.names))

    def apply(self, edit: Edit) -> Edit:
        for own in edit.beats:
            if own.label != NO_BEAT:
                self.check_label(own.label)
            if max(own.samples, default=0) >= len(self.start.recording.signal):
                raise BeatimgError(f"The sample {max(own.samples):,} is past the recording's end.")
        state, back = self.state.after(edit)
        if not state.present.any():
            raise BeatimgError("That would delete every beat. Mark the stretch unreadable instead.")
        self.record({"edit": edit.model_dump(mode="json", exclude_none=True)})
        self.state, self.undone = state, []
        self.done.append((edit, back))
        return edit

    def undo(self) -> Edit:
        if not self.done:
            raise BeatimgError("There is nothing to undo.")
        self.record({"undo": True})
        edit, back = self.done.pop()
        self.state = self.state.after(back)[0]
        self.undone.append(edit)
        return edit

    def redo(self) -> Edit:
        if not self.undone:
            raise BeatimgError("There is nothing to redo.")
        self.record({"redo": True})
        edit = self.undone.pop()
        self.state, back = self.state.after(edit)
        self.done.append((edit, back))
        return edit

    def check_label(self, label: object) -> None:
        if not isinstance(label, str) or label not in self.names:
            raise unknown("label", label, self.names)

    def ask(self, count: int, skipped: Sequence[int] = ()) -> np.ndarray:
        """The samples of up to `count` beats, the most useful question first."""
        self._belief.follow(self.answers())
        free = np.zeros(len(self.start), bool)
        free[self.state.rows[self._free()]] = True
        asked = free & ~np.isin(self.start.samples, skipped)
        return self.start.samples[choose_questions(self._belief, count, free, asked)]

    def answer(self, sample: int, label: str) -> int:
        """Give a beat its label and spread it. Returns how many labels changed, its own too."""
        self.check_label(label)
        state, first = self.state, self.first
        at, free = state.place_of(sample), self._free()
        labels, origins = state.labels.copy(), state.origins.copy()
        if (row := int(state.rows[at])) != ADDED:
            others = [own for own in self.answers() if own[0] != row]
            self._belief.follow([*others, (row, self.names.index(label))])
            rows = state.rows[free]
            labels[free] = np.array(self.names)[self._belief.classes()[rows]]
            origins[free] = np.where(
                labels[free] == first.labels[rows], first.origins[rows], SPREAD
            )
        labels[at], origins[at] = label, BEAT if row == ADDED else ANSWER
        changed = labels != state.labels
        moved = changed | (origins != state.origins)
        count = int(changed.sum())
        said = f"{count:,} label{'s' * (count != 1)} changed" if count else "no label changed"
        beats = grouped(state.samples[moved], labels[moved], origins[moved])
        self.apply(Edit(text=f"Answered {label}: {said}", beats=beats))
        return count

    def answers(self) -> list[tuple[int, int]]:
        """The rows and classes of the answers that still stand, in the order they were given."""
        groups = (own for edit, _ in self.done for own in edit.beats if own.origin == "answer")
        newest_first = dict.fromkeys(reversed([s for own in groups for s in own.samples]))
        state, samples = self.state, np.array(list(newest_first)[::-1], np.int64)
        return [
            (int(state.rows[at]), self.names.index(state.labels[at]))
            for at in np.searchsorted(state.samples, samples)
            if state.origins[at] == ANSWER and state.labels[at] and state.rows[at] != ADDED
        ]

    def _free(self) -> np.ndarray:
        """Which of the state's beats an answer may spread to."""
        state = self.state
        known = (state.rows != ADDED) & self.start.readable[state.rows]
        return known & state.present & (state.origins <= SPREAD)
