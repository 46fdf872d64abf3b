"""Running trials and folds side by side: in local processes, or on a Dask cluster."""

import time
from collections.abc import Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from pathlib import Path

from beatimg import devices
from beatimg.console import say
from beatimg.experiments.data import LastBeats
from beatimg.experiments.source import begin_from_source
from beatimg.recipes.schema import Recipe
from beatimg.workers import Workers, working_in

_RESUMING = "The same command resumes from the last checkpoints."
_load = LastBeats()


def run_in_workers(
    runs: Sequence[tuple[Recipe, Path]], workers: Workers, near: Sequence[Path]
) -> None:
    """Finish each recipe in its folder. Every fold is a task, and so is scoring them together."""
    here, mark = Path.cwd(), time.time_ns()
    with workers.executor(_RESUMING) as executor:
        tasks: dict[Future[int], tuple[int, int | str]] = {}
        left: dict[int, int] = {}

        def submit(k: int, step: int | str) -> None:
            tasks[executor.submit(_work, *runs[k], step, here, near, mark, devices.asked())] = (
                k,
                step,
            )

        for k, (recipe, _) in enumerate(runs):
            submit(k, "count" if recipe.split.rotates or recipe.split.specific else "finish")
        finished = 0
        while tasks:
            for future in wait(tasks, return_when=FIRST_COMPLETED).done:
                (k, step), folds = tasks.pop(future), future.result()
                if step == "count":
                    left[k] = folds
                    for fold in range(folds):
                        submit(k, fold)
                elif step == "finish":
                    finished += 1
                    say(f"{runs[k][1]} is done ({finished} of {len(runs)}).")
                else:
                    left[k] -= 1
                    if not left[k]:
                        submit(k, "finish")


def _work(
    recipe: Recipe,
    folder: Path,
    step: int | str,
    here: Path,
    near: Sequence[Path],
    mark: int,
    device: str,
) -> int:
    """One task, in a worker. It can be done twice without harm."""
    with working_in(here), devices.using(device):
        # A worker outlives a sweep, and the data can change before the next.
        _load.keep_only_for(mark)
        job = begin_from_source(recipe, folder, _load, near, reuse=True)
        if step == "finish":
            job.finish()
        elif isinstance(step, int):
            job.train(step)
        return len(job.folds)
