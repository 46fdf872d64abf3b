"""Synthetic rhythms: when each beat comes, and of what kind it is."""

from collections.abc import Iterator

import numpy as np

# FIBRILLATING is a normal beat in atrial fibrillation or flutter, TACHYCARDIA a beat of a
# ventricular one, and BLOCKED a P wave that no QRS complex follows.
NORMAL, FIBRILLATING, ATRIAL, VENTRICULAR, FUSION, TACHYCARDIA, PACING, BLOCKED = range(8)
_SHORTEST_S, _LONGEST_S = 0.3, 2.6
_ALL_FIBRILLATION, _SOME_FIBRILLATION, _FLUTTER = 0.2, 0.08, 0.2

Rhythm = tuple[np.ndarray, np.ndarray]  # The times (n,) and kinds (n,) of the beats.
Beats = Iterator[tuple[float, int]]


def sample_rhythm(rr_s: float, duration_s: float, rng: np.random.Generator) -> Rhythm:
    """The times (n,) and kinds (n,) of a heart's beats, whose sinus interval is about `rr_s`."""
    sinus, fibrillation, chance = _sinus(rr_s, rng), _fibrillation(rr_s, rng), rng.random()
    onset_s, end_s = (0.0, duration_s if chance < _ALL_FIBRILLATION else 0.0)
    if chance > 1 - _SOME_FIBRILLATION:
        onset_s, end_s = np.sort(rng.uniform(0, duration_s, 2))
    beats, now = [], 0.0
    while now < duration_s:
        interval, kind = next(fibrillation if onset_s <= now < end_s else sinus)
        now += min(max(interval, _SHORTEST_S), _LONGEST_S)
        beats.append((now, kind))
    times, kinds = zip(*beats, strict=True)
    return np.array(times), np.array(kinds)


def log_uniform(low: float, high: float, rng: np.random.Generator) -> float:
    """Evenly on a logarithmic scale."""
    return float(low * (high / low) ** rng.random())


def _sinus(rr_s: float, rng: np.random.Generator) -> Beats:
    """Sinus rhythm with ectopic beats, each kind at this heart's own rate and coupling."""
    breath, breath_rate = log_uniform(0.005, 0.13, rng), rng.uniform(0.6, 1.8)
    wander, jitter = log_uniform(0.003, 0.035, rng), log_uniform(0.004, 0.03, rng)
    atrial = log_uniform(0.03, 0.9, rng) * (rng.random() < 0.8)
    ventricular = log_uniform(0.02, 0.5, rng) * (rng.random() < 0.5)
    dropped = log_uniform(0.005, 0.1, rng) * (rng.random() < 0.15)
    fused = rng.uniform(0, 0.6) * (rng.random() < 0.5)
    run = 1.0 if rng.random() < 0.5 else log_uniform(1.2, 25, rng)
    # The steadier the sinus rhythm, the less early a beat need be to stand out.
    latest = 0.93 - breath - jitter
    early, spread = rng.uniform(0.5, latest), log_uniform(0.015, 0.1, rng)
    recovery = log_uniform(1.0, 1.25 if rng.random() < 0.8 else 1.9, rng)
    coupling = rng.uniform(0.5, 0.85)
    drift, phase, pause = 0.0, 0.0, 1.0
    while True:
        drift, phase = 0.98 * drift + rng.normal(0, wander), phase + breath_rate
        rr = rr_s * np.exp(drift + breath * np.sin(phase) + rng.normal(0, jitter))
        yield rr * pause, NORMAL
        pause = 1.0
        if rng.random() < ventricular:
            if rng.random() < fused:
                yield rr * rng.uniform(0.88, 1.0), FUSION
                continue
            share = min(0.95, coupling * np.exp(rng.normal(0, 0.08)))
            for _ in range(rng.geometric(0.85)):
                yield rr * share, VENTRICULAR
            pause = 2 - share if rng.random() < 0.8 else rng.uniform(0.55, 1.2)
        elif rng.random() < atrial:
            share = early * np.exp(rng.normal(0, spread))
            for _ in range(rng.geometric(1 / run) if rng.random() < 0.7 else 1):
                yield rr * min(latest, share * np.exp(rng.normal(0, spread / 2))), ATRIAL
            pause = recovery * np.exp(rng.normal(0, 0.05))
        elif rng.random() < dropped:
            pause = rng.uniform(1.4, 2.05)


def _fibrillation(rr_s: float, rng: np.random.Generator) -> Beats:
    """Irregular at random, or in flutter at changing multiples of one atrial cycle."""
    mean, spread = rr_s * log_uniform(0.55, 1.15, rng), rng.uniform(0.1, 0.3)
    ventricular = log_uniform(0.02, 0.25, rng) * (rng.random() < 0.6)
    cycle = rng.uniform(0.18, 0.25) * (rng.random() < _FLUTTER)
    while True:
        interval = mean * np.exp(rng.normal(0, spread))
        if cycle:
            interval = cycle * max(2, round(interval / cycle)) * np.exp(rng.normal(0, 0.05))
        yield interval, FIBRILLATING
        if rng.random() < ventricular:
            yield mean * rng.uniform(0.55, 0.85), VENTRICULAR
