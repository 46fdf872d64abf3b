"""A folder of results under review: opening it, keeping each step in it, and exporting to it.

docs/review.md describes the files.
"""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

import numpy as np
from filelock import FileLock, Timeout

from beatimg.analysis.predict import predict
from beatimg.analysis.review_cache import ReviewCache, basis_of, is_as_written
from beatimg.classifier.bundled import get_model
from beatimg.classifier.model import Model
from beatimg.decoding.evidence import Evidence
from beatimg.detection.series import BeatSeries, beat_series
from beatimg.errors import BeatimgError, warn
from beatimg.files import PathLike, atomic, cannot_write, read_json, write_bytes
from beatimg.io.leads import Leads
from beatimg.io.results import (
    BEATS,
    EVIDENCE,
    JOURNAL,
    REVIEW_CACHE,
    SUMMARY,
    SUMMARY_VERSION,
    Source,
)
from beatimg.preprocess.hum import without_hum
from beatimg.recording import Recording
from beatimg.replacing import recover
from beatimg.review.editor import Editor, counted
from beatimg.review.journal import Journal
from beatimg.review.migration import episodes_of
from beatimg.review.saved import LAST_SEEN, START, Saved, content_of, hash_of
from beatimg.review.source import check_beats, has_stored_samples, read_source, replaced
from beatimg.review.state import BEAT, Edit, grouped
from beatimg.review.stored import (
    Beats,
    Header,
    Summary,
    fitted_evidence,
    header_of,
    load_evidence,
    read_results,
    restored,
)
from beatimg.review.templates import find_templates
from beatimg.review.versions import Reading, news_in
from beatimg.threads import in_threads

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
        basis, sheet = basis_of(model.config.weights_sha256, leads), ""
        cache = ReviewCache.load(path / _REVIEW / REVIEW_CACHE, basis)
        cache = cache or ReviewCache.load(path / REVIEW_CACHE, basis)
        if saved:
            header, beats = saved.header, saved.beats
        elif cache and cache.sheet_sha256 and is_as_written(path / REVIEW_CACHE, path / BEATS):
            origins, sheet = np.full(len(cache.samples), "model", "U6"), cache.sheet_sha256
            header = header_of(path, summary, cache.samples)
            beats = Beats(cache.samples, cache.labels, origins, cache.probabilities)
        else:
            header, beats = _results(path, summary, length)
        # Results of earlier releases get their fingerprint when the review begins.
        known = [s.source for s in (summary, header.summary) if s.source and s.source.fingerprint]
        same = bool(known) and has_stored_samples(known[0], source, leads)
        if known and not same and not named:
            raise replaced(path, source)
        evidence = load_evidence(path / EVIDENCE, header, beats)
        evidence = evidence or load_evidence(path / _REVIEW / EVIDENCE, header, beats)
        if same and evidence and cache and np.array_equal(cache.samples, beats.samples):
            cleaned = tuple(in_threads(without_hum, leads))
        else:
            peaks = np.union1d(beats.samples, evidence.samples) if evidence else beats.samples
            series = beat_series(leads, model.config.input, peaks)
            if not same:
                check_beats(path, source, header.summary, beats, series)
            if known and not same:
                warn(
                    f"{source.file} has the beats of {path}, but not the samples that were "
                    "classified."
                )
            cleaned, (cache, evidence) = (
                series.cleaned,
                _computed(path / _REVIEW, header, beats, series, model, evidence),
            )
            del series
        start, features = (
            restored(header, beats, leads, cleaned, cache.lead_weights, model),
            cache.features,
        )
        start = replace(start, _source=source, _evidence=evidence, _examples=cache.examples)
        if saved is None or saved.converted is not None:
            noted = {"source": Source.parse(source.stored_in(path, leads), path)}
            first = header.model_copy(update={"summary": header.summary.model_copy(update=noted)})
            if saved is None:
                templates = find_templates(features.embeddings(), start.labels)
                _write_arrays(path / START, **vars(beats), templates=templates)
            else:
                write_bytes(path / _FORMAT_1, content_of(path / JOURNAL))
            steps = saved.converted or [] if saved else []
            if sheet:
                steps = [
                    {"read": Reading(sha256=sheet, version=0, cells={}).model_dump(mode="json")}
                ]
            Journal(path / JOURNAL).begin([first.model_dump(mode="json"), *steps])
            (path / LAST_SEEN).unlink(missing_ok=True)
            saved = Saved(path, length)
        self._saved, self.editor = saved, Editor(start, evidence, features, saved.history)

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


def _computed(
    folder: Path,
    header: Header,
    beats: Beats,
    series: BeatSeries,
    model: Model,
    evidence: Evidence | None,
) -> tuple[ReviewCache, Evidence]:
    """What results lack that are of another model or an earlier release. `folder` keeps it."""
    predicted, segments, hidden = predict(model, series, precision=header.summary.options.precision)
    if evidence is None:
        evidence = fitted_evidence(header, beats, predicted)
        evidence.save(folder / EVIDENCE)
    # The series may have further peaks, which the decoder left out.
    rows = np.searchsorted(series.samples, beats.samples)
    result = replace(
        restored(header, beats, series.recordings, series.cleaned, series.weights[:, rows], model),
        _segments=tuple(lead[rows] for lead in segments),
        _hidden=hidden[:, rows],
    )
    cache = result._cache(result._shown())
    cache.save(folder / REVIEW_CACHE)
    return cache, evidence


def _results(folder: Path, summary: Summary, length: int) -> tuple[Header, Beats]:
    """Release 0.1 stored no episodes, so its results get those that follow from their beats."""
    header, beats = read_results(folder, summary, length)
    if "episodes" not in summary.model_fields_set:
        episodes = episodes_of(summary, beats.labels, beats.samples / summary.fs)
        summary = header.summary.model_copy(update={"episodes": episodes})
        header = header.model_copy(update={"summary": summary})
    return header, beats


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
