"""A folder of results under review: opening it, keeping each step in it, and exporting to it.

docs/review.md describes the files.
"""

import hashlib
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from typing import Any, Self
from zipfile import BadZipFile

import numpy as np
from filelock import FileLock, Timeout

from beatimg.analysis.outputs import JOURNAL
from beatimg.analysis.result import Classification
from beatimg.classifier.bundled import get_model
from beatimg.classifier.model import Model
from beatimg.errors import BeatimgError
from beatimg.files import PathLike, atomic, cannot_write, read_json, write_bytes
from beatimg.io.leads import Leads
from beatimg.io.results import BEATS, SUMMARY, SUMMARY_VERSION
from beatimg.review.editor import Editor
from beatimg.review.edits import beats_in_words
from beatimg.review.features import FEATURES_VERSION, Features, features_of
from beatimg.review.journal import Journal, damaged
from beatimg.review.sheet import read_beats
from beatimg.review.state import BEAT, NO_BEAT, SPREAD, Edit, grouped
from beatimg.review.stored import (
    Beats,
    Header,
    Summary,
    leads_of,
    read_results,
    restored,
    source_of,
)
from beatimg.review.templates import find_templates

_START, _FEATURES, _LAST_SEEN = "start.npz", "features.npz", "last-seen.csv"
_UNREADABLE_ARRAYS = (OSError, ValueError, KeyError, EOFError, BadZipFile)


class Folder:
    """It holds the folder's lock until it is closed. The lock ends with its process.

    Attributes:
        revision: the number of steps so far, which tells whether a page is up to date.
        unexported: the number of steps since the last export.
    """

    def __init__(
        self,
        path: Path,
        recording: Path | None = None,
        fs: float | None = None,
        lead: Leads = None,
        model: PathLike | Model | None = None,
    ) -> None:
        self.path, self._own = path, path / JOURNAL.parent
        self._journal = Journal(path / JOURNAL)
        self.revision = self.unexported = 0
        self._exported = ""  # The hash of the last `beats.csv` that this review wrote.
        summary = Summary.parse(read_json(path / SUMMARY, SUMMARY_VERSION), path / SUMMARY)
        source, loaded = source_of(path, summary, recording, fs, lead), get_model(model)
        if not loaded.config.input.by_beat:
            raise BeatimgError(f"This model labels {loaded.config.input.units}, and not beats.")
        leads = leads_of(source, summary)
        self._lock = _locked(self._own)
        try:
            if self._journal.path.is_file():
                header, beats, templates = self._begun()
                start = restored(header, beats, leads, source, loaded)
                features = self._features(start)
            else:
                seen = _content(path / BEATS)
                header, beats = read_results(path, summary, leads)
                start = restored(header, beats, leads, source, loaded)
                features = self._features(start)
                templates = find_templates(features.places(), start.labels)
                _write_arrays(self._own / _START, **vars(beats), templates=templates)
                write_bytes(self._own / _LAST_SEEN, seen)
                self._journal.begin(header.model_dump(mode="json"))
            self.editor = Editor(start, features, templates)
            self._replay()
            self.editor.record = self._record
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

    def export(self) -> Edit | None:
        """Rewrite the results. Returns the edit that took in a spreadsheet's changes, if any."""
        self._journal.check()
        imported, path = self._take_changes(), self.path / BEATS
        if path.is_file() and _hash(content := _content(path)) != self._exported:
            # It may hold columns and notes of the user's own.
            write_bytes(self._own / f"replaced-{_hash(content)[:8]}.csv", content)
        self.editor.reviewed(self.editor.state)[0]._write(self.path, overwrite=True)
        write_bytes(self._own / _LAST_SEEN, content := _content(path))
        self._journal.append({"exported": _hash(content)})
        self._exported, self.unexported = _hash(content), 0
        return imported

    def _record(self, entry: dict[str, Any]) -> None:
        self._journal.append(entry)
        self._count(entry)

    def _count(self, entry: dict[str, Any]) -> None:
        self.revision += 1
        self.unexported += 1

    def _begun(self) -> tuple[Header, Beats, np.ndarray]:
        where, entry = next(self._journal.read())
        try:
            with np.load(self._own / _START) as arrays:
                beats = Beats(*(arrays[field.name] for field in fields(Beats)))
                return Header.parse(entry, where), beats, arrays["templates"]
        except _UNREADABLE_ARRAYS as error:
            raise BeatimgError(
                f"{self._own / _START} is missing or damaged. Put a copy back, or rename "
                f"{self._own} to begin again from {BEATS}."
            ) from error

    def _features(self, start: Classification) -> Features:
        """They take a pass of the network over every beat, so they are kept."""
        basis = (
            FEATURES_VERSION,
            start._model.config.weights_sha256,
            [x.lead for x in start.leads],
        )
        key = _hash(repr(basis).encode() + start.samples.tobytes() + start.probabilities.tobytes())
        with suppress(*_UNREADABLE_ARRAYS), np.load(self._own / _FEATURES) as arrays:
            if arrays["key"] == key:
                return Features(*(arrays[field.name] for field in fields(Features)))
        features = features_of(start)
        _write_arrays(self._own / _FEATURES, key=key, **vars(features))
        return features

    def _replay(self) -> None:
        editor, entries = self.editor, self._journal.read()
        editor.record = self._count
        next(entries)
        for where, entry in entries:
            try:
                if "exported" in entry:
                    self._exported, self.unexported = entry["exported"], 0
                elif "undo" in entry or "redo" in entry:
                    editor.undo() if "undo" in entry else editor.redo()
                else:
                    editor.apply(Edit.parse(entry.get("edit"), "its edit"))
            except BeatimgError as error:
                raise damaged(where, str(error).rstrip(".")) from error

    def _take_changes(self) -> Edit | None:
        """Make one edit of what was changed in `beats.csv` since the review last saw it."""
        path, last, start = self.path / BEATS, self._own / _LAST_SEEN, self.editor.start
        if not path.is_file() or (content := _content(path)) == _content(last):
            return None
        old, new = (
            dict(zip(s.samples.tolist(), zip(s.labels, s.origins, strict=True), strict=True))
            for s in (read_beats(file, start.recording, start.classes) for file in (last, path))
        )
        wanted = dict.fromkeys(old.keys() - new.keys(), (NO_BEAT, False))
        for sample, (label, origin) in new.items():
            was, origin_was = old.get(sample, (NO_BEAT, ""))
            if label != was or origin == "person" != origin_was:
                wanted[sample] = (label, origin == "person")
        # An export that was killed halfway leaves changes that the review holds already.
        state, changes = self.editor.state, {}
        held = dict(
            zip(state.samples.tolist(), zip(state.labels, state.origins, strict=True), strict=True)
        )
        for sample, (label, checked) in wanted.items():
            now, source = held.get(sample, (NO_BEAT, BEAT))
            if label != now or (checked and source <= SPREAD):
                changes[sample] = label
        edit = None
        if changes:
            samples, labels = np.array(list(changes)), np.array(list(changes.values()))
            edit = self.editor.apply(
                Edit(
                    text=f"Took the changes to {beats_in_words(len(changes))} from {BEATS}",
                    beats=grouped(samples, labels, np.full(len(labels), BEAT)),
                )
            )
        write_bytes(last, content)
        return edit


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


def _content(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise BeatimgError(f"Cannot read {path}: {error.strerror}.") from error


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _write_arrays(path: Path, **arrays: Any) -> None:
    with atomic(path) as temporary:
        np.savez(temporary, **arrays)
