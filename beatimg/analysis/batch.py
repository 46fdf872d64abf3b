"""Classifying several files, each into its folder. One bad file does not stop the rest.

Run again, the same command keeps the recordings that are finished and labels the others.
"""

import hashlib
import os
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from beatimg.analysis.classify import classify
from beatimg.analysis.folders import (
    Stored,
    free_folders,
    named_for,
    owned_folders,
    resolved,
    stored_in,
)
from beatimg.analysis.inputs import as_leads
from beatimg.analysis.overwriting import refuse_earlier_results, stored_summary
from beatimg.beats import Options
from beatimg.classifier.bundled import get_model
from beatimg.classifier.model import Model
from beatimg.console import say
from beatimg.errors import BeatimgError, BeatimgWarning, warn
from beatimg.files import write_json, write_text
from beatimg.io.leads import Leads
from beatimg.io.listing import list_recordings
from beatimg.io.read import recordings_inside
from beatimg.io.results import BEATS, REPORT, SUMMARY, Source, fingerprint, lead_text
from beatimg.measures.cohort import Outcome, is_table
from beatimg.version import __version__
from beatimg.workers import Workers, killed_its_workers, working_in

_DEFAULT_PARENT = Path("runs")
_RESUMING = "The same command keeps the finished recordings and labels the rest."

Task = Callable[[], Any]


@dataclass(frozen=True)
class Request:
    """The arguments of `classify` that all the files share."""

    fs: float | None
    lead: Leads
    model: Path | Model | None
    device: str
    options: Options

    def is_met_by(self, stored: Stored, model: Model) -> bool:
        summary, source = stored.summary, stored.source
        return (
            (source.fs, source.lead) == (self.fs, lead_text(self.lead))
            and summary.get("options") == self.options.model_dump()
            and summary.get("model", {}).get("sha256") == model.config.weights_sha256
            and summary.get("beatimg_version") == __version__
        )


def holds_several(paths: Sequence[Path]) -> bool:
    """Whether these are several files, a folder, or one file with several ECGs in it."""
    return len(paths) > 1 or paths[0].is_dir() or len(recordings_inside(paths[0]).paths) > 1


def classify_files(
    paths: Sequence[Path],
    out: Path | None,
    several: bool,
    overwrite: bool,
    request: Request,
    workers: Workers,
) -> Generator[Outcome, None, None]:
    """Yield each file's outcome, in order."""
    model, files = get_model(request.model), list_recordings(paths, say)
    # The results may lie beside the recordings.
    files = [file for file in files if not is_table(file)] or files
    several, parent = several or len(files) > 1, out or _DEFAULT_PARENT
    with ExitStack() as stack:
        executor = None
        if workers := replace(workers, jobs=min(workers.jobs, len(files))):
            executor = stack.enter_context(workers.executor(_RESUMING))
        else:
            request = replace(request, model=model)
        plan = _Plan(request, model, overwrite, partial(_results, executor))
        if out and not several:
            plan.folders[files[0]] = out
        else:
            plan.assign(files, parent, named=out is not None, resume=several)
        if plan.kept:
            say(f"Kept the results of {len(plan.kept):,} of {len(files):,} recordings in {parent}.")
        left = [file for file in files if file not in plan.kept]
        labelled = plan.run([plan.task(file) for file in left])
        for file in files:
            outcome = plan.kept.get(file) or next(labelled)
            yield outcome or Outcome(
                file, plan.folders[file], error=f"{file} killed every worker that took it."
            )
        plan.finish()


class _Plan:
    """Each file's folder, and the outcomes of the files whose results are kept."""

    def __init__(
        self,
        request: Request,
        model: Model,
        overwrite: bool,
        run: Callable[[Sequence[Task]], Iterator[Any]],
    ) -> None:
        self.request, self.model, self.overwrite, self.run = request, model, overwrite, run
        self.folders: dict[Path, Path] = {}
        self.kept: dict[Path, Outcome] = {}
        self._new: dict[Path, Path] = {}  # The folders that held no results.
        self._begun: Path | None = None

    def task(self, file: Path) -> Task:
        new = file in self._new
        overwrite = self.overwrite and not new
        return partial(_classify_file, file, self.folders[file], new, overwrite, self.request)

    def assign(self, files: Sequence[Path], parent: Path, named: bool, resume: bool) -> None:
        """`named` says that the user chose `parent`. Only then are earlier results an error."""
        named_folders = named_for(parent, files)
        read = {f: stored_in(f) for folders in named_folders.values() for f in folders}
        candidates = {
            file: [stored for folder in folders if (stored := read[folder])]
            for file, folders in named_folders.items()
            if resume or self.overwrite
        }
        known = [file for file in candidates if candidates[file]]
        most = self.model.config.most_leads
        tasks = [
            partial(_fingerprint_of, f, self.request.fs, self.request.lead, most) for f in known
        ]
        fingerprints = dict(zip(known, self.run(tasks), strict=True))
        is_current = partial(self.request.is_met_by, model=self.model)
        since = self._begin_overwriting(parent, files) if self.overwrite and resume else None
        for file, stored in owned_folders(candidates, fingerprints, is_current).items():
            folder, same = stored.folder, fingerprints[file] == (stored.source.fingerprint or "")
            whole = all((folder / name).is_file() for name in (BEATS, REPORT))
            replaced = since is not None and (folder / SUMMARY).stat().st_mtime_ns > since
            if same and whole and is_current(stored) and (replaced or not self.overwrite):
                self.kept[file] = _kept(file, stored)
                self.folders[file] = folder
            elif self.overwrite or (named and fingerprints[file] and not is_current(stored)):
                # Without --overwrite, the task refuses the results of other options.
                self.folders[file] = folder
            elif fingerprints[file] and not same and is_current(stored):
                warn(
                    f"{file} has changed since it was labelled in {folder}. Those results are "
                    "kept, and the new ones get another folder."
                )
        rest = [file for file in files if file not in self.folders]
        self._new = dict(
            zip(rest, free_folders(parent, rest, named or self.overwrite), strict=True)
        )
        self.folders |= self._new

    def _begin_overwriting(self, parent: Path, files: Sequence[Path]) -> int | None:
        """When this same command began, if it was interrupted. A hidden file holds that time."""
        command = (*map(resolved, files), self.request.options, self.model.config.weights_sha256)
        digest = hashlib.sha256(ascii(command).encode()).hexdigest()[:16]
        self._begun = parent / f".overwriting-{digest}"
        if self._begun.exists():
            return self._begun.stat().st_mtime_ns
        write_text(self._begun, "")
        return None

    def finish(self) -> None:
        if self._begun:
            self._begun.unlink(missing_ok=True)


def _kept(file: Path, stored: Stored) -> Outcome:
    summary = stored.summary
    if stored.file != resolved(file):
        # The file was moved, and a review must find it.
        moved = Source(**stored.source.model_dump() | {"file": file.absolute()})
        path = stored.folder / SUMMARY
        before = path.stat()
        write_json(path, summary | {"source": moved.stored_in(stored.folder, ())})
        # A `beats.csv` that is newer than its summary counts as corrected.
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    return _outcome(file, stored.folder, summary)


def _outcome(file: Path, folder: Path, summary: dict[str, Any]) -> Outcome:
    return Outcome(file, folder, {k: v for k, v in summary.items() if k != "source"})


def _results(executor: Executor | None, tasks: Sequence[Task]) -> Iterator[Any]:
    """The tasks' results in order. That of a task which a cluster gave up is None."""
    if executor is None:
        yield from (task() for task in tasks)
        return
    for future in [executor.submit(_in_worker, task, Path.cwd()) for task in tasks]:
        if (error := future.exception()) and killed_its_workers(error):
            yield None
            continue
        result, messages = future.result()
        for message in messages:
            warnings.warn(message, stacklevel=1)
        yield result


def _in_worker(task: Task, here: Path) -> tuple[Any, list[Any]]:
    """The result, and the warnings for the parent to show."""
    with working_in(here), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", BeatimgWarning)
        result = task()
    return result, [warning.message for warning in caught]


def _fingerprint_of(file: Path, fs: float | None, lead: Leads, most: int) -> str | None:
    """None if the file cannot be read. Classifying it then reports why."""
    with suppress(BeatimgError, MemoryError, OSError), warnings.catch_warnings():
        warnings.simplefilter("ignore", BeatimgWarning)
        return fingerprint(as_leads(file, fs, lead, most))
    return None


def _classify_file(
    file: Path, folder: Path, new: bool, overwrite: bool, request: Request
) -> Outcome:
    try:
        if file.is_dir():
            raise BeatimgError(f"{file} holds no recording in a format that beatimg reads.")
        if (stored := stored_in(folder)) and new and stored.file == resolved(file):
            # A cluster repeats a task whose worker died before it could report.
            return _kept(file, stored)
        if not overwrite:
            refuse_earlier_results(folder)
        result = classify(
            file,
            request.fs,
            lead=request.lead,
            model=request.model,
            device=request.device,
            **request.options.model_dump(),
        )
        result.save(folder, overwrite=overwrite)
        return _outcome(file, folder, stored_summary(folder))
    except BeatimgError as error:
        return Outcome(file, folder, error=str(error))
    except (MemoryError, OSError) as error:
        cause = str(error) or "out of memory"
        return Outcome(file, folder, error=f"Cannot classify {file}: {cause}.")
