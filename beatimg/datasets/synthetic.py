"""Made-up recordings for training: the training patients' own beats, set to made-up rhythms.

Few patients have many S beats, and fewer have runs of them or atrial fibrillation. Here every
patient gets all of these. A normal beat is cut into its P wave and the rest, and the parts are
added up again at new times. Made-up normal beats are trained on too, so the seams give no class
away.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.signal import hilbert

from beatimg.datasets.rhythms import (
    ATRIAL,
    FIBRILLATING,
    FUSION,
    NORMAL,
    VENTRICULAR,
    sample_rhythm,
)
from beatimg.recording import Recording
from beatimg.segments.cut import cut
from beatimg.segments.preparation import Preparation
from beatimg.segments.table import Segments, Track, extended

SYNTHETIC = "made-up"
_DURATION_S = 120.0
_BEFORE_S, _AFTER_S, _QRS_ONSET_S, _SEAM_S = 0.32, 0.6, 0.07, 0.04
_STEADY_BEATS, _STEADY = 3, 0.15
_LEAST_DONORS, _DONORS, _FOCI = 5, 60, 6


def with_synthetic(
    training: Segments, preparation: Preparation, names: Sequence[str], records: int, seed: int
) -> Segments:
    """`training`, and the beats of `records` made-up recordings.

    `names` are the classes of N, S, V and F beats, and "" for a kind that is not trained on.
    """
    rng, offsets = np.random.default_rng([seed, 4]), np.arange(-_STEADY_BEATS, _STEADY_BEATS + 1)
    around = training.intervals[training.interval[:, None] + offsets]
    steady = np.ptp(around, axis=1) < _STEADY * around.mean(1)
    normal = _by_track(training, steady & (training.label == names[0]), _LEAST_DONORS)
    ventricular = _by_track(training, training.label == names[2], 1)
    # The signal is prepared already, and its beats are centred.
    as_it_is = preparation.model_copy(
        update={"baseline": False, "recentre": False, "denoise": "none"}
    )
    classes, parts = np.array([names[0], *names]), []
    for k in range(records if normal else 0):
        track = list(normal)[k % len(normal)]
        first = rng.integers(max(1, len(normal[track]) - _DONORS))
        donors, foci = training[normal[track][first : first + _DONORS]], None
        if ventricular:
            own = track in ventricular and rng.random() < 0.5
            source = ventricular[track if own else rng.choice(list(ventricular))]
            foci = training[rng.choice(source, _FOCI)]
            foci = foci if own else replace(foci, gain=foci.gain * rng.choice([-1, 1]))
        signal, samples, kinds = _splice(donors, foci, preparation.fs, rng)
        made = cut(
            Recording(signal, preparation.fs),
            samples,
            as_it_is,
            labels=classes[kinds],
            track=Track(f"{SYNTHETIC}-{k}", database=SYNTHETIC),
        )
        parts.append(made[made.label != ""])
    return extended(training, parts)


def _by_track(segments: Segments, chosen: np.ndarray, least: int) -> dict[int, np.ndarray]:
    rows = np.flatnonzero(chosen)
    found = {t: rows[segments.track[rows] == t] for t in np.unique(segments.track[rows]).tolist()}
    return {track: own for track, own in found.items() if len(own) >= least}


@dataclass(frozen=True, eq=False)
class _Parts:
    """(beats, points) waves around the R peak, in units of the usual beat's size."""

    atria: np.ndarray
    ventricles: np.ndarray


def _parts(beats: Segments, fs: float, onset_s: float) -> _Parts:
    offsets = np.arange(-round(_BEFORE_S * fs), round(_AFTER_S * fs))
    low, high = beats.bounds[beats.track, None], beats.bounds[beats.track + 1, None] - 1
    waves = beats.signal[np.clip(low + beats.centre[:, None] + offsets, low, high)]
    waves = waves * beats.gain[:, None]

    def from_(start_s: np.ndarray | float) -> np.ndarray:
        return np.clip((offsets / fs - start_s) / _SEAM_S + 0.5, 0, 1)

    # A beat ends where the next one's P wave may begin.
    before_s, after_s = (beats.intervals[beats.interval + k, None] / fs for k in (0, 1))
    begins_s = -np.minimum(0.36 * before_s, _BEFORE_S - _SEAM_S)
    ends_s = np.clip(0.64 * after_s, 0.22, _AFTER_S - _SEAM_S)
    return _Parts(
        waves * from_(begins_s) * (1 - from_(-onset_s)),
        waves * from_(-onset_s) * (1 - from_(ends_s)),
    )


def _splice(
    donors: Segments, foci: Segments | None, fs: float, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A signal, with the samples and kinds of its beats."""
    rr_s = np.median(donors.intervals[donors.interval]) / fs * np.exp(rng.uniform(-0.25, 0.4))
    times, kinds = sample_rhythm(rr_s, _DURATION_S, rng)
    if foci is None:
        times, kinds = times[kinds < VENTRICULAR], kinds[kinds < VENTRICULAR]
    n, parts = len(times), _parts(donors, fs, _QRS_ONSET_S)
    rows = (np.arange(n) + rng.integers(len(donors))) % len(donors)
    atria, ventricles = parts.atria[rows], parts.ventricles[rows]

    # An ectopic P wave has another size or sign and another distance, or cannot be seen.
    ectopic = np.roll(atria, round(rng.uniform(-0.02, 0.06) * fs), 1) * rng.uniform(-1, 1.2)
    atria = np.where((kinds == ATRIAL)[:, None], ectopic, atria)
    atria[~np.isin(kinds, (NORMAL, ATRIAL, FUSION))] = 0
    # Breathing changes every QRS complex a little, and an early one is conducted differently.
    size, skew = rng.normal(0, rng.uniform(0, 0.12), (2, n, 1))
    size[kinds == ATRIAL] += rng.normal(0, 0.15)
    skew[kinds == ATRIAL] += rng.normal(0, 0.15)
    ventricles = _reshaped(ventricles, size, skew)
    if foci is not None:
        wide = _parts(foci, fs, 1.5 * _QRS_ONSET_S).ventricles[rng.integers(len(foci), size=n)]
        share = np.where(kinds == FUSION, rng.uniform(0.25, 0.6, n), kinds == VENTRICULAR)[:, None]
        wide = _reshaped(wide, rng.uniform(-0.6, 0.2), rng.normal(0, 0.3))
        ventricles = (1 - share) * ventricles + share * wide

    samples, width = np.rint(times * fs).astype(np.int64), atria.shape[1]
    places = samples[:, None] + np.arange(width)
    signal = np.bincount(places.ravel(), (atria + ventricles).ravel())[round(_BEFORE_S * fs) :]
    fibrillating = np.interp(np.arange(len(signal)), samples, kinds == FIBRILLATING)
    signal += _fibrillation_waves(len(signal), fs, rng) * fibrillating
    return signal + _noise(len(signal), fs, rng), samples, kinds


def _reshaped(waves: np.ndarray, size: np.ndarray | float, skew: np.ndarray | float) -> np.ndarray:
    """Waves scaled by e to the `size`, with their phase turned as a change of axis turns it."""
    return (hilbert(waves) * np.exp(size + 1j * skew)).real


def _wandering(length: int, step: float, rng: np.random.Generator) -> np.ndarray:
    knots = np.arange(0, length + step, step)
    return np.interp(np.arange(length), knots, rng.normal(size=len(knots)))


def _fibrillation_waves(length: int, fs: float, rng: np.random.Generator) -> np.ndarray:
    """A saw-toothed wave of 4 to 8 Hz, whose phase and height wander."""
    phase = 2 * np.pi * np.cumsum(rng.uniform(4, 8) + _wandering(length, fs / 4, rng)) / fs
    height = rng.uniform(0, 0.05) * (1 + 0.4 * _wandering(length, fs / 4, rng))
    return height * (np.sin(phase) + 0.3 * np.sin(2 * phase))


def _noise(length: int, fs: float, rng: np.random.Generator) -> np.ndarray:
    """Fast noise as of muscles and slow noise as of electrodes, each coming in bursts."""
    fast, slow = _wandering(length, fs / 100, rng), _wandering(length, fs / 12, rng)
    bursts = (np.exp(rng.uniform(0, 1.3) * _wandering(length, 3 * fs, rng)) for _ in range(2))
    return fast * next(bursts) * rng.uniform(0, 0.015) + slow * next(bursts) * rng.uniform(0, 0.03)
