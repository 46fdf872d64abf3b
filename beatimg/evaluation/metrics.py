"""Scores from a confusion matrix, whose rows are the true classes."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from beatimg.classes import OR

MAIN_CLASSES = ("N", "S", "V")


def without_sets(labels: np.ndarray, predicted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A label that allows several classes counts only if it shows a mistake, as its first."""
    if labels.dtype.kind != "U" or not (sets := np.char.find(labels, OR) > 0).any():
        return labels, predicted
    wrong = ~sets
    wrong[sets] = [b not in a.split(OR) for a, b in zip(labels[sets], predicted[sets], strict=True)]
    return np.where(sets, np.char.partition(labels, OR)[:, 0], labels)[wrong], predicted[wrong]


def confusion_matrix(
    labels: np.ndarray, predicted: np.ndarray, classes: Sequence[str]
) -> np.ndarray:
    """Counts of (true, predicted) pairs, with one more row and column for any other name.

    The last row thus holds extra beats, and the last column beats that were missed.
    """
    labels, predicted = without_sets(labels, predicted)
    size = len(classes) + 1
    indices = np.full((2, len(labels)), size - 1)
    for k, name in enumerate(classes):
        indices[0, labels == name] = k
        indices[1, predicted == name] = k
    return np.bincount(indices[0] * size + indices[1], minlength=size**2).reshape(size, size)


def ratio(part: float, whole: float) -> float | None:
    return float(part / whole) if whole else None


def scores(matrix: np.ndarray, classes: Sequence[str]) -> dict[str, Any]:
    """All scores of a `confusion_matrix`. One that is not defined is None.

    A class without test beats is absent: it has no scores and stays out of the macro means.
    A class that has beats but is never predicted has a precision of 0.
    """
    total = float(matrix.sum())
    true, called = matrix.sum(1)[:-1].astype(float), matrix.sum(0)[:-1].astype(float)
    hits = matrix.diagonal()[:-1].astype(float)
    by_class = {
        name: _class_scores(tp, support - tp, calls - tp, total - support - calls + tp)
        for name, tp, support, calls in zip(classes, hits, true, called, strict=True)
    }
    f1 = {name: own["f1"] for name, own in by_class.items() if own["support"]}
    # Under other classes, such as SVEB and VEB, this would be the F1 of N alone.
    main = [f1[name] for name in MAIN_CLASSES if name in f1 and {"S", "V"} & set(classes)]
    present = [own for own in by_class.values() if own["support"]]

    def macro(key: str) -> float | None:
        known = [own[key] for own in present if own[key] is not None]
        return ratio(sum(known), len(known))

    by_chance = float(true @ called)
    return {
        "beats": int(true.sum()),
        "accuracy": ratio(hits.sum(), total),
        "macro_f1": ratio(sum(f1.values()), len(f1)),
        "macro_f1_nsv": ratio(sum(main), len(main)),
        "macro_precision": macro("precision"),
        "macro_recall": macro("sensitivity"),
        "macro_specificity": macro("specificity"),
        "kappa": ratio(hits.sum() * total - by_chance, total**2 - by_chance),
        "confusion": matrix[:-1, :-1].tolist(),
        "classes": by_class,
    }


def at_natural_shares(
    confusion: Sequence[Sequence[int]], natural: Mapping[str, int]
) -> dict[str, Any]:
    """The scores of a thinned or balanced test set, had it held each class's `natural` share.

    A class's test beats are a random sample of it, so each stands for as many as were left out.
    """
    matrix = np.array(confusion, float)
    matrix *= (np.array(list(natural.values())) / matrix.sum(1).clip(1))[:, None]
    return scores(np.pad(matrix.round().astype(np.int64), (0, 1)), list(natural))


def _class_scores(tp: float, fn: float, fp: float, tn: float) -> dict[str, Any]:
    values = {
        "sensitivity": ratio(tp, tp + fn),
        "precision": ratio(tp, tp + fp) or 0.0,
        "specificity": ratio(tn, tn + fp),
        "f1": ratio(2 * tp, 2 * tp + fp + fn),
        "accuracy": ratio(tp + tn, tp + tn + fp + fn),
        "diagnostic_odds_ratio": ratio(tp * tn, fp * fn),
    }
    shown = values if tp + fn else dict.fromkeys(values)
    return {**shown, "support": int(tp + fn), "predicted": int(tp + fp)}


def score(labels: np.ndarray, predicted: np.ndarray, classes: Sequence[str]) -> dict[str, Any]:
    return scores(confusion_matrix(labels, predicted, classes), classes)


def matrices_by_group(
    groups: np.ndarray, labels: np.ndarray, predicted: np.ndarray, classes: Sequence[str]
) -> dict[str, np.ndarray]:
    names, group = np.unique(groups, return_inverse=True)
    members = np.split(np.argsort(group, kind="stable"), np.cumsum(np.bincount(group))[:-1])
    return {
        name: confusion_matrix(labels[rows], predicted[rows], classes)
        for name, rows in zip(names.tolist(), members, strict=False)
    }
