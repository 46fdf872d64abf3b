"""Messages and progress bars. They go to standard error; standard output is for results."""

import os
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from beatimg.distributed import WORKER, is_main

if TYPE_CHECKING:
    from rich.progress import Progress

_showing = False


def printable(text: str) -> str:
    """`text` without the control characters through which a file could steer a terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]", "?", text)


def say(message: str) -> None:
    if is_main():
        print(printable(message), file=sys.stderr, flush=True)


@contextmanager
def progress_bar() -> Iterator["Progress"]:
    """A bar with the time left. It shows only on a terminal, and not inside another or a worker."""
    from rich import console, progress

    global _showing
    terminal, outer = console.Console(stderr=True), _showing
    columns = (
        progress.TextColumn("{task.description}", markup=False),
        *(progress.BarColumn(), progress.TaskProgressColumn(), progress.TimeRemainingColumn()),
    )
    hidden = outer or not terminal.is_terminal or not is_main() or WORKER in os.environ
    _showing = True
    try:
        with progress.Progress(*columns, console=terminal, transient=True, disable=hidden) as bar:
            yield bar
    finally:
        _showing = outer


@contextmanager
def progress_of(description: str, total: int, least: int) -> Iterator[Callable[[int], object]]:
    """A function that is told of work done. Below a `total` of `least`, no bar is worth showing."""
    if total < least:
        yield lambda _: None
        return
    with progress_bar() as bar:
        task = bar.add_task(description, total=total)
        yield lambda done: bar.advance(task, done)


def duration(seconds: float) -> str:
    for unit, size in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:.1f}".removesuffix(".0") + f" {unit}"
    return f"{seconds:.0f} s"
