"""The beat-by-beat statistics of ANSI/AAMI EC57, as WFDB's `bxb` and `sumstats` count them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from beatimg.classes import CLASSES
from beatimg.evaluation.metrics import confusion_matrix, ratio

LEARNING_S = 300.0
# Supraventricular escape beats. `bxb` counts them as S, and de Chazal's classes as N.
ESCAPE_SYMBOLS = ("e", "j", "n")
# Calling these reference beats V, or S, is neither right nor wrong.
_FORGIVEN = {"V": ("F", "Q"), "S": ("Q",)}
KINDS, FIGURES = ("QRS", "V", "S"), ("sensitivity", "positive_predictivity")


def ec57_matrix(times_s: np.ndarray, reference: np.ndarray, called: np.ndarray) -> np.ndarray:
    """The confusion matrix after the learning period. "" is a missed or an extra beat's partner."""
    counted = times_s >= LEARNING_S
    return confusion_matrix(reference[counted], called[counted], CLASSES)


def _statistics(matrix: np.ndarray) -> dict[str, dict[str, Any]]:
    counts = {"QRS": (matrix[:-1, :-1].sum(), matrix[:-1, -1].sum(), matrix[-1, :-1].sum())}
    for name, forgiven in _FORGIVEN.items():
        k = CLASSES.index(name)
        others = np.delete(matrix[:, k], [k, *map(CLASSES.index, forgiven)])
        counts[name] = matrix[k, k], matrix[k].sum() - matrix[k, k], others.sum()
    return {
        name: {
            "true_positives": int(hits),
            "false_negatives": int(misses),
            "false_positives": int(false),
            "sensitivity": ratio(hits, hits + misses),
            "positive_predictivity": ratio(hits, hits + false),
        }
        for name, (hits, misses, false) in counts.items()
    }


def ec57_scores(matrices: Mapping[str, np.ndarray]) -> dict[str, Any]:
    """Gross figures weigh all beats alike. Average ones weigh alike all records that have any."""
    by_record = {record: _statistics(matrix) for record, matrix in matrices.items()}

    def average(kind: str, figure: str) -> float | None:
        values = (statistics[kind][figure] for statistics in by_record.values())
        known = [value for value in values if value is not None]
        return ratio(sum(known), len(known))

    total = np.sum(list(matrices.values()), 0)
    return {
        "gross": _statistics(total),
        "average": {kind: {figure: average(kind, figure) for figure in FIGURES} for kind in KINDS},
        "per_record": by_record,
        "confusion": total.tolist(),
    }
