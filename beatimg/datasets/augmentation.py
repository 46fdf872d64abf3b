"""Random changes to training beats. They are made before drawing, so they cost almost nothing."""

from functools import cache

import numpy as np
from pydantic import Field

from beatimg.databases.catalogue import get_card
from beatimg.databases.gather import gather
from beatimg.databases.load import load_record
from beatimg.preprocess.signal import remove_baseline, resample
from beatimg.segments.preparation import Preparation
from beatimg.segments.traces import Distortion
from beatimg.settings import Settings

NOISE_DATABASE = "nstdb"
NOISE_FOR_TRAINING = 2 / 3


class Augment(Settings):
    """The `train.augment` section of a recipe. docs/recipes.md describes the fields."""

    rotation_deg: float = Field(0.0, ge=0, le=180)
    shift_s: float = Field(0.0, ge=0, le=1)
    stretch: float = Field(0.0, ge=0, le=1)
    gain: float = Field(0.0, ge=0, le=3)
    flip_share: float = Field(0.0, ge=0, le=1)
    noise_share: float = Field(0.0, ge=0, le=1)
    noise_level: float = Field(0.1, ge=0, le=10)
    hum: bool = False


def sample_distortion(
    augment: Augment, n: int, fs: float, noise: np.ndarray | None, rng: np.random.Generator
) -> tuple[Distortion, np.ndarray]:
    """A distortion of n beats, and the angle by which each picture is turned."""
    shift, stretch, gain, turn = rng.uniform(-1, 1, (4, n))
    flipped, noisy, level, place = rng.random((4, n))
    distortion = Distortion(
        shift=shift * augment.shift_s * fs,
        stretch=np.exp(stretch * augment.stretch),
        gain=np.exp(gain * augment.gain) * np.where(flipped < augment.flip_share, -1, 1),
        noise=noise,
        noise_at=place * (0 if noise is None else len(noise)),
        noise_level=(noisy < augment.noise_share) * level * augment.noise_level,
    )
    return distortion, turn * augment.rotation_deg


def load_noise(augment: Augment, preparation: Preparation) -> np.ndarray | None:
    if not augment.noise_share:
        return None
    noise = recorded_noise(preparation.fs, preparation.baseline)
    return np.r_[noise, _interference(len(noise) // 2, preparation.fs)] if augment.hum else noise


@cache
def _interference(length: int, fs: float) -> np.ndarray:
    """Pieces of mains hum, of its aliases and of white noise, each with an RMS of 1."""
    rng, times_s = np.random.default_rng(0), np.arange(round(10 * fs)) / fs
    pieces = []
    for _ in range(1 + length // len(times_s)):
        hz, share = rng.choice([50, 60, rng.uniform(20, fs / 2)]), rng.choice([0, 1, rng.random()])
        hum = np.sqrt(2 * share) * np.sin(2 * np.pi * hz * times_s)
        pieces.append(hum + np.sqrt(1 - share) * rng.normal(size=len(times_s)))
    return np.concatenate(pieces).astype(np.float32)


@cache
def recorded_noise(fs: float, without_baseline: bool) -> np.ndarray:
    """Both channels of the recorded noise, end to end, prepared as a beat's signal is."""
    card = get_card(NOISE_DATABASE)
    parts = []
    for _, record in gather([(card, record) for record in card.records], False)[0]:
        for channel in (0, 1):
            recording = load_record(card, record, channel)
            signal = recording.signal[: round(len(recording.signal) * NOISE_FOR_TRAINING)]
            signal, _ = resample(signal, recording.fs, fs)
            signal = remove_baseline(signal, fs) if without_baseline else signal - signal.mean()
            parts.append(signal / signal.std())
    return np.concatenate(parts)
