"""The score of each rhythm at each beat, and the rhythms that score best together."""

from dataclasses import dataclass

import numpy as np

from beatimg.classes import AF, PACED, VT
from beatimg.decoding.beats import Beats
from beatimg.decoding.constraints import Constraints, Span
from beatimg.decoding.evidence import FRAMES_A_SECOND, Evidence
from beatimg.decoding.settings import DecoderSettings
from beatimg.decoding.viterbi import (
    FIBRILLATING,
    IN_VF,
    IN_VT,
    NO_VT,
    PACING,
    STATES,
    Runs,
    RunWeights,
    best_path,
)
from beatimg.intervals import union

_UNDERLYING, _VENTRICULAR = np.divmod(np.arange(STATES), 3)
# The states in which each kind is present.
_STATES_OF = {
    "AF": _UNDERLYING == FIBRILLATING,
    "paced": _UNDERLYING == PACING,
    "VT": _VENTRICULAR == IN_VT,
    "VF": _VENTRICULAR == IN_VF,
    "SVT": np.arange(STATES) == 0,
}
_FORBIDDEN = -1_000_000
# No probability counts as nearer to 0 or 1 than this, so that one beat cannot decide a rhythm.
_SUREST = 0.01
_VT_RR_S = 60 / 100


@dataclass(frozen=True, eq=False)
class Rhythms:
    """The path over steps: the beats, and two steps a second where fibrillation may hide them."""

    edges_s: np.ndarray  # (steps + 1,) the time that each step stands for.
    of_beats: np.ndarray  # (n,) each beat's step.
    underlying: np.ndarray  # (steps,) SINUS, FIBRILLATING or PACING.
    ventricular: np.ndarray  # (steps,) NO_VT, IN_VT or IN_VF.
    ectopic: np.ndarray  # (steps,) in a segment of S beats.


def log_odds(probabilities: np.ndarray) -> np.ndarray:
    bounded = np.clip(probabilities, _SUREST, 1 - _SUREST)
    return np.log(bounded / (1 - bounded))


def find_rhythms(
    evidence: Evidence, beats: Beats, settings: DecoderSettings, constraints: Constraints
) -> Rhythms:
    times_s = union(beats.times_s, _between_beats(evidence, beats, constraints))
    steps = np.searchsorted(times_s, beats.times_s)
    edges_s = np.r_[0, (times_s[:-1] + times_s[1:]) / 2, evidence.duration_s][: len(times_s) + 1]
    underlying, ventricular = np.zeros((2, len(times_s), 3))
    if evidence.has_auxiliary:
        af = settings.af_weight * (log_odds(beats.auxiliary[:, AF]) - settings.af_threshold)
        paced = log_odds(beats.auxiliary[:, PACED]) - settings.paced_threshold
        # A pacemaker on demand leaves many beats alone, so one that is not paced says little.
        underlying[steps, 1:] = np.nan_to_num(np.c_[af, np.maximum(paced, -1)])
        ventricular[:, 1:] = _ventricular_scores(evidence, beats, settings, edges_s, steps)
    else:
        underlying[:, 1:] = ventricular[:, 1:] = -1000
    for span in constraints.rhythms:
        # Or the path would turn to VT, to escape the cost of a rhythm that it must take.
        underlying[_rows_of(span, times_s)] *= not span.present
    # During VT nothing shows of the rhythm beneath.
    hidden = (_VENTRICULAR != NO_VT) & evidence.has_auxiliary
    scores = underlying[:, _UNDERLYING] * ~hidden + ventricular[:, _VENTRICULAR]
    runs = _runs(evidence, beats, steps, len(times_s))
    _constrain(scores, runs, times_s, constraints)
    weights = RunWeights(*(float(getattr(settings, name)) for name in RunWeights._fields))
    states, ectopic = best_path(scores, *_costs(settings), runs, weights)
    return Rhythms(edges_s, steps, _UNDERLYING[states], _VENTRICULAR[states], ectopic)


def _between_beats(evidence: Evidence, beats: Beats, constraints: Constraints) -> np.ndarray:
    """Times far from any beat at which the detector, or a person, sees a ventricular rhythm."""
    every = FRAMES_A_SECOND // 2
    suspected = evidence.ventricular[::every] > 5 * _SUREST
    for span in constraints.rhythms:
        if span.kind in ("VT", "VF"):
            suspected[int(2 * span.start_s) : int(2 * span.stop_s) + 2] = True
    times_s = np.flatnonzero(suspected) * every / FRAMES_A_SECOND
    near = np.searchsorted(beats.times_s, [times_s - _VT_RR_S, times_s + _VT_RR_S])
    return times_s[near[0] == near[1]]


def _ventricular_scores(
    evidence: Evidence,
    beats: Beats,
    settings: DecoderSettings,
    edges_s: np.ndarray,
    steps: np.ndarray,
) -> np.ndarray:
    """(steps, 2) those of VT and VF. They count by time, since fibrillation has no beats."""
    frames = np.rint(edges_s * FRAMES_A_SECOND).astype(np.int64).clip(max=len(evidence.ventricular))

    def mean_of(values: np.ndarray) -> np.ndarray:
        sums, counts = np.add.reduceat(np.append(values, 0), frames)[:-1], np.diff(frames)
        return np.where(counts > 0, sums, 0.0) / np.maximum(counts, 1)

    score = mean_of(log_odds(evidence.ventricular))
    of_network = np.nan_to_num(log_odds(beats.auxiliary[:, VT]) - score[steps])
    # A slow ventricular rhythm has the shapes of a tachycardia.
    rr_s = np.fmin(beats.rr_s, np.r_[beats.rr_s[1:], np.nan][: len(steps)])
    slow = np.nan_to_num(np.log(rr_s / _VT_RR_S)).clip(0) * beats.certainty**4
    score[steps] += settings.vt_network * of_network - settings.vt_slow * slow
    if "V" in evidence.classes:
        # A few beats are too short a run for either network's output of VT.
        of_v = log_odds(beats.probabilities[:, evidence.classes.index("V")]).clip(0)
        score[steps] += settings.vt_beats * of_v * (beats.readable & (beats.rr_s < _VT_RR_S))
    score -= settings.vt_threshold + settings.vt_faint * mean_of(_faint(evidence, settings))
    fibrillation = mean_of(log_odds(evidence.fibrillation)) - settings.vf_threshold
    both = score[:, None] + np.minimum(0, np.c_[-fibrillation, fibrillation])
    return both * np.diff(edges_s)[:, None]


def _faint(evidence: Evidence, settings: DecoderSettings) -> np.ndarray:
    """(frames,) where all leads are quiet, and were loud for under 2 s since the last beat.

    The ripple in a pause looks like fine fibrillation, but true fibrillation begins coarse.
    """
    loud = (evidence.activity.astype(np.float32) > settings.quiet / 2).sum(0) > 0
    frames = (evidence.times_s * FRAMES_A_SECOND).astype(np.int64).clip(max=len(loud) - 1)
    frames = frames[(evidence.beat > 0.9) & (evidence.ventricular[frames] < 0.5)]
    so_far, at_beats = np.cumsum(loud), np.zeros(len(loud), np.int64)
    at_beats[frames] = so_far[frames]
    return ~loud & (so_far - np.maximum.accumulate(at_beats) < 2 * FRAMES_A_SECOND)


def _runs(evidence: Evidence, beats: Beats, steps: np.ndarray, count: int) -> Runs:
    arrays, classes = np.full((5, count), np.nan), evidence.classes
    if evidence.has_auxiliary and {"N", "S"} <= set(classes) and len(steps):
        logs = np.log(beats.probabilities.clip(_SUREST**2))
        of_s = logs[:, classes.index("S")] - np.delete(logs, classes.index("S"), 1).max(1)
        of_s[np.array(classes)[logs.argmax(1)] == "V"] = -np.inf
        log_rr = np.log(beats.rr_s)
        # The mean of two intervals is near the sinus interval beside an ectopic beat too.
        pairs = np.log((beats.rr_s[1:] + beats.rr_s[:-1]) / 2)
        padded = np.r_[np.full(7, np.nan), pairs, np.full(8, np.nan)]
        around = _median_of_three(padded[:-4], padded[2:-2], padded[4:])
        before, after = around[: len(steps)], around[9 : 9 + len(steps)]
        # The beat after an interpolated V beat is early against the rhythm, but not against that.
        last = np.r_[np.nan, np.where(of_s < 0, log_rr, np.nan)[:-1]]
        onset = np.fmin(before, last) - log_rr
        arrays[:, steps] = np.where(beats.readable, of_s, np.nan), log_rr, before, after, onset
    log_odds_s, log_rr, before, after, onset = arrays
    return Runs(log_odds_s, log_rr, before, after, onset, np.zeros(count, bool))


def _median_of_three(a: np.ndarray, b: np.ndarray, c: np.ndarray) -> np.ndarray:
    """NaN only where all three are."""
    return np.fmax(np.fmin(a, b), np.fmin(np.fmax(a, b), c))


def _rows_of(span: Span, times_s: np.ndarray) -> slice:
    return slice(*np.searchsorted(times_s, [span.start_s, np.nextafter(span.stop_s, np.inf)]))


def _constrain(
    scores: np.ndarray, runs: Runs, times_s: np.ndarray, constraints: Constraints
) -> None:
    if not constraints.rhythms:
        return
    allowed = np.ones(scores.shape, bool)
    for span in constraints.rhythms:
        if span.kind not in _STATES_OF:
            continue
        rows = _rows_of(span, times_s)
        if span.kind == "SVT":
            runs.log_odds[rows] = np.nan
            runs.forced[rows] = span.present
        elif span.present:
            runs.forced[rows] = False
        if span.kind != "SVT" or span.present:
            wanted = _STATES_OF[span.kind] == span.present
            both = allowed[rows] & wanted
            allowed[rows] = np.where(both.any(1, keepdims=True), both, wanted)
    scores[~allowed], runs.log_odds[~allowed[:, 0]] = _FORBIDDEN, np.nan


def _costs(settings: DecoderSettings) -> tuple[np.ndarray, np.ndarray]:
    """Those of each change of state (STATES, STATES), and of each state at an end (STATES,)."""
    each = np.array([0, settings.af_cost, settings.paced_cost])
    underlying = (each[:, None] + each) * (1 - np.eye(3))
    vt, vf = settings.vt_cost, settings.vf_cost
    ventricular = np.array([[0, vt, vt + vf / 2], [vt, 0, vf], [vt + vf / 2, vf, 0]])
    costs = underlying[np.ix_(_UNDERLYING, _UNDERLYING)]
    costs += ventricular[np.ix_(_VENTRICULAR, _VENTRICULAR)]
    edges = np.array([0, settings.af_edge_cost, settings.paced_edge_cost])[_UNDERLYING]
    return costs, edges + ventricular[0, _VENTRICULAR] * settings.vt_edge
