"""The results that `classify` wrote to a folder, in any release, as a `Classification` again."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ConfigDict, Field, model_validator

from beatimg.analysis.result import Classification
from beatimg.beats import UNREADABLE, Episode, Options, Stretch
from beatimg.classes import CLASS_OF, Classes, is_beat
from beatimg.classifier.model import Model
from beatimg.decoding.constraints import NO_BEAT
from beatimg.decoding.evidence import Evidence
from beatimg.errors import BeatimgError
from beatimg.intervals import rr_intervals, touched
from beatimg.io.readers.wfdb import read_annotations
from beatimg.io.results import BEATS, Source, annotation_file
from beatimg.io.sheet import has_columns
from beatimg.measures.summary import Labeller
from beatimg.preprocess.hum import with_hum_note
from beatimg.recording import Recording
from beatimg.review.journal import FORMAT_VERSION
from beatimg.review.sheet import read_beats
from beatimg.review.state import MARKED
from beatimg.settings import Settings


class Summary(Settings):
    """What a review takes from `summary.json`. Earlier releases lack what has a default."""

    model_config = ConfigDict(extra="ignore")
    name: str
    fs: float = Field(gt=0)
    duration_s: float
    counts: dict[str, int]
    unreadable: tuple[Stretch, ...]
    warnings: tuple[str, ...]
    model: dict[str, str]
    source: Source | None = None
    leads: tuple[dict[str, Any], ...] = ()
    episodes: tuple[Episode, ...] = ()
    vf: tuple[Episode, ...] = ()
    rejected_events: tuple[Episode, ...] = ()
    rhythms: dict[str, Any] = Field(default_factory=dict)
    review: dict[str, int] = Field(default_factory=dict)
    options: Options = Options()
    start_time: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _with_vf(cls, values: Any) -> Any:
        events = values.get("events") if isinstance(values, dict) else None
        if not isinstance(events, list):
            return values
        return values | {"vf": [e for e in events if isinstance(e, dict) and e.get("kind") == "VF"]}


class Header(Settings):
    """The journal's first line."""

    format_version: int = FORMAT_VERSION
    classes: Classes
    summary: Summary


@dataclass(frozen=True, eq=False)
class Beats:
    """The arrays with which a review begins."""

    samples: np.ndarray
    labels: np.ndarray
    origins: np.ndarray
    probabilities: np.ndarray


def read_results(folder: Path, summary: Summary, length: int) -> tuple[Header, Beats]:
    """The beats as they were written, before any spreadsheet changed them.

    The annotation file still holds those. Without it, the sheet's changes are part of the start.
    """
    path, classes = folder / BEATS, _classes(folder, summary)
    sheet, names = read_beats(path, summary.fs, length, classes), (*classes, UNREADABLE)
    written, were = _annotated(annotation_file(folder, summary.name), names, length) or (
        sheet.samples,
        sheet.labels,
    )
    rows = np.searchsorted(sheet.samples, written).clip(max=len(sheet.samples) - 1)
    kept, probabilities = sheet.samples[rows] == written, sheet.probabilities[rows]
    labels, origins = sheet.labels[rows], np.where(kept, sheet.origins[rows], "model")
    unknown = np.isnan(probabilities[:, 0]) | ~kept
    # A label that its probabilities give is the model's, even if the two files disagree.
    decided = (
        ~unknown & (origins == "model") & ~sheet.corrected[rows] & (np.ptp(probabilities, 1) > 0)
    )
    labels = np.where(decided, labels, were)
    confirmed = kept & sheet.corrected[rows] & (origins == "model") & (labels == sheet.labels[rows])
    guess = (labels[unknown, None] == np.array(classes)) + 0.03
    probabilities[unknown] = guess / guess.sum(1, keepdims=True)
    origins = np.where(confirmed, "person", origins)
    beats = Beats(written, labels, origins, probabilities.astype(np.float32))
    return header_of(folder, summary, written), beats


def header_of(folder: Path, summary: Summary, samples: np.ndarray) -> Header:
    summary = summary.model_copy(update={"episodes": _on_beats(summary, samples / summary.fs)})
    return Header.parse({"classes": _classes(folder, summary), "summary": summary}, folder)


def _classes(folder: Path, summary: Summary) -> tuple[str, ...]:
    has_q = has_columns(folder / BEATS, ("sample", "label", "p_q"))
    return tuple(name for name in summary.counts if name != UNREADABLE or has_q)


def _annotated(
    path: Path, names: tuple[str, ...], length: int
) -> tuple[np.ndarray, np.ndarray] | None:
    """The rising samples and their labels, unless the file cannot be read as these results'."""
    with suppress(BeatimgError):
        marks = read_annotations(path.with_suffix(""), extension="ann")
        beats = marks[is_beat(marks)]
        labels = np.array([CLASS_OF[symbol] for symbol in beats.symbols.tolist()], str)
        if beats.notes is not None:
            labels = np.where(beats.notes == NO_BEAT, labels, beats.notes)
        samples, rows = np.unique(beats.samples, return_index=True)
        if (
            len(samples)
            and np.isin(labels, names).all()
            and 0 <= samples[0] <= samples[-1] < length
        ):
            return samples, labels[rows]
    return None


def _on_beats(summary: Summary, beats_s: np.ndarray) -> tuple[Episode, ...]:
    """The episodes, with the ends of pauses exactly on their beats again after the rounding."""

    def exact(at_s: float) -> float:
        beat_s = float(beats_s.take(np.searchsorted(beats_s, at_s - 0.001), mode="clip"))
        return beat_s if round(beat_s, 3) == at_s else at_s

    return tuple(
        Episode(exact(e.start_s), exact(e.stop_s), e.kind) if e.kind == "pause" else e
        for e in summary.episodes
    )


def load_evidence(path: Path, header: Header, beats: Beats) -> Evidence | None:
    """The evidence in that file, if it can be read and is of these results."""
    with suppress(BeatimgError):
        evidence, summary = Evidence.load(path), header.summary
        same = evidence.classes == header.classes and abs(evidence.fs / summary.fs - 1) < 1e-6
        same = same and abs(evidence.duration_s - summary.duration_s) < 0.01
        if same and np.isin(beats.samples, evidence.samples).mean() > 0.5:
            return evidence
    return None


def fitted_evidence(header: Header, beats: Beats, evidence: Evidence) -> Evidence:
    """Today's model's `evidence` at these beats, for results that came without any."""
    if evidence.classes != header.classes:
        auxiliary, probabilities = evidence.auxiliary[..., :0], beats.probabilities
        evidence = replace(
            evidence, classes=header.classes, probabilities=probabilities, auxiliary=auxiliary
        )
    return replace(
        evidence, unreadable=tuple(s for s in header.summary.unreadable if s.reason != MARKED)
    )


def restored(
    header: Header,
    beats: Beats,
    given: Sequence[Recording],
    leads: tuple[Recording, ...],
    lead_weights: np.ndarray,
    model: Model,
) -> Classification:
    """`leads` are the `given` ones without hum. The result has no segments."""
    summary = header.summary
    times_s = beats.samples / summary.fs
    noise = [stretch for stretch in summary.unreadable if stretch.reason != MARKED]
    readable = ~touched(noise, times_s, times_s) | (beats.labels != UNREADABLE)
    name, recipe, sha256 = (summary.model.get(key, "") for key in ("name", "recipe", "sha256"))
    shares = summary.leads or ({"name": leads[0].lead, "share": 1.0},)
    return Classification(
        samples=beats.samples,
        labels=beats.labels,
        probabilities=beats.probabilities,
        classes=header.classes,
        rr_s=rr_intervals(times_s, summary.unreadable),
        readable=readable,
        unreadable=summary.unreadable,
        warnings=summary.warnings,
        recording=with_hum_note(given[0], leads),
        leads=leads,
        episodes=summary.episodes,
        origins=beats.origins,
        _vf=summary.vf,
        _options=summary.options,
        _model=model,
        _segments=(),
        _hidden=np.empty((*lead_weights.shape, 0), np.float16),
        _lead_weights=lead_weights * readable,
        _source=None,
        _review=summary.review,
        _labeller=Labeller(name, recipe, sha256, summary.rhythms.get("AF") is not None, shares),
    )
