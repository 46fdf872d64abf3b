"""`beatimg.run`."""

import re
from pathlib import Path

from beatimg.experiments.folder import Run
from beatimg.experiments.library import Overrides
from beatimg.experiments.resolve import resolve
from beatimg.experiments.runner import announce
from beatimg.experiments.source import run_from_source
from beatimg.files import PathLike, free_path


def run(
    recipe: PathLike,
    overrides: Overrides | None = None,
    *,
    budget: str | None = None,
    seed: int | None = None,
    out: PathLike | None = None,
) -> Run:
    """Train and score what a recipe describes, as `beatimg run` does.

    Args:
        recipe: a built-in recipe's name, or the path of a YAML file.
        overrides: `{"train.epochs": 5}` or `["train.epochs=5"]`. They apply after the budget.
        budget: "smoke", "cpu" or "paper". The default is the recipe as it stands ("paper").
        seed: for the weights, the sampling and the augmentation. The split has its own,
            `split.seed`, so that runs with different seeds share their test beats.
        out: the run folder, which must be new or empty. The default is `runs/<recipe>`, numbered
            if that is taken. A recipe that holds a sweep goes on in the folder where it stopped.
    """
    chosen, smaller = resolve(recipe, overrides, budget, seed)
    default = Path("runs", re.sub(r"[^\w-]+", "-", chosen.name)[:80] or "run")
    folder = None if out is None else Path(out).expanduser()
    if chosen.sweep:
        from beatimg.experiments.sweep import folder_for, run_sweep

        return run_sweep(chosen, folder or folder_for(chosen, default), smaller)
    return run_from_source(
        chosen, folder or free_path(default), lambda seconds: announce(seconds, chosen, smaller)
    )
