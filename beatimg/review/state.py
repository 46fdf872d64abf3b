"""What a review holds at one moment, and the edits that change it.

An edit lists its effects and not its cause, so replaying it needs no model and no decoder.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import count
from typing import Literal, NamedTuple, Self, get_args

import numpy as np
from pydantic import NonNegativeInt

from beatimg.beats import UNREADABLE, Episode
from beatimg.decoding.constraints import NO_BEAT
from beatimg.errors import BeatimgError
from beatimg.intervals import touched
from beatimg.settings import Settings

# Where a label comes from. A person gave it in the last four: to a stretch, to a template, to
# one beat alone, or to one beat as an answer that spreads.
Origin = Literal["model", "spread", "stretch", "template", "beat", "answer"]
ORIGINS: tuple[Origin, ...] = get_args(Origin)
MODEL, SPREAD, STRETCH, TEMPLATE, BEAT, ANSWER = range(len(ORIGINS))
_WRITTEN_ORIGINS = np.array(["model", "spread", *["person"] * 4])
# The row and template of a beat that was not there when the review began.
ADDED = -1
# The kind of a mark that says whether a stretch can be read, and the reason that results give.
NOISE, MARKED = "unreadable", "marked in review"
_COLUMNS = ("given", "decoded", "origins", "templates")
_serials = count()


class Labelled(Settings):
    """Beats that get one label. `NO_BEAT` deletes them, and a new sample adds a beat."""

    label: str
    origin: Origin
    samples: tuple[NonNegativeInt, ...]


class Mark(Settings):
    """A person's statement that a kind of event, or `NOISE`, is or is not present in a stretch.

    Attributes:
        drawn: whether the person chose the stretch. If not, this is a verdict on an event.
    """

    kind: str
    start_s: float
    stop_s: float
    present: bool
    drawn: bool = False

    @property
    def episode(self) -> Episode:
        return Episode(self.start_s, self.stop_s, self.kind)


class Edit(Settings):
    """One step of undo. docs/review.md describes the fields."""

    text: str
    at_s: float | None = None
    asked: int | None = None
    beats: tuple[Labelled, ...] = ()
    templates: dict[int, tuple[NonNegativeInt, ...]] | None = None
    marked: tuple[Mark, ...] = ()
    unmarked: tuple[Mark, ...] = ()
    found: tuple[Episode, ...] = ()
    lost: tuple[Episode, ...] = ()

    def joined(self, other: "Edit") -> "Edit":
        """This edit, with the effects of one that follows from it."""
        names = ("beats", "marked", "unmarked", "found", "lost")
        return self.model_copy(update={n: getattr(self, n) + getattr(other, n) for n in names})


def grouped(
    samples: np.ndarray, labels: np.ndarray, origins: np.ndarray | int
) -> tuple[Labelled, ...]:
    """(n,) beats with their new labels and origins, as an edit lists them."""
    return tuple(
        Labelled(label=label, origin=ORIGINS[origin], samples=samples[rows].tolist())
        for label in sorted(set(labels.tolist()))
        for origin in np.flatnonzero(np.bincount(np.ravel(origins))).tolist()
        if (rows := (labels == label) & (origins == origin)).any()
    )


def among(wanted: np.ndarray, samples: np.ndarray) -> np.ndarray:
    """As `numpy.isin`, but many times faster, since `samples` rise."""
    return np.r_[samples, -1][np.searchsorted(samples, wanted)] == wanted


def labels_at(samples: np.ndarray, labels: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """The labels at the `wanted` samples, or `NO_BEAT` where the rising `samples` lack one."""
    if np.array_equal(samples, wanted):
        return labels
    rows = np.searchsorted(samples, wanted)
    return np.where(np.r_[samples, -1][rows] == wanted, np.r_[labels, [NO_BEAT]][rows], NO_BEAT)


class Restore(NamedTuple):
    """What takes one edit back."""

    samples: np.ndarray
    columns: tuple[np.ndarray, ...]
    marks: tuple[Mark, ...]
    findings: frozenset[Episode]
    serial: int


@dataclass(frozen=True, eq=False)
class State:
    """One row for each beat that is or was in the recording, in the order of time.

    Attributes:
        given: the label that a person or an answer gave. It counts unless the origin is `MODEL`.
        decoded: the decoder's last label. It counts if the origin is `MODEL`.
        origins: indices into `ORIGINS`.
        rows: the beat's row when the review began.
        findings: the decoder's episodes, with VF apart from VT, and its unreadable stretches, each
            with its reason as the kind.
        serial: tells states apart. Undoing an edit brings back the serial from before it.
    """

    fs: float
    samples: np.ndarray
    given: np.ndarray
    decoded: np.ndarray
    origins: np.ndarray
    templates: np.ndarray
    rows: np.ndarray
    marks: tuple[Mark, ...]
    findings: frozenset[Episode]
    serial: int = field(default_factory=lambda: next(_serials))

    @cached_property
    def times_s(self) -> np.ndarray:
        return self.samples / self.fs

    @cached_property
    def masked(self) -> np.ndarray:
        """Which beats a person marked unreadable. A mark of release 0.2 spares given labels."""
        marks = self.marked(NOISE, True)
        drawn = self.within(mark for mark in marks if mark.drawn)
        return drawn | self.within(marks) & (self.origins <= SPREAD)

    @cached_property
    def labels(self) -> np.ndarray:
        labels = np.where(self.origins == MODEL, self.decoded, self.given)
        return np.where(self.masked & (labels != NO_BEAT), UNREADABLE, labels)

    @cached_property
    def present(self) -> np.ndarray:
        return self.labels != NO_BEAT

    @property
    def written_origins(self) -> np.ndarray:
        """The origins as `beats.csv` names them."""
        return _WRITTEN_ORIGINS[np.where(self.masked, STRETCH, self.origins)]

    def marked(self, kind: str, present: bool) -> list[Mark]:
        return [mark for mark in self.marks if (mark.kind, mark.present) == (kind, present)]

    def within(self, marks: Iterable[Mark]) -> np.ndarray:
        """Which beats lie in any of these marks."""
        if not (episodes := [mark.episode for mark in marks]):
            return np.zeros(len(self.samples), bool)
        return touched(episodes, self.times_s, self.times_s)

    def index_of(self, sample: int) -> int:
        at = int(np.searchsorted(self.samples, sample))
        if at == len(self.samples) or self.samples[at] != sample or not self.present[at]:
            raise BeatimgError(f"No beat stands at sample {sample:,}.")
        return at

    def members(self, template: int, label: str) -> np.ndarray:
        """The indices of a template's beats that now have this label."""
        chosen = (self.templates == template) & (self.labels == label) & ~self.masked
        if label == NO_BEAT or not chosen.any():
            raise BeatimgError(f"The template {template + 1} holds no beat labelled {label!r}.")
        return np.flatnonzero(chosen)

    def after(self, edit: Edit) -> tuple[Self, Restore]:
        """The state that an edit leads to, and what leads back."""
        groups = [np.array(group.samples, np.int64) for group in edit.beats]
        moved = {k: np.array(samples, np.int64) for k, samples in (edit.templates or {}).items()}
        samples = np.concatenate([np.empty(0, np.int64), *groups, *moved.values()])
        old = self.with_rows_for(samples)
        given, decoded, origins, templates = (getattr(old, name).copy() for name in _COLUMNS)
        for group, members in zip(edit.beats, groups, strict=True):
            rows = np.searchsorted(old.samples, members)
            (decoded if group.origin == "model" else given)[rows] = group.label
            origins[rows] = ORIGINS.index(group.origin)
        for template, members in moved.items():
            templates[np.searchsorted(old.samples, members)] = template
        rows = np.searchsorted(old.samples, samples)
        columns = tuple(getattr(old, name)[rows] for name in _COLUMNS)
        unmarked, findings = set(edit.unmarked), old.findings
        if edit.lost or edit.found:
            findings = findings.difference(edit.lost).union(edit.found)
        new = replace(
            old,
            given=given,
            decoded=decoded,
            origins=origins,
            templates=templates,
            marks=(*(mark for mark in old.marks if mark not in unmarked), *edit.marked),
            findings=findings,
            serial=next(_serials),
        )
        return new, Restore(samples, columns, old.marks, old.findings, old.serial)

    def restored(self, back: Restore) -> Self:
        rows, columns = np.searchsorted(self.samples, back.samples), {}
        for name, values in zip(_COLUMNS, back.columns, strict=True):
            columns[name] = getattr(self, name).copy()
            columns[name][rows] = values
        return replace(
            self, **columns, marks=back.marks, findings=back.findings, serial=back.serial
        )

    def with_rows_for(self, samples: np.ndarray) -> Self:
        if np.array_equal(samples, self.samples):
            return self
        new = np.unique(samples[~among(samples, self.samples)])
        if not len(new):
            return self
        at = np.searchsorted(self.samples, new)
        return replace(
            self,
            samples=np.insert(self.samples, at, new),
            given=np.insert(self.given, at, NO_BEAT),
            decoded=np.insert(self.decoded, at, NO_BEAT),
            origins=np.insert(self.origins, at, MODEL),
            templates=np.insert(self.templates, at, ADDED),
            rows=np.insert(self.rows, at, ADDED),
        )
