"""The trials that a sweep stands for."""

import json
import math
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from beatimg.errors import BeatimgError
from beatimg.orthogonal import orthogonal_array
from beatimg.recipes.files import dotted
from beatimg.recipes.resolve import changed
from beatimg.recipes.schema import Recipe, Sweep

_MOST_TRIALS = 10_000


@dataclass(frozen=True)
class Trial:
    name: str
    row: int | None  # Counted from 1. A confirmation run has none.
    levels: dict[str, str]
    recipe: Recipe


def level_names(sweep: Sweep) -> dict[str, list[str]]:
    return {
        factor: [x if isinstance(x, str) else json.dumps(x, default=str) for x in levels]
        for factor, levels in sweep.factors.items()
    }


def design_of(sweep: Sweep) -> np.ndarray:
    """(rows, factors) level numbers: the orthogonal array's, or every combination."""
    counts = [len(levels) for levels in sweep.factors.values()]
    if sweep.array:
        return orthogonal_array(sweep.array.upper(), counts)
    if (trials := math.prod(counts) * sweep.repeats) > _MOST_TRIALS:
        raise BeatimgError(
            f"The grid has {trials:,} trials, and the limit is {_MOST_TRIALS:,}. Use an orthogonal "
            "array (--array), or fewer levels."
        )
    return np.array(list(product(*map(range, counts))), np.int64)


def trials_of(recipe: Recipe, levels: np.ndarray, row: int | None) -> list[Trial]:
    """The repeats of one combination of levels. They differ in the seed, and share the split."""
    assert recipe.sweep
    names, labels = level_names(recipe.sweep), {}
    overrides: dict[str, Any] = {}
    for (factor, choices), level in zip(recipe.sweep.factors.items(), levels, strict=True):
        labels[factor] = names[factor][level]
        overrides |= dotted(
            choices[labels[factor]] if isinstance(choices, dict) else {factor: choices[level]}
        )
    return _repeats(recipe, overrides, labels, row)


def further_trials(recipe: Recipe, rows_before: int) -> list[Trial]:
    """The trials of `sweep.also`, which stand outside the design."""
    assert recipe.sweep
    return [
        trial
        for row, (name, overrides) in enumerate(recipe.sweep.also.items(), rows_before + 1)
        for trial in _repeats(recipe, overrides, {"also": name}, row)
    ]


def _repeats(
    recipe: Recipe, overrides: dict[str, Any], labels: dict[str, str], row: int | None
) -> list[Trial]:
    assert recipe.sweep
    single = changed(recipe.model_copy(update={"sweep": None}), overrides)
    stem = "confirmation" if row is None else f"trial-{row:02}"
    return [
        Trial(
            stem if recipe.sweep.repeats == 1 else f"{stem}-{k + 1}",
            row,
            labels,
            changed(single, {"seed": single.seed + k}),
        )
        for k in range(recipe.sweep.repeats)
    ]
