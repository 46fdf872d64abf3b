"""Real artefacts to add to training signals, and what a detector makes of a signal with them."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from beatimg.classes import AF, ARTEFACT, VT
from beatimg.databases.catalogue import built_in_cards
from beatimg.datasets.augmentation import recorded_noise
from beatimg.datasets.partial_labels import ANY, Marks, unknown_findings
from beatimg.detection.series import BeatSeries, beat_series
from beatimg.evaluation.matching import match_beats
from beatimg.recording import Recording
from beatimg.segments.likeness import compare_with_usual
from beatimg.segments.preparation import Preparation
from beatimg.segments.table import NOISY, WEAK, Segments, Track, extended

ALIKE = 0.85
_QRS_S = 0.07
_PIECE_S, _LEAST_RMS = 2.0, 0.07
_EXCERPTS_S = (10, 30, 30, 60)
_LEAST_BEATS = 4


def residual(beats: Segments, alike: np.ndarray, preparation: Preparation) -> np.ndarray:
    """One track's signal less its median template at each of `beats` that is `alike`: its noise.

    It is 0 over those QRS complexes, where a small misfit would look like an artefact, and all
    over the other beats.
    """
    signal = beats.signal_of(beats.track[0]).copy()
    before, after = preparation.window
    offsets, fs = np.arange(-before, after), preparation.fs
    middles = beats.centre[:-1] + np.diff(beats.centre) * 0.65
    places = beats.centre[:, None] + offsets
    own = (places >= np.r_[0, middles][:, None]) & (places < np.r_[middles, len(signal)][:, None])
    usual = beats.usual_beats[beats.usual] / np.where(beats.gain, beats.gain, 1)[:, None]
    keep = np.clip(np.abs(offsets) / (_QRS_S * fs) * 2 - 1.5, 0, 1) * alike[:, None]
    signal[places[own]] = ((signal[places[own]] - usual[own]) * keep[own]).astype(np.float32)
    return signal


@dataclass(frozen=True, eq=False)
class Artefacts:
    """Long signals of about unit RMS. Each is one kind of artefact, and is as likely as another."""

    kinds: list[np.ndarray]
    fs: float

    def burst(self, length: int, rng: np.random.Generator) -> np.ndarray:
        source = self.kinds[rng.integers(len(self.kinds))]
        at = rng.uniform(0, len(source)) + np.arange(length) * np.exp(rng.uniform(-0.3, 0.3))
        left = at.astype(int)
        here, after = source.take(left, mode="wrap"), source.take(left + 1, mode="wrap")
        return (here + (at - left) * (after - here)) * rng.choice([-1, 1])

    def sample(self, length: int, rng: np.random.Generator) -> np.ndarray:
        """Bursts of noise and lone spikes, for a signal whose beats have an amplitude of 1."""
        noise, fs = np.zeros(length), self.fs
        for _ in range(1 + rng.poisson(length / fs / 10)):
            size = min(length, round(fs * np.exp(rng.uniform(np.log(0.3), np.log(12)))))
            start = rng.integers(length - size + 1)
            fade = np.minimum(1, np.minimum(np.arange(size), np.arange(size)[::-1]) / (0.08 * fs))
            level = np.exp(rng.uniform(np.log(0.04), np.log(0.5)))
            noise[start : start + size] += self.burst(size, rng) * fade * level
        for at in rng.integers(length, size=rng.poisson(length / fs / 25)):
            # An electrode's pop rises at once and dies away.
            tail = np.exp(-np.arange(round(fs / 4)) / (fs * np.exp(rng.uniform(-6.5, -3))))
            noise[at : at + len(tail)] += tail[: length - at] * rng.normal(0, 1.2)
        return noise.astype(np.float32)


def collect_artefacts(training: Segments, preparation: Preparation) -> Artefacts:
    """The noise records, and the noisy parts of weakly labelled recordings, less their beats.

    Those are the recordings labelled normal, and those before a monitor's alarm.
    """
    weak = training[training.of_track("role") == WEAK]
    alarm = np.isin(
        weak.of_track("database"), [c.name for c in built_in_cards().values() if c.alarm_s]
    )
    found = [_noisy_pieces(weak[rows], preparation) for rows in (weak.label == "N", alarm)]
    return Artefacts([recorded_noise(preparation.fs, True), *filter(len, found)], preparation.fs)


def _noisy_pieces(weak: Segments, preparation: Preparation) -> np.ndarray:
    fs, pieces = preparation.fs, []
    correlation, size = compare_with_usual(weak, preparation)[0], round(_PIECE_S * fs)
    fade = np.minimum(1, np.minimum(np.arange(size), np.arange(size)[::-1]) / (0.05 * fs))
    for rows in weak.by_track().values():
        beats = weak[rows[correlation[rows] > ALIKE]]
        if len(beats) >= max(_LEAST_BEATS, len(rows) / 2):
            noise = residual(beats, np.ones(len(beats), bool), preparation) * beats.gain[0]
            # Beyond its labelled beats, a recording's other beats were not subtracted.
            noise = noise[max(0, weak.centre[rows[0]] - preparation.window[0]) :]
            parts = noise[: len(noise) // size * size].reshape(-1, size)
            # A beat that was not subtracted would be a spike in a quiet piece, so skip those.
            rms, busy = parts.std(1), np.median(np.abs(parts), axis=1)
            chosen = (rms > _LEAST_RMS) & (busy > 0.15 * rms)
            pieces.append((parts[chosen] / rms[chosen, None] * fade).ravel())
    return np.concatenate([[], *pieces]).astype(np.float32)


def as_detected(
    signal: np.ndarray, samples: np.ndarray, marks: Marks, preparation: Preparation, track: Track
) -> Segments:
    """The peaks that are detected in a synthetic signal. One that is at no beat is an artefact."""
    series = beat_series([Recording(signal, preparation.fs)], _undenoised(preparation), eager=True)
    peaks = series.samples
    true, found = match_beats(samples, peaks, preparation.fs).T
    labels, findings = np.full(len(peaks), ANY), unknown_findings(len(peaks))
    findings[:, ARTEFACT] = 1
    if len(samples):
        nearest = np.searchsorted(samples, peaks).clip(0, len(samples) - 1)
        findings[:, [AF, VT]] = marks[1][nearest][:, [AF, VT]]
        # In a tachycardia without a baseline, any point of a wave may stand for it.
        findings[findings[:, VT] == 1, ARTEFACT] = 0
        labels[findings[:, VT] == 1] = "V"
    labels[found], findings[found] = marks[0][true], marks[1][true]
    return _marked(series, (labels, findings), track)[series.readable[0]]


def as_given(
    signal: np.ndarray, samples: np.ndarray, marks: Marks, preparation: Preparation, track: Track
) -> Segments:
    """The beats of a synthetic signal, at their true peaks."""
    recording = Recording(signal, preparation.fs)
    return _marked(beat_series([recording], _undenoised(preparation), samples), marks, track)


def _undenoised(preparation: Preparation) -> Preparation:
    """For a signal that is made of prepared ones."""
    return preparation.model_copy(update={"denoise": "none"})


def _marked(series: BeatSeries, marks: Marks, track: Track) -> Segments:
    return replace(series.segments(0, track), label=marks[0], findings=marks[1])


def with_noisy_excerpts(
    training: Segments,
    preparation: Preparation,
    artefacts: Artefacts,
    count: int,
    seed: int,
) -> Segments:
    """`training`, and `count` excerpts of its annotated records with artefacts added.

    Most lie around an ectopic beat, and they are as short as a watch's or a resting ECG. So
    neither noise nor shortness can stand for "normal", as they would in hand-held recordings alone.
    """
    rng, fs, parts = np.random.default_rng([seed, 5]), preparation.fs, []
    real = training[training.of_track("role") == ""]
    tracks = list(real.by_track().items())
    for k in range(count):
        track, rows = tracks[rng.integers(len(tracks))]
        wanted = rows[real.label[rows] == rng.choice(["N", "S", "V"])]
        middle = rng.choice(wanted if len(wanted) else rows)
        length = round(rng.choice(_EXCERPTS_S) * fs)
        start = max(0, real.centre[middle] - rng.integers(length))
        signal = real.signal_of(track)[start : start + length] * np.float32(real.gain[middle])
        inside = rows[slice(*np.searchsorted(real.centre[rows], [start, start + len(signal)]))]
        if len(inside) < _LEAST_BEATS:
            continue
        if rng.random() < 0.2:
            signal = ndimage.gaussian_filter1d(signal, rng.uniform(0.002, 0.008) * fs)
        if rng.random() < 0.85:
            signal = signal + artefacts.sample(len(signal), rng)
        marks, noisy = (
            (real.label[inside], real.findings[inside]),
            Track(f"{NOISY}-{k}", role=NOISY),
        )
        parts.append(as_detected(signal, real.centre[inside] - start, marks, preparation, noisy))
    return extended(training, parts)
