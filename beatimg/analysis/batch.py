"""Classifying several files, each into its own folder. One bad file does not stop the rest."""

import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import BrokenExecutor
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

from beatimg.analysis.classify import classify
from beatimg.analysis.outputs import refuse_earlier_results, safe_name
from beatimg.classifier.bundled import get_model
from beatimg.classifier.model import Model
from beatimg.console import say
from beatimg.errors import BeatimgError
from beatimg.io.listing import list_recordings
from beatimg.io.read import name_of, recordings_inside
from beatimg.measures.cohort import Outcome


def holds_several(paths: Sequence[Path]) -> bool:
    """Whether these are several files, a folder, or one file with several ECGs in it."""
    return len(paths) > 1 or paths[0].is_dir() or len(recordings_inside(paths[0]).paths) > 1


def classify_files(
    paths: Sequence[Path],
    out: Path | None,
    several: bool,
    overwrite: bool,
    model: Path | None,
    jobs: int = 1,
    **options: Any,
) -> Iterator[tuple[Path, Outcome]]:
    """Yield each file with its outcome, in order. `jobs` files are worked on at a time."""
    loaded, files = get_model(model), list_recordings(paths, say)
    several = several or len(files) > 1
    folders = [out] if out and not several else list(_folders(files, out, overwrite))
    if jobs == 1 or len(files) < 2:
        for path, folder in zip(files, folders, strict=False):
            yield path, _classify_file(path, folder, loaded, overwrite, options)
        return
    from beatimg.processes import local_workers

    work = partial(_in_worker, model=model, overwrite=overwrite, options=options)
    try:
        with local_workers(min(jobs, len(files))) as workers:
            for path, (outcome, warned) in zip(
                files, workers.map(work, files, folders), strict=True
            ):
                for warning in warned:
                    warnings.warn(warning, stacklevel=1)
                yield path, outcome
    except BrokenExecutor as error:
        raise BeatimgError(
            "A worker process died, perhaps for want of memory. The results so far are kept. Try "
            "the other files with fewer --jobs."
        ) from error


def _folders(files: Sequence[Path], out: Path | None, overwrite: bool) -> Iterator[Path]:
    """A folder of its own for each file. In runs/, earlier results make it a numbered one."""
    taken = set[str]()
    for path in files:
        stem = safe_name(name_of(path))
        for name in (stem + f"-{k}" * (k > 1) for k in count(1)):
            # Some file systems take two names that differ in case for one.
            if name.lower() not in taken and (out or overwrite or not Path("runs", name).exists()):
                break
        taken.add(name.lower())
        yield (out or Path("runs")) / name


def _classify_file(
    path: Path, folder: Path, model: Model | Path | None, overwrite: bool, options: dict[str, Any]
) -> Outcome:
    try:
        if path.is_dir():
            raise BeatimgError(f"{path} holds no recording in a format that beatimg reads.")
        if not overwrite:
            refuse_earlier_results(folder)
        result = classify(path, model=model, **options)
        report = result.save(folder, overwrite=overwrite)
        return {"file": str(path), "report": str(report), **result.summary()}
    except BeatimgError as error:
        return error
    except (MemoryError, OSError) as error:
        return BeatimgError(f"Cannot classify {path}: {error or 'out of memory'}.")


def _in_worker(path: Path, folder: Path, **given: Any) -> tuple[Outcome, list[Any]]:
    """The outcome, and the warnings for the parent to show."""
    with warnings.catch_warnings(record=True) as caught:
        outcome = _classify_file(path, folder, **given)
    return outcome, [own.message for own in caught]
