"""Synthetic recordings for training: the training patients' own beats, set to synthetic rhythms.

Few patients have many S beats, and fewer have runs of them or atrial fibrillation. Here every
patient gets all of these. A normal beat is cut into its P wave and the rest, and the parts are
added up again at new times. Synthetic normal beats are trained on too, so the seams give no class
away.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage
from scipy.signal import hilbert

from beatimg.classes import AF, FINDINGS, PACED, VT
from beatimg.datasets.artefacts import ALIKE, Artefacts, as_detected, as_given
from beatimg.datasets.hard_rhythms import sample_any_rhythm, sample_flutter
from beatimg.datasets.partial_labels import ANY, Marks, in_ventricular_run
from beatimg.datasets.rhythms import (
    ATRIAL,
    BLOCKED,
    FIBRILLATING,
    FUSION,
    NORMAL,
    PACING,
    TACHYCARDIA,
    VENTRICULAR,
    Rhythm,
    log_uniform,
    sample_rhythm,
)
from beatimg.recording import Recording
from beatimg.segments.cut import cut
from beatimg.segments.likeness import compare_with_usual
from beatimg.segments.preparation import Preparation
from beatimg.segments.table import SYNTHETIC, WEAK, Segments, Track, extended

_DURATION_S, _SHORT_DURATIONS_S = 120.0, (10.0, 30.0, 30.0, 60.0)
_BEFORE_S, _AFTER_S, _QRS_ONSET_S, _SEAM_S = 0.32, 0.6, 0.07, 0.04
_STEADY_BEATS, _STEADY = 3, 0.15
_LEAST_DONORS, _DONORS, _FOCI = 5, 60, 6
_WEAK_DONORS, _WITH_ARTEFACTS, _BUNDLE_BRANCH_BLOCK = 0.6, 0.3, 0.15
_FLUTTER, _NARROW_FOCI = 0.04, 0.2


class _Donors:
    """The training beats that lend their shapes: steady normal ones, and ventricular ones."""

    def __init__(self, training: Segments, preparation: Preparation, names: Sequence[str]) -> None:
        offsets = np.arange(-_STEADY_BEATS, _STEADY_BEATS + 1)
        around = training.intervals[training.interval[:, None] + offsets]
        role = training.of_track("role")
        normal = (np.ptp(around, axis=1) < _STEADY * around.mean(1)) & (training.label == names[0])
        # A detected peak may be an artefact, or lie in one.
        weak = normal & (role == WEAK)
        weak[weak] = compare_with_usual(training[weak], preparation)[0] > (1 + ALIKE) / 2
        self.training = training
        self.normal = _by_track(training, normal & (role == ""), _LEAST_DONORS)
        self.weak = _by_track(training, weak, _LEAST_DONORS)
        self.ventricular = _by_track(training, (training.label == names[2]) & (role == ""), 1)

    def of(self, track: int, rng: np.random.Generator) -> tuple[Segments, Segments | None]:
        """Normal beats of `track`, and ventricular ones of it or of another."""
        rows = self.normal[track] if track in self.normal else self.weak[track]
        first = rng.integers(max(1, len(rows) - _DONORS))
        donors = self.training[rows[first : first + _DONORS]]
        if not self.ventricular:
            return donors, None
        own = track in self.ventricular and rng.random() < 0.5
        source = self.ventricular[track if own else rng.choice(list(self.ventricular))]
        foci = self.training[rng.choice(source, _FOCI)]
        return donors, foci if own else replace(foci, gain=foci.gain * rng.choice([-1, 1]))


def _track(number: int) -> Track:
    return Track(f"{SYNTHETIC}-{number}", database=SYNTHETIC, role=SYNTHETIC)


def _interval_s(donors: Segments, fs: float, rng: np.random.Generator) -> float:
    return np.median(donors.intervals[donors.interval]) / fs * np.exp(rng.uniform(-0.25, 0.4))


def with_synthetic(
    training: Segments, preparation: Preparation, names: Sequence[str], records: int, seed: int
) -> Segments:
    """`training`, and the beats of `records` synthetic recordings.

    `names` are the classes of N, S, V and F beats, and "" for a kind that is not trained on.
    """
    rng, fs = np.random.default_rng([seed, 4]), preparation.fs
    pool = _Donors(training, preparation, names)
    # The signal is prepared already, and its beats are centred.
    as_it_is = preparation.model_copy(
        update={"baseline": False, "recentre": False, "denoise": "none"}
    )
    classes, parts = np.array([names[0], *names]), []
    for k in range(records if pool.normal else 0):
        donors, foci = pool.of(list(pool.normal)[k % len(pool.normal)], rng)
        rhythm = sample_rhythm(_interval_s(donors, fs, rng), _DURATION_S, rng)
        signal, samples, kinds = _splice(donors, foci, rhythm, fs, rng)
        made = cut(Recording(signal, fs), samples, as_it_is, labels=classes[kinds], track=_track(k))
        parts.append(made[made.label != ""])
    return extended(training, parts)


def with_synthetic_findings(
    training: Segments,
    preparation: Preparation,
    records: int,
    seed: int,
    real: Sequence[Rhythm] = (),
    artefacts: Artefacts | None = None,
) -> Segments:
    """As `with_synthetic`, for a model with findings.

    The recordings are short, take beats of weakly labelled recordings too, and have any rhythm of
    `sample_any_rhythm`. Some get `artefacts`, and the peaks that are then found.
    """
    rng, fs = np.random.default_rng([seed, 4]), preparation.fs
    pool, parts = _Donors(training, preparation, "NSVF"), []
    for k in range(records if pool.normal else 0):
        tracks = pool.weak if pool.weak and rng.random() < _WEAK_DONORS else pool.normal
        donors, foci = pool.of(list(tracks)[rng.integers(len(tracks))], rng)
        duration_s = rng.choice(_SHORT_DURATIONS_S)
        rr_s, flutter = _interval_s(donors, fs, rng), rng.random() < _FLUTTER
        if flutter:
            rhythm = sample_flutter(duration_s, rng)
        else:
            rhythm = sample_any_rhythm(rr_s, duration_s, rng, real)
        if foci is None and (rhythm[1] < VENTRICULAR).sum() < _LEAST_DONORS:
            continue
        widening = rng.uniform(1.2, 1.7) if rng.random() < _BUNDLE_BRANCH_BLOCK else 1.0
        narrowing = rng.uniform(0.65, 0.9) if rng.random() < _NARROW_FOCI else 1.0
        shapes = _Shapes(widening, narrowing)
        signal, samples, kinds = _splice(donors, foci, rhythm, fs, rng, shapes)
        if flutter:
            signal += _flutter_waves(len(signal), samples, fs, rng)
        # A recording ends anywhere, also within a beat.
        signal = signal[: samples[-1] + round(rng.uniform(0.02, _AFTER_S) * fs)].astype(np.float32)
        samples, kinds = samples[kinds != BLOCKED], kinds[kinds != BLOCKED]
        marks = _marks(samples / fs, kinds)
        if artefacts and rng.random() < _WITH_ARTEFACTS:
            signal += artefacts.sample(len(signal), rng)
            parts.append(as_detected(signal, samples, marks, preparation, _track(k)))
        elif len(samples):
            parts.append(as_given(signal, samples, marks, preparation, _track(k)))
    return extended(training, parts)


def _marks(times_s: np.ndarray, kinds: np.ndarray) -> Marks:
    labels = np.array(["N", "N", "S", "V", "F", "V", ANY])[kinds]
    findings = np.zeros((len(kinds), len(FINDINGS)), np.int8)
    atrial = np.flatnonzero(kinds <= ATRIAL)
    if len(atrial):
        # A ventricular beat lies in whatever rhythm the beats around it have.
        around = np.interp(np.arange(len(kinds)), atrial, kinds[atrial] == FIBRILLATING)
        findings[:, AF] = (around == 1) & (kinds < TACHYCARDIA)
    findings[:, VT] = (kinds == TACHYCARDIA) | in_ventricular_run(labels, times_s)
    findings[:, PACED] = kinds == PACING
    return labels, findings


def _by_track(segments: Segments, chosen: np.ndarray, least: int) -> dict[int, np.ndarray]:
    rows = np.flatnonzero(chosen)
    found = {t: rows[segments.track[rows] == t] for t in np.unique(segments.track[rows]).tolist()}
    return {track: own for track, own in found.items() if len(own) >= least}


@dataclass(frozen=True, eq=False)
class _Parts:
    """(beats, points) waves around the R peak, in units of the median template's size."""

    atria: np.ndarray
    ventricles: np.ndarray


def _parts(beats: Segments, fs: float, onset_s: float) -> _Parts:
    """`beats` are all of one track."""
    offsets = np.arange(-round(_BEFORE_S * fs), round(_AFTER_S * fs))
    waves = beats.signal_of(beats.track[0]).take(beats.centre[:, None] + offsets, mode="clip")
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


@dataclass(frozen=True)
class _Shapes:
    """How one recording's QRS complexes differ from their donors'."""

    widening: float = 1.0  # Of the conducted beats, as in a bundle branch block.
    narrowing: float = 1.0  # Of the V beats, as from a focus near the conduction system.


_UNCHANGED = _Shapes()


def _splice(
    donors: Segments,
    foci: Segments | None,
    rhythm: Rhythm,
    fs: float,
    rng: np.random.Generator,
    shapes: _Shapes = _UNCHANGED,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A signal, with the samples and kinds of its beats."""
    widening, narrowing = shapes.widening, shapes.narrowing
    times, kinds = rhythm
    if foci is None:
        times, kinds = times[kinds < VENTRICULAR], kinds[kinds < VENTRICULAR]
    n, parts = len(times), _parts(donors, fs, _QRS_ONSET_S)
    rows = (np.arange(n) + rng.integers(len(donors))) % len(donors)
    atria, ventricles = parts.atria[rows], parts.ventricles[rows]

    # An ectopic P wave has another size or sign and another distance, or cannot be seen.
    ectopic = np.roll(atria, round(rng.uniform(-0.02, 0.06) * fs), 1) * rng.uniform(-1, 1.2)
    atria = np.where((kinds == ATRIAL)[:, None], ectopic, atria)
    atria[~np.isin(kinds, (NORMAL, ATRIAL, FUSION, PACING, BLOCKED))] = 0
    # Breathing changes every QRS complex a little, and an early one is conducted differently.
    size, skew = rng.normal(0, rng.uniform(0, 0.12), (2, n, 1))
    size[kinds == ATRIAL] += rng.normal(0, 0.15)
    skew[kinds == ATRIAL] += rng.normal(0, 0.15)
    ventricles = _reshaped(ventricles, size, skew)
    if widening != 1:
        ventricles = _reshaped(_widened(ventricles, widening, fs), 0, rng.normal(0, 0.6))
    ventricles[kinds == BLOCKED] = 0
    if foci is not None:
        wide = _parts(foci, fs, 1.5 * _QRS_ONSET_S).ventricles[rng.integers(len(foci), size=n)]
        share = np.where(kinds == FUSION, rng.uniform(0.25, 0.6, n), kinds == VENTRICULAR)[:, None]
        wide = _reshaped(wide, rng.uniform(-0.6, 0.2), rng.normal(0, 0.3))
        ectopic = wide if narrowing == 1 else _widened(wide, narrowing, fs)
        ventricles = (1 - share) * ventricles + share * ectopic
        if (own := kinds == TACHYCARDIA).any():
            ventricles[own] = _tachycardia(wide[0], times[own], fs, rng)
        if (own := kinds == PACING).any():
            atria[own] *= rng.random() < 0.4
            ventricles[own] = _paced(wide[0], int(own.sum()), fs, rng)

    samples, width = np.rint(times * fs).astype(np.int64), atria.shape[1]
    places = samples[:, None] + np.arange(width)
    signal = np.bincount(places.ravel(), (atria + ventricles).ravel())[round(_BEFORE_S * fs) :]
    fibrillating = np.interp(np.arange(len(signal)), samples, kinds == FIBRILLATING)
    signal += _fibrillation_waves(len(signal), fs, rng) * fibrillating
    return signal + _noise(len(signal), fs, rng), samples, kinds


def _widened(waves: np.ndarray, factor: float, fs: float) -> np.ndarray:
    """Waves whose QRS complex is `factor` times as long. The T wave only moves along."""
    offsets = np.arange(waves.shape[-1]) - _BEFORE_S * fs
    at = offsets - np.clip(offsets, -0.12 * fs, 0.12 * fs) * (1 - 1 / factor) + _BEFORE_S * fs
    left = np.clip(at.astype(int), 0, len(at) - 2)
    return waves[..., left] + (at - left) * (waves[..., left + 1] - waves[..., left])


def _tachycardia(
    wave: np.ndarray, times_s: np.ndarray, fs: float, rng: np.random.Generator
) -> np.ndarray:
    """One ventricular beat again and again. The fastest turn and wane, as in fibrillation."""
    n, rr_s = len(times_s), np.median(np.diff(times_s))
    wave = _widened(wave, rng.uniform(1.0, 1.6), fs)
    wave = ndimage.gaussian_filter1d(wave, rng.uniform(0.002, 0.02) * fs)
    chaos = rng.uniform(0.2, 1) if rr_s < 0.27 or rng.random() < 0.1 else 0.05
    size = rng.uniform(-0.7, 0.4) + 0.5 * chaos * _wandering(n, 4, rng)
    skew = rng.normal(0, 0.5) + np.cumsum(rng.normal(0, 0.5, n)) * (chaos > 0.05) * chaos
    return _reshaped(np.tile(wave, (n, 1)), size[:, None], skew[:, None])


def _paced(wave: np.ndarray, n: int, fs: float, rng: np.random.Generator) -> np.ndarray:
    """A wide beat that begins with a pacemaker's spike, perhaps after one for the atria."""
    wave = _reshaped(_widened(wave, rng.uniform(1.0, 1.5), fs), 0, rng.normal(0, 0.4))
    onset = int(np.argmax(np.abs(wave) > 0.12 * np.abs(wave).max()))
    onset = min(onset, round((_BEFORE_S - 0.05) * fs)) - round(rng.uniform(0, 0.035) * fs)
    spikes = np.zeros((n, len(wave)))
    atrial = onset - round(rng.uniform(0.14, 0.2) * fs)
    for at in [onset, atrial][: 1 + (rng.random() < 0.3 and atrial >= 0)]:
        # A spike is shorter than a sample, so its recorded height changes from beat to beat.
        heights = np.exp(rng.normal(0, rng.uniform(0, 0.4), n)) * rng.choice([-1, 1])
        spikes[:, at] = heights * np.ptp(wave) * log_uniform(0.1, 1.5, rng)
        spikes[:, at + 1] = spikes[:, at] * rng.uniform(-0.8, 0.6)
    blur = rng.uniform(0.001, 0.005) * fs
    spikes = ndimage.gaussian_filter1d(spikes, blur, axis=1) * max(1, 2 * blur)
    return wave * np.exp(rng.normal(0, 0.04, (n, 1))) + spikes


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


def _flutter_waves(
    length: int, samples: np.ndarray, fs: float, rng: np.random.Generator
) -> np.ndarray:
    """A regular sawtooth, of which every second to fifth wave is conducted."""
    rr_s = np.diff(samples, prepend=2 * samples[0] - samples[1]) / fs
    cycle_s = np.median(rr_s) / max(2, round(np.median(rr_s) / 0.22))
    turns = np.interp(np.arange(length), samples, np.cumsum(np.rint(rr_s / cycle_s)))
    phase = 2 * np.pi * (turns + rng.random())
    waves = np.sin(phase) + rng.uniform(0, 0.5) * np.sin(2 * phase + rng.uniform(0, 7))
    return waves * log_uniform(0.04, 0.2, rng)


def _noise(length: int, fs: float, rng: np.random.Generator) -> np.ndarray:
    """Fast noise as of muscles and slow noise as of electrodes, each coming in bursts."""
    fast, slow = _wandering(length, fs / 100, rng), _wandering(length, fs / 12, rng)
    bursts = (np.exp(rng.uniform(0, 1.3) * _wandering(length, 3 * fs, rng)) for _ in range(2))
    return fast * next(bursts) * rng.uniform(0, 0.015) + slow * next(bursts) * rng.uniform(0, 0.03)
