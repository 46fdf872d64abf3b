"""Records as segments with partial labels: those of annotated beats, and of detected ones."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from beatimg.classes import UNKNOWN, VT
from beatimg.databases.alarms import alarm_of
from beatimg.databases.card import Card
from beatimg.databases.dictionary import FORM
from beatimg.databases.labelling import names_of
from beatimg.databases.load import load_record
from beatimg.datasets import partial_labels
from beatimg.datasets.records import Reference
from beatimg.detection.series import BeatSeries, beat_series
from beatimg.recording import Recording
from beatimg.segments.preparation import Preparation
from beatimg.segments.table import WEAK, Segments

# What finds the beats of a record's leads. `beat_series` is one.
Finder = Callable[[Sequence[Recording], Preparation], BeatSeries]


def has_beat_labels(card: Card) -> bool:
    return card.kind != "recordings" and FORM in card.annotates


def marked_segments(
    card: Card,
    record: str,
    preparation: Preparation,
    leads: Sequence[str | int | None] = (None,),
    first_s: float | None = None,
    find: Finder = beat_series,
) -> list[Segments]:
    """Each lead's beats, with the classes and auxiliary targets that the record's labels allow.

    Where no beat is annotated, `find` finds them in all the leads together, and the tracks are only
    for training. Beats of which nothing is known have the label "".
    """
    recordings = [load_record(card, record, lead, first_s) for lead in leads]
    notes, annotated = recordings[0].annotations, has_beat_labels(card)
    if card.recentre:
        preparation = preparation.model_copy(update={"recentre": True})
    if annotated:
        assert notes
        samples, (labels, findings) = partial_labels.of_beats(card, notes, recordings[0].fs)
        series = beat_series(recordings, preparation, samples)
    else:
        series, samples = find(recordings, preparation), np.empty(0, int)
        if notes:
            labels, findings = partial_labels.of_rhythm_notes(notes, series.samples)
        elif card.alarm_s:
            before_s = recordings[0].duration_s - series.times_s
            labels, findings = partial_labels.of_alarm(alarm_of(card, record), before_s)
        else:
            names = names_of(card, record)
            labels, findings = partial_labels.of_recording(names, series.samples)
    told = (labels != partial_labels.ANY) | (findings != UNKNOWN).any(1)
    parts = []
    for k, recording in enumerate(recordings):
        track = Reference(recording, samples, labels).track(card, record)
        track = replace(track, extra=k > 0, whole=False, role="" if annotated else WEAK)
        usable = annotated | told & (series.readable[k] | (findings[:, VT] == 1))
        beats = series.segments(k, track)
        parts.append(replace(beats, label=np.where(usable, labels, ""), findings=findings))
    return parts
