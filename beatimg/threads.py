"""Threads for array code that releases the GIL. They end with the call, so a fork stays safe."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import ContextVar, copy_context
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")
_MOST_THREADS = 8
# The cores of a thread of `in_threads`, so that nested calls do not multiply the threads.
_share: ContextVar[int] = ContextVar("share", default=0)


def cores() -> int:
    """How many this thread may use. Like torch, it keeps within `OMP_NUM_THREADS`."""
    if _share.get():
        return _share.get()
    free = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    allowed = os.environ.get("OMP_NUM_THREADS", "")
    return max(1, min(free, int(allowed))) if allowed.isdecimal() else free


def in_threads(work: Callable[[T], R], items: Iterable[T], threads: int = 0) -> Iterator[R]:
    """The results in order. Few items are under way at a time, so memory stays flat."""
    items, threads = list(items), threads or min(cores(), _MOST_THREADS)
    if threads == 1 or len(items) < 2:
        yield from map(work, items)
        return
    context = copy_context()
    context.run(_share.set, max(1, cores() // min(threads, len(items))))
    with ThreadPoolExecutor(threads) as pool:
        waiting: deque[Future[R]] = deque()
        for item in items:
            waiting.append(pool.submit(context.copy().run, work, item))
            if len(waiting) > 2 * threads:
                yield waiting.popleft().result()
        yield from (future.result() for future in waiting)
