"""A folder of results under review: opening it, keeping each step in it, and exporting to it.

docs/review.md describes the files.
"""

from contextlib import suppress
from pathlib import Path
from typing import Any, Self

import numpy as np
from filelock import FileLock, Timeout

from beatimg.classifier.bundled import get_model
from beatimg.classifier.model import Model
from beatimg.errors import BeatimgError
from beatimg.files import PathLike, atomic, cannot_write, read_json, write_bytes
from beatimg.io.leads import Leads
from beatimg.io.results import (
    BEATS,
    JOURNAL,
    SUMMARY,
    SUMMARY_VERSION,
    Source,
)
from beatimg.recording import Recording
from beatimg.replacing import recover
from beatimg.review.editor import Editor, counted
from beatimg.review.journal import Journal
from beatimg.review.opening import open_results
from beatimg.review.saved import LAST_SEEN, START, Saved, content_of, hash_of
from beatimg.review.source import read_source
from beatimg.review.state import BEAT, Edit, grouped
from beatimg.review.stored import (
    Summary,
)
from beatimg.review.templates import find_templates
from beatimg.review.versions import Reading, news_in

_REVIEW = JOURNAL.parent
_FORMAT_1 = _REVIEW / "journal-format-1.jsonl"


class Folder:
    """It holds the folder's lock until it is closed. The lock ends with its process.

    Attributes:
        imported: the edit that took in a spreadsheet's changes at the start, if any.
    """

    def __init__(
        self,
        path: Path,
        recording: Path | None = None,
        fs: float | None = None,
        lead: Leads = None,
        model: PathLike | Model | None = None,
    ) -> None:
        recover(path)
        self.path, self._sheet_stamp, self._sheet_hash = path, (0, 0), ""
        summary = Summary.parse(read_json(path / SUMMARY, SUMMARY_VERSION), path / SUMMARY)
        loaded = get_model(model)
        if not loaded.config.input.by_beat:
            raise BeatimgError(f"This model labels {loaded.config.input.units}, and not beats.")
        source, leads = read_source(path, summary, recording, fs, lead)
        self._lock = _locked(path / _REVIEW)
        try:
            self._open(summary, source, leads, loaded, named=recording is not None)
            self.imported = self._take_changes()
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        self._lock.release()

    @property
    def revision(self) -> int:
        """The number of steps so far, which tells whether a page is up to date."""
        return self._saved.revision

    @property
    def unexported(self) -> int:
        """The number of steps since the last export."""
        return self._saved.unexported

    @property
    def sheet_changed(self) -> bool:
        """Whether `beats.csv` was saved by another program since the review last read it."""
        with suppress(OSError, BeatimgError):
            status = (self.path / BEATS).stat()
            if (stamp := (status.st_mtime_ns, status.st_size)) != self._sheet_stamp:
                self._sheet_hash, self._sheet_stamp = hash_of(content_of(self.path / BEATS)), stamp
            return self._sheet_hash != self._saved.seen
        return False

    def export(self) -> Edit | None:
        """Rewrite the results. Returns the edit that took in a spreadsheet's changes, if any."""
        saved, path, entry = self._saved, self.path / BEATS, {}
        saved.journal.check()
        imported = self._take_changes()

        def with_journal(staged: Path) -> None:
            if path.is_file() and hash_of(content := content_of(path)) != saved.exported:
                if hash_of(content) != saved.seen:
                    raise BeatimgError(f"{path} was saved during the export. Export again.")
                # It may hold a user's further columns and notes.
                write_bytes(staged / _REVIEW / f"replaced-{hash_of(content)[:8]}.csv", content)
            entry["exported"] = hash_of(content_of(staged / BEATS))
            saved.journal.copy(staged / JOURNAL, entry)

        self.editor.reviewed(self.editor.state)[0]._write(self.path, extra=with_journal)
        saved.journal.adopt(entry)
        saved.note(entry)
        self._sheet_stamp = (0, 0)
        return imported

    def _open(
        self,
        summary: Summary,
        source: Source,
        leads: tuple[Recording, ...],
        model: Model,
        named: bool,
    ) -> None:
        path, length = self.path, len(leads[0].signal)
        saved = Saved(path, length) if (path / JOURNAL).is_file() else None
        opened = open_results(path, summary, saved, source, leads, model, named)
        header, start, features = opened.header, opened.start, opened.features
        if saved is None or saved.converted is not None:
            noted = {"source": Source.parse(source.stored_in(path, leads), path)}
            first = header.model_copy(update={"summary": header.summary.model_copy(update=noted)})
            if saved is None:
                templates = find_templates(features.embeddings(), start.labels)
                _write_arrays(path / START, **vars(opened.beats), templates=templates)
            else:
                write_bytes(path / _FORMAT_1, content_of(path / JOURNAL))
            steps = saved.converted or [] if saved else []
            if opened.sheet_sha256:
                reading = Reading(sha256=opened.sheet_sha256, version=0, cells={})
                steps = [{"read": reading.model_dump(mode="json")}]
            Journal(path / JOURNAL).begin([first.model_dump(mode="json"), *steps])
            (path / LAST_SEEN).unlink(missing_ok=True)
            saved = Saved(path, length)
        self._saved, self.editor = saved, Editor(start, opened.evidence, features, saved.history)

    def _take_changes(self) -> Edit | None:
        """Make one edit of what was typed into `beats.csv` since the review last saw it."""
        saved, path = self._saved, self.path / BEATS
        if not path.is_file() or (sha256 := hash_of(content_of(path))) == saved.seen:
            return None
        sheet, reading = saved.read(path, sha256)
        changes = saved.versions[reading.version].changes(reading.cells)
        samples, labels = news_in(changes, sheet, self.editor.state)
        if not len(samples):
            saved.record({"read": reading.model_dump(mode="json")})
            return None
        text = f"Took the changes to {counted(len(samples), 'beat')} from {BEATS}"
        text += ", which was opened before the last export" * (
            reading.version < len(saved.versions) - 1
        )
        edit = Edit(text=text, beats=grouped(samples, labels, BEAT))
        return self.editor.apply(edit, read=reading.model_dump(mode="json"))


def _locked(folder: Path) -> Any:
    lock = FileLock(folder / "lock", thread_local=False)
    try:
        folder.mkdir(exist_ok=True)
        lock.acquire(timeout=0)
    except Timeout:
        raise BeatimgError(
            f"{folder.parent} is open in another `beatimg review`. Use its page, or stop it first."
        ) from None
    except OSError as error:
        raise cannot_write(folder, error) from error
    return lock


def _write_arrays(path: Path, **arrays: Any) -> None:
    with atomic(path) as temporary:
        np.savez(temporary, **arrays)
