"""The most probable sequence of rhythms, by Viterbi's algorithm (1967) for a semi-Markov model.

A state pairs an underlying rhythm (sinus, AF or paced) with a ventricular one (none, VT or VF), so
AF goes on beneath a run of VT. Supraventricular ectopic beats are whole segments within sinus
rhythm, of one beat or many, scored by how abruptly they begin and end and by their rate.
"""

from typing import NamedTuple

import numpy as np

from beatimg.jit import njit

SINUS, FIBRILLATING, PACING = range(3)
NO_VT, IN_VT, IN_VF = range(3)
STATES = 9  # State 3 * underlying + ventricular.
# A log ratio of intervals counts no further than this from its neutral value.
_MOST_RATIO = 0.25
# An interval that differs from a run's mean by this factor ends it, unless the network says S.
_ENDS_A_RUN = 1.3
_MOST_LOG_ODDS, _MOST_AGAINST_RUN, _LONG_RUN = 6, 3, 64


class Runs(NamedTuple):
    """What segments of S beats are scored from. The arrays are (steps,), and NaN means unknown."""

    log_odds: np.ndarray  # Of S. NaN where no run can be, and -inf for a V beat within one.
    log_rr: np.ndarray  # Of the interval that ends here, in seconds.
    before: np.ndarray  # The log of the sinus interval before this step.
    after: np.ndarray  # That after the next step.
    onset: np.ndarray  # The log ratio by which the beat is early.
    forced: np.ndarray  # A person put the beat in a run.


class RunWeights(NamedTuple):
    """The fields of `DecoderSettings` with these names."""

    s_bias: float
    s_onset: float
    s_offset: float
    s_abrupt: float
    run_network: float
    run_sure: float
    run_rate: float
    run_faster: float
    run_rr_s: float


@njit()
def _bounded(ratio: float, most: float = _MOST_RATIO) -> float:
    return 0.0 if np.isnan(ratio) else min(max(ratio, -_MOST_RATIO), most)


@njit()
def _offer_runs(
    first: int, score: float, runs: Runs, w: RunWeights, best: np.ndarray, origin: np.ndarray
) -> None:
    """Score each run that begins at `first`, and keep it in `best` at the step after its end."""
    count, before = len(runs.log_odds), runs.before[first]
    score += w.s_bias + min(runs.log_odds[first], _MOST_LOG_ODDS)
    score += w.s_onset * _bounded(runs.onset[first] - w.s_abrupt, w.s_abrupt)
    # The rate speaks for a run only as far as an ectopic beat is seen to begin it abruptly.
    begun = max(0.0, _bounded(runs.onset[first] - w.s_abrupt, w.s_abrupt)) / w.s_abrupt
    begun /= 1 + np.exp(-runs.log_odds[first])
    # A long run begins abruptly, or where the network begins to see S. That bounds the search.
    follows_s = first > 0 and runs.log_odds[first - 1] > 0
    may_be_long = runs.onset[first] >= w.s_abrupt or (runs.log_odds[first] > 0 and not follows_s)
    total, known, further = 0.0, 0, 0
    for last in range(first, count):
        log_odds, log_rr = runs.log_odds[last], runs.log_rr[last]
        if last > first:
            if np.isnan(log_odds) or np.isnan(log_rr):
                return
            change = log_rr - total / known if known else 0.0
            # A run may speed up after its first beat, if that is seen to be early.
            settled = known > 1 or np.isnan(before)
            changed = (abs(change) if settled else change) > np.log(_ENDS_A_RUN)
            is_long = last - first > _LONG_RUN
            if (changed or log_rr > before) and log_odds < 0:
                return
            if is_long and (changed or not may_be_long):
                return
            # Confident beats count in full, or single S beats between N ones would score more.
            bounded = min(max(log_odds, -_MOST_AGAINST_RUN), _MOST_LOG_ODDS)
            score += w.run_network * bounded + (1 - w.run_network) * max(bounded - w.run_sure, 0)
            further += log_odds > -np.inf
        if not np.isnan(log_rr):
            total, known = total + log_rr, known + 1
        whole = score
        if last + 1 < count:
            whole += w.s_offset * _bounded(runs.log_rr[last + 1] - log_rr - w.s_abrupt, w.s_abrupt)
        if last > first:
            # The rate is set against the faster of the rhythms on both sides.
            around = np.fmin(before, runs.after[last]) if last + 1 < count else before
            faster = 0.0 if np.isnan(around) else around - total / known
            # A run that is faster than its surroundings, but slow itself, gains nothing: so is
            # sinus rhythm between two stretches of 2:1 block.
            limit = max(0.0, np.log(w.run_rr_s) - total / known)
            gain = _bounded(min(faster - w.run_faster, limit))
            whole += further * w.run_rate * min(gain, begun * gain - (1 - begun) * w.run_faster)
        if whole > best[last + 1]:
            best[last + 1], origin[last + 1] = whole, first


@njit()
def best_path(
    scores: np.ndarray, costs: np.ndarray, edge_costs: np.ndarray, runs: Runs, weights: RunWeights
) -> tuple[np.ndarray, np.ndarray]:
    """Each step's state (steps,), and whether it lies in a segment of S beats (steps,).

    `scores` (steps, STATES) are those of each state at each step, `costs` (STATES, STATES) those of
    a change, and `edge_costs` (STATES,) those of a state at either end of the recording.
    """
    count = len(scores)
    came_from = np.zeros((count, STATES), np.int8)
    # The best score of a path whose run ends just before each step, and where that run began.
    run_score, run_first = np.full(count + 1, -np.inf), np.zeros(count + 1, np.int64)
    after_run = np.zeros(count + 1, np.bool_)
    previous, current = -edge_costs, np.empty(STATES)
    for step in range(count):
        if runs.log_odds[step] > -_MOST_LOG_ODDS:
            _offer_runs(step, previous[0], runs, weights, run_score, run_first)
        for state in range(STATES):
            source, best = state, previous[state]
            for other in range(STATES if step else 0):
                if previous[other] - costs[other, state] > best:
                    source, best = other, previous[other] - costs[other, state]
            if state == 0 and run_score[step] > best:
                after_run[step], best = True, run_score[step]
            came_from[step, state], current[state] = source, best + scores[step, state]
        previous, current = current, previous
    states, ectopic = np.zeros(count, np.int8), runs.forced.copy()
    state = int(np.argmax(previous - edge_costs))
    if run_score[count] > previous[state] - edge_costs[state]:
        after_run[count], state = True, 0
    step = count
    while step > 0:
        if after_run[step] and (step == count or states[step] == 0):
            ectopic[run_first[step] : step] = True
            step, state = run_first[step], 0
            if step == 0:
                break
        step -= 1
        states[step] = state
        state = int(came_from[step, state])
    return states, ectopic
