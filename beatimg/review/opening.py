"""From a folder's files and its recording to the beats with which a review begins.

No network runs if `classify` left its evidence and its cache for this model and these leads.
"""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from beatimg.analysis.features import Features
from beatimg.analysis.predict import predict
from beatimg.analysis.result import Classification
from beatimg.analysis.review_cache import ReviewCache, basis_of, is_as_written
from beatimg.classifier.model import Model
from beatimg.decoding.evidence import Evidence
from beatimg.detection.series import BeatSeries, beat_series
from beatimg.errors import warn
from beatimg.io.results import BEATS, EVIDENCE, JOURNAL, REVIEW_CACHE, Source
from beatimg.preprocess.hum import without_hum
from beatimg.recording import Recording
from beatimg.review.migration import episodes_of
from beatimg.review.saved import Saved
from beatimg.review.source import check_beats, has_stored_samples, replaced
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


@dataclass(frozen=True, eq=False)
class Opened:
    """`sheet_sha256` is that of `beats.csv` if it is known to hold just these beats, or else ""."""

    header: Header
    beats: Beats
    start: Classification
    evidence: Evidence
    features: Features
    sheet_sha256: str


def open_results(
    folder: Path,
    summary: Summary,
    saved: Saved | None,
    source: Source,
    leads: tuple[Recording, ...],
    model: Model,
    named: bool,
) -> Opened:
    """`named` says that the user chose the recording, which may then have other samples."""
    inner, basis, sheet = folder / JOURNAL.parent, basis_of(model.config.weights_sha256, leads), ""
    cache = ReviewCache.load(inner / REVIEW_CACHE, basis)
    cache = cache or ReviewCache.load(folder / REVIEW_CACHE, basis)
    if saved:
        header, beats = saved.header, saved.beats
    elif cache and cache.sheet_sha256 and is_as_written(folder / REVIEW_CACHE, folder / BEATS):
        origins, sheet = np.full(len(cache.samples), "model", "U6"), cache.sheet_sha256
        header = header_of(folder, summary, cache.samples)
        beats = Beats(cache.samples, cache.labels, origins, cache.probabilities)
    else:
        header, beats = _results(folder, summary, len(leads[0].signal))
    # Results of earlier releases get their fingerprint when the review begins.
    known = [s.source for s in (summary, header.summary) if s.source and s.source.fingerprint]
    same = bool(known) and has_stored_samples(known[0], source, leads)
    if known and not same and not named:
        raise replaced(folder, source)
    evidence = load_evidence(folder / EVIDENCE, header, beats)
    evidence = evidence or load_evidence(inner / EVIDENCE, header, beats)
    if same and evidence and cache and np.array_equal(cache.samples, beats.samples):
        # Once their fingerprint is known, a review has no use for the samples as they were read.
        cleaned = tuple(without_hum(lead, in_place=True) for lead in leads)
    else:
        peaks = np.union1d(beats.samples, evidence.samples) if evidence else beats.samples
        series = beat_series(leads, model.config.input, peaks)
        if not same:
            check_beats(folder, source, header.summary, beats, series)
        if known and not same:
            warn(
                f"{source.file} has the beats of {folder}, but not the samples that were "
                "classified."
            )
        cache, evidence = _computed(inner, header, beats, series, model, evidence)
        cleaned = series.cleaned
    start = restored(header, beats, leads, cleaned, cache.lead_weights, model)
    start = replace(start, _source=source, _evidence=evidence, _examples=cache.examples)
    return Opened(header, beats, start, evidence, cache.features, sheet)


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
