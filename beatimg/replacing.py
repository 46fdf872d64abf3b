"""Replacing several files of a folder all together or not at all.

The new files are written to a hidden folder, and then renamed into place. The list of renames is
stored first, so those of a process that was killed halfway can be undone.
"""

import json
import os
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from beatimg.errors import BeatimgError
from beatimg.files import cannot_write, write_json

_WORK = ".replacing"
_NEW, _OLD, _PLAN, _LOCK = "new", "old", "renames.json", "lock"
_WAIT_S = 120

# From and to, both relative to the folder.
Rename = tuple[Path, Path]


@contextmanager
def replacing(
    folder: Path,
    marker: str = "summary.json",
    moved: Sequence[Rename] = (),
    removed: Sequence[Path] = (),
) -> Iterator[Path]:
    """Yield an empty folder, whose files replace those of `folder` if the block ends well.

    Args:
        marker: the file that shows the folder to be whole. It is absent while files are renamed.
        moved, removed: files or folders to rename or delete in the same step. Both lists are read
            when the block ends.
    """
    new, existed = folder / _WORK / _NEW, folder.exists()
    try:
        with _locked(folder):
            new.mkdir()
            yield new
            files = [path.relative_to(new) for path in new.rglob("*") if path.is_file()]
            files.sort(key=lambda path: (path == Path(marker), path))
            targets = dict(moved)
            leaving = [
                (path, targets.get(path) or Path(_WORK, _OLD, path))
                for path in dict.fromkeys([*reversed(files), *removed, *targets])
                if path in targets or (folder / path).is_file()
            ]
            _rename_all(folder, leaving + [(Path(_WORK, _NEW, path), path) for path in files])
    except OSError as error:
        raise cannot_write(folder, error) from error
    except BeatimgError as error:
        raise BeatimgError(str(error).replace(str(new), str(folder))) from error.__cause__
    finally:
        if not existed:
            with suppress(OSError):
                folder.rmdir()


def recover(folder: Path) -> None:
    """Undo a replacement that was killed halfway. Call it before reading a folder."""
    if (folder / _WORK).is_dir():
        try:
            with _locked(folder):
                pass
        except OSError as error:
            # What was only staged does no harm to a folder that cannot be written.
            if (folder / _WORK / _PLAN).exists():
                raise cannot_write(folder, error) from error


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Keep other writers out, and roll back unfinished work both before and after the block."""
    work = folder / _WORK
    work.mkdir(parents=True, exist_ok=True)
    try:
        with FileLock(work / _LOCK, timeout=_WAIT_S):
            _roll_back(folder)
            try:
                yield
            finally:
                _roll_back(folder)
    except Timeout:
        raise BeatimgError(f"Another process is writing to {folder}. Let it finish.") from None
    finally:
        if not (work / _NEW).exists():
            with suppress(OSError):
                (work / _LOCK).unlink(missing_ok=True)
                work.rmdir()


def _rename_all(folder: Path, renames: Sequence[Rename]) -> None:
    plan = folder / _WORK / _PLAN
    write_json(plan, [[path.as_posix() for path in pair] for pair in renames])
    for source, target in renames:
        try:
            (folder / target).parent.mkdir(parents=True, exist_ok=True)
            os.rename(folder / source, folder / target)
        except OSError as error:
            visible = target if _WORK in source.parts else source
            raise cannot_write(folder / visible, error) from error
    plan.unlink()


def _roll_back(folder: Path) -> None:
    work = folder / _WORK
    if (work / _PLAN).exists():
        for source, target in reversed(_read_plan(work / _PLAN)):
            if os.path.lexists(folder / target) and not os.path.lexists(folder / source):
                os.rename(folder / target, folder / source)
                if _WORK not in (*source.parts, *target.parts):
                    with suppress(OSError):  # The folder that was made for it, once it is empty.
                        (folder / target).parent.rmdir()
        (work / _PLAN).unlink()
    for path in work.iterdir():
        if path.is_dir():
            shutil.rmtree(path, ignore_errors=True)
        elif path.name != _LOCK:
            path.unlink()


def _read_plan(path: Path) -> list[Rename]:
    """A folder may come from anybody, so no rename may lead out of it."""
    folder = path.parents[1].resolve()
    with suppress(ValueError, TypeError):
        renames = [(Path(source), Path(target)) for source, target in json.loads(path.read_bytes())]
        ends = (folder / end for pair in renames for end in pair)
        if all(end.name != ".." and end.parent.resolve().is_relative_to(folder) for end in ends):
            return renames
    raise BeatimgError(
        f"{path} is damaged, so an interrupted write cannot be undone. Move the files of "
        f"{path.with_name(_OLD)} back to {path.parents[1]}, and delete {path.parent}."
    )
