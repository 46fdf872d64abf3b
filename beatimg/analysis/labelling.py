"""From the network's verdict to the labels and episodes that a user gets."""

from collections import deque
from statistics import median

import numpy as np

from beatimg.analysis import episodes
from beatimg.analysis.judging import Verdict
from beatimg.beats import UNREADABLE, Episode
from beatimg.classes import ARTEFACT
from beatimg.classifier.model import Model
from beatimg.detection.lead import Lead

# A beat this near to an end of the signal lacks the waves that would show it to be ectopic.
_FIRST_S, _LAST_S = 0.1, 0.16
_MAYBE_NO_BEAT, _SURELY_A_BEAT = 0.25, 0.05
_PREMATURE, _ABRUPT, _SINUS_BEATS = 0.93, 0.85, 5


def label(
    model: Model, verdict: Verdict, leads: list[Lead], detected: bool
) -> tuple[np.ndarray, np.ndarray, list[Episode]]:
    """The labels (n,), their probabilities (n, classes), and all episodes but the pauses.

    A beat that looks ectopic is Q where it is cut by an edge, or may be an artefact. But a model
    without findings labels peaks that were not `detected` the same in every release.
    """
    classes, recording = model.classes, leads[0].recording
    times_s, end_s = verdict.samples / recording.fs, recording.duration_s
    chances, unclassified = verdict.probabilities.copy(), ~verdict.readable
    at_edge = (times_s < _FIRST_S) | (times_s > end_s - _LAST_S)
    doubtful = at_edge & (detected or model.config.findings)
    found: list[Episode] = []

    def move(rows: np.ndarray, sources: str, target: str) -> None:
        for name in sources if {target, *sources} <= set(classes) else ():
            chances[rows, classes.index(target)] += chances[rows, classes.index(name)]
            chances[rows, classes.index(name)] = 0

    if model.config.findings:
        found = episodes.tachycardia(verdict, times_s, leads)
        in_vt = episodes.inside(found, "VT", times_s)
        paced = episodes.paced_beats(verdict) & ~in_vt
        found += episodes.pacing(paced, times_s, end_s)
        found += episodes.fibrillation(verdict, times_s, verdict.readable & ~in_vt, end_s)
        move(episodes.inside(found, "AF", times_s), "S", "N")
        if "S" in classes:
            called = np.array(classes)[chances.argmax(1)]
            move(_not_premature(called, times_s, verdict.readable), "S", "N")
        move(in_vt, "NSF", "V")
        doubtful |= _maybe_no_beat(chances.argmax(1), verdict.finding(ARTEFACT))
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
