"""Which training beats an epoch draws."""

from collections.abc import Mapping
from typing import Literal

import numpy as np

from beatimg.errors import BeatimgError
from beatimg.segments.table import Segments

Sampler = Literal["shuffle", "class", "record"]


def beat_weights(
    segments: Segments, sampler: Sampler, class_mix: Mapping[str, float]
) -> np.ndarray | None:
    """Each beat's chance of being drawn, or None if beats are only shuffled.

    Classes are drawn in the shares of `class_mix`, or else equally. With "record", a beat weighs
    1/sqrt(the beats of its class in its record), so that no one patient defines a class.
    """
    if sampler == "shuffle":
        return None
    weights = np.zeros(len(segments))
    for name in np.unique(segments.label).tolist():
        if class_mix and name not in class_mix:
            raise BeatimgError(f"train.class_mix gives no share for the class {name}. Add one.")
        rows = segments.label == name
        tracks = segments.track[rows]
        own = np.bincount(tracks)[tracks] ** (-0.5 if sampler == "record" else 0.0)
        weights[rows] = own / own.sum() * class_mix.get(name, 1.0)
    return weights / weights.sum()


def draw_epoch(
    n: int, count: int, weights: np.ndarray | None, rng: np.random.Generator
) -> np.ndarray:
    """`count` rows out of n: by weight with replacement, or else whole shuffled passes."""
    if weights is not None:
        return rng.choice(n, count, p=weights)
    return np.concatenate([rng.permutation(n) for _ in range(-(-count // n))])[:count]
