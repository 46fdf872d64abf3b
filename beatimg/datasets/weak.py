"""Records as segments with partial labels: those of annotated beats, and of detected ones."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from beatimg.classes import UNKNOWN, VT
from beatimg.databases.card import Card
from beatimg.databases.dictionary import FORM
from beatimg.databases.load import load_record
from beatimg.datasets import partial_labels
from beatimg.datasets.records import Reference
from beatimg.recording import Recording
from beatimg.segments.cut import cut
from beatimg.segments.preparation import Preparation
from beatimg.segments.table import WEAK, Segments

# From a lead to the samples (n,) of its peaks, and which of them are readable (n,).
Finder = Callable[[Recording], tuple[np.ndarray, np.ndarray]]


def has_beat_labels(card: Card) -> bool:
    return card.kind != "recordings" and FORM in card.annotates


def marked_segments(
    card: Card,
    record: str,
    preparation: Preparation,
    find: Finder,
    lead: str | int | None = None,
    first_s: float | None = None,
    *,
    extra: bool = False,
) -> Segments:
    """The beats of one lead, each with the classes and findings that the record's labels allow.

    Where no beat is annotated, `find` finds them, and the track is only for training. Beats of
    which nothing is known have the label "".
    """
    recording = load_record(card, record, lead, first_s)
    notes, readable, typical = recording.annotations, None, None
    if has_beat_labels(card):
        assert notes
        samples, (labels, findings) = partial_labels.of_beats(card, notes, recording.fs)
        first = samples
    else:
        (samples, readable), first = find(recording), np.empty(0, int)
        if notes:
            labels, findings = partial_labels.of_rhythm_notes(notes, samples)
        else:
            names = partial_labels.names_of(card, record)
            labels, findings = partial_labels.of_recording(names, samples)
        typical = findings[:, VT] != 1
        told = (labels != partial_labels.ANY) | (findings != UNKNOWN).any(1)
        labels = np.where(told & (readable | ~typical), labels, "")
    track = Reference(recording, first, labels).track(card, record)
    track = replace(track, extra=extra, whole=False, role="" if has_beat_labels(card) else WEAK)
    if card.recentre:
        preparation = preparation.model_copy(update={"recentre": True})
    segments = cut(
        recording,
        samples,
        preparation,
        labels=labels,
        readable=readable,
        typical=typical,
        track=track,
    )
    return replace(segments, findings=findings)
