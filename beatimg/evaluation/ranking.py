"""Scores that need no threshold: each class against the rest, by its probability."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.metrics import average_precision_score, roc_auc_score

from beatimg.evaluation.metrics import ratio

_MEASURES = {"auroc": roc_auc_score, "average_precision": average_precision_score}


def one_against_rest(
    labels: np.ndarray, probabilities: np.ndarray, classes: Sequence[str]
) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """Each class's truth and probabilities (m,), if some beats are of it and some are not.

    Beats of no class in `classes`, and those without probabilities, are left out.
    """
    rows = np.isin(labels, classes) & np.isfinite(probabilities).all(1)
    pairs = {name: (labels[rows] == name, probabilities[rows, k]) for k, name in enumerate(classes)}
    return {name: pair for name, pair in pairs.items() if 0 < pair[0].sum() < rows.sum()}


def with_ranking(
    scores: dict[str, Any], labels: np.ndarray, probabilities: np.ndarray
) -> dict[str, Any]:
    """`scores` with each class's AUROC and average precision, and their macro means."""
    pairs = one_against_rest(labels, probabilities, list(scores["classes"]))
    found = {
        key: {name: float(measure(*pair)) for name, pair in pairs.items()}
        for key, measure in _MEASURES.items()
    }
    classes = {
        name: values | {key: found[key].get(name) for key in found}
        for name, values in scores["classes"].items()
    }
    means = {f"macro_{key}": ratio(sum(x.values()), len(x)) for key, x in found.items()}
    return scores | means | {"classes": classes}
