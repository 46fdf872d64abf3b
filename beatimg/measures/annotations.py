"""A result as the WFDB annotations that `bxb` and `epicmp` expect."""

from typing import Any

import numpy as np

from beatimg.classes import CLASSES
from beatimg.events import KINDS
from beatimg.measures.timeline import Timeline, within
from beatimg.preprocess.signal import move_samples
from beatimg.recording import Annotations

_NORMAL = "(N"
# The subtypes of "~": no lead can be read from here on, and all can.
_SHUTDOWN, _CLEAN = -1, 0


def annotations_of(timeline: Timeline) -> tuple[Annotations, np.ndarray]:
    """The annotations, and (n,) their subtypes.

    An AAMI class's name is also the WFDB symbol of a beat in that class. Others go in a note.
    """
    result, bounds, end_s = timeline.result, timeline.bounds, timeline.duration_s
    changes_s, rhythms = _rhythm_changes(timeline)
    lost = timeline.unreadable
    # At one sample, stretches end before a rhythm changes, and begin after it.
    marks = [
        (bounds["VF"][:, 1], "]", "", 0),
        (lost[lost[:, 1] < end_s, 1], "~", "", _CLEAN),
        (changes_s, "+", rhythms, 0),
        (bounds["pause"].mean(1), '"', "PSE", 0),
        (bounds["VF"][:, 0], "[", "", 0),
        (lost[:, 0], "~", "", _SHUTDOWN),
    ]
    fs, length = result.recording.fs, len(result.recording.signal)
    groups: list[tuple[Any, ...]] = [
        (move_samples(at_s, fs, length), *rest) for at_s, *rest in marks
    ]
    standard = np.isin(result.labels, CLASSES)
    symbols = np.where(standard, result.labels, "Q")
    symbols[timeline.in_result_order(timeline.paced)] = "/"
    groups.append((result.samples, symbols, np.where(standard, "", result.labels), 0))
    samples, symbols, notes, subtypes = (
        np.concatenate(column)
        for column in zip(*(np.broadcast_arrays(*g) for g in groups), strict=True)
    )
    annotations = Annotations(samples, symbols, notes if (notes != "").any() else None)
    return annotations, subtypes[np.argsort(samples, kind="stable")]


def _rhythm_changes(timeline: Timeline) -> tuple[np.ndarray, np.ndarray]:
    """The times and the notes. WFDB knows one rhythm at a time, so the most urgent is named."""
    noted = {KINDS[kind].note: found for kind, found in timeline.bounds.items() if KINDS[kind].note}
    changes_s = np.unique(np.concatenate(list(noted.values())))
    inside = [within(found, changes_s + 1e-6) for found in noted.values()]
    rhythms = np.select(inside, list(noted), _NORMAL)
    new = (rhythms != np.r_[[_NORMAL], rhythms][:-1]) & (changes_s < timeline.duration_s)
    return changes_s[new], rhythms[new]
