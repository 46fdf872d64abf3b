"""Windows of signal for training the detector, with what each frame of them holds."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from beatimg.classes import AF, PACED, VT
from beatimg.datasets.artefacts import ALIKE, Artefacts, residual
from beatimg.datasets.rhythms import log_uniform
from beatimg.detection.network import BEAT, FS, HALF_NOISE, NOISE, STRIDE, VENTRICULAR
from beatimg.preprocess.gain import apply_gain, compress, usual_swing
from beatimg.preprocess.signal import remove_baseline
from beatimg.segments.likeness import compare_with_usual
from beatimg.segments.preparation import Preparation
from beatimg.segments.table import WEAK, Segments

FRAMES = 256
_LENGTH = FRAMES * STRIDE
# A frame this near to a beat holds it, and one a little further off is not judged.
_ON_BEAT_S, _NEAR_BEAT_S = 0.036, 0.085
_NOISE_FRAMES = 19
_NO_ECG, _WITH_ARTEFACTS, _BLURRED, _CUT_SHORT = 0.04, 0.55, 0.2, 0.2


@dataclass(frozen=True, eq=False)
class _Lead:
    signal: np.ndarray  # In units of its beats' swing, as is the next.
    noise: np.ndarray
    peaks: np.ndarray
    ventricular: np.ndarray  # (peaks,) 1, 0 or unknown.
    complete: np.ndarray  # (peaks + 1,) whether the stretch up to each peak surely hides no beat.


def _lead(beats: Segments, preparation: Preparation) -> _Lead:
    track = beats.track[0]
    signal, ventricular = beats.signal_of(track), beats.findings[:, VT]
    alike = compare_with_usual(beats, preparation)[0] > ALIKE
    if beats.tracks[track].role == WEAK:
        # Of detected peaks, only those that look like the usual beat are trusted.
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
    swing = usual_swing(signal, FS)(np.arange(len(signal)))
    noise = residual(beats, alike & (ventricular != 1), preparation) if len(beats) else signal
    signal, noise = (np.clip(x / swing, -30, 30).astype(np.float16) for x in (signal, noise))
    return _Lead(signal, noise, beats.centre, ventricular, complete)


class DetectorWindows:
    def __init__(self, beats: Segments, preparation: Preparation, artefacts: Artefacts) -> None:
        assert preparation.fs == FS and preparation.baseline
        self.beats, self.artefacts = beats, artefacts
        self.leads = {t: _lead(beats[rows], preparation) for t, rows in beats.by_track().items()}

    def batch(self, rows: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """(n, samples) inputs around the beats `rows`, and (n, 3, frames) targets or -1."""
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
        if rng.random() < _WITH_ARTEFACTS:
            added = self.artefacts.sample(_LENGTH, rng) + _hum(rng) * log_uniform(
                0.01, 0.3, rng
            ) * (rng.random() < 0.15)
            signal, noise = signal + added * inside, noise + added * inside
        if rng.random() < _BLURRED:
            signal = ndimage.gaussian_filter1d(signal, rng.uniform(0.5, 3))
        targets, frames = np.full((3, FRAMES), -1, np.float32), at[::STRIDE]
        if len(lead.peaks):
            after = np.searchsorted(lead.peaks, frames)
            sides = np.clip([after - 1, after], 0, len(lead.peaks) - 1)
            away_s = np.abs(lead.peaks[sides] - frames) / FS
            nearest, away_s = sides[away_s.argmin(0), np.arange(FRAMES)], away_s.min(0)
            targets[BEAT, lead.complete[after] & (away_s > _NEAR_BEAT_S)] = 0
            targets[BEAT, away_s <= _ON_BEAT_S] = 1
            targets[VENTRICULAR] = np.where(away_s < 0.35, lead.ventricular[nearest], -1)
            smooth = ndimage.uniform_filter1d(noise, 5)
            power = np.square(smooth).reshape(FRAMES, STRIDE).mean(1)
            rms = np.sqrt(np.abs(ndimage.uniform_filter1d(power, _NOISE_FRAMES)))
            targets[NOISE] = np.where(lead.complete[after], rms / (rms + HALF_NOISE), -1)
        targets[:, ~inside[::STRIDE]] = -1
        return signal, targets

    def _without_ecg(self, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Artefacts, hiss, hum or a pulse wave alone."""
        kind, hiss = rng.integers(4), rng.normal(size=_LENGTH)
        if kind == 0:
            signal = self.artefacts.burst(_LENGTH, rng)
        elif kind == 1:
            signal = ndimage.gaussian_filter1d(hiss, log_uniform(0.3, 4, rng))
        else:
            wave = _hum(rng) if kind == 2 else _pulse_wave(rng)
            signal = remove_baseline(wave + hiss * log_uniform(0.001, 0.03, rng), FS)
        targets = np.zeros((3, FRAMES), np.float32)
        targets[NOISE] = 0.95
        return apply_gain(signal, FS), targets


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
