"""Intervals and tests that resample patients. One patient's beats are not independent.

The draws are always the same, so models on the same patients are resampled alike.
"""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np

from beatimg.evaluation.metrics import MAIN_CLASSES

DRAWS = 1000
# Up to 12 patients, the permutation test goes through every exchange.
PERMUTATIONS = 4096


def main_scores(matrices: np.ndarray, classes: Sequence[str]) -> dict[str, np.ndarray]:
    """Four of `metrics.scores` for a stack (..., k + 1, k + 1) of matrices. Undefined is NaN."""
    total, hits = matrices.sum((-2, -1)), matrices.diagonal(0, -2, -1)[..., :-1]
    true, called = matrices.sum(-1)[..., :-1], matrices.sum(-2)[..., :-1]
    main = np.isin(classes, MAIN_CLASSES) & bool({"S", "V"} & set(classes))
    by_chance = (true * called).sum(-1)
    with np.errstate(invalid="ignore", divide="ignore"):
        f1 = np.where(true > 0, 2 * hits / (true + called), 0)
        return {
            "accuracy": hits.sum(-1) / total,
            "macro_f1": f1.sum(-1) / (true > 0).sum(-1),
            "macro_f1_nsv": f1[..., main].sum(-1) / (true[..., main] > 0).sum(-1),
            "kappa": (hits.sum(-1) * total - by_chance) / (total**2 - by_chance),
        }


def _weighted(weights: np.ndarray, matrices: np.ndarray) -> np.ndarray:
    """(draws, k + 1, k + 1) sums of the patients' matrices, by `weights` (draws, patients)."""
    return np.tensordot(weights.astype(np.float64), matrices.astype(np.float64), 1)


def _bootstrap(patients: int) -> np.ndarray:
    """(DRAWS, patients) how often each patient is drawn."""
    picks = np.random.default_rng(0).integers(patients, size=(DRAWS, patients))
    return np.array([np.bincount(pick, minlength=patients) for pick in picks])


def _interval(values: np.ndarray) -> tuple[float, float] | None:
    known = values[np.isfinite(values)]
    return tuple(np.percentile(known, [2.5, 97.5]).tolist()) if len(known) else None


def intervals(
    matrices: Sequence[np.ndarray], classes: Sequence[str], keys: Sequence[str]
) -> dict[str, tuple[float, float] | None]:
    """95% percentile intervals of the scores `keys`, from one confusion matrix a patient."""
    if len(matrices) < 2:
        return dict.fromkeys(keys)
    drawn = main_scores(_weighted(_bootstrap(len(matrices)), np.array(matrices)), classes)
    return {key: _interval(drawn[key]) for key in keys}


def paired_differences(
    first: np.ndarray, second: np.ndarray, classes: Sequence[str]
) -> dict[str, dict[str, Any]]:
    """The scores of `second` less those of `first`, each a mean over its seeds.

    Both are (seeds, patients, k + 1, k + 1) confusion matrices of the same beats. Each score gets
    its `difference`, a 95% bootstrap interval from `low` to `high`, and the two-sided `p` of a
    permutation test that exchanges the two models' predictions patient by patient.
    """
    patients = first.shape[1]

    def difference(ones: list[np.ndarray], others: list[np.ndarray]) -> dict[str, np.ndarray]:
        a, b = (main_scores(np.array(side), classes) for side in (ones, others))
        return {key: b[key].mean(0) - a[key].mean(0) for key in a}

    observed = difference(list(first.sum(1)), list(second.sum(1)))
    weights = _bootstrap(patients)
    drawn = difference(*([_weighted(weights, seed) for seed in side] for side in (first, second)))

    exact = 2**patients <= PERMUTATIONS
    if exact:
        swaps = np.array(list(product((0, 1), repeat=patients)))
    else:
        swaps = np.random.default_rng(1).integers(2, size=(PERMUTATIONS, patients))
        swaps[0] = 0  # The observed assignment counts, so p is never 0.
    permuted = {key: np.zeros(len(swaps)) for key in observed}
    # Seeds have no partners, so every pair of them is exchanged.
    for a, b in product(first, second):
        moved = _weighted(swaps, b - a)
        for key, values in difference([a.sum(0) + moved], [b.sum(0) - moved]).items():
            permuted[key] += values / (len(first) * len(second))

    found = {}
    for key, value in observed.items():
        known = bool(np.isfinite(value))
        low, high = (known and patients > 1 and _interval(drawn[key])) or (None, None)
        p = float(np.mean(np.abs(permuted[key]) >= abs(value) - 1e-12))
        found[key] = {
            "difference": float(value) if known else None,
            **{"low": low, "high": high, "p": p if known and patients > 1 else None},
        }
    return found
