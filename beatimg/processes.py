"""Local worker processes, for `--jobs`."""

import os
import signal
import tempfile
import threading
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

import psutil
from filelock import FileLock, Timeout

from beatimg.distributed import WORKER

_held: list[object] = []


def _wait_for_end_of(pid: int) -> None:
    """`os.getppid` would not do: on Windows it keeps the number of a parent that has ended."""
    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(pid)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(1)


def _begin_worker(parent: int, locks: str) -> None:
    """Take the lowest free number, which decides the worker's GPU, and end with the parent."""
    for number in count():
        with suppress(Timeout):
            _held.append(FileLock(Path(locks, str(number))).acquire(timeout=0))
            break
    os.environ[WORKER] = str(number)

    def watch() -> None:
        _wait_for_end_of(parent)
        os._exit(1)

    # Ctrl-C reaches the whole group of processes. The parent ends its workers itself.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def local_workers(jobs: int) -> Iterator[Executor]:
    """They share the processor's cores, and end with the block."""
    # Unlike multiprocessing, loky does not run the caller's script again in each worker.
    from joblib.externals.loky import ProcessPoolExecutor, cpu_count

    threads = os.environ.get("OMP_NUM_THREADS") or str(max(1, cpu_count() // jobs))
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as locks:
        begin = {"initializer": _begin_worker, "initargs": (os.getpid(), locks)}
        executor = ProcessPoolExecutor(jobs, **begin, env={"OMP_NUM_THREADS": threads})
        try:
            with warnings.catch_warnings():
                # Between tasks loky relocks a worker that has grown, as one that holds beats does.
                warnings.filterwarnings("ignore", "A worker stopped while some jobs")
                yield executor
        finally:
            executor.shutdown(kill_workers=True)
