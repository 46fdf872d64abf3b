"""A model's labels for one annotated record, each beside its reference label."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from beatimg.analysis.classify import classify
from beatimg.analysis.predict import predict
from beatimg.classifier.model import Model
from beatimg.classifier.precision import predict_beats
from beatimg.databases.card import Card
from beatimg.databases.load import load_record
from beatimg.databases.task import Task
from beatimg.datasets.records import load_reference, record_segments
from beatimg.detection.series import beat_series
from beatimg.errors import BeatimgError, warn
from beatimg.evaluation.matching import in_flutter, match_beats
from beatimg.evaluation.metrics import confusion_matrix
from beatimg.evaluation.protocols import Split
from beatimg.evaluation.voting import vote
from beatimg.recording import Annotations
from beatimg.segments.table import Track


@dataclass(frozen=True, eq=False)
class Pairs:
    """One row for each reference beat, and then one for each extra beat that was found."""

    track: Track
    samples: np.ndarray
    reference: np.ndarray  # "" for an extra beat, and for one outside a task.
    called: np.ndarray  # "" for a missed beat.
    extra: np.ndarray
    unreadable: np.ndarray
    probabilities: np.ndarray  # (n, classes), NaN for a missed beat.

    def scored(self, classes: Sequence[str]) -> np.ndarray:
        """Reference beats of a class that the model lacks count for detection only."""
        return np.isin(self.reference, classes) | self.extra & ~self.unreadable

    def matrix(self, classes: Sequence[str]) -> np.ndarray:
        rows = self.scored(classes)
        called = np.where(self.unreadable, "", self.called)
        return confusion_matrix(self.reference[rows], called[rows], classes)

    def detection_counts(self) -> list[int]:
        """Matched, missed, extra and unreadable beats."""
        missed = self.called == ""
        return [int(x.sum()) for x in (~missed & ~self.extra, missed, self.extra, self.unreadable)]


def at_annotations(
    model: Model, card: Card, record: str, leads: list[Any], task: Task | None, every: bool
) -> Pairs:
    """With `every`, beats of a class that the model lacks are labelled too."""
    classes, config = model.classes, model.config
    beats = config.input.by_beat and card.kind != "recordings"
    if len(leads) > 1 and beats and not card.labels_of(record):
        # Every annotated beat gets a label, from the leads that are least noisy at that time.
        annotated = load_reference(card, record, leads[0], classes=classes, task=task)
        recordings = [
            annotated.recording,
            *(load_record(card, record, other) for other in leads[1:]),
        ]
        track, samples, labels = annotated.track(card, record), annotated.samples, annotated.labels
        chances = np.empty((0, len(classes)))
        if len(samples):
            unique, rows = np.unique(samples, return_inverse=True)
            series = beat_series(recordings, config.input, unique)
            chances = predict(model, series)[0].probabilities[rows]
    else:
        segments = record_segments(
            card,
            record,
            config.input,
            leads[0],
            classes=classes,
            task=task,
            overlap=Split().overlap,
        )
        segments = segments[segments.label != "" if every else np.isin(segments.label, classes)]
        segments, chances = vote(segments, predict_beats(model, segments))
        track, samples, labels = segments.tracks[0], segments.sample, segments.label
    none = np.zeros(len(samples), bool)
    return Pairs(track, samples, labels, np.array(classes)[chances.argmax(1)], none, none, chances)


def at_detections(
    model: Model, card: Card, record: str, leads: list[Any], task: Task | None, detector: str
) -> Pairs:
    annotated = load_reference(card, record, leads[0], classes=model.classes, task=task)
    recording = annotated.recording
    others = [load_record(card, record, other) for other in leads[1:]]
    try:
        result = classify([recording, *others], model=model, detector=detector)
    except BeatimgError as error:
        if error.__cause__:
            raise
        warn(f"{error} Its beats count as missed.")
        found, labels, readable = np.empty(0, np.int64), np.empty(0, str), np.empty(0, bool)
        probabilities = np.empty((0, len(model.classes)))
    else:
        found, labels, readable = result.samples, result.labels, result.readable
        probabilities = result.probabilities
    rows, extra = paired(annotated.samples, found, recording.annotations, recording.fs)
    return Pairs(
        annotated.track(card, record),
        samples=np.r_[annotated.samples, found[extra]],
        reference=np.r_[annotated.labels, np.full(len(extra), "")],
        called=np.append(labels, "")[rows],
        extra=np.arange(len(rows)) >= len(annotated.samples),
        unreadable=np.append(~readable, False)[rows],
        probabilities=np.pad(probabilities, ((0, 1), (0, 0)), constant_values=np.nan)[rows],
    )


def paired(
    reference: np.ndarray, found: np.ndarray, annotations: Annotations | None, fs: float
) -> tuple[np.ndarray, np.ndarray]:
    """The row in `found` of each reference beat and then of each extra one, and the extra ones.

    A missed beat has the row `len(found)`. Peaks in ventricular flutter count for nothing.
    """
    counted = (
        np.flatnonzero(~in_flutter(found, annotations)) if annotations else np.arange(len(found))
    )
    matched, partner = match_beats(reference, found[counted], fs).T
    rows, extra = np.full(len(reference), len(found)), np.delete(counted, partner)
    rows[matched] = counted[partner]
    return np.r_[rows, extra], extra
