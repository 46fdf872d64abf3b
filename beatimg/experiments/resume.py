"""A run folder while its run goes on: claiming it, taking turns in it, and tidying it."""

import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from beatimg import distributed
from beatimg.console import say
from beatimg.errors import BeatimgError
from beatimg.experiments.folder import FORMAT_VERSION, METRICS, RECIPE
from beatimg.files import TEMPORARY, cannot_write, read_json, write_json, write_text

UNFINISHED = "unfinished"


def _holds(folder: Path, recipe_text: str) -> bool:
    path = folder / RECIPE
    return path.is_file() and path.read_text("utf-8", "replace") == recipe_text


def _is_vacant(folder: Path) -> bool:
    """A kill can leave a lock or a temporary file in a folder that holds nothing yet."""
    if not folder.is_dir():
        return not folder.exists()
    return all(path.name == UNFINISHED or path.match(TEMPORARY) for path in folder.iterdir())


def is_finished(folder: Path) -> bool:
    return (folder / METRICS).is_file()


def objection(folder: Path, recipe_text: str | None, reuse: bool = False) -> str | None:
    """Why this recipe (or any, for None) cannot run in `folder`. `reuse` allows a finished run."""
    if _is_vacant(folder):
        return None
    if is_finished(folder) and not reuse and not (folder / UNFINISHED).is_dir():
        return "holds a finished run"
    if not (folder / RECIPE).is_file():
        return "is not empty"
    if recipe_text and not _holds(folder, recipe_text):
        return "was begun with another recipe, budget, seed or overrides"
    return None


def refuse_occupied(folder: Path, recipe_text: str | None = None, reuse: bool = False) -> None:
    if reason := objection(folder, recipe_text, reuse):
        raise BeatimgError(
            f"{folder} already exists and {reason}. Choose another folder with --out, or delete "
            "this one."
        )


def numbered(default: Path, recipe_text: str) -> Path:
    """The first of `default`, `default-2`, ... that is new, or where this recipe stopped."""
    paths = (default.with_name(default.name + f"-{n}" * (n > 1)) for n in count(1))
    return next(
        path
        for path in paths
        if not path.exists() or (any(path.glob("*")) and not objection(path, recipe_text))
    )


def begin(folder: Path, recipe_text: str, basis: dict[str, Any]) -> None:
    """Make `folder` this run's. `basis` is what it rests on beside the recipe."""
    with _lock(folder, "begin"):
        refuse_occupied(folder, recipe_text, reuse=True)
        if is_finished(folder):
            return
        path, basis = folder / UNFINISHED / "basis.json", basis | {"format_version": FORMAT_VERSION}
        before = read_json(path, FORMAT_VERSION) if path.is_file() else basis
        if changed := [key for key in basis if before.get(key) != basis[key]]:
            raise BeatimgError(
                f"{folder} was begun with another {changed[0]}, so it cannot resume. Choose "
                "another folder with --out, or delete this one."
            )
        write_text(folder / RECIPE, recipe_text)
        write_json(path, basis)


@contextmanager
def _lock(folder: Path, name: str) -> Iterator[None]:
    lock = FileLock(folder / UNFINISHED / f"{name}.lock")
    try:
        (folder / UNFINISHED).mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire(timeout=2)
        except Timeout:
            say(f"Another process is working in {folder}. Waiting for it.")
            lock.acquire()
    except OSError as error:
        # Whoever finishes the run removes its locks, and then there is no work left to guard.
        if not is_finished(folder):
            raise cannot_write(folder, error) from error
    try:
        yield
    finally:
        with suppress(OSError):
            lock.release()


@contextmanager
def turn(folder: Path, name: str) -> Iterator[None]:
    """One process or team at a time does the work `name`. The lock ends with its process."""
    with ExitStack() as stack:
        distributed.on_main(lambda: stack.enter_context(_lock(folder, name)))
        yield


def tidy(folder: Path) -> None:
    for path in (*folder.glob(TEMPORARY), *folder.glob(f"model*/{TEMPORARY}")):
        path.unlink(missing_ok=True)
    shutil.rmtree(folder / UNFINISHED, ignore_errors=True)
