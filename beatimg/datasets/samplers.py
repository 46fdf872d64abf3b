"""Which training beats an epoch samples."""

from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np

from beatimg.classes import AF, FINDINGS, OR
from beatimg.errors import BeatimgError
from beatimg.segments.likeness import compare_with_usual
from beatimg.segments.preparation import Preparation
from beatimg.segments.table import Segments

Sampler = Literal["shuffle", "class", "record", "sqrt"]
# A mask of beats, their share, and the sampler and class mix among them.
Group = tuple[np.ndarray, float, Sampler, Mapping[str, float]]


# In a class mix, the name of beats whose label allows several classes and that have no finding.
OTHER = "other"


def sampling_kinds(segments: Segments, class_mix: Mapping[str, float]) -> np.ndarray:
    """(n,) what each beat is sampled as: a finding that the mix names, or else its class."""
    names, rows = np.unique(segments.label, return_inverse=True)
    kinds = np.array([OTHER if OR in name else name for name in names.tolist()], "U24")[rows]
    for k in reversed(range(len(FINDINGS))):
        if FINDINGS[k] in class_mix:
            kinds[(segments.findings[:, k] == 1) & ((k != AF) | (kinds != "V"))] = FINDINGS[k]
    return kinds


def hard_normal_emphasis(segments: Segments, preparation: Preparation, most: float) -> np.ndarray:
    """(n,) 1, and up to `most` more for a normal beat that is early, or unlike the usual one.

    These are the beats that would be false alarms. Most others teach the network nothing new.
    """
    emphasis, rows = np.ones(len(segments)), np.flatnonzero(segments.label == "N")
    beats = segments[rows]
    rr = beats.intervals[beats.interval] / beats.local_rr
    early = np.clip((0.95 - rr) / 0.15, 0, 1) * (rr > 0)
    odd = np.clip((compare_with_usual(beats, preparation)[1] - 0.05) / 0.1, 0, 1)
    emphasis[rows] += most * np.maximum(early, odd)
    return emphasis


def beat_weights(
    segments: Segments,
    sampler: Sampler,
    class_mix: Mapping[str, float],
    emphasis: np.ndarray | None = None,
) -> np.ndarray | None:
    """Each beat's chance of being sampled, or None if beats are only shuffled.

    Classes are sampled in the shares of `class_mix`, or else equally. With "record", a beat weighs
    1/sqrt(the beats of its class in its record), so that no one patient defines a class.
    "sqrt" takes those weights as they are, so that a class of a few beats is not sampled to death.
    `emphasis` multiplies a beat's weight within its class.
    """
    if sampler == "shuffle":
        return None if emphasis is None or np.ptp(emphasis) == 0 else emphasis / emphasis.sum()
    weights, kinds = np.zeros(len(segments)), sampling_kinds(segments, class_mix)
    for name in np.unique(kinds).tolist():
        if class_mix and name not in class_mix and sampler != "sqrt":
            raise BeatimgError(f"class_mix gives no share for the class {name}. Add one.")
        rows = kinds == name
        tracks = segments.track[rows]
        own = np.bincount(tracks)[tracks] ** (0.0 if sampler == "class" else -0.5)
        own = own if emphasis is None else own * emphasis[rows]
        weights[rows] = own if sampler == "sqrt" else own / own.sum() * class_mix.get(name, 1.0)
    return weights / weights.sum()


def mixed_weights(
    segments: Segments, groups: Sequence[Group], emphasis: np.ndarray | None = None
) -> np.ndarray:
    """Each beat's chance of being sampled, where groups of beats have fixed shares."""
    weights = np.zeros(len(segments))
    for mask, share, sampler, class_mix in groups:
        if mask.any():
            own = None if emphasis is None else emphasis[mask]
            inside = beat_weights(segments[mask], sampler, class_mix, own)
            weights[mask] = share * (1 / mask.sum() if inside is None else inside)
    return weights / weights.sum()


def sample_epoch(
    n: int, count: int, weights: np.ndarray | None, rng: np.random.Generator
) -> np.ndarray:
    """`count` rows out of n: by weight with replacement, or else whole shuffled passes."""
    if weights is not None:
        return rng.choice(n, count, p=weights)
    return np.concatenate([rng.permutation(n) for _ in range(-(-count // n))])[:count]
