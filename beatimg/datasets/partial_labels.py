"""What a database's labels say of each beat: the classes that they allow, and its findings.

A recording labelled "AF" does not say which of its beats are ventricular, but it does say that
none is supraventricular ectopic. So a beat's label may be a set of classes, such as "N|V|F".
"""

from collections.abc import Collection, Sequence

import numpy as np
from scipy import ndimage

from beatimg.classes import AF, ARTEFACT, CLASS_OF, FINDINGS, OR, PACED, UNKNOWN, VT
from beatimg.databases.alarms import WINDOW_S, Alarm
from beatimg.databases.card import Card
from beatimg.databases.dictionary import RHYTHM
from beatimg.databases.labelling import episodes_of
from beatimg.databases.task import Task
from beatimg.intervals import fast_runs
from beatimg.recording import Annotations

ANY, IN_AF = OR.join("NSVF"), OR.join("NVF")
_ATRIAL_FIBRILLATION, _VENTRICULAR = ("AFIB", "AFL"), ("VT", "VFL", "VFIB")
_SINUS = ("SINUS", "SARRH", "STACH", "SBRAD")
_RHYTHMS = Task(
    {"sinus": (*_SINUS, "BIGEMINY", "TRIGEMINY", "NODAL", "SVTA", "AVB2", "AVB3")}
    | {"AF": _ATRIAL_FIBRILLATION, "VT": _VENTRICULAR}
)
_ALLOWS = {
    "S": {"PAC", "PJC", "SVPB", "SVTA", "ABIGEMINY"},
    "V": {"PVC", "VESC", "FUSION", "BIGEMINY", "TRIGEMINY", "IVR"},
}
_FLUTTER_WAVE = "!"
_IRREGULAR, _STEADY_PACING = 0.06, 0.03

Marks = tuple[np.ndarray, np.ndarray]  # Labels (n,) and findings (n, FINDINGS).


def unknown_findings(n: int) -> np.ndarray:
    return np.full((n, len(FINDINGS)), UNKNOWN, np.int8)


def allowed_classes(labels: np.ndarray, classes: Sequence[str]) -> np.ndarray:
    """(n, classes) whether each label allows each class."""
    distinct, rows = np.unique(labels, return_inverse=True)
    table = [[name in label.split(OR) for name in classes] for label in distinct.tolist()]
    return np.array(table, bool).reshape(-1, len(classes))[rows]


def rhythm_at(annotations: Annotations, samples: np.ndarray) -> np.ndarray:
    """ "AF", "VT", "sinus" for the other rhythms that are known to be neither, or else ""."""
    return episodes_of(annotations, _RHYTHMS).at(samples)


def in_ventricular_run(labels: np.ndarray, times_s: np.ndarray) -> np.ndarray:
    """Which beats are among three or more V beats in a row, at over 100 a minute."""
    inside = np.zeros(len(labels), bool)
    for first, stop in fast_runs(labels == "V", times_s):
        inside[first:stop] = True
    return inside


def of_beats(card: Card, annotations: Annotations, fs: float) -> tuple[np.ndarray, Marks]:
    """The samples and marks of annotated beats. A wave of ventricular flutter is a V beat."""
    beats = annotations[np.isin(annotations.symbols, [*CLASS_OF, _FLUTTER_WAVE])]
    labels = np.array([CLASS_OF.get(symbol, "V") for symbol in beats.symbols.tolist()], "U7")
    findings = np.zeros((len(labels), len(FINDINGS)), np.int8)
    if RHYTHM in card.annotates:
        findings[:, AF] = rhythm_at(annotations, beats.samples) == "AF"
    elif not card.without_af:
        findings[_irregular(beats.samples, labels), AF] = UNKNOWN
    findings[:, VT] = in_ventricular_run(labels, beats.samples / fs)
    findings[:, PACED] = np.isin(beats.symbols, ["/", "f"])
    labels[labels == "Q"] = ANY
    return beats.samples, (labels, findings)


def _irregular(samples: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Where normal beats come so unevenly that it may be fibrillation which nobody annotated."""
    normal, rr = labels == "N", np.diff(samples).astype(float)
    rows = np.flatnonzero(normal[:-2] & normal[1:-1] & normal[2:])
    if not len(rows):
        return np.zeros(len(samples), bool)
    change = ndimage.median_filter(np.abs(rr[rows + 1] - rr[rows]) / np.maximum(rr[rows], 1), 15)
    return (np.interp(np.arange(len(samples)), rows, change) > _IRREGULAR) & (labels != "S")


def of_rhythm_notes(annotations: Annotations, samples: np.ndarray) -> Marks:
    """The marks of detected beats in a record that annotates only its rhythms."""
    rhythm = rhythm_at(annotations, samples)
    labels = np.select([rhythm == "VT", rhythm == "AF"], ["V", IN_AF], ANY)
    findings = unknown_findings(len(samples))
    findings[rhythm != "", VT] = rhythm[rhythm != ""] == "VT"
    findings[rhythm == "AF", AF] = 1
    findings[rhythm == "VT", AF] = findings[rhythm == "VT", ARTEFACT] = 0
    findings[rhythm == "VT", PACED] = 0
    return labels, findings


def of_alarm(alarm: Alarm, before_s: np.ndarray) -> Marks:
    """The marks of detected beats that lie `before_s` seconds before a monitor's alarm.

    A true ventricular alarm does not say which beats raised it. Any other rules out VT.
    """
    findings = unknown_findings(len(before_s))
    findings[(before_s < WINDOW_S) & (alarm.name == "OTHER"), VT] = 0
    return np.full(len(before_s), ANY), findings


def of_recording(names: Collection[str], samples: np.ndarray) -> Marks:
    """The marks of the detected beats of a recording that has the common `names` as a whole."""
    names, findings = set(names), unknown_findings(len(samples))
    in_af = bool(names & set(_ATRIAL_FIBRILLATION))
    findings[:, AF] = in_af if names else UNKNOWN
    label = ANY
    if "PACED" in names:
        # Not every beat of such a patient is paced, but those at a clock's intervals are.
        rr = np.diff(samples, prepend=samples[:1])
        steady = np.abs(rr - np.median(rr)) < _STEADY_PACING * rr if len(rr) else rr > 0
        findings[steady & (steady.sum() > len(rr) / 2), PACED] = 1
        findings[:, AF] = UNKNOWN
    elif in_af or names & {*_SINUS, "NORMAL"}:
        others = [name for name, allowing in _ALLOWS.items() if names & allowing]
        label = IN_AF if in_af else OR.join(["N", *others]).replace("V", f"V{OR}F")
        findings[:, [VT, PACED]] = 0
    return np.full(len(samples), label), findings
