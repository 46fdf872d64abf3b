"""The results that `classify` wrote to a folder, in any release, as a `Classification` again."""

import os
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ConfigDict, Field

from beatimg.analysis.inputs import as_leads
from beatimg.analysis.outputs import safe_name
from beatimg.analysis.result import Classification
from beatimg.beats import UNREADABLE, Episode, Stretch
from beatimg.classes import CLASSES, Classes
from beatimg.classifier.model import Model
from beatimg.detection.series import beat_series
from beatimg.errors import BeatimgError
from beatimg.intervals import rr_intervals, touched
from beatimg.io.leads import Leads
from beatimg.io.read import exists
from beatimg.io.readers.wfdb import read_annotations
from beatimg.io.results import BEATS, Source
from beatimg.io.sheet import has_columns
from beatimg.measures.summary import Labeller
from beatimg.recording import Recording
from beatimg.review.reviewed import lasting, with_those_of_beats
from beatimg.review.sheet import read_beats
from beatimg.settings import Settings

_MOST_LEADS = 3


class Summary(Settings):
    """What a review takes from `summary.json`. Release 0.1 wrote none of the last four."""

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
    rhythms: dict[str, Any] = Field(default_factory=dict)
    review: dict[str, int] = Field(default_factory=dict)


class Header(Settings):
    """The journal's first line."""

    format_version: int = 1
    classes: Classes
    summary: Summary


@dataclass(frozen=True, eq=False)
class Beats:
    """The arrays with which a review begins."""

    samples: np.ndarray
    labels: np.ndarray
    origins: np.ndarray
    probabilities: np.ndarray


def source_of(
    folder: Path, summary: Summary, file: Path | None, fs: float | None, lead: Leads
) -> Source:
    """The recording that the summary names, but for what the user says of it."""
    own = summary.source
    if file is None:
        file = folder.resolve() / own.file if own else None
        if file is None or not exists(file):
            lost = f"{os.path.normpath(file)} is gone" if file else "its summary names no file"
            raise BeatimgError(
                f"The recording of {folder} is unknown: {lost}. Name it with --recording."
            )
    named = ",".join(map(str, lead)) if isinstance(lead, list | tuple) else lead
    return Source(
        file=Path(os.path.normpath(file.expanduser().absolute())),
        fs=fs or (own.fs if own else summary.fs),
        lead=str(named) if named is not None else own.lead if own else None,
    )


def leads_of(source: Source, summary: Summary) -> tuple[Recording, ...]:
    leads = as_leads(source.file, source.fs, source.lead, _MOST_LEADS)
    first = leads[0]
    if abs(first.fs / summary.fs - 1) > 1e-6 or abs(first.duration_s - summary.duration_s) > 0.01:
        raise BeatimgError(
            f"{source.file} is {first.duration_s:,.2f} s at {first.fs:g} Hz, but these results are "
            f"of {summary.duration_s:,.2f} s at {summary.fs:g} Hz. Name the recording that they "
            "came from with --recording, and give the same --fs and --lead."
        )
    return leads


def read_results(
    folder: Path, summary: Summary, leads: tuple[Recording, ...]
) -> tuple[Header, Beats]:
    """What was changed in a spreadsheet counts as a person's."""
    path, first = folder / BEATS, leads[0]
    has_q = has_columns(path, ("sample", "label", "p_q"))
    classes = tuple(name for name in summary.counts if name != UNREADABLE or has_q)
    sheet = read_beats(path, first, classes)
    # The annotation file still holds the beats as they were written.
    written = _annotated(folder / f"{safe_name(summary.name)}.ann")
    samples, labels, chances = sheet.samples, sheet.labels, sheet.probabilities
    before = np.array([written.get(sample, "") for sample in samples.tolist()])
    unknown = np.isnan(chances[:, 0])
    changed = (before != labels) & (unknown | (sheet.origins == "spread") & (before != ""))
    typed = changed | (sheet.corrected & (sheet.origins == "model"))
    origins = np.where(typed, "person", sheet.origins)
    guess = (before[unknown, None] == np.array(classes)) + 0.03
    chances[unknown] = guess / guess.sum(1, keepdims=True)

    review, times_s = dict(summary.review), samples / first.fs
    if written:
        added = int((before == "").sum())
        review["added"] = review.get("added", 0) + added
        review["deleted"] = review.get("deleted", 0) + len(written) - (len(samples) - added)
    were = np.array(list(written.values())) if written else labels
    were_s = np.array(list(written)) / first.fs if written else times_s
    episodes = tuple(lasting(summary.episodes, were, were_s, first.duration_s))
    kept = summary.model_copy(update={"review": review, "episodes": episodes})
    beats = Beats(samples, labels, origins, chances.astype(np.float32))
    return Header.parse({"classes": classes, "summary": kept}, folder), beats


def _annotated(path: Path) -> dict[int, str]:
    """The label at each sample, or nothing if the file cannot be read."""
    with suppress(BeatimgError):
        marks = read_annotations(path.with_suffix(""), extension="ann")
        beats = marks[np.isin(marks.symbols, CLASSES)]
        own = beats.symbols if beats.notes is None else beats.notes
        labels = np.where(own == "", beats.symbols, own)
        return dict(zip(beats.samples.tolist(), labels.tolist(), strict=True))
    return {}


def restored(
    header: Header, beats: Beats, leads: tuple[Recording, ...], source: Source, model: Model
) -> Classification:
    summary, first = header.summary, leads[0]
    times_s = beats.samples / first.fs
    readable = ~touched(summary.unreadable, times_s, times_s) | (beats.labels != UNREADABLE)
    rr_s = rr_intervals(times_s, summary.unreadable)
    series = beat_series(leads, model.config.input, beats.samples)
    leads = tuple(lead.recording for lead in series.leads)
    episodes = with_those_of_beats(summary.episodes, beats.labels, times_s, rr_s, first.duration_s)
    name, recipe, sha256 = (summary.model.get(key, "") for key in ("name", "recipe", "sha256"))
    shares = summary.leads or ({"name": first.lead, "share": 1.0},)
    return Classification(
        samples=beats.samples,
        labels=beats.labels,
        probabilities=beats.probabilities,
        classes=header.classes,
        rr_s=rr_s,
        readable=readable,
        unreadable=summary.unreadable,
        warnings=summary.warnings,
        recording=leads[0],
        leads=leads,
        episodes=tuple(episodes),
        origins=beats.origins,
        _model=model,
        _segments=tuple(series.segments(k) for k in range(len(leads))),
        _lead_weights=series.weights * readable,
        _source=source,
        _review=summary.review,
        _labeller=Labeller(name, recipe, sha256, summary.rhythms.get("AF") is not None, shares),
    )
