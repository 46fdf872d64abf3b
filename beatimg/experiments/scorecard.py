"""The scorecard: `classify` from the file, with its defaults, on the recordings that people have.

Each cure stands beside its cost, so that fewer false alarms cannot hide fewer beats found.
"""

import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from beatimg.analysis.classify import classify
from beatimg.beats import Episode
from beatimg.classes import AF, PACED
from beatimg.classifier.model import Model
from beatimg.console import progress_bar
from beatimg.databases.card import Card
from beatimg.databases.catalogue import built_in_cards, get_card
from beatimg.databases.dictionary import RHYTHM
from beatimg.databases.gather import gather, in_short
from beatimg.databases.load import load_record
from beatimg.datasets import partial_labels
from beatimg.datasets.weak import has_beat_labels
from beatimg.errors import BeatimgError, BeatimgWarning, unknown
from beatimg.evaluation.matching import match_beats
from beatimg.evaluation.metrics import ratio
from beatimg.intervals import inside
from beatimg.recording import Recording

PARTS = ("held-out", "development")
# What each database stands for. Its card says which of its patients are in each part.
_HAND_HELD, _HEALTHY, _EXERCISE, _RESTING = "cinc2017", "nsrdb", "stdb", "ptbxl"
_ECTOPIC = ("S", "V", "F")
_STEP_S = 0.1


@dataclass(frozen=True, eq=False)
class Calls:
    """What was said of one file. A file that was refused has no beats."""

    samples: np.ndarray
    labels: np.ndarray
    episodes: Sequence[Episode] = ()

    def has(self, kind: str) -> bool:
        return any(episode.kind == kind for episode in self.episodes)


@dataclass(frozen=True)
class Line:
    """`share` is shown as a percentage, `rate` and `f1` as numbers, and `count` as "3 of 4"."""

    key: str
    title: str
    form: str = "share"


LINES = (
    Line("hand_held_v", "Normal hand-held recordings with a V"),
    Line("hand_held_ectopic", "The same, with any ectopic beat"),
    Line("hand_held_q", "Their beats called Q"),
    Line("hand_held_refused", "The same recordings, refused as unreadable"),
    Line("healthy_false", "False ectopic beats an hour, healthy Holters", "rate"),
    Line("exercise_s", "Exercise tests, normal beats called S"),
    Line("stdb_S", "Exercise tests, F1 of S", "f1"),
    Line("af_beats", "AF, F1 by Holter beat", "f1"),
    Line("af_recordings", "AF, F1 by hand-held recording", "f1"),
    Line("af_s", "Holter beats in AF called S"),
    Line("vt_beats", "Beats in VT, flutter or VF called N or S"),
    Line("vt_time", "That time inside a VT episode"),
    Line("vt_false_time", "Those patients' other rhythms inside a VT episode"),
    Line("healthy_episodes", "AF or VT episodes an hour, healthy Holters", "rate"),
    Line("paced", "Paced patients said to be paced", "count"),
    Line("paced_false", "Other patients said to be paced", "count"),
    Line("svdb_S", "SVDB, F1 of S", "f1"),
    Line("svdb_V", "SVDB, F1 of V", "f1"),
    Line("mitdb_S", "MIT-BIH, F1 of S", "f1"),
    Line("mitdb_V", "MIT-BIH, F1 of V", "f1"),
    Line("resting_PVC", "PTB-XL ECGs with a PVC in which a V is found", "count"),
    Line("resting_PAC", "PTB-XL ECGs with a PAC in which an S is found", "count"),
    Line("missed", "Annotated beats that are missed"),
    Line("extra", "Peaks that are no annotated beat"),
)
# A line's key, with what one record adds to its numerator and to its denominator.
Tallies = Iterator[tuple[str, Any, Any]]


def shown(line: Line, tally: Sequence[float] | None) -> str:
    value = ratio(*tally) if tally else None
    if not tally or value is None:
        return "-"
    forms = {"share": f"{value:.{1 if value >= 0.01 else 2}%}", "rate": f"{value:.1f}"}
    forms |= {"f1": f"{value:.3f}", "count": f"{tally[0]:,.0f} of {tally[1]:,.0f}"}
    return forms[line.form]


def records_of(part: str, allow_partial: bool) -> list[tuple[Card, str]]:
    if part not in PARTS:
        raise unknown("part", part, PARTS)
    cards = [get_card(name) for name, card in built_in_cards().items() if part in card.sets]
    chosen = [(card, name) for card in cards for name in card.sets[part]]
    return gather(chosen, allow_partial, complete=False)[0]


def calls_of(path: Path, model: Model | None = None) -> Calls:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", BeatimgWarning)
        try:
            result = classify(path, model=model)
        except BeatimgError:
            return Calls(np.empty(0, np.int64), np.empty(0, str))
    return Calls(result.samples, result.labels, result.episodes)


def scorecard(records: Sequence[tuple[Card, str]], call: Callable[[Path], Calls]) -> dict[str, Any]:
    """The `lines`, each as its numerator and denominator, and the `records` behind them."""
    parts, wholes = Counter[str](), Counter[str]()
    with progress_bar() as bar:
        for card, record in bar.track(records, description="Labelling records"):
            for key, part, whole in tallies_of(card, record, call(card.base(record))):
                parts[key] += part
                wholes[key] += whole
    cards = {card.name: card for card, _ in records}
    return {
        "lines": {x.key: [float(parts[x.key]), float(wholes[x.key])] for x in LINES},
        "records": {
            name: in_short(card.records, {record for c, record in records if c.name == name})
            for name, card in cards.items()
        },
    }


def tallies_of(card: Card, record: str, calls: Calls) -> Tallies:
    if card.kind == "recordings":
        return _of_whole(card, partial_labels.names_of(card, record), calls)
    tally = _of_beats if has_beat_labels(card) else _of_rhythm_notes
    return tally(card, load_record(card, record, 0), calls)


def _f1(key: str, true: Any, called: Any) -> tuple[str, int, int]:
    return key, 2 * int(np.sum(true & called)), int(np.sum(true) + np.sum(called))


def _pacing(paced: bool, calls: Calls) -> tuple[str, int, int]:
    return "paced" if paced else "paced_false", calls.has("paced"), 1


def _of_whole(card: Card, names: set[str], calls: Calls) -> Tallies:
    labels = calls.labels
    if card.name == _HAND_HELD:
        yield _f1("af_recordings", "AFIB" in names, calls.has("AF"))
        if "NORMAL" in names:
            yield "hand_held_v", int("V" in labels), 1
            yield "hand_held_ectopic", int(np.isin(labels, _ECTOPIC).any()), 1
            yield "hand_held_q", int(np.sum(labels == "Q")), len(labels)
            yield "hand_held_refused", int(not len(labels)), 1
    if card.name != _HAND_HELD or "NORMAL" in names:
        yield _pacing("PACED" in names, calls)
    for name, label in (("PVC", "V"), ("PAC", "S")):
        if card.name == _RESTING and name in names:
            yield f"resting_{name}", int(label in labels), 1


def _of_beats(card: Card, recording: Recording, calls: Calls) -> Tallies:
    assert recording.annotations
    fs, hours = recording.fs, recording.duration_s / 3600
    samples, (labels, findings) = partial_labels.of_beats(card, recording.annotations, fs)
    matched, partner = match_beats(samples, calls.samples, fs).T
    extra = np.delete(calls.labels, partner)
    predicted = np.full(len(samples), "", object)
    predicted[matched] = calls.labels[partner]
    true, called = np.r_[labels, [""] * len(extra)], np.r_[predicted, extra].astype(str)
    yield "missed", len(samples) - len(matched), len(samples)
    yield "extra", len(extra), len(calls.samples)
    yield _pacing(bool((findings[:, PACED] == 1).any()), calls)
    for name in "SV":
        yield _f1(f"{card.name}_{name}", true == name, called == name)
    if card.name == _HEALTHY:
        yield (
            "healthy_false",
            int(np.sum(np.isin(called, _ECTOPIC) & ~np.isin(true, _ECTOPIC))),
            hours,
        )
        yield "healthy_episodes", sum(e.kind in ("AF", "VT") for e in calls.episodes), hours
    if card.name == _EXERCISE:
        yield "exercise_s", int(np.sum((true == "N") & (called == "S"))), int(np.sum(true == "N"))
    if RHYTHM in card.annotates:
        # A paced rhythm's note hides whatever the atria do.
        told, in_af = not (findings[:, PACED] == 1).any(), findings[:, AF] == 1
        yield _f1("af_beats", in_af & told, inside(calls.episodes, "AF", samples / fs) & told)
        yield "af_s", int(np.sum(predicted[in_af] == "S")), int(in_af.sum())


def _of_rhythm_notes(card: Card, recording: Recording, calls: Calls) -> Tallies:
    assert recording.annotations
    in_vt = calls.labels[partial_labels.rhythm_at(recording.annotations, calls.samples) == "VT"]
    yield "vt_beats", int(np.isin(in_vt, ("N", "S")).sum()), len(in_vt)
    grid = np.arange(0, recording.duration_s, _STEP_S)
    rhythm = partial_labels.rhythm_at(recording.annotations, grid * recording.fs)
    found = inside(calls.episodes, "VT", grid)
    for key, rows in (
        ("vt_time", rhythm == "VT"),
        ("vt_false_time", np.isin(rhythm, ("sinus", "AF"))),
    ):
        yield key, int(found[rows].sum()), int(rows.sum())
