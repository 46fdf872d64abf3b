"""What a review holds at one moment, and the edits that change it.

An edit lists its effects and not its cause, so replaying it needs no model.
"""

from dataclasses import dataclass, replace
from typing import Literal, Self, get_args

import numpy as np
from pydantic import NonNegativeInt

from beatimg.errors import BeatimgError
from beatimg.settings import Settings

# Where a label comes from. A person gave it in the last four: to a stretch, to a template, to
# one beat alone, or to one beat as an answer that spreads.
Origin = Literal["model", "spread", "stretch", "template", "beat", "answer"]
ORIGINS: tuple[Origin, ...] = get_args(Origin)
MODEL, SPREAD, STRETCH, TEMPLATE, BEAT, ANSWER = range(len(ORIGINS))
# What `beats.csv` calls each of them.
WRITTEN_ORIGINS = np.array(["model", "spread", *["person"] * 4])
# The label of a beat that was deleted, and the row and template of one that was added.
NO_BEAT, ADDED = "", -1


class Labelled(Settings):
    """Beats that get one label. A sample at which no beat stands adds one."""

    label: str
    origin: Origin
    samples: tuple[NonNegativeInt, ...]


class Verdict(Settings):
    """A person's word on the episodes of one kind that overlap a stretch of time."""

    kind: str
    start_s: float
    stop_s: float
    accepted: bool


class Edit(Settings):
    """One step of undo. `unreadable` and `verdicts` replace the lists, unless they are None."""

    text: str
    beats: tuple[Labelled, ...] = ()
    templates: dict[int, tuple[NonNegativeInt, ...]] | None = None
    unreadable: tuple[tuple[float, float], ...] | None = None
    verdicts: tuple[Verdict, ...] | None = None


def grouped(samples: np.ndarray, labels: np.ndarray, origins: np.ndarray) -> tuple[Labelled, ...]:
    """(n,) beats with their new labels and origins, as an edit lists them."""
    return tuple(
        Labelled(label=label, origin=ORIGINS[origin], samples=samples[rows].tolist())
        for label in np.unique(labels).tolist()
        for origin in np.unique(origins).tolist()
        if (rows := (labels == label) & (origins == origin)).any()
    )


@dataclass(frozen=True, eq=False)
class State:
    """One row for each beat that is or was in the recording, in the order of time."""

    samples: np.ndarray
    labels: np.ndarray
    origins: np.ndarray  # Indices into ORIGINS.
    templates: np.ndarray
    rows: np.ndarray  # The beat's row when the review began.
    unreadable: tuple[tuple[float, float], ...] = ()  # Those that a person marked, in seconds.
    verdicts: tuple[Verdict, ...] = ()

    @property
    def present(self) -> np.ndarray:
        return self.labels != NO_BEAT

    def place_of(self, sample: int) -> int:
        at = int(np.searchsorted(self.samples, sample))
        if at == len(self.samples) or self.samples[at] != sample or self.labels[at] == NO_BEAT:
            raise BeatimgError(f"No beat stands at sample {sample:,}.")
        return at

    def members(self, template: int, label: str) -> np.ndarray:
        """The places of a template's beats that now have this label."""
        places = np.flatnonzero((self.templates == template) & (self.labels == label))
        if label == NO_BEAT or not len(places):
            raise BeatimgError(f"The template {template + 1} holds no beat labelled {label!r}.")
        return places

    def after(self, edit: Edit) -> tuple[Self, Edit]:
        """The state that an edit leads to, and the edit that leads back."""
        touched = np.array([s for own in edit.beats for s in own.samples], np.int64)
        old = self._with_rows_for(touched)
        labels, origins, templates = old.labels.copy(), old.origins.copy(), old.templates.copy()
        for own in edit.beats:
            rows = np.searchsorted(old.samples, own.samples)
            labels[rows], origins[rows] = own.label, ORIGINS.index(own.origin)
        for template, samples in (edit.templates or {}).items():
            templates[np.isin(old.samples, samples)] = template
        rows, moved = np.searchsorted(old.samples, touched), templates != old.templates
        back = Edit(
            text=edit.text,
            beats=grouped(touched, old.labels[rows], old.origins[rows]),
            templates={
                template: old.samples[moved & (old.templates == template)].tolist()
                for template in np.unique(old.templates[moved]).tolist()
            },
            unreadable=old.unreadable,
            verdicts=old.verdicts,
        )
        new = replace(
            old,
            labels=labels,
            origins=origins,
            templates=templates,
            unreadable=old.unreadable if edit.unreadable is None else edit.unreadable,
            verdicts=old.verdicts if edit.verdicts is None else edit.verdicts,
        )
        return new, back

    def _with_rows_for(self, samples: np.ndarray) -> Self:
        known = self.samples.take(np.searchsorted(self.samples, samples), mode="clip") == samples
        new = np.unique(samples[~known])
        if not len(new):
            return self
        at = np.searchsorted(self.samples, new)
        return replace(
            self,
            samples=np.insert(self.samples, at, new),
            labels=np.insert(self.labels, at, NO_BEAT),
            origins=np.insert(self.origins, at, MODEL),
            templates=np.insert(self.templates, at, ADDED),
            rows=np.insert(self.rows, at, ADDED),
        )
