"""Running trials and folds side by side: in local processes, or on a Dask cluster."""

import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    CancelledError,
    Executor,
    Future,
    wait,
)
from contextlib import chdir, contextmanager
from dataclasses import dataclass
from pathlib import Path

from beatimg import devices, distributed
from beatimg.console import say
from beatimg.errors import BeatimgError
from beatimg.experiments.data import LastBeats
from beatimg.experiments.source import begin_from_source
from beatimg.processes import local_workers
from beatimg.recipes.schema import Recipe

_CONNECT_S = 20
# torch's random numbers and the working folder belong to a process, and Dask workers have threads.
_ONE_AT_A_TIME = threading.Lock()
_load = LastBeats()


@dataclass(frozen=True)
class Workers:
    jobs: int = 1
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.jobs, int) or self.jobs < 1:
            raise BeatimgError(f"--jobs must be a whole number above 0, not {self.jobs!r}.")
        if (self.jobs > 1) + bool(self.scheduler) + (distributed.world_size() > 1) > 1:
            raise BeatimgError("Use only one of --jobs, --scheduler, and torchrun or accelerate.")

    def __bool__(self) -> bool:
        return self.jobs > 1 or bool(self.scheduler)


def run_in_workers(
    runs: Sequence[tuple[Recipe, Path]], workers: Workers, near: Sequence[Path]
) -> None:
    """Finish each recipe in its folder. Every fold is a task, and so is scoring them together."""
    here, mark = Path.cwd(), time.time_ns()
    started = _cluster(workers.scheduler) if workers.scheduler else _local(workers.jobs)
    with _saying_how_to_go_on(), started as executor:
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


@contextmanager
def _saying_how_to_go_on() -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        say("Stopped. The same command goes on from the last checkpoints.")
        raise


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
    if not here.is_dir():
        raise BeatimgError(f"A worker cannot see {here}. All must share the working folder.")
    with _ONE_AT_A_TIME, chdir(here), devices.using(device):
        # A worker outlives a sweep, and the data can change before the next.
        _load.keep_only_for(mark)
        job = begin_from_source(recipe, folder, _load, near, reuse=True)
        if step == "finish":
            job.finish()
        elif isinstance(step, int):
            job.train(step)
        return len(job.folds)


@contextmanager
def _local(jobs: int) -> Iterator[Executor]:
    try:
        with local_workers(jobs) as executor:
            yield executor
    except BrokenExecutor as error:
        raise BeatimgError(
            "A worker process died, perhaps for want of memory. The same command goes on from the "
            "last checkpoints, with fewer --jobs too."
        ) from error


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client, KilledWorker
    except ImportError as error:
        raise BeatimgError("--scheduler needs Dask. Install beatimg's dask extra.") from error
    try:
        client = Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise BeatimgError(
            f"Cannot reach a Dask scheduler at {address} ({error}). Run `dask scheduler` first."
        ) from error
    with client:
        if not client.nthreads():
            say(f"Waiting for a worker to join {address}")
        try:
            yield client.get_executor(pure=False)
        except (KilledWorker, CancelledError) as error:
            raise BeatimgError(
                f"The cluster gave up a task ({error}). The same command goes on from the last "
                "checkpoints."
            ) from error
