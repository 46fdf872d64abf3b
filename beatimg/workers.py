"""Where `--jobs` and `--scheduler` send tasks: to local processes, or to a Dask cluster."""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, ThreadPoolExecutor
from contextlib import chdir, contextmanager
from dataclasses import dataclass
from multiprocessing import resource_tracker
from pathlib import Path
from typing import Any

from beatimg import distributed
from beatimg.console import say
from beatimg.errors import BeatimgError
from beatimg.processes import local_workers

_CONNECT_S = 20
# torch's random numbers and the working folder belong to a process, and Dask workers have threads.
_STARTING_S = 2
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Workers:
    """It is false if the work stays in this process."""

    jobs: int = 1
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.jobs, int) or self.jobs < 1:
            raise BeatimgError(f"--jobs must be a whole number above 0, not {self.jobs!r}.")
        if (self.jobs > 1) + bool(self.scheduler) + (distributed.world_size() > 1) > 1:
            raise BeatimgError("Use only one of --jobs, --scheduler, and torchrun or accelerate.")

    def __bool__(self) -> bool:
        return self.jobs > 1 or bool(self.scheduler)

    @contextmanager
    def executor(self, advice: str) -> Iterator[Executor]:
        """`advice` is a sentence on how to resume, for the message when the work is stopped."""
        started = _cluster(self.scheduler, advice) if self.scheduler else _local(self.jobs, advice)
        try:
            with started as executor:
                yield executor
        except KeyboardInterrupt:
            say(f"Stopped. {advice}")
            raise


@contextmanager
def working_in(folder: Path) -> Iterator[None]:
    """Run a task alone in its worker, in the working folder of the process that sent it."""
    if not folder.is_dir():
        raise BeatimgError(f"A worker cannot see {folder}. All must share the working folder.")
    with _ONE_AT_A_TIME, chdir(folder):
        yield


def killed_its_workers(error: BaseException) -> bool:
    """Whether Dask gave up a task because every worker that ran it died."""
    return type(error).__name__ == "KilledWorker"


class _Queue(ThreadPoolExecutor):
    """Hands a task to the processes only when one is free.

    loky hangs or prints a traceback if it is shut down while it holds cancelled or waiting tasks.
    """

    def __init__(self, processes: Executor, jobs: int) -> None:
        super().__init__(jobs)
        self._processes, self._turn, self._stopped = processes, threading.Lock(), False
        self._handed: list[Future[Any]] = []

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        def run() -> Any:
            with self._turn:
                if self._stopped:
                    raise CancelledError
                future = self._processes.submit(fn, *args, **kwargs)
                self._handed = [*(f for f in self._handed if not f.done()), future]
            return future.result()

        return super().submit(run)

    def stop(self) -> None:
        """Hand on no more tasks, and give loky a moment to start those that it has just got."""
        self.shutdown(wait=False, cancel_futures=True)
        with self._turn:
            self._stopped = True
        deadline = time.monotonic() + _STARTING_S
        while time.monotonic() < deadline and not all(
            f.running() or f.done() for f in self._handed
        ):
            time.sleep(0.01)


@contextmanager
def _local(jobs: int, advice: str) -> Iterator[Executor]:
    try:
        with local_workers(jobs) as executor:
            with _interrupts_deferred():
                # This starts the processes. They inherit the signal mask, so Ctrl+C cannot reach
                # them while they import.
                executor.submit(int)
            queue = _Queue(executor, jobs)
            try:
                yield queue
            finally:
                queue.stop()
    except BrokenExecutor as error:
        raise BeatimgError(
            f"A worker process died, perhaps for want of memory. {advice} Fewer --jobs need less."
        ) from error


@contextmanager
def _interrupts_deferred() -> Iterator[None]:
    if not hasattr(signal, "pthread_sigmask"):  # Windows
        yield
        return
    # Starting the tracker unblocks the signal, so that must not happen within the block.
    resource_tracker.ensure_running()
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


@contextmanager
def _cluster(address: str, advice: str) -> Iterator[Executor]:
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
            raise BeatimgError(f"The cluster gave up a task ({error}). {advice}") from error
