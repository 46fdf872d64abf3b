"""`beatimg.evaluate`: a saved model against the reference labels of annotated records."""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np

from beatimg.analysis.classify import classify
from beatimg.analysis.judging import judge
from beatimg.classifier.bundled import get_model
from beatimg.classifier.model import Model
from beatimg.classifier.precision import predict_beats
from beatimg.console import progress_bar
from beatimg.databases.card import Card
from beatimg.databases.catalogue import get_card, select
from beatimg.databases.dictionary import kinds
from beatimg.databases.gather import gather
from beatimg.databases.in_memory import card_of
from beatimg.databases.load import ecg_leads, leads_to_read, load_record, skipped_notes, skipping
from beatimg.databases.task import Task
from beatimg.datasets.from_arrays import as_annotated
from beatimg.datasets.records import checked_task, load_reference, record_segments
from beatimg.detection.lead import read_lead
from beatimg.errors import BeatimgError, unknown, warn
from beatimg.evaluation.matching import in_flutter, match_beats
from beatimg.evaluation.metrics import confusion_matrix, ratio, scores
from beatimg.evaluation.protocols import Split
from beatimg.evaluation.voting import vote
from beatimg.experiments.leakage import was_seen
from beatimg.files import PathLike
from beatimg.io.leads import Leads
from beatimg.preprocess.peaks import DETECTORS
from beatimg.recording import Recording
from beatimg.segments.table import Track

FORMAT_VERSION = 1
_PEAKS = ("annotated", "detected")
_COUNTS = ("matched", "missed", "extra", "unreadable")


def evaluate(
    database: PathLike | Recording | Sequence[Recording],
    *,
    model: PathLike | Model | None = None,
    records: Sequence[str] | str = (),
    peaks: str = "annotated",
    lead: Leads = None,
    detector: str = "sleepecg",
    allow_partial: bool = False,
) -> dict[str, Any]:
    """Score a model on annotated records. It warns if it was trained on any of their patients.

    Args:
        database: a name from `beatimg data list`, a folder of annotated recordings, or
            `Recording`s with annotations.
        model: a loaded model, or a model's or a run's folder. The default is the bundled weights.
        records: records or named sets such as "DS2". The default is all.
        peaks: "annotated" labels each reference beat, as a run does. "detected" scores all that
            `classify` does: a missed, extra or unreadable beat counts against its class.
        lead: a lead's name, or a list of them. The default is the database's usual one and
            further ECG leads, as many as the model takes.
        detector: "sleepecg" or "biosppy".
        allow_partial: score the records at hand, and download none of the others.

    Returns:
        The gross scores under the keys of a run's `metrics.json`, with `per_record`,
        `seen_in_training` and, for detected peaks, `detection`.
    """
    for kind, name, valid in (("kind of peaks", peaks, _PEAKS), ("detector", detector, DETECTORS)):
        if not isinstance(name, str) or name not in valid:
            raise unknown(kind, name, valid)
    if isinstance(database, str | os.PathLike):
        card = get_card(os.fspath(database))
    else:
        card = card_of(as_annotated(database, "evaluate, beside a database's name or folder,"))
    loaded = get_model(model)
    config = loaded.config
    if card.kind == "noise" or (card.kind in ("table", "recordings") and peaks == "detected"):
        raise BeatimgError(f"{card.title} holds no annotated ECG signal to find beats in.")
    task = Task(config.task) if config.task else None
    shared = set(kinds() if card.classes else card.class_names) & set(config.classes)
    if card.kind != "folder" and not task and not shared:
        raise BeatimgError(
            f"{card.name} has the classes {', '.join(card.class_names)}, and the model has none of "
            f"them: it gives {', '.join(config.classes)}."
        )
    task = checked_task(card, config.input, task, config.classes)
    if peaks == "detected" and not config.input.by_beat:
        raise BeatimgError(f"This model labels {config.input.units}, so it needs no peaks.")
    names = records.split(",") if isinstance(records, str) else list(map(str, records))
    chosen, notes = gather(select([card], names), allow_partial)
    classes, matrices, counts, seen = loaded.config.classes, {}, {}, []
    skipped: dict[str, str] = {}
    with progress_bar() as bar:
        for owner, record in bar.track(chosen, description="Scoring records"):
            with skipping(owner, record, skipped, allow_partial):
                one = lead if isinstance(lead, str) else None
                first, note = leads_to_read(owner, record, one, allow_partial)
                most = config.most_leads if config.input.by_beat else 1
                notes += [note] if note else []
                given = loaded, owner, record, ecg_leads(owner, record, lead, first, most), task
                if peaks == "annotated":
                    track, matrices[record] = _at_annotations(*given)
                else:
                    track, matrices[record], counts[record] = _at_detections(*given, detector)
                seen += [record] if was_seen(owner, track, config) else []
    if not matrices:
        raise BeatimgError(skipped_notes(skipped)[0])
    notes += skipped_notes(skipped)
    if seen:
        warn(
            f"THE MODEL WAS TRAINED ON THESE PATIENTS: {' '.join(seen)} ({len(seen)} of "
            f"{len(chosen)} records). Scores that include them overstate how it does on new people."
        )
    if card.kind == "simulated":
        notes.append("The data is simulated, so the scores say nothing about real hearts.")

    def figures(group: Sequence[str]) -> dict[str, Any]:
        found = scores(np.sum([matrices[record] for record in group], 0), classes)
        if counts:
            found["detection"] = _detection(np.sum([counts[record] for record in group], 0))
        return found

    return {
        "format_version": FORMAT_VERSION,
        "database": card.name,
        "peaks": peaks,
        "units": "recordings" if card.kind == "recordings" else config.input.units,
        "skipped": skipped,
        "detector": detector if counts else None,
        "model": {"recipe": loaded.config.recipe, "sha256": loaded.config.weights_sha256},
        "records": list(matrices),
        "seen_in_training": seen,
        "notes": notes,
        **figures(list(matrices)),
        "per_record": {record: figures([record]) for record in matrices},
    }


def _at_annotations(
    model: Model, card: Card, record: str, leads: list[Any], task: Task | None
) -> tuple[Track, np.ndarray]:
    classes, overlap, lead = model.config.classes, Split().overlap, leads[0]
    if (
        len(leads) > 1
        and model.config.input.by_beat
        and card.kind != "recordings"
        and not card.labels_of(record)
    ):
        return _on_several_leads(model, card, record, leads, task)
    segments = record_segments(
        card, record, model.config.input, lead, classes=classes, task=task, overlap=overlap
    )
    segments = segments[np.isin(segments.label, classes)]
    segments, chances = vote(segments, predict_beats(model, segments))
    predicted = np.array(classes)[chances.argmax(1)]
    return segments.tracks[0], confusion_matrix(segments.label, predicted, classes)


def _on_several_leads(
    model: Model, card: Card, record: str, leads: list[Any], task: Task | None
) -> tuple[Track, np.ndarray]:
    """Every annotated beat gets a label, from the leads that are least noisy at that time."""
    own = load_reference(card, record, leads[0], classes=model.classes, task=task)
    recordings = [own.recording, *(load_record(card, record, other) for other in leads[1:])]
    predicted = np.empty(0, str)
    if len(own.samples):
        every = np.ones((len(leads), len(own.samples)), bool)
        verdict = judge(model, list(map(read_lead, recordings)), own.samples, every)
        predicted = np.array(model.classes)[verdict.probabilities.argmax(1)]
    known = np.isin(own.labels, model.classes)
    return own.track(card, record), confusion_matrix(
        own.labels[known], predicted[known], model.classes
    )


def _at_detections(
    model: Model, card: Card, record: str, leads: list[Any], task: Task | None, detector: str
) -> tuple[Track, np.ndarray, list[int]]:
    classes = model.config.classes
    own = load_reference(card, record, leads[0], classes=classes, task=task)
    recording, reference, truth = own.recording, own.samples, own.labels
    others = [load_record(card, record, other) for other in leads[1:]]
    try:
        result = classify([recording, *others], model=model, detector=detector)
    except BeatimgError as error:
        if error.__cause__:
            raise
        warn(f"{error} Its beats count as missed.")
        found, called = np.empty(0, np.int64), np.empty(0, str)
    else:
        counted = np.ones(len(result), bool)
        if recording.annotations:
            counted = ~in_flutter(result.samples, recording.annotations)
        found, called = (
            result.samples[counted],
            np.where(result.readable, result.labels, "")[counted],
        )
    matched, partner = match_beats(reference, found, recording.fs).T
    predicted = np.full(len(reference), "", np.array(classes).dtype)
    predicted[matched] = called[partner]
    extra = np.delete(called, partner)
    counts = [len(matched), len(reference) - len(matched), len(extra), int((called == "").sum())]
    # Reference beats of a class that the model lacks count for detection only.
    known, extra = np.isin(truth, classes), extra[extra != ""]
    labels = np.r_[truth[known], np.full(len(extra), "")]
    matrix = confusion_matrix(labels, np.r_[predicted[known], extra], classes)
    return own.track(card, record), matrix, counts


def _detection(counts: np.ndarray) -> dict[str, Any]:
    matched, missed, extra, _ = counts.tolist()
    return {
        **dict(zip(_COUNTS, counts.tolist(), strict=True)),
        "sensitivity": ratio(matched, matched + missed),
        "precision": ratio(matched, matched + extra),
    }
