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

from filelock import FileLock, Timeout

from beatimg.distributed import WORKER

_held: list[object] = []


def _begin_worker(parent: int, places: str) -> None:
    """Take the lowest free number, which decides the worker's GPU, and end with the parent."""
    for number in count():
        with suppress(Timeout):
            _held.append(FileLock(Path(places, str(number))).acquire(timeout=0))
            break
    os.environ[WORKER] = str(number)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1)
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
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as places:
        begin = {"initializer": _begin_worker, "initargs": (os.getpid(), places)}
        executor = ProcessPoolExecutor(jobs, **begin, env={"OMP_NUM_THREADS": threads})
        try:
            with warnings.catch_warnings():
                # Between tasks loky replaces a worker that has grown, as one that holds beats does.
                warnings.filterwarnings("ignore", "A worker stopped while some jobs")
                yield executor
        finally:
            executor.shutdown(kill_workers=True)
