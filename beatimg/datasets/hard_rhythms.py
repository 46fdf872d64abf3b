"""Rhythms that arrhythmia databases hardly hold: lively healthy hearts, VT, pacing and pauses."""

from collections.abc import Sequence

import numpy as np

from beatimg.datasets.real_rhythms import sample_excerpt
from beatimg.datasets.rhythms import (
    ATRIAL,
    BLOCKED,
    FIBRILLATING,
    NORMAL,
    PACING,
    TACHYCARDIA,
    VENTRICULAR,
    Rhythm,
    log_uniform,
    sample_rhythm,
)

_LIVELY, _TACHYCARDIA, _PACED, _PAUSE, _REAL = 0.16, 0.12, 0.1, 0.06, 0.55


def sample_any_rhythm(
    rr_s: float, duration_s: float, rng: np.random.Generator, real: Sequence[Rhythm] = ()
) -> Rhythm:
    """As `sample_rhythm`, or a part of one of the `real` rhythms, or one of this module's."""
    chance = rng.random()
    if chance < _LIVELY:
        return _lively(rr_s, duration_s, rng)
    if real and rng.random() < _REAL:
        rhythm = sample_excerpt(real, rr_s, duration_s, rng)
    else:
        rhythm = sample_rhythm(rr_s, duration_s, rng)
    for share, change in ((_TACHYCARDIA, _tachycardia), (_PACED, _paced), (_PAUSE, _pause)):
        if (chance := chance - share) < _LIVELY:
            return change(rhythm, duration_s, rng)
    return rhythm


def sample_flutter(duration_s: float, rng: np.random.Generator) -> Rhythm:
    """Atrial flutter with a fixed ratio of conduction, or one that changes now and then."""
    cycle_s, ratio = rng.uniform(0.19, 0.26), rng.choice([2, 2, 3, 4, 4])
    count = round(duration_s / cycle_s / ratio)
    ratios = ratio + (rng.random(count) < rng.choice([0, 0.3])) * rng.integers(1, 3, count)
    times = np.cumsum(ratios) * cycle_s + rng.normal(0, 0.004, count)
    return times, np.full(count, FIBRILLATING)


def _lively(rr_s: float, duration_s: float, rng: np.random.Generator) -> Rhythm:
    """A sinus rhythm that follows deep breaths, and speeds up and slows down within seconds."""
    depth, breath_s = log_uniform(0.02, 0.22, rng), rng.uniform(3, 10)
    skew, atrial = rng.uniform(0, 0.8), 0.04 * (rng.random() < 0.3)
    beats, now, phase, level, goal, pace = [], 0.0, rng.uniform(0, 7), 0.0, 0.0, 0.1
    while now < duration_s:
        if rng.random() < 0.05:
            goal, pace = rng.uniform(-0.5, 0.25), log_uniform(0.04, 0.25, rng)
        level += pace * (goal - level)
        # The heart slows more suddenly than it speeds up, and breathing fades at a high rate.
        breath = depth * np.exp(2 * level) * np.sin(phase + skew * np.sin(phase))
        rr = max(0.32, rr_s * np.exp(level + breath + rng.normal(0, 0.01 + depth / 8)))
        early = rng.random() < atrial
        now += rr * (rng.uniform(0.5, 0.72) if early else 1)
        phase += 2 * np.pi * rr / breath_s * rng.uniform(0.7, 1.3)
        beats.append((now, ATRIAL if early else NORMAL))
    times, kinds = zip(*beats, strict=True)
    return np.array(times), np.array(kinds)


def _replaced(
    rhythm: Rhythm, times: np.ndarray, kind: int, before_s: float, after_s: float
) -> Rhythm:
    """`rhythm` with other beats at `times`, and none of its own near them."""
    kept = (rhythm[0] < times[0] - before_s) | (rhythm[0] > times[-1] + after_s)
    every, kinds = np.r_[rhythm[0][kept], times], np.r_[rhythm[1][kept], np.full(len(times), kind)]
    order = np.argsort(every)
    return every[order], kinds[order]


def _span(duration_s: float, whole: float, rng: np.random.Generator) -> tuple[float, float]:
    """The start and length of an episode, which is all of the recording by the chance `whole`."""
    if rng.random() < whole:
        return rng.uniform(0.05, 0.5), duration_s
    length_s = log_uniform(2.5, duration_s, rng)
    return rng.uniform(0.05, duration_s - length_s + 0.05), length_s


def _tachycardia(rhythm: Rhythm, duration_s: float, rng: np.random.Generator) -> Rhythm:
    start_s, length_s = _span(duration_s, 0.15, rng)
    rr_s = log_uniform(0.19, 0.52, rng)
    jitter = log_uniform(0.005, 0.05 if rr_s > 0.26 else 0.15, rng)
    steps = rr_s * np.exp(rng.normal(0, jitter, max(4, round(length_s / rr_s))))
    return _replaced(rhythm, start_s + np.cumsum(steps) - steps[0], TACHYCARDIA, 0.33, 0.6)


def _paced(rhythm: Rhythm, duration_s: float, rng: np.random.Generator) -> Rhythm:
    """A pacemaker keeps a clock's rate, or follows the sinus node."""
    start_s, length_s = _span(duration_s, 0.65, rng)
    rr_s = rng.uniform(0.6, 1.1)
    jitter = 0.001 if rng.random() < 0.7 else rng.uniform(0.005, 0.03)
    steps = rr_s * np.exp(rng.normal(0, jitter, max(3, round(length_s / rr_s))))
    times, kinds = _replaced(
        rhythm, start_s + np.cumsum(steps) - steps[0], PACING, 0.8 * rr_s, 0.45
    )
    early = (kinds == PACING) & (rng.random(len(times)) < 0.08 * (rng.random() < 0.3))
    times = times - np.cumsum(early) * rng.uniform(0.2, 0.4) * rr_s
    inside = times > 0
    return times[inside], np.where(early, VENTRICULAR, kinds)[inside]


def _pause(rhythm: Rhythm, duration_s: float, rng: np.random.Generator) -> Rhythm:
    """The sinus node stops, or its P waves go on and are blocked."""
    times, kinds = rhythm
    start_s = rng.uniform(0.1, 0.6) * duration_s
    lost = (times > start_s) & (times < start_s + rng.uniform(1.5, 0.15 * duration_s + 1.5))
    blocked = lost & (kinds == NORMAL) & (rng.random() < 0.6)
    return times[blocked | ~lost], np.where(blocked, BLOCKED, kinds)[blocked | ~lost]
