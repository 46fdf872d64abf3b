"""`beatimg.score`: the scores of a caller's own predictions."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from beatimg.arrays import as_array
from beatimg.classes import CLASSES
from beatimg.errors import BeatimgError
from beatimg.evaluation import metrics
from beatimg.evaluation.ranking import with_ranking
from beatimg.labels import as_classes, as_labels, classes_in, named


def score(
    true: ArrayLike,
    predicted: ArrayLike,
    classes: Sequence[str] | None = None,
    *,
    probabilities: ArrayLike | None = None,
) -> dict[str, Any]:
    """Score predicted labels against the true ones.

    Args:
        true, predicted: (n,) class names, WFDB beat symbols or integers.
        classes: the class names, which integers index. The default is the classes that occur,
            and integers are then named "class_0" and so on.
        probabilities: (n, classes), with the columns in the order of `classes`. They add `auroc`
            and `average_precision` to each class, and `macro_auroc` and `macro_average_precision`.

    Returns:
        `accuracy`, `macro_f1`, `macro_f1_nsv`, `macro_precision`, `macro_recall`,
        `macro_specificity`, `kappa`, `beats`, `confusion` and `classes`, as in a run's
        `metrics.json`. A class without true beats stays out of the macro means.

    Example:
        >>> beatimg.score(["N", "N", "V", "V"], ["N", "V", "V", "V"])["classes"]["V"]["f1"]
        0.8
    """
    sides = as_labels(true, "true"), as_labels(predicted, "predicted")
    if len(sides[0]) != len(sides[1]) or not len(sides[0]):
        raise BeatimgError(
            f"There are {len(sides[0]):,} true labels and {len(sides[1]):,} predicted ones. Give "
            "one of each for every beat."
        )
    if classes is None and sides[0].dtype.kind != sides[1].dtype.kind:
        raise BeatimgError(
            "One side has integers and the other names. Pass classes=, the names that the "
            "integers index."
        )
    names = classes_in(np.concatenate(sides)) if classes is None else as_classes(classes)
    values = None if probabilities is None else as_array(probabilities, "probabilities")
    if values is not None and values.ndim == 2 and classes is None:
        names = _with_absent_classes(names, sides[0].dtype.kind == "i", values.shape[1])
    labels, called = (named(side, names) for side in sides)
    found = metrics.score(labels, called, names)
    if values is None:
        return found
    if values.ndim == 1 and len(names) == 2 and values.dtype.kind == "f":
        values = np.c_[-values, values]  # Those of the second class, as scikit-learn takes them.
    shape = len(labels), len(names)
    if values.shape != shape or values.dtype.kind not in "iuf" or not np.isfinite(values).all():
        raise BeatimgError(
            f"probabilities takes finite numbers of shape {shape}, a column for each of "
            f"{', '.join(names)}. These have the shape {values.shape}. Pass classes= to name the "
            "columns."
        )
    return with_ranking(found, labels, values)


def _with_absent_classes(names: tuple[str, ...], numbered: bool, count: int) -> tuple[str, ...]:
    """The probabilities may have columns for classes that no label shows."""
    if numbered:
        return tuple(f"class_{k}" for k in range(max(count, len(names))))
    return CLASSES[:count] if len(names) < count and set(names) <= set(CLASSES[:count]) else names
