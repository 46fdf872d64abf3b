"""The protocols that divide beats into training, validation and test."""

import warnings
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator
from sklearn.model_selection import StratifiedGroupKFold, StratifiedKFold

from beatimg.errors import BeatimgError
from beatimg.segments.table import Segments
from beatimg.settings import Settings

_TRIES = 500


class Split(Settings):
    """The `split` section of a recipe. docs/recipes.md describes the fields."""

    protocol: Literal[
        "patient-fixed",
        "patient-holdout",
        "patient-kfold",
        "intra-fixed",
        "intra-holdout",
        "intra-kfold",
    ] = "patient-holdout"
    train: tuple[str, ...] = ()
    validation: tuple[str, ...] = ()
    test: tuple[str, ...] = ()
    test_share: float = Field(0.2, gt=0, lt=1)
    validation_share: float = Field(0.1, gt=0, lt=1)
    validation_by: Literal["patient", "beat"] | None = None
    folds: int = Field(5, ge=2)
    max_folds: int | None = Field(None, ge=1)
    seed: int = Field(0, ge=0, lt=2**32)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.fixed and not self.test:
            raise ValueError(f"{self.protocol} needs the records of split.test")
        if not self.fixed and (self.train or self.validation or self.test):
            raise ValueError(
                f"{self.protocol} chooses by itself, so split.train, split.validation and "
                "split.test must be empty. Name the records in data.records"
            )
        if not self.fixed and self.test_share_used + self.validation_share >= 1:
            raise ValueError("the test and validation shares leave nothing to train on")
        return self

    @property
    def by_patient(self) -> bool:
        return self.protocol.startswith("patient")

    @property
    def fixed(self) -> bool:
        return self.protocol.endswith("fixed")

    @property
    def kfold(self) -> bool:
        return self.protocol.endswith("kfold")

    @property
    def validates_by_patient(self) -> bool:
        return self.validation_by == "patient" if self.validation_by else self.by_patient

    @property
    def test_share_used(self) -> float:
        return 0.0 if self.fixed else 1 / self.folds if self.kfold else self.test_share


@dataclass(frozen=True, eq=False)
class Fold:
    """Row numbers, in rising order."""

    train: np.ndarray
    validation: np.ndarray
    test: np.ndarray


def make_folds(
    segments: Segments,
    split: Split,
    named: Mapping[str, np.ndarray] | None = None,
    allowed_overlap: Collection[str] = (),
) -> list[Fold]:
    """Divide `segments`.

    For a fixed protocol, `named` holds a mask over the rows for each of "train", "validation" and
    "test" that the split names. `allowed_overlap` are patients whom a published protocol puts on
    both sides.
    """
    labels, patients, named = segments.label, segments.patient, named or {}
    if (split.by_patient or split.validates_by_patient) and (patients == "").any():
        source = segments.record[patients == ""][0]
        raise BeatimgError(
            f"{source} names no patients, so a patient-wise split of it is impossible: one "
            "person's beats would stand on both sides. Use an intra-patient protocol."
        )
    rng, rows = np.random.default_rng(split.seed), np.arange(len(segments))
    if split.fixed:
        tests = [rows[named["test"]]]
    elif split.kfold:
        tests = _kfold(labels, patients if split.by_patient else None, split)
    else:
        tests = [_hold_out(labels, patients if split.by_patient else None, split.test_share, rng)]

    folds = []
    for test in tests[: split.max_folds]:
        rest = rows[named["train"]] if "train" in named else np.setdiff1d(rows, test)
        if "validation" in named:
            validation = rows[named["validation"]]
        else:
            groups = patients[rest] if split.validates_by_patient else None
            left = 1 - split.test_share_used
            if groups is None and not split.fixed:
                left = len(rest) / len(rows)
            share = min(1.0, split.validation_share / left) if len(rest) else 0.0
            validation = rest[_hold_out(labels[rest], groups, share, rng)]
        fold = Fold(np.setdiff1d(rest, validation), validation, test)
        _check(fold, segments, split, allowed_overlap)
        folds.append(fold)
    return folds


def _kfold(labels: np.ndarray, patients: np.ndarray | None, split: Split) -> list[np.ndarray]:
    most = np.unique(labels, return_counts=True)[1].max()
    count, unit = (most, "beats") if patients is None else (len(set(patients)), "patients")
    if min(count, most) < split.folds:
        raise BeatimgError(
            f"{split.folds} folds are too many for {count} {unit}. Lower split.folds."
        )
    kind = StratifiedKFold if patients is None else StratifiedGroupKFold
    with warnings.catch_warnings():
        # A class that is too small for every fold shows as absent in those folds' scores.
        warnings.filterwarnings("ignore", "The least populated class")
        splitter = kind(split.folds, shuffle=True, random_state=split.seed)
        return [test for _, test in splitter.split(labels, labels, patients)]


def _hold_out(
    labels: np.ndarray, patients: np.ndarray | None, share: float, rng: np.random.Generator
) -> np.ndarray:
    """Rows that hold about `share` of every class: single beats, or else whole patients."""
    names, classes = np.unique(labels, return_inverse=True)
    if patients is None:
        # Even steps through the beats, sorted by class, make the total exact as well.
        order = np.lexsort((rng.random(len(labels)), classes))
        count = round(share * len(labels))
        return np.sort(order[((np.arange(count) + 0.5) * len(labels) / max(count, 1)).astype(int)])
    people, person = np.unique(patients, return_inverse=True)
    if len(people) < 2:
        raise BeatimgError(
            "A patient-wise split needs at least three patients: for training, validation and "
            "test. Add records, or use an intra-patient protocol."
        )
    counts = np.zeros((len(people), len(names)))
    np.add.at(counts, (person, classes), 1)
    size = np.clip(round(share * len(people)), 1, len(people) - 1)
    tries = [rng.choice(len(people), size, replace=False) for _ in range(_TRIES)]
    best = min(tries, key=lambda t: np.square(counts[t].sum(0) / counts.sum(0) - share).sum())
    return np.flatnonzero(np.isin(person, best))


def _check(fold: Fold, segments: Segments, split: Split, allowed: Collection[str]) -> None:
    for part, rows in vars(fold).items():
        if not len(rows):
            raise BeatimgError(f"The split leaves no beat for {part}. Add records or classes.")
    pairs = (
        ("train", "test", split.by_patient),
        ("validation", "test", split.by_patient),
        ("train", "validation", split.validates_by_patient),
    )
    for first, second, by_patient in pairs:
        one, other = getattr(fold, first), getattr(fold, second)
        if len(shared := np.intersect1d(one, other)):
            raise BeatimgError(
                f"Record {segments[shared].record[0]} stands in both split.{first} and "
                f"split.{second}. Take it out of one."
            )
        tracks = segments[one].used_tracks(), segments[other].used_tracks()
        people = {t.patient for t in tracks[0]} & {t.patient for t in tracks[1]}
        if by_patient and (people := people - set(allowed if second == "test" else ())):
            records = sorted({t.record for t in tracks[0] + tracks[1] if t.patient == min(people)})
            raise BeatimgError(
                f"Records {' and '.join(records)} are one patient, and stand in both "
                f"split.{first} and split.{second}. A patient-wise split keeps them together."
            )


def describe(split: Split) -> str:
    """The protocol in plain words."""
    unit = "patients" if split.by_patient else "beats"
    if split.fixed:
        train = " ".join(split.train) or "all other records"
        how = f"Trained on {train}, and tested on {' '.join(split.test)}."
    elif split.kfold:
        run = min(split.max_folds or split.folds, split.folds)
        how = f"The {unit} were divided into {split.folds} folds, stratified by class. " + (
            f"Each of {run} folds was the test set of its own model, and the scores are pooled."
            if run > 1
            else "One fold was the test set."
        )
    else:
        how = f"About {split.test_share:.0%} of the {unit} were held out as the test set."
    validation = "patients" if split.validates_by_patient else "beats"
    how += f" Validation {validation} came from outside the test set, which steered nothing."
    if split.by_patient:
        return f"Inter-patient: the scores are for people whom the model never saw. {how}"
    return (
        "Intra-patient: the same people can stand in training and test, so the scores overstate "
        f"how the model does on anyone new. {how}"
    )
