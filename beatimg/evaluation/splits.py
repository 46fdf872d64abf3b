"""Dividing beats into training, validation and test."""

import warnings
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np
from sklearn.model_selection import StratifiedGroupKFold, StratifiedKFold

from beatimg.errors import BeatimgError
from beatimg.evaluation.protocols import Split
from beatimg.segments.table import Segments

_TRIES = 500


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
    rng, rows = np.random.default_rng(split.seed), np.arange(len(segments))
    if split.protocol == "test-only":
        return [Fold(rows[:0], rows[:0], rows)]
    if (split.by_patient or split.validates_by_patient or split.specific) and "" in patients:
        source = segments.record[patients == ""][0]
        raise BeatimgError(
            f"{source} names no patients, so a patient-wise split of it is impossible: one "
            "person's beats would stand on both sides. Use an intra-patient protocol."
        )
    folds = []
    tests = _tests(segments, split, named, rng)
    for k, test in enumerate(tests[: split.max_folds]):
        rest = _learnable(segments, split, named, test)
        if split.labelled_patients:
            # Always in one order, so that a smaller number's patients are among a larger one's.
            people = np.random.default_rng([split.seed, 3]).permutation(np.unique(patients[rest]))
            rest = rest[np.isin(patients[rest], people[: split.labelled_patients])]
        if "validation" in named:
            validation = rows[named["validation"]]
        elif split.validation_by == "fold":
            validation = np.intersect1d(rest, tests[(k + 1) % len(tests)])
        else:
            groups = patients[rest] if split.validates_by_patient else None
            left = 1 - split.test_share_used
            if groups is None and not split.fixed and not split.by_patient:
                left = len(rest) / len(rows)
            share = min(1.0, split.validation_share / left) if len(rest) else 0.0
            validation = rest[_hold_out(labels[rest], groups, share, rng)]
        fold = Fold(np.setdiff1d(rest, validation), validation, test)
        _check(fold, segments, split, allowed_overlap)
        folds.append(fold)
    return folds


def _tests(
    segments: Segments, split: Split, named: Mapping[str, np.ndarray], rng: np.random.Generator
) -> list[np.ndarray]:
    """Each fold's test rows."""
    labels, rows = segments.label, np.arange(len(segments))
    patients = segments.patient if split.by_patient else None
    if split.specific:
        return _specific(segments, split, named)
    if split.fixed:
        tests = [rows[named["test"]]]
    elif split.kfold:
        tests = _kfold(labels, patients, split)
    elif split.protocol == "leave-one-patient-out":
        person = np.unique(segments.patient, return_inverse=True)[1]
        tests = np.split(np.argsort(person, kind="stable"), np.cumsum(np.bincount(person))[:-1])
    elif split.protocol == "published-folds":
        if not (folds := segments.of_track("fold")).all():
            raise BeatimgError(
                f"{segments.of_track('database')[folds == 0][0]} publishes no folds, as ptbxl "
                "does. Use the protocol patient-kfold."
            )
        # From the last down, so that the first run tests on fold 10 and validates on 9.
        tests = [rows[folds == fold] for fold in np.unique(folds)[::-1]]
    elif split.test_per_class:
        classes = (rng.permutation(rows[labels == name]) for name in np.unique(labels))
        chosen = [own[: min(split.test_per_class, len(own) // 2)] for own in classes]
        tests = [np.sort(np.concatenate(chosen))]
    else:
        tests = [_hold_out(labels, patients, split.test_share, rng)]
    return tests


def _learnable(
    segments: Segments, split: Split, named: Mapping[str, np.ndarray], test: np.ndarray
) -> np.ndarray:
    """The rows for training and validation, beside `test`."""
    allowed = named.get("train", np.full(len(segments), not split.specific))
    if split.specific:
        own = segments.track == segments.track[test[0]]
        return np.flatnonzero(allowed | own & _early(segments, split))
    # A record that a fixed split names on both sides stays there, so that the check refuses it.
    as_named = split.fixed and "train" in named
    return np.flatnonzero(allowed) if as_named else np.setdiff1d(np.flatnonzero(allowed), test)


def _early(segments: Segments, split: Split) -> np.ndarray:
    return segments.sample < split.adapt_s * segments.of_track("fs")


def _specific(
    segments: Segments, split: Split, named: Mapping[str, np.ndarray]
) -> list[np.ndarray]:
    early, parts = _early(segments, split), []
    for track in np.unique(segments.track[named["test"]]):
        own = segments.track == track
        if early[own].all() or not early[own].any():
            raise BeatimgError(
                f"Record {segments.tracks[track].record} needs beats both before and after "
                f"{split.adapt_s:g} s. Change split.adapt_s, or leave the record out."
            )
        parts.append(np.flatnonzero(own & ~early))
    if not parts:
        raise BeatimgError("The split leaves no beat for test. Add records or classes.")
    return parts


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
        return [test for _, test in splitter.split(labels, labels, patients) if len(test)]


def _hold_out(
    labels: np.ndarray, patients: np.ndarray | None, share: float, rng: np.random.Generator
) -> np.ndarray:
    """Rows that hold about `share` of every class: single beats, or else whole patients."""
    names, classes = np.unique(labels, return_inverse=True)
    if patients is None:
        # Even steps through the beats, sorted by class, make the total exact as well.
        order = np.lexsort((rng.random(len(labels)), classes))
        count = min(max(1, round(share * len(labels))), len(labels))
        return np.sort(order[((np.arange(count) + 0.5) * len(labels) / max(count, 1)).astype(int)])
    people, person = np.unique(patients, return_inverse=True)
    if len(people) < 2:
        raise BeatimgError(
            "A patient-wise split needs at least three patients: for training, validation and "
            "test. Add records, validate on beats (split.validation_by=beat), or use an "
            "intra-patient protocol."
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
