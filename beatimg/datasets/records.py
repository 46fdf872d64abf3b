"""From a database's record to labelled `Segments`."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from beatimg.databases.card import Card
from beatimg.databases.labels import beats_of, classes_of
from beatimg.databases.load import load_record, recording_labels
from beatimg.errors import BeatimgError
from beatimg.io.beat_table import POINTS, read_beat_table
from beatimg.io.labels import read_labels
from beatimg.preprocess.peaks import detect_peaks
from beatimg.preprocess.quality import find_dead, find_noisy, touched, without_signal
from beatimg.recording import Recording
from beatimg.segments.cut import cut, from_rows
from beatimg.segments.preparation import Preparation
from beatimg.segments.table import Segments, Track

_FINGERPRINT_BEATS = 12
_SAME_BEAT_S = 0.15
# By chance, a third or so of any positions lie that close to a beat.
_LEAST_SHARE_ON_BEATS = 0.6


@dataclass(frozen=True, eq=False)
class Reference:
    """One lead of a record, with the samples (n,) and classes (n,) of its labelled beats."""

    recording: Recording
    samples: np.ndarray
    labels: np.ndarray

    def track(self, card: Card, record: str) -> Track:
        first = self.samples[:_FINGERPRINT_BEATS].astype("<i8")
        fingerprint = hashlib.sha256(first.tobytes()).hexdigest()[:12] if len(first) else ""
        lead, fs = self.recording.lead, self.recording.fs
        return Track(record, card.patient(record), card.name, lead, fs, fingerprint)


def load_reference(
    card: Card,
    record: str,
    lead: str | int | None = None,
    first_s: float | None = None,
    classes: Sequence[str] = (),
) -> Reference:
    """`classes` are names that a user's `beats.csv` may hold beside the usual ones."""
    recording = load_record(card, record, lead, first_s)
    if card.kind == "recordings":
        if (name := recording_labels(card).get(record)) is None:
            raise BeatimgError(f"{card.label_path()} has no label for {record}. Get a fresh copy.")
        samples = detect_peaks(recording.signal, recording.fs)
        return Reference(recording, samples, np.full(len(samples), name))
    if path := card.labels_of(record):
        typed = read_labels(path, recording.fs)
        inside = typed.samples < len(recording.signal)
        if first_s is None and not inside.all():
            raise BeatimgError(
                f"{path}, line {typed.lines[-1]:,}: the sample {typed.samples[-1]:,} lies past the "
                f"end of {card.files[record].file}. Give the recording that the labels came from."
            )
        return Reference(recording, typed.samples[inside], classes_of(typed, classes, path)[inside])
    assert recording.annotations is not None
    return Reference(recording, *beats_of(recording.annotations))


def _with_neighbours(own: Reference, source: str) -> tuple[Reference, np.ndarray]:
    """Add the detected beats that have no row, and say which beats are readable.

    A user may keep only the rows that they checked. The others still set the rhythm and the
    usual beat, as they do in `classify`.
    """
    signal, fs = own.recording.signal, own.recording.fs
    dead = find_dead(signal, fs)
    found = detect_peaks(signal, fs, skip=without_signal(dead))

    def near(these: np.ndarray, those: np.ndarray) -> np.ndarray:
        reach = _SAME_BEAT_S * fs
        return np.searchsorted(those, these - reach) < np.searchsorted(those, these + reach)

    if len(own.samples) and (share := near(own.samples, found).mean()) < _LEAST_SHARE_ON_BEATS:
        raise BeatimgError(
            f"{source}: only {share:.0%} of the labels lie on a beat. Check that they are this "
            "recording's, and that --fs and --lead are as they were for `classify`."
        )
    added = found[~near(found, own.samples)]
    order = np.argsort(np.r_[own.samples, added])
    samples = np.r_[own.samples, added][order]
    labels = np.r_[own.labels, np.full(len(added), "")][order]
    readable = ~touched(sorted(dead + find_noisy(signal, fs, samples)), samples / fs, samples / fs)
    return Reference(own.recording, samples, labels), readable


def record_segments(
    card: Card,
    record: str,
    preparation: Preparation,
    lead: str | int | None = None,
    first_s: float | None = None,
    extra: bool = False,
    classes: Sequence[str] = (),
) -> Segments:
    """Every annotated beat of one lead of a record, or every row of a beat table."""
    if card.kind == "noise":
        raise BeatimgError(f"{card.name} holds noise only, and no beats.")
    if card.kind == "table":
        if preparation.segmentation != "kachuee" or preparation.length != POINTS:
            raise BeatimgError(
                f"{card.path} is read as a beat table, whose beats are already cut. It needs "
                f"input.segmentation=kachuee with {POINTS} points."
            )
        return from_rows(*read_beat_table(card.folder()), Track(record, "", card.name))
    own, readable = load_reference(card, record, lead, first_s, classes), None
    track = replace(own.track(card, record), extra=extra)
    if path := card.labels_of(record):
        own, readable = _with_neighbours(own, f"{path}, for {card.files[record].file}")
    if card.recentre:
        preparation = preparation.model_copy(update={"recentre": True})
    return cut(
        own.recording, own.samples, preparation, labels=own.labels, readable=readable, track=track
    )
