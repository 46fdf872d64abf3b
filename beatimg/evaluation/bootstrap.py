"""Intervals by resampling patients. One patient's beats are too alike to count as independent."""

from collections.abc import Sequence

import numpy as np

from beatimg.evaluation.metrics import scores

DRAWS = 1000


def intervals(
    matrices: Sequence[np.ndarray], classes: Sequence[str], keys: Sequence[str]
) -> dict[str, tuple[float, float] | None]:
    """95% percentile intervals of the scores `keys`, from one confusion matrix a patient.

    The draws are always the same, so runs on the same patients are resampled alike.
    """
    if len(matrices) < 2:
        return dict.fromkeys(keys)
    stack = np.array(matrices)
    picks = np.random.default_rng(0).integers(len(stack), size=(DRAWS, len(stack)))
    drawn = [scores(stack[pick].sum(0), classes) for pick in picks]
    found: dict[str, tuple[float, float] | None] = {}
    for key in keys:
        values = [draw[key] for draw in drawn if draw[key] is not None]
        found[key] = tuple(np.percentile(values, [2.5, 97.5]).tolist()) if values else None
    return found
