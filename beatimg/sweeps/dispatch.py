"""`beatimg.run`."""

import re
from pathlib import Path

from beatimg import devices, distributed
from beatimg.arrays import as_path
from beatimg.devices import Device
from beatimg.errors import BeatimgError
from beatimg.experiments.folder import Run
from beatimg.experiments.runner import announce
from beatimg.experiments.source import begin_from_source
from beatimg.files import PathLike
from beatimg.recipes.files import Overrides, RecipeLike
from beatimg.recipes.resolve import resolve
from beatimg.recipes.schema import Recipe
from beatimg.sweeps.workers import Workers, run_in_workers


def run(
    recipe: RecipeLike,
    overrides: Overrides | None = None,
    *,
    budget: str | None = None,
    seed: int | None = None,
    out: PathLike | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    device: Device = "auto",
) -> Run:
    """Train and score what a recipe describes, as `beatimg run` does.

    Args:
        recipe: a built-in recipe's name, the path of a YAML file, or a dict of its keys.
        overrides: `{"train.epochs": 5}` or `["train.epochs=5"]`. They apply after the budget.
        budget: "smoke", "cpu" or "paper". The default is the recipe as it stands, which a run
            records as "paper" for a built-in recipe and "custom" for any other.
        seed: for the weights, the sampling and the augmentation. The split has its own,
            `split.seed`, so that runs with different seeds share their test beats.
        out: the run folder: new, empty, or where this very run stopped, which then resumes. The
            default is `runs/<recipe>`, numbered if that is taken.
        jobs: how many trials and folds run at a time, each in a process of its own.
        scheduler: the address of a Dask scheduler whose workers run them instead.
        device: "cpu", "cuda", "cuda:1" or "mps". "auto" takes a GPU if there is one. With "auto"
            or "cuda", the `jobs` take the GPUs in turn.

    Returns:
        The finished run or sweep, with its `folder` and `metrics`.

    Example:
        >>> run = beatimg.run("demo", {"train.lr": 0.002}, budget="smoke", seed=1)
        >>> run.metrics["seed"], run.report.name
        (1, 'report.html')
    """
    workers = Workers(jobs, scheduler)
    with devices.training_on(device):
        return _run(*resolve(recipe, overrides, budget, seed), out, workers)


def _run(chosen: Recipe, smaller: list[str], out: PathLike | None, workers: Workers) -> Run:
    default = Path("runs", re.sub(r"[^\w-]+", "-", chosen.name)[:80] or "run")
    folder = default if out is None else as_path(out, "out")
    if chosen.review:
        from beatimg.experiments.review import run_review

        if chosen.sweep or workers or distributed.world_size() > 1:
            raise BeatimgError(
                f"{chosen.name} plays a review, which runs once and in one process. Leave out "
                "the sweep, --jobs and --scheduler."
            )
        return run_review(chosen, folder, out is None)
    if chosen.sweep:
        from beatimg.sweeps.sweep import run_sweep

        return run_sweep(chosen, folder, out is None, smaller, workers)
    job = begin_from_source(chosen, folder, or_next=out is None)
    if not workers:
        return job.finish(lambda seconds: announce(seconds, chosen, smaller))
    run_in_workers([(chosen, job.folder)], workers, ())
    return Run.open(job.folder)
