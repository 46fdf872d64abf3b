"""A review's steps back and forth. It needs neither the recording nor a model."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from beatimg.beats import UNREADABLE, Episode
from beatimg.decoding.constraints import NO_BEAT
from beatimg.errors import BeatimgError, unknown
from beatimg.review.state import BEAT, MARKED, MODEL, NOISE, SPREAD, Edit, Mark, Restore, State


def first_state(
    fs: float,
    classes: Sequence[str],
    beats: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    findings: Iterable[Episode],
    rejected: Iterable[Episode] = (),
) -> State:
    """`beats` are the rising samples, with their labels, written origins and templates.

    What an earlier review marked unreadable or rejected becomes a mark again.
    """
    samples, labels, written, templates = beats
    labels = labels.astype(np.array([*classes, UNREADABLE]).dtype)
    origins = np.select([written == "person", written == "spread"], [BEAT, SPREAD], MODEL)
    found = frozenset(findings)
    noise = sorted(episode for episode in found if episode.kind == MARKED)
    masks = [Mark(kind=NOISE, start_s=e.start_s, stop_s=e.stop_s, present=True) for e in noise]
    marks = (*masks, *(Mark(**vars(episode), present=False) for episode in rejected))
    rows, found = np.arange(len(samples)), found.difference(noise)
    state = State(fs, samples, labels, labels, origins, templates, rows, marks, found)
    origins = np.where(state.within(masks) & (labels == UNREADABLE), MODEL, origins)
    return replace(state, origins=origins.astype(np.int8))


class History:
    """A state, with the edits that led to it and those that were undone.

    Attributes:
        names: the labels that a beat may have.
        length: the recording's number of samples.
        record: is told of each step before it is taken. If it raises, nothing changes.
    """

    def __init__(self, first: State, classes: Sequence[str], length: int) -> None:
        self.first = self.state = first
        self.names, self.length = tuple(dict.fromkeys((*classes, UNREADABLE))), length
        self.done: list[tuple[Edit, Restore]] = []
        self.undone: list[Edit] = []
        self.record: Callable[[dict[str, Any]], None] = lambda entry: None

    def check_label(self, label: object) -> None:
        if not isinstance(label, str) or label not in self.names:
            raise unknown("label", label, self.names)

    def after(self, edit: Edit) -> tuple[State, Restore]:
        """As `State.after`, for an edit that is checked first."""
        for group in edit.beats:
            if group.label != NO_BEAT:
                self.check_label(group.label)
            if (last := max(group.samples, default=0)) >= self.length:
                raise BeatimgError(f"The sample {last:,} is past the recording's end.")
        state, back = self.state.after(edit)
        if not state.present.any():
            raise BeatimgError("That would delete every beat. Mark the stretch unreadable instead.")
        return state, back

    def commit(self, edit: Edit, **more: Any) -> None:
        """Make an edit that lists all its effects. `more` is recorded in the same entry."""
        state, back = self.after(edit)
        self.record({"edit": edit.model_dump(mode="json", exclude_defaults=True), **more})
        self.state, self.undone = state, []
        self.done.append((edit, back))

    def undo(self) -> Edit:
        if not self.done:
            raise BeatimgError("There is nothing to undo.")
        self.record({"undo": True})
        edit, back = self.done.pop()
        self.state = self.state.restored(back)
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
