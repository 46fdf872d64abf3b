"""From a database's record to labelled `Segments`."""

import hashlib
from dataclasses import replace

from beatimg.databases.catalogue import Card
from beatimg.databases.labels import beats_of
from beatimg.databases.load import load_record
from beatimg.errors import BeatimgError
from beatimg.io.beat_table import POINTS, read_beat_table
from beatimg.recording import Recording
from beatimg.segments.cut import cut, from_rows
from beatimg.segments.preparation import Preparation
from beatimg.segments.table import Segments, Track

_FINGERPRINT_BEATS = 12


def track_of(card: Card, record: str, recording: Recording) -> Track:
    assert recording.annotations is not None
    first = beats_of(recording.annotations)[0][:_FINGERPRINT_BEATS].astype("<i8")
    fingerprint = hashlib.sha256(first.tobytes()).hexdigest()[:12] if len(first) else ""
    return Track(record, card.patient(record), card.name, recording.lead, recording.fs, fingerprint)


def record_segments(
    card: Card,
    record: str,
    preparation: Preparation,
    lead: str | int | None = None,
    first_s: float | None = None,
    extra: bool = False,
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
    recording = load_record(card, record, lead, first_s)
    assert recording.annotations is not None
    samples, labels = beats_of(recording.annotations)
    track = replace(track_of(card, record, recording), extra=extra)
    return cut(recording, samples, preparation, labels=labels, track=track)
