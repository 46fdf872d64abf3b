"""Telling what a person typed into `beats.csv` from what a review changed since they opened it.

A spreadsheet saves every row as it was when the file was opened, perhaps several exports ago. So
a sheet is compared with the version that it came from, and only the cells that differ are taken.
"""

from dataclasses import dataclass, field
from typing import Self

import numpy as np
from pydantic import NonNegativeInt

from beatimg.decoding.constraints import NO_BEAT
from beatimg.review.sheet import Sheet
from beatimg.review.state import State, labels_at
from beatimg.settings import Settings

# Each row that differs from its version, by its sample. `NO_BEAT` is a row that was deleted.
Cells = dict[int, str]


class Reading(Settings):
    """The journal's note of a `beats.csv` that the review did not write."""

    sha256: str
    version: NonNegativeInt
    cells: dict[NonNegativeInt, str]
    outdated: bool = False


@dataclass(eq=False)
class Version:
    """The beats as the review began with them or exported them, and the cells typed over them."""

    samples: np.ndarray
    labels: np.ndarray
    by_person: np.ndarray
    cells: Cells = field(default_factory=dict)

    @classmethod
    def of(cls, state: State) -> Self:
        kept = state.present
        return cls(state.samples[kept], state.labels[kept], state.written_origins[kept] == "person")

    def distance(self, sheet: Sheet) -> int:
        """In how many cells the sheet differed from this version before a person typed in it."""
        samples = np.union1d(self.samples, sheet.samples)
        labels = labels_at(sheet.samples, sheet.untyped, samples)
        differ = labels != labels_at(self.samples, self.labels, samples)
        differ[np.isin(samples, list(self.cells))] = False
        checked = self.samples[self.by_person], sheet.samples[sheet.origins == "person"]
        return int(differ.sum()) + len(np.setxor1d(*checked)) * sheet.has_origins

    def cells_of(self, sheet: Sheet) -> Cells:
        samples = np.union1d(self.samples, sheet.samples)
        labels = labels_at(sheet.samples, sheet.labels, samples)
        differ = labels != labels_at(self.samples, self.labels, samples)
        checked = sheet.samples[sheet.origins == "person"]
        differ |= np.isin(samples, np.setdiff1d(checked, self.samples[self.by_person]))
        return dict(zip(samples[differ].tolist(), labels[differ].tolist(), strict=True))

    def changes(self, cells: Cells) -> Cells:
        """What was typed, or typed back, since a sheet of this version was last read."""
        back = np.array(sorted(self.cells.keys() - cells.keys()), np.int64)
        were = labels_at(self.samples, self.labels, back)
        typed = {
            sample: label for sample, label in cells.items() if self.cells.get(sample) != label
        }
        return dict(zip(back.tolist(), were.tolist(), strict=True)) | typed


def reading_of(sheet: Sheet, sha256: str, versions: list[Version]) -> Reading:
    """The sheet came from the version that it is nearest to. Among equals that is the newest."""
    number = min(reversed(range(len(versions))), key=lambda k: versions[k].distance(sheet))
    outdated = number < len(versions) - 1 or (number > 0 and not sheet.has_origins)
    cells = versions[number].cells_of(sheet)
    return Reading(sha256=sha256, version=number, cells=cells, outdated=outdated)


def news_in(changes: Cells, sheet: Sheet, state: State) -> tuple[np.ndarray, np.ndarray]:
    """The samples and labels of the changes that the state does not hold already."""
    samples = np.array(sorted(changes), np.int64)
    labels = np.array([changes[sample] for sample in samples.tolist()], state.given.dtype)
    checked = labels_at(sheet.samples, sheet.origins, samples) == "person"
    checked &= labels_at(state.samples, state.written_origins, samples) != "person"
    new = (labels != labels_at(state.samples, state.labels, samples)) | checked
    return samples[new], labels[new]


def count_lacking(sheet: Sheet, changes: Cells, typed: Cells, state: State) -> int:
    """How many beats the review has edited in a way that the sheet does not show."""
    samples = np.union1d(state.samples, sheet.samples)
    labels = labels_at(state.samples, state.labels, samples)
    lacking = labels != labels_at(sheet.samples, sheet.labels, samples)
    checked = labels_at(state.samples, state.written_origins, samples) == "person"
    shown = (labels_at(sheet.samples, sheet.origins, samples) == "person") | (labels == NO_BEAT)
    shown |= np.isin(samples, [*typed, *sheet.samples[sheet.corrected].tolist()])
    return int(((lacking | checked & ~shown) & ~np.isin(samples, list(changes))).sum())
