"""Taguchi's analysis of a balanced experiment: which level of each factor is best, and how much
each factor matters."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import stats

# A score of 0 would have a ratio of minus infinity.
_LEAST_SCORE = 1e-3


def signal_to_noise(scores: np.ndarray) -> np.ndarray:
    """The larger-is-better ratio in dB of each row of (rows, repeats) scores."""
    return -10 * np.log10((1 / np.maximum(scores, _LEAST_SCORE) ** 2).mean(1))


def analyse(
    design: np.ndarray, scores: np.ndarray, factors: Mapping[str, Sequence[str]]
) -> dict[str, Any]:
    """Main effects, ANOVA and the predicted best.

    `design` (rows, factors) holds level numbers, `scores` (rows, repeats) the results, and
    `factors` the names of each factor's levels. Levels are ranked, and the variance is divided,
    by the signal-to-noise ratio. The prediction adds the effects and so ignores interactions.
    """
    ratios, means = signal_to_noise(scores), scores.mean(1)
    total = float(np.square(ratios - ratios.mean()).sum())
    effects: dict[str, dict[str, Any]] = {}
    predicted = np.array([ratios.mean(), means.mean()])
    for (name, levels), column in zip(factors.items(), design.T, strict=True):
        counts = np.bincount(column)
        by_level, mean_by_level = (
            np.bincount(column, values) / counts for values in (ratios, means)
        )
        best = int(by_level.argmax())
        predicted += [by_level[best] - ratios.mean(), mean_by_level[best] - means.mean()]
        effects[name] = {
            "levels": list(levels),
            "signal_to_noise": by_level.tolist(),
            "mean": mean_by_level.tolist(),
            "best": best,
            "degrees_of_freedom": len(levels) - 1,
            "sum_of_squares": float(counts @ np.square(by_level - ratios.mean())),
        }
    left = max(0.0, total - sum(effect["sum_of_squares"] for effect in effects.values()))
    free = len(design) - 1 - sum(effect["degrees_of_freedom"] for effect in effects.values())
    for effect in effects.values():
        squares, own = effect["sum_of_squares"], effect["degrees_of_freedom"]
        f = (squares / own) / (left / free) if own and free and left > 1e-12 else None
        effect["contribution"] = squares / total if total > 1e-12 else None
        effect["f"], effect["p"] = f, None if f is None else float(stats.f.sf(f, own, free))
    return {
        "signal_to_noise": ratios.tolist(),
        "factors": effects,
        "residual": {
            "degrees_of_freedom": free,
            "sum_of_squares": left,
            "contribution": left / total if total > 1e-12 else None,
        },
        "predicted": {"signal_to_noise": float(predicted[0]), "mean": float(predicted[1])},
    }
