"""`beatimg.score`: the scores of a caller's own predictions."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from beatimg.errors import BeatimgError
from beatimg.evaluation import metrics
from beatimg.labels import as_classes, as_labels, classes_in, named


def score(
    true: ArrayLike, predicted: ArrayLike, classes: Sequence[str] | None = None
) -> dict[str, Any]:
    """Score predicted labels against the true ones.

    Args:
        true, predicted: (n,) class names, WFDB beat symbols or integers.
        classes: the class names, which integers index. The default is the classes that occur,
            and integers are then named "class_0" and so on.

    Returns:
        `accuracy`, `macro_f1`, `macro_f1_nsv`, `macro_precision`, `macro_recall`,
        `macro_specificity`, `kappa`, `beats`, `confusion` and `classes`, as in a run's
        `metrics.json`. A class without true beats stays out of the macro means.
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
    labels, called = (named(side, names) for side in sides)
    return metrics.score(labels, called, names)
