"""`decode`: from the evidence to the labels and episodes that a user gets."""

from collections import deque
from dataclasses import dataclass
from statistics import median

import numpy as np

from beatimg.beats import UNREADABLE, Episode, Stretch
from beatimg.classes import ARTEFACT
from beatimg.decoding import episodes
from beatimg.decoding.evidence import Evidence
from beatimg.decoding.settings import DecoderSettings
from beatimg.intervals import rr_intervals, touched

# A beat this near to an end of the signal lacks the waves that would show it to be ectopic.
_FIRST_S, _LAST_S = 0.1, 0.16
_MAYBE_NO_BEAT, _SURELY_A_BEAT = 0.25, 0.05
_PREMATURE, _ABRUPT, _SINUS_BEATS = 0.93, 0.85, 5


@dataclass(frozen=True, eq=False)
class Decoded:
    samples: np.ndarray
    rows: np.ndarray
    labels: np.ndarray
    probabilities: np.ndarray
    rr_s: np.ndarray
    readable: np.ndarray
    unreadable: tuple[Stretch, ...]
    episodes: tuple[Episode, ...]
    vf: tuple[Episode, ...]


def decode(evidence: Evidence, settings: DecoderSettings) -> Decoded:
    times_s = evidence.times_s
    readable = ~touched(evidence.unreadable, times_s, times_s)
    labels, probabilities, found = _label(evidence, readable)
    gaps = [Stretch(a, b, "noisy") for a, b in evidence.restless.tolist()]
    unreadable = tuple(sorted([*evidence.unreadable, *gaps * evidence.detected]))
    found += episodes.pauses(times_s, rr_intervals(times_s, [*unreadable, *gaps]), found)
    rows, rr_s = np.arange(len(times_s)), rr_intervals(times_s, unreadable)
    beats = evidence.samples, rows, labels, probabilities, rr_s, readable
    return Decoded(*beats, unreadable, tuple(sorted(found)), ())


def _label(
    evidence: Evidence, readable: np.ndarray
) -> tuple[np.ndarray, np.ndarray, list[Episode]]:
    """The labels (n,), their probabilities (n, classes), and all episodes but the pauses.

    A beat that looks ectopic is Q where it is cut by an edge, or may be an artefact. But a model
    without findings labels peaks that were not `detected` the same in every release.
    """
    classes, times_s, end_s = evidence.classes, evidence.times_s, evidence.duration_s
    chances, unclassified = evidence.probabilities.copy(), ~readable
    chances[unclassified] = 1 / len(classes)
    at_edge = (times_s < _FIRST_S) | (times_s > end_s - _LAST_S)
    doubtful = at_edge & (evidence.detected or evidence.has_auxiliary)
    found: list[Episode] = []

    def move(rows: np.ndarray, sources: str, target: str) -> None:
        for name in sources if {target, *sources} <= set(classes) else ():
            chances[rows, classes.index(target)] += chances[rows, classes.index(name)]
            chances[rows, classes.index(name)] = 0

    if evidence.has_auxiliary:
        found = episodes.tachycardia(evidence, times_s, readable)
        in_vt = episodes.inside(found, "VT", times_s)
        paced = episodes.paced_beats(evidence, readable) & ~in_vt
        found += episodes.pacing(paced, times_s, end_s)
        found += episodes.fibrillation(evidence, times_s, readable & ~in_vt, end_s)
        move(episodes.inside(found, "AF", times_s), "S", "N")
        if "S" in classes:
            called = np.array(classes)[chances.argmax(1)]
            move(_not_premature(called, times_s, readable), "S", "N")
        move(in_vt, "NSF", "V")
        doubtful |= _maybe_no_beat(chances.argmax(1), evidence.output(ARTEFACT) * readable)
        doubtful &= ~in_vt
        unclassified |= paced
    labels = np.array(classes)[chances.argmax(1)]
    unclassified |= doubtful & np.isin(labels, ("S", "V", "F"))
    labels = np.where(unclassified, UNREADABLE, labels)
    chances[unclassified] = 1 / len(classes)
    ventricular = [e for e in found if e.kind == "VT"]
    ventricular += episodes.ventricular_runs(labels, times_s, end_s)
    return labels, chances, [e for e in found if e.kind != "VT"] + episodes.merged(ventricular)


def _maybe_no_beat(called: np.ndarray, artefact: np.ndarray) -> np.ndarray:
    """Which peaks may be artefacts. A slight doubt counts if it is on all peaks of a class."""
    proven = np.isin(called, called[artefact <= _SURELY_A_BEAT])
    return (artefact > _MAYBE_NO_BEAT) | ~proven


def _not_premature(labels: np.ndarray, times_s: np.ndarray, readable: np.ndarray) -> np.ndarray:
    """Which S beats come no earlier than the last normal ones did.

    Within its picture, a sinus tachycardia looks like a supraventricular one. But it came on
    gradually, and that shows when the beats are gone through in order.
    """
    on_time, sinus = np.zeros(len(labels), bool), deque[float](maxlen=_SINUS_BEATS)
    rr_s, timed = np.diff(times_s).tolist(), readable[1:] & readable[:-1]
    for k, name in zip(np.flatnonzero(timed).tolist(), labels[1:][timed].tolist(), strict=True):
        if name == "S":
            known = sinus or [median(rr_s[k : k + _SINUS_BEATS])]
            # An ectopic beat is followed by a longer interval, or begins its run abruptly.
            quickening = _ABRUPT * known[-1] <= rr_s[k] >= rr_s[min(k + 1, len(rr_s) - 1)]
            on_time[k + 1] = quickening or rr_s[k] >= _PREMATURE * max(known[-1], median(known))
        if name == "N" or on_time[k + 1]:
            sinus.append(rr_s[k])
    return on_time
