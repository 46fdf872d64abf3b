"""Which training beats an epoch draws."""

from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np

from beatimg.errors import BeatimgError
from beatimg.segments.table import Segments

Sampler = Literal["shuffle", "class", "record", "sqrt"]


def beat_weights(
    segments: Segments, sampler: Sampler, class_mix: Mapping[str, float]
) -> np.ndarray | None:
    """Each beat's chance of being drawn, or None if beats are only shuffled.

    Classes are drawn in the shares of `class_mix`, or else equally. With "record", a beat weighs
    1/sqrt(the beats of its class in its record), so that no one patient defines a class.
    "sqrt" takes those weights as they are, so that a class of a few beats is not drawn to death.
    """
    if sampler == "shuffle":
        return None
    weights = np.zeros(len(segments))
    for name in np.unique(segments.label).tolist():
        if class_mix and name not in class_mix and sampler != "sqrt":
            raise BeatimgError(f"train.class_mix gives no share for the class {name}. Add one.")
        rows = segments.label == name
        tracks = segments.track[rows]
        own = np.bincount(tracks)[tracks] ** (0.0 if sampler == "class" else -0.5)
        weights[rows] = own if sampler == "sqrt" else own / own.sum() * class_mix.get(name, 1.0)
    return weights / weights.sum()


def mixed_weights(
    segments: Segments,
    groups: Sequence[tuple[np.ndarray, float, Sampler]],
    class_mix: Mapping[str, float],
) -> np.ndarray:
    """Chances for groups of beats, each with its mask, its share and the sampler within it."""
    weights = np.zeros(len(segments))
    for mask, share, sampler in groups:
        if mask.any():
            inside = beat_weights(segments[mask], sampler, class_mix)
            weights[mask] = share * (1 / mask.sum() if inside is None else inside)
    return weights / weights.sum()


def sample_epoch(
    n: int, count: int, weights: np.ndarray | None, rng: np.random.Generator
) -> np.ndarray:
    """`count` rows out of n: by weight with replacement, or else whole shuffled passes."""
    if weights is not None:
        return rng.choice(n, count, p=weights)
    return np.concatenate([rng.permutation(n) for _ in range(-(-count // n))])[:count]
