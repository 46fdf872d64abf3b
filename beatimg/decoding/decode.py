"""`decode`: from the evidence and a person's edits to labels and episodes."""

from dataclasses import dataclass

import numpy as np

from beatimg.beats import UNREADABLE, Episode, Stretch
from beatimg.classes import ARTEFACT, PACED
from beatimg.decoding.beats import Beats, cut_out, edited_beats, with_priors
from beatimg.decoding.constraints import Constraints
from beatimg.decoding.evidence import Evidence
from beatimg.decoding.pauses import find_pauses
from beatimg.decoding.rhythms import Rhythms, find_rhythms
from beatimg.decoding.settings import DecoderSettings
from beatimg.decoding.viterbi import FIBRILLATING, IN_VF, NO_VT, PACING
from beatimg.intervals import fast_runs, merged, rr_intervals, runs_of, spans, touched

# An episode that is made of beats reaches this far beyond its first and last peaks.
_MARGIN_S = 0.1
# AF and pacing are not assumed to go on through a longer stretch without readable beats.
_LONGEST_GAP_S = 30


@dataclass(frozen=True, eq=False)
class Decoded:
    """n beats in the order of time, with the fields of `beatimg.Classification`.

    Attributes:
        rows: (n,) each beat's row in the evidence, or -1 for one that a person added.
        vf: the parts of the "VT" `episodes` that are flutter or fibrillation, of the kind "VF".
    """

    samples: np.ndarray
    rows: np.ndarray
    labels: np.ndarray
    probabilities: np.ndarray
    rr_s: np.ndarray
    readable: np.ndarray
    unreadable: tuple[Stretch, ...]
    episodes: tuple[Episode, ...]
    vf: tuple[Episode, ...]


def decode(
    evidence: Evidence, settings: DecoderSettings, constraints: Constraints | None = None
) -> Decoded:
    """Decide all rhythms together, and label each beat within its rhythm.

    Detected peaks in flutter or fibrillation are waves and not beats, so they are left out. A model
    without auxiliary outputs keeps its own labels, and has only runs of V beats and pauses.
    """
    constraints = constraints or Constraints()
    beats = edited_beats(evidence, constraints)
    if evidence.has_auxiliary:
        beats = with_priors(beats, evidence.classes, settings)
    rhythms = find_rhythms(evidence, beats, settings, constraints)
    labels, probabilities = _labels(evidence, beats, rhythms, settings, constraints)
    vf = _of_steps("VF", rhythms.ventricular == IN_VF, rhythms)
    sustained = _of_steps("VT", rhythms.ventricular != NO_VT, rhythms)
    ventricular = rhythms.ventricular[rhythms.of_beats]
    times_s, end_s = beats.times_s, evidence.duration_s

    in_run = (labels == "V") & ~_within(constraints, "VT", False, times_s)
    runs = [_of_beats("VT", times_s[a:b], end_s) for a, b in fast_runs(in_run, times_s).tolist()]
    episodes = merged(sustained + runs)
    for kind, state in (("AF", FIBRILLATING), ("paced", PACING)):
        within = rhythms.underlying[rhythms.of_beats] == state
        shown = beats.readable & (ventricular == NO_VT) & (kind == "AF" or labels == UNREADABLE)
        for first, stop in runs_of(within).tolist():
            seen_s = times_s[first:stop][shown[first:stop]]
            parts = np.split(seen_s, np.flatnonzero(np.diff(seen_s) > _LONGEST_GAP_S) + 1)
            episodes += [_of_beats(kind, part, end_s) for part in parts if len(part)]

    kept = ~((ventricular == IN_VF) & evidence.detected & (beats.given == ""))
    times_s = times_s[kept]
    pauses, noisy = find_pauses(
        evidence, times_s, beats.readable[kept], sustained + vf, settings, constraints
    )
    unreadable = cut_out(beats.unreadable, spans(pauses)) + tuple(noisy) * evidence.detected
    return Decoded(
        samples=beats.samples[kept],
        rows=beats.rows[kept],
        labels=labels[kept],
        probabilities=probabilities[kept],
        rr_s=rr_intervals(times_s, [*unreadable, *vf * evidence.detected]),
        readable=beats.readable[kept],
        unreadable=tuple(sorted(unreadable)),
        episodes=tuple(sorted(episodes + pauses)),
        vf=tuple(vf),
    )


def _labels(
    evidence: Evidence,
    beats: Beats,
    rhythms: Rhythms,
    settings: DecoderSettings,
    constraints: Constraints,
) -> tuple[np.ndarray, np.ndarray]:
    """The labels (n,), and the probabilities (n, classes) given each beat's rhythm."""
    classes, probabilities, steps = evidence.classes, beats.probabilities.copy(), rhythms.of_beats
    underlying, in_vt = rhythms.underlying[steps], rhythms.ventricular[steps] != NO_VT
    times_s, free = beats.times_s, beats.given == ""

    def move(rows: np.ndarray, sources: str, target: str) -> None:
        for name in sources if {target, *sources} <= set(classes) else ():
            probabilities[rows & free, classes.index(target)] += probabilities[
                rows & free, classes.index(name)
            ]
            probabilities[rows & free, classes.index(name)] = 0

    likeliest, ectopic = np.array(classes)[probabilities.argmax(1)], rhythms.ectopic[steps]
    overruled = evidence.has_auxiliary | _within(constraints, "SVT", False, times_s)
    move((underlying == FIBRILLATING) | (overruled & ~ectopic & (likeliest == "S")), "S", "N")
    move(ectopic & (likeliest != "S"), "N", "S")
    move(_within(constraints, "SVT", True, times_s) & ectopic, "NVF", "S")
    move(in_vt, "NSF", "V")
    labels = np.array(classes)[probabilities.argmax(1)]

    # A beat at an end of the signal lacks the waves that would show it to be ectopic.
    at_edge = (times_s < settings.first_s) | (times_s > evidence.duration_s - settings.last_s)
    doubtful = at_edge & (evidence.detected or evidence.has_auxiliary)
    doubtful |= beats.auxiliary[:, ARTEFACT] > settings.doubt
    # Within pacing, a beat is taken for paced unless the network is sure that it is not. A wide
    # beat that keeps the pacemaker's time is paced or fused.
    paced = (underlying == PACING) & ~(beats.auxiliary[:, PACED] < 1 / 3)
    if paced.any():
        paced_rr_s = np.interp(times_s, times_s[paced], beats.rr_s[paced])
        on_time = np.log(paced_rr_s / beats.rr_s) < settings.s_abrupt
        paced |= (underlying == PACING) & on_time & (labels == "V")
    paced |= (underlying == PACING) & _within(constraints, "paced", True, times_s)
    unclassified = (paced | doubtful & np.isin(labels, ("S", "V", "F"))) & ~in_vt & free
    unclassified |= ~beats.readable | (beats.given == UNREADABLE)
    probabilities[unclassified] = 1 / len(classes)
    return np.where(unclassified, UNREADABLE, labels), probabilities


def _within(constraints: Constraints, kind: str, present: bool, times_s: np.ndarray) -> np.ndarray:
    """Which of `times_s` lie where a person said that a rhythm is present, or absent."""
    chosen = (s for s in constraints.rhythms if s.kind == kind and s.present == present)
    return touched((Stretch(s.start_s, s.stop_s, kind) for s in chosen), times_s, times_s)


def _of_steps(kind: str, within: np.ndarray, rhythms: Rhythms) -> list[Episode]:
    return [Episode(a, b, kind) for a, b in rhythms.edges_s[runs_of(within)].tolist()]


def _of_beats(kind: str, times_s: np.ndarray, end_s: float) -> Episode:
    first_s, last_s = float(times_s[0]), float(times_s[-1])
    return Episode(max(0.0, first_s - _MARGIN_S), min(end_s, last_s + _MARGIN_S), kind)
