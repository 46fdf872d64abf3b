"""Windows of signal for training the detector, with what each frame of them holds."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from beatimg.classes import AF, PACED, VT
from beatimg.datasets.artefacts import ALIKE, Artefacts, residual
from beatimg.datasets.rhythms import log_uniform
from beatimg.detection.network import (
    BEAT,
    FIBRILLATION,
    FS,
    HALF_NOISE,
    NOISE,
    OUTPUTS,
    STRIDE,
    VENTRICULAR,
)
from beatimg.preprocess.gain import apply_gain, compress, typical_amplitude
from beatimg.preprocess.signal import remove_baseline
from beatimg.segments.likeness import compare_with_usual
from beatimg.segments.preparation import Preparation
from beatimg.segments.table import WEAK, Segments

FRAMES = 256
_LENGTH = FRAMES * STRIDE
# A frame this near to a beat holds it, and one a little further off is not judged.
_ON_BEAT_S, _NEAR_BEAT_S = 0.036, 0.085
_NOISE_FRAMES = 19
_NO_ECG, _WITH_ARTEFACTS, _BLURRED, _CUT_SHORT = 0.08, 0.5, 0.2, 0.2
_BLOCKED, _GAIN_STEP, _HISS = 0.16, 0.08, 0.15

Flutter = Callable[[Segments], np.ndarray]


@dataclass(frozen=True, eq=False)
class _Lead:
    signal: np.ndarray  # In units of its beats' amplitude, as is the next.
    noise: np.ndarray
    peaks: np.ndarray
    ventricular: np.ndarray  # (peaks,) 1, 0 or unknown.
    flutter: np.ndarray  # (peaks,) the same, of flutter or fibrillation.
    normal: np.ndarray  # (peaks,) whether the beat has the shape of the template.
    complete: np.ndarray  # (peaks + 1,) whether the stretch up to each peak surely hides no beat.


def _lead(beats: Segments, preparation: Preparation, in_flutter: Flutter) -> _Lead:
    track = beats.track[0]
    signal, ventricular = beats.signal_of(track), beats.findings[:, VT]
    alike = compare_with_usual(beats, preparation)[0] > ALIKE
    if beats.tracks[track].role == WEAK:
        # Of detected peaks, only those that look like the median template are trusted.
        trusted = alike | (ventricular == 1)
        rr, skipped = np.diff(beats.centre[trusted]), np.diff(np.flatnonzero(trusted)) > 1
        kept = beats[trusted]
        normal = (kept.label[1:] == "N") & (rr < 1.25 * kept.local_rr[1:])
        longest = np.where(kept.findings[1:, AF] == 1, 1.6, 1.3) * kept.local_rr[1:]
        longest[kept.findings[1:, VT] == 1] = 0.6 * FS
        complete = np.pad(normal | ~skipped & (rr < longest), 1)[: trusted.sum() + 1]
        beats, alike, ventricular = kept, alike[trusted], ventricular[trusted]
    else:
        alike = (beats.label == "N") | (alike & (beats.findings[:, PACED] == 1))
        complete = np.ones(len(beats) + 1, bool)
    amplitude = typical_amplitude(signal, FS)(np.arange(len(signal)))
    noise = residual(beats, alike & (ventricular != 1), preparation) if len(beats) else signal
    signal, noise = (np.clip(x / amplitude, -30, 30).astype(np.float16) for x in (signal, noise))
    flutter = in_flutter(beats) if (ventricular == 1).any() else ventricular
    return _Lead(signal, noise, beats.centre, ventricular, flutter, alike, complete)


class DetectorWindows:
    def __init__(
        self, beats: Segments, preparation: Preparation, artefacts: Artefacts, in_flutter: Flutter
    ) -> None:
        assert preparation.fs == FS and preparation.baseline
        self.beats, self.artefacts = beats, artefacts
        self.leads = {
            t: _lead(beats[rows], preparation, in_flutter) for t, rows in beats.by_track().items()
        }

    def batch(self, rows: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """(n, samples) inputs around the beats `rows`, and (n, OUTPUTS, frames) targets or -1."""
        windows = (
            self._without_ecg(rng) if rng.random() < _NO_ECG else self._around(row, rng)
            for row in rows
        )
        signals, targets = map(np.stack, zip(*windows, strict=True))
        scaled = np.stack([apply_gain(signal, FS) for signal in signals])
        gains = np.exp(rng.normal(0, 0.3, (len(rows), 1))) * rng.choice([-1, 1], (len(rows), 1))
        # In a long recording a burst hardly moves the gain, and in a short one it does.
        scaled = np.where(rng.random((len(rows), 1)) < 0.5, scaled, signals)
        return compress(scaled * gains).astype(np.float32), targets

    def _around(self, row: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        lead, speed = self.leads[self.beats.track[row]], np.exp(rng.uniform(-0.2, 0.2))
        start = self.beats.centre[row] - rng.uniform(0.1, 0.9) * _LENGTH * speed
        at = start + np.arange(_LENGTH) * speed
        first, stop = max(0, int(start)), min(len(lead.signal), int(at[-1]) + 2)
        if rng.random() < _CUT_SHORT:
            first, stop = first + int(rng.integers(FS // 2)), stop - int(rng.integers(FS // 2))
        places = np.arange(first, stop)
        signal, noise = (
            np.interp(at, places, x[first:stop], 0, 0) for x in (lead.signal, lead.noise)
        )
        inside = (at >= first) & (at < stop)
        silent, level = np.zeros(_LENGTH, bool), np.ones(_LENGTH)
        if rng.random() < _BLOCKED and len(lead.peaks):
            kept, silent = _without_beats(lead, at, rng)
            ripple = self.artefacts.burst(_LENGTH, rng) * log_uniform(0.002, 0.04, rng) * inside
            signal, noise = signal * kept + ripple, noise * np.minimum(kept, 1) + ripple
            signal += _pacing_spikes(rng) * silent * (rng.random() < 0.2)
        elif rng.random() < _GAIN_STEP:
            # Small beats after large ones are still beats, unlike P waves.
            late = np.arange(_LENGTH) > rng.integers(-_LENGTH // 4, _LENGTH)
            level = np.where(late ^ (rng.random() < 0.3), log_uniform(0.12, 0.6, rng), 1)
        if rng.random() < _HISS:
            hiss = rng.normal(0, log_uniform(0.005, 0.08, rng), _LENGTH) * inside
            signal, noise = signal + hiss, noise + hiss
        if rng.random() < _WITH_ARTEFACTS / (1 + 2 * silent.any()):
            added = self.artefacts.sample(_LENGTH, rng) + _hum(rng) * log_uniform(
                0.01, 0.3, rng
            ) * (rng.random() < 0.15)
            signal, noise = signal + added * inside, noise + added * inside
        if rng.random() < _BLURRED:
            signal = ndimage.gaussian_filter1d(signal, rng.uniform(0.5, 3))
        targets, frames = np.full((OUTPUTS, FRAMES), -1, np.float32), at[::STRIDE]
        if len(lead.peaks):
            after = np.searchsorted(lead.peaks, frames)
            sides = np.clip([after - 1, after], 0, len(lead.peaks) - 1)
            away_s = np.abs(lead.peaks[sides] - frames) / FS
            nearest, away_s = sides[away_s.argmin(0), np.arange(FRAMES)], away_s.min(0)
            targets[BEAT, lead.complete[after] & (away_s > _NEAR_BEAT_S)] = 0
            targets[BEAT, away_s <= _ON_BEAT_S] = 1
            targets[VENTRICULAR] = np.where(away_s < 0.35, lead.ventricular[nearest], -1)
            targets[VENTRICULAR, (lead.ventricular[sides] == 0).all(0)] = 0
            targets[FIBRILLATION] = np.where(targets[VENTRICULAR] == 1, lead.flutter[nearest], -1)
            smooth = ndimage.uniform_filter1d(noise, 5)
            power = np.square(smooth).reshape(FRAMES, STRIDE).mean(1)
            rms = np.sqrt(np.abs(ndimage.uniform_filter1d(power, _NOISE_FRAMES)))
            targets[NOISE] = np.where(lead.complete[after], rms / (rms + HALF_NOISE), -1)
        targets[BEAT, silent[::STRIDE]] = targets[VENTRICULAR, silent[::STRIDE]] = 0
        targets[:, ~inside[::STRIDE]] = -1
        return signal * level, targets

    def _without_ecg(self, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Artefacts, hiss, hum or a pulse wave alone."""
        kind, hiss = rng.choice(4, p=[0.5, 0.3, 0.08, 0.12]), rng.normal(size=_LENGTH)
        if kind == 0:
            signal = self.artefacts.burst(_LENGTH, rng) + hiss * log_uniform(0.005, 0.5, rng)
        elif kind == 1:
            # From white to brown noise, perhaps through a low-pass filter.
            slope = np.arange(1, _LENGTH // 2 + 2) ** -rng.uniform(0, 1.2)
            signal = np.fft.irfft(np.fft.rfft(hiss) * slope)
            signal = remove_baseline(
                ndimage.gaussian_filter1d(signal, log_uniform(0.3, 4, rng)), FS
            )
        else:
            wave = _hum(rng) if kind == 2 else _pulse_wave(rng)
            signal = remove_baseline(wave + hiss * log_uniform(0.001, 0.03, rng), FS)
        targets = np.zeros((OUTPUTS, FRAMES), np.float32)
        targets[NOISE], targets[FIBRILLATION] = 0.95, -1
        return apply_gain(signal, FS), targets


def _without_beats(
    lead: _Lead, at: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Factors (samples,) that make an AV block or a standstill, and where they remove beats.

    In a block the P waves stay, and may be enlarged as a lead with small QRS complexes shows them.
    """
    first, stop = np.searchsorted(lead.peaks, [at[0] - FS / 2, at[-1] + FS / 4])
    peaks, count = lead.peaks[first:stop], stop - first
    factors, silent = np.ones(len(at)), np.zeros(len(at), bool)
    if count < 2 or (lead.ventricular[first:stop] == 1).any():
        return factors, silent
    order, start = np.arange(count), rng.integers(-count // 4, count)
    lost = order % rng.choice([2, 2, 3]) == 0 if rng.random() < 0.4 else order >= start
    lost &= order < start + rng.integers(2, 3 * count) if lost[-2:].all() else True
    rr = np.diff(peaks, append=2 * peaks[-1] - peaks[-2])
    # A beat reaches from its P wave's onset to that of the next.
    onsets = peaks - np.minimum(0.36 * np.r_[rr[0], rr[:-1]], 0.28 * FS)
    beat = (np.searchsorted(onsets, at) - 1).clip(0)
    atrial = (at < peaks[beat] - 0.075 * FS) & (at >= onsets[beat]) & lead.normal[first:stop][beat]
    atrial &= lead.complete[first:stop][beat]
    with_p = lost[0] != lost[1] or rng.random() < 0.6
    factors[atrial] = log_uniform(1, 4, rng) if with_p else 1
    silent = lost[beat]
    factors[silent & ~(atrial & with_p)] = 0
    return ndimage.uniform_filter1d(factors, 7), silent


def _pacing_spikes(rng: np.random.Generator) -> np.ndarray:
    """A pacemaker's spikes that no beat follows."""
    spikes = np.zeros(_LENGTH + 1)
    at = np.arange(rng.integers(FS), _LENGTH, round(rng.uniform(0.6, 1.1) * FS))
    spikes[at] = (
        log_uniform(0.2, 3, rng) * np.exp(rng.normal(0, 0.3, len(at))) * rng.choice([-1, 1])
    )
    spikes[at + 1] = spikes[at] * rng.uniform(-0.8, 0.6)
    return ndimage.gaussian_filter1d(spikes[:-1], rng.uniform(0.2, 0.8))


def _hum(rng: np.random.Generator) -> np.ndarray:
    """Mains at 50 or 60 Hz, or what a low sampling rate makes of it."""
    hz = rng.choice([50, 60, rng.uniform(10, 45)])
    return np.sin(2 * np.pi * hz * np.arange(_LENGTH) / FS + rng.uniform(0, 7))


def _pulse_wave(rng: np.random.Generator) -> np.ndarray:
    """A smooth wave with an echo, once a heartbeat, as a finger's light sensor gives."""
    times, rr_s = np.arange(_LENGTH) / FS, rng.uniform(0.5, 1.3)
    onsets = np.cumsum(rr_s * np.exp(rng.normal(0, 0.04, 20))) - 2 * rr_s
    width_s, echo, since = rng.uniform(0.06, 0.16), rng.uniform(0, 0.6), times - onsets[:, None]
    waves = np.exp(-0.5 * (since / width_s) ** 2) + echo * np.exp(-0.5 * ((since - 0.3) / 0.1) ** 2)
    return waves.sum(0)
