"""The cases of long recordings whose beats or rhythms are annotated."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from beatimg.beats import Episode
from beatimg.classes import AF, PACED, beats_of
from beatimg.databases.card import Card
from beatimg.databases.dictionary import RHYTHM
from beatimg.databases.load import load_record
from beatimg.datasets import partial_labels
from beatimg.datasets.weak import has_beat_labels
from beatimg.experiments.pairing import paired
from beatimg.intervals import fast_runs, inside, runs_of, touched
from beatimg.recording import Annotations
from beatimg.scorecard.cases import ECTOPIC, Calls, Case, Tallies, Trial, f1
from beatimg.scorecard.interference import changed_excerpts, excerpt, leads_of

_HEALTHY, _EXERCISE, _HOLTERS, _ONE_LEAD = "nsrdb", "stdb", ("mitdb", "svdb"), ("svdb", "stdb")
_STEP_S, _EXCERPT_S, _EXCERPTS = 0.1, 10, 24


@dataclass(frozen=True, eq=False)
class _Beats:
    """A record's reference beats."""

    card: Card
    fs: float
    hours: float
    annotations: Annotations
    samples: np.ndarray
    labels: np.ndarray
    in_af: np.ndarray
    paced: bool
    _pairs: dict[bytes, np.ndarray] = field(default_factory=dict)

    def rows_of(self, found: np.ndarray) -> np.ndarray:
        """As `paired` gives them. A fit asks hundreds of times, mostly for the same peaks."""
        if (key := found.tobytes()) not in self._pairs:
            self._pairs.clear()
            self._pairs[key] = paired(self.samples, found, self.annotations, self.fs)[0]
        return self._pairs[key]


def annotated_cases(card: Card, record: str) -> Iterator[Case]:
    first, path = load_record(card, record, 0), card.base(record)
    notes, fs = first.annotations, first.fs
    assert notes
    if not has_beat_labels(card):
        grid_s = np.arange(0, first.duration_s, _STEP_S)
        rhythm = partial_labels.rhythm_at(notes, grid_s * fs)
        yield Case([Trial(path)], partial(_of_rhythms, grid_s, rhythm, fs))
        return
    every, (_, findings) = partial_labels.of_beats(card, notes, fs)
    samples, labels = beats_of(notes)
    in_af = np.isin(samples, every[findings[:, AF] == 1])
    paced = bool((findings[:, PACED] == 1).any())
    beats = _Beats(card, fs, first.duration_s / 3600, notes, samples, labels, in_af, paced)
    yield Case([Trial(path)], partial(_of_beats, beats))
    if card.name in _ONE_LEAD:
        yield Case([Trial([first], samples)], partial(_of_one_lead, card.name, labels), False)
    if card.name in _HOLTERS and not paced:
        leads = leads_of(path)
        yield from changed_excerpts(leads)
        for start_s in np.linspace(0, first.duration_s - _EXCERPT_S, _EXCERPTS):
            since_s = samples / fs - start_s
            # A beat at an end of the excerpt may be found or not.
            sure, near = (
                set(labels[(since_s > x) & (since_s < _EXCERPT_S - x)]) for x in (0.5, -0.5)
            )
            trial = Trial(excerpt(leads, start_s, start_s + _EXCERPT_S))
            yield Case([trial], partial(_of_excerpt, sure, near))


def _of_excerpt(sure: set[str], near: set[str], calls: Calls) -> Tallies:
    for label in sure & {"S", "V"}:
        yield f"excerpt_{label}", label in calls.labels, 1
    if near == {"N"}:
        yield "excerpt_false", np.isin(calls.labels, ECTOPIC).any(), 1


def _of_one_lead(database: str, labels: np.ndarray, calls: Calls) -> Tallies:
    called = calls.labels if len(calls.labels) == len(labels) else np.full(len(labels), "")
    for name in "SV":
        yield f1(f"one_{database}_{name}", labels == name, called == name)


def _of_beats(beats: _Beats, calls: Calls) -> Tallies:
    name, count, times_s = beats.card.name, len(beats.samples), beats.samples / beats.fs
    rows = beats.rows_of(calls.samples)
    called = np.append(calls.labels, "")[rows]
    true = np.r_[beats.labels, [""] * (len(rows) - count)]
    yield "missed", np.sum(called == ""), count
    yield "extra", len(rows) - count, np.sum(called != "")
    yield "paced" if beats.paced else "paced_false", calls.has("paced"), 1
    for label in "SV":
        yield f1(f"{name}_{label}", true == label, called == label)
        share = np.mean(calls.labels == label) if len(calls.labels) else 0
        yield f"burden_{label}", abs(share - np.mean(beats.labels == label)), 1
    for first, stop in runs_of(beats.labels == "S"):
        if stop - first >= 3:
            yield "s_runs", np.sum(called[first:stop] == "S"), stop - first
    found = _runs("S", calls.labels, calls.samples / beats.fs)
    yield from _episodes("SVT", _runs("S", beats.labels, times_s), found)
    found = [episode for episode in calls.episodes if episode.kind == "VT"]
    yield from _episodes("VT", _runs("V", beats.labels, times_s), found)
    if name == _HEALTHY:
        false = np.isin(called, ECTOPIC) & ~np.isin(true, ECTOPIC)
        yield "healthy_false", false.sum(), beats.hours
        yield "healthy_episodes", sum(e.kind in ("AF", "VT") for e in calls.episodes), beats.hours
    if name == _EXERCISE:
        yield "exercise_s", np.sum((true == "N") & (called == "S")), np.sum(true == "N")
    # A paced rhythm's note hides whatever the atria do.
    if RHYTHM in beats.card.annotates and not beats.paced:
        in_af = inside(calls.episodes, "AF", times_s)
        yield f1("af_beats", beats.in_af, in_af)
        yield "af_s", np.sum(called[:count][beats.in_af] == "S"), beats.in_af.sum()
        lasts_s = np.gradient(times_s)
        yield "burden_AF", abs(lasts_s[in_af].sum() - lasts_s[beats.in_af].sum()) / lasts_s.sum(), 1
        found = [episode for episode in calls.episodes if episode.kind == "AF"]
        yield from _episodes("AF", _spans(runs_of(beats.in_af), times_s), found)


def _of_rhythms(grid_s: np.ndarray, rhythm: np.ndarray, fs: float, calls: Calls) -> Tallies:
    at_beats = rhythm.take((calls.samples / fs / _STEP_S).astype(int), mode="clip")
    in_vt = calls.labels[at_beats == "VT"]
    yield "vt_beats", np.isin(in_vt, ("N", "S")).sum(), len(in_vt)
    found = inside(calls.episodes, "VT", grid_s)
    other = (rhythm == "sinus") | (rhythm == "AF")
    for key, rows in (("vt_time", rhythm == "VT"), ("vt_false_time", other)):
        yield key, found[rows].sum(), rows.sum()
    reported = [episode for episode in calls.episodes if episode.kind == "VT"]
    yield from _episodes("VT", _spans(runs_of(rhythm == "VT"), grid_s), reported)


def _spans(rows: np.ndarray, times_s: np.ndarray) -> list[Episode]:
    return [Episode(first_s, last_s, "") for first_s, last_s in times_s[rows - [0, 1]].tolist()]


def _runs(label: str, labels: np.ndarray, times_s: np.ndarray) -> list[Episode]:
    return _spans(fast_runs(labels == label, times_s), times_s)


def _episodes(kind: str, true: Sequence[Episode], found: Sequence[Episode]) -> Tallies:
    """An episode is matched if any episode of the other side overlaps it, as in EC57."""
    for key, these, those in (("sensitivity", true, found), ("predictivity", found, true)):
        ends = np.reshape([(episode.start_s, episode.stop_s) for episode in these], (-1, 2))
        yield f"{kind}_{key}", touched(those, *ends.T).sum(), len(these)
