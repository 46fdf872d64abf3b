"""A review as its folder keeps it. Reading it takes neither the recording nor a model."""

import hashlib
import math
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from beatimg.errors import BeatimgError
from beatimg.io.results import BEATS, JOURNAL
from beatimg.replacing import recover
from beatimg.review.findings import findings_of
from beatimg.review.history import History, first_state
from beatimg.review.journal import FORMAT_VERSION, Journal, damaged
from beatimg.review.migration import Migration, episodes_of
from beatimg.review.sheet import Sheet, read_beats
from beatimg.review.state import Edit
from beatimg.review.stored import Beats, Header
from beatimg.review.versions import Reading, Version, count_lacking, reading_of

START = JOURNAL.with_name("start.npz")
# Format 1 kept `beats.csv` there as it had last read or written it.
LAST_SEEN = JOURNAL.with_name("last-seen.csv")


class Saved:
    """The journal of a folder, replayed. One of format 1 is converted, and not yet written.

    Attributes:
        converted: None, or all steps of a journal of format 1 in today's format.
        revision: the number of steps so far, which tells whether a page is up to date.
        unexported: the number of steps since the last export.
        exported, seen: the hashes of `beats.csv` as the review last wrote it, and wrote or read it.
        versions: of `beats.csv`: as the review began, and after each export.
    """

    def __init__(self, folder: Path, length: int | None = None) -> None:
        """`length` is the recording's number of samples, if it has been read."""
        self.folder, self.journal = folder, Journal(folder / JOURNAL)
        self.revision = self.unexported = 0
        self.exported = self.seen = ""
        entries = self.journal.read()
        where, entry = next(entries)
        self.header = Header.parse(entry, where)
        self.beats, templates = _start(folder)
        old, summary = self.header.format_version < FORMAT_VERSION, self.header.summary
        migration, beats = Migration(summary), self.beats
        if old:
            episodes = episodes_of(summary, beats.labels, beats.samples / summary.fs)
            summary = summary.model_copy(update={"episodes": episodes})
            self.header = Header(classes=self.header.classes, summary=summary)
        pauses = [episode for episode in summary.rejected_events if episode.kind == "pause"]
        first = first_state(
            summary.fs,
            self.header.classes,
            (beats.samples, beats.labels, beats.origins, templates),
            findings_of([*summary.episodes, *pauses], summary.vf, summary.unreadable),
            summary.rejected_events,
        )
        length = length or math.ceil((summary.duration_s + 0.001) * summary.fs)
        self.history = history = History(first, self.header.classes, length)
        self.versions, steps = [Version.of(first)], []
        for where, entry in entries:
            try:
                if old and "edit" in entry:
                    edit = migration.edit(entry["edit"], history.state, len(history.done))
                    entry = {"edit": edit.model_dump(mode="json", exclude_defaults=True)}
                self._replay(entry)
            except BeatimgError as error:
                raise damaged(where, str(error).rstrip(".")) from error
            steps += [entry] * old
        last = folder / LAST_SEEN
        if old and last.is_file() and (seen := hash_of(content_of(last))) != self.seen:
            steps.append({"read": self.read(last, seen)[1].model_dump(mode="json")})
            self.note(steps[-1])
        self.converted = steps if old else None
        history.record = self.record

    def read(self, path: Path, sha256: str) -> tuple[Sheet, Reading]:
        sheet = read_beats(path, self.header.summary.fs, self.history.length, self.header.classes)
        return sheet, reading_of(sheet, sha256, self.versions)

    def record(self, entry: dict[str, Any]) -> None:
        self.journal.append(entry)
        self.note(entry)

    def note(self, entry: dict[str, Any]) -> None:
        """Count a step that is on disk."""
        if "exported" in entry:
            self.exported = self.seen = str(entry["exported"])
            self.unexported = 0
            self.versions.append(Version.of(self.history.state))
        if "read" in entry:
            reading = Reading.parse(entry["read"], "its reading")
            if reading.version >= len(self.versions):
                raise BeatimgError("it names an export that was never made")
            self.versions[reading.version].cells, self.seen = reading.cells, reading.sha256
            self.unexported += reading.outdated and "edit" not in entry
        if entry.keys() & {"edit", "undo", "redo"}:
            self.revision += 1
            self.unexported += 1

    def _replay(self, entry: dict[str, Any]) -> None:
        if "undo" in entry:
            self.history.undo()
        elif "redo" in entry:
            self.history.redo()
        elif "edit" in entry or not entry.keys() & {"exported", "read"}:
            self.history.commit(Edit.parse(entry.get("edit"), "its edit"))
        self.note(entry)


def refuse_unexported(labels: Path) -> None:
    """Refuse a `beats.csv` that lacks edits which the review of its folder holds."""
    folder = labels.parent
    recover(folder)
    if labels.name != BEATS or not (folder / JOURNAL).is_file():
        return
    saved, sha256 = Saved(folder), hash_of(content_of(labels))
    if not saved.revision or (not saved.unexported and sha256 == saved.seen):
        return
    # A sheet with further classes cannot be compared.
    lacking = "some" if saved.unexported else ""
    with suppress(BeatimgError):
        sheet, reading = saved.read(labels, sha256)
        changes = saved.versions[reading.version].changes(reading.cells)
        count = count_lacking(sheet, changes, reading.cells, saved.history.state)
        lacking = f"{count:,}" if count else ""
    if lacking:
        raise BeatimgError(
            f"{labels} lacks the review's edits of {lacking} beats, because they were not exported "
            f"or an older copy was saved over it. Run `beatimg review {folder}` and export first."
        )


def _start(folder: Path) -> tuple[Beats, np.ndarray]:
    try:
        with np.load(folder / START) as arrays:
            return Beats(*(arrays[field.name] for field in fields(Beats))), arrays["templates"]
    except (OSError, ValueError, KeyError, EOFError, BadZipFile) as error:
        raise BeatimgError(
            f"{folder / START} is missing or damaged. Put a copy back, or rename "
            f"{folder / START.parent} to begin again from {BEATS}."
        ) from error


def content_of(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise BeatimgError(f"Cannot read {path}: {error.strerror}.") from error


def hash_of(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
