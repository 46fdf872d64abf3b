"""From a database's record to labelled `Segments`."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from beatimg.classes import CLASS_OF, CLASSES, beats_of
from beatimg.databases.card import Card
from beatimg.databases.dictionary import RHYTHM
from beatimg.databases.labelling import (
    beat_classes,
    episodes_of,
    recording_class,
    task_for,
    typed_classes,
    window_classes,
)
from beatimg.databases.load import load_record
from beatimg.databases.task import Task
from beatimg.detection.classical import detect_peaks
from beatimg.detection.series import beat_series, beats_at
from beatimg.errors import BeatimgError
from beatimg.intervals import runs_of
from beatimg.io.labels import classes_of, read_labels
from beatimg.io.readers.beat_table import POINTS, read_beat_table
from beatimg.io.readers.wfdb import read_annotations, with_extension
from beatimg.labels import named
from beatimg.recording import Recording
from beatimg.segments.cut import cut_spans, from_rows
from beatimg.segments.preparation import Preparation
from beatimg.segments.table import Segments, Track

# By a label's origin. From `CHECKED` up, a person may have looked at it, so it can be scored on.
TRUST = {"person": 1.0, "": 0.5, "spread": 0.4, "model": 0.1}
CHECKED = 0.5
_FINGERPRINT_BEATS = 12
_SAME_BEAT_S = 0.15
# By chance, a third or so of any positions lie that close to a beat.
_LEAST_SHARE_ON_BEATS = 0.6
_WHOLE_FILE, _LEFT_OUT_BEATS = 0.3, 8


def annotated_beats(recording: Recording, classes: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    """The samples and class names of a recording's beats. A symbol may be one of `classes`."""
    assert recording.annotations
    samples, symbols = recording.annotations.samples, recording.annotations.symbols
    if np.char.isdecimal(symbols).all():
        symbols = named(symbols.astype(np.int64), classes)
    beats = np.isin(symbols, [*CLASS_OF, *classes])
    if outside := samples[beats & ((samples < 0) | (samples >= len(recording.signal)))].tolist():
        raise BeatimgError(
            f"{recording.name}: the annotation at sample {outside[0]:,} lies outside the signal, "
            f"which has {len(recording.signal):,} samples."
        )
    return samples[beats], named(symbols[beats], classes)


def fingerprint_of(samples: np.ndarray) -> str:
    """A hash of a record's first beats, which knows it under another name."""
    first = samples[:_FINGERPRINT_BEATS].astype("<i8")
    return hashlib.sha256(first.tobytes()).hexdigest()[:12] if len(first) else ""


@dataclass(frozen=True, eq=False)
class Reference:
    """One lead of a record, with the samples (n,) and classes (n,) of its labelled beats."""

    recording: Recording
    samples: np.ndarray
    labels: np.ndarray
    trust: np.ndarray | None = None

    def track(self, card: Card, record: str) -> Track:
        fingerprint = fingerprint_of(self.samples)
        lead, fs = self.recording.lead, self.recording.fs
        row, whole = card.listed(record), card.kind == "recordings"
        names = record, card.patient(record), card.name
        return Track(*names, lead, fs, fingerprint, whole=whole, fold=row.fold if row else 0)


def load_reference(
    card: Card,
    record: str,
    lead: str | int | None = None,
    first_s: float | None = None,
    classes: Sequence[str] = (),
    task: Task | None = None,
    find_beats: bool = True,
) -> Reference:
    """`classes` are names that a user's `beats.csv` may hold beside the usual ones.

    With `find_beats`, a record whose labels are not on beats has its beats looked for.
    """
    recording = load_record(card, record, lead, first_s)
    if card.kind == "recordings":
        assert task
        samples = _unlabelled_beats(card, record, recording) if find_beats else np.empty(0, int)
        name = recording_class(card, record, task)
        return Reference(recording, samples, np.full(len(samples), name))
    if path := card.labels_of(record):
        typed = read_labels(path, recording.fs)
        inside = typed.samples < len(recording.signal)
        if first_s is None and not inside.all():
            raise BeatimgError(
                f"{path}, line {typed.lines[-1]:,}: the sample {typed.samples[-1]:,} lies past the "
                f"end of {card.files[record].file}. Give the recording that the labels came from."
            )
        labels = typed_classes(classes_of(typed, classes, path), task, path)
        trust = np.array([TRUST[origin] for origin in typed.origins], np.float32)
        return Reference(recording, typed.samples[inside], labels[inside], trust[inside])
    assert recording.annotations is not None
    if card.reader and card.kind == "folder" and not task:
        return Reference(recording, *annotated_beats(recording, classes or CLASSES))
    samples, labels = beat_classes(recording.annotations, task)
    if find_beats and not len(samples) and task and task.kinds == {RHYTHM}:
        samples = _unlabelled_beats(card, record, recording)
        labels = episodes_of(recording.annotations, task).at(samples)
    return Reference(recording, samples, labels)


def _unlabelled_beats(card: Card, record: str, recording: Recording) -> np.ndarray:
    """From the database's own file of beats if that is here, and else from the detector."""
    base, extension = card.base(record), card.beat_extension
    if extension and with_extension(base, extension).is_file():
        samples = beats_of(read_annotations(base, recording.fs, extension))[0]
        return samples[(samples >= 0) & (samples < len(recording.signal))]
    return detect_peaks(recording.signal, recording.fs)


def _with_neighbours(reference: Reference, preparation: Preparation, source: str) -> Reference:
    """Add the beats that `classify` finds and that have no row.

    A user may keep only the rows that they checked. The others still set the rhythm and the
    template. Where nearly every beat has a row, the rest were deleted, and stay so.
    """
    fs = reference.recording.fs
    found = beat_series([reference.recording], preparation).samples

    def near(these: np.ndarray, those: np.ndarray) -> np.ndarray:
        reach = _SAME_BEAT_S * fs
        return np.searchsorted(those, these - reach) < np.searchsorted(those, these + reach)

    if (
        len(reference.samples)
        and (share := near(reference.samples, found).mean()) < _LEAST_SHARE_ON_BEATS
    ):
        raise BeatimgError(
            f"{source}: only {share:.0%} of the labels lie on a beat. Check that they are this "
            "recording's, and that --fs and --lead are as they were for `classify`."
        )
    added = found[~near(found, reference.samples)]
    # The rows of a whole file leave no long run of detected beats out.
    missing = np.diff(runs_of(~near(found, reference.samples)))[:, 0]
    if len(added) < _WHOLE_FILE * len(found) and missing.max(initial=0) < _LEFT_OUT_BEATS:
        return reference
    order = np.argsort(np.r_[reference.samples, added])
    samples = np.r_[reference.samples, added][order]
    labels = np.r_[reference.labels, np.full(len(added), "")][order]
    assert reference.trust is not None
    trust = np.pad(reference.trust, (0, len(added)))[order]
    return Reference(reference.recording, samples, labels, trust)


def record_segments(
    card: Card,
    record: str,
    preparation: Preparation,
    lead: str | int | None = None,
    first_s: float | None = None,
    *,
    classes: Sequence[str] = (),
    task: Task | None = None,
    overlap: float = 0.0,
    extra: bool = False,
    redetect: Callable[[Reference, bool], Reference] | None = None,
) -> Segments:
    """Every beat or window of one lead of a record, or every row of a beat table.

    One that is outside the task has the label "". Sliding windows share `overlap` of their length.
    `redetect` moves a database's annotated beats to detected peaks.
    """
    task = checked_task(card, preparation, task, classes or card.class_names)
    if card.kind == "table":
        rows, labels = read_beat_table(card.folder())
        return from_rows(
            rows, typed_classes(labels, task, card.title), Track(record, "", card.name)
        )
    reference = load_reference(card, record, lead, first_s, classes, task, preparation.by_beat)
    track = replace(reference.track(card, record), extra=extra)
    if path := card.labels_of(record):
        reference = _with_neighbours(
            reference, preparation, f"{path}, for {card.files[record].file}"
        )
    elif redetect and card.kind != "recordings":
        reference = redetect(reference, extra)
    if not preparation.by_beat:
        spans = _labelled_spans(card, record, reference, preparation, task, classes, overlap)
        return cut_spans(reference.recording, *spans, preparation, track)
    if card.recentre:
        preparation = preparation.model_copy(update={"recentre": True})
    beats = replace(
        beats_at(reference.recording, reference.samples, preparation, track), label=reference.labels
    )
    return beats if reference.trust is None else replace(beats, trust=reference.trust)


def checked_task(
    card: Card, preparation: Preparation, task: Task | None, classes: Sequence[str]
) -> Task | None:
    """The task as `task_for` gives it, unless the database, task and segmentation do not fit."""
    if card.kind == "noise":
        raise BeatimgError(f"{card.name} holds noise only, and no beats.")
    task, way = task_for(card, task, classes), preparation.segmentation
    whole = card.kind == "recordings"
    if card.kind == "table" and (way != "kachuee" or preparation.length != POINTS):
        raise BeatimgError(
            f"{card.path} is read as a beat table, whose beats are already cut. It needs "
            f"input.segmentation=kachuee with {POINTS} points."
        )
    if way == "sequence" and not whole:
        raise BeatimgError(
            f"A sequence is a whole recording with one label, but the labels of {card.name} "
            "change within a record. Use input.segmentation=sliding."
        )
    if way == "episode" and (whole or not task or task.kinds != {RHYTHM}):
        reason = f"{card.name} labels only whole recordings" if whole else "the task is of beats"
        raise BeatimgError(
            f"An episode runs from one rhythm annotation to the next, but {reason}. Use "
            "input.segmentation=sliding."
        )
    return task


def _labelled_spans(
    card: Card,
    record: str,
    reference: Reference,
    preparation: Preparation,
    task: Task | None,
    classes: Sequence[str],
    overlap: float,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The starts, stops and classes of a record's windows, of its episodes, or of its whole."""
    recording, way = reference.recording, preparation.segmentation
    length, size = len(recording.signal), round(preparation.length_s * recording.fs)
    # A recording shorter than a window is one padded window.
    starts = np.arange(0, max(1, length - size + 1), max(1, round(size * (1 - overlap))))
    starts = starts[:1] if way == "sequence" else starts
    stops = np.minimum(starts + size, length)
    if card.kind == "recordings":
        assert task
        return starts, stops, np.full(len(starts), recording_class(card, record, task))
    if not task or task.kinds != {RHYTHM}:
        names = task.classes if task else classes or card.class_names
        return (
            starts,
            stops,
            window_classes(reference.samples, reference.labels, names, starts, stops),
        )
    assert recording.annotations
    episodes = episodes_of(recording.annotations, task)
    if way == "sliding":
        return starts, stops, episodes.longest(starts, stops)
    stops = np.minimum(episodes.starts + size, np.r_[episodes.starts, length][1:])
    lasting = np.flatnonzero((stops > episodes.starts)[: len(episodes.annotated)])
    return episodes.starts[lasting], stops[lasting], episodes.classes[lasting]
