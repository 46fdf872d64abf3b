"""Labelling a long recording without sending every beat through the network.

Most beats are like thousands of others. The network sees every 16th, the anchors. Another beat
takes the mean of its nearest anchors in shape and timing, if they are near, confident and agree.
Every fourth of the beats that are left becomes an anchor too, and the others are tried again.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import expit, softmax

from beatimg.classifier.pooling import BLOCK, embeddings_of, nearest
from beatimg.segments.preparation import Preparation
from beatimg.segments.table import Segments

# The settings were chosen on training and development patients.
_EVERY, _NEAREST = (16, 4), 5
_REACH, _SURE = 2.6, 0.9
_AUXILIARY_APART = 0.3
_AUDITED = 800
# The share of the audited labels that may change. Pooling undoes about six such changes in seven,
# since a skipped beat is like its neighbours.
_MOST_WRONG, _MOST_WRONG_IF_POOLED = 0.001, 0.007


class Outputs(NamedTuple):
    """A network's values for n beats."""

    classes: np.ndarray  # (n, classes) logits.
    auxiliary: np.ndarray  # (n, 4) logits, or (n, 0).
    hidden: np.ndarray  # (n, d) a projection of the last hidden layer, or (n, 0).

    def at(self, rows: np.ndarray | slice) -> "Outputs":
        return Outputs(*(values[rows] for values in self))

    def put(self, rows: np.ndarray | slice, others: "Outputs") -> None:
        for values, new in zip(self, others, strict=True):
            values[rows] = new


def with_skipping(
    forward: Callable[[np.ndarray], Outputs],
    beats: Segments,
    preparation: Preparation,
) -> tuple[Outputs, np.ndarray]:
    """The outputs for one lead's `beats`, which are in the order of time, and which were skipped.

    `forward` gives the true outputs of some rows.
    A model may see differences that the embeddings do not. So a sample of the skipped beats goes
    through it after all, and if too many labels change, all the others do too.
    """
    outputs = forward(np.arange(0, len(beats), _EVERY[0])).at(np.arange(len(beats)) // _EVERY[0])
    known, skipped = np.arange(len(beats)) % _EVERY[0] == 0, np.zeros(len(beats), bool)
    parts = np.array_split(np.arange(len(beats)), -(-len(beats) // BLOCK))
    embeddings = [embeddings_of(beats[rows], preparation) for rows in parts]
    scales: dict[int, float] = {}  # Each part's usual distance to its first anchors.
    for every in _EVERY:
        if scales:
            anchors = np.flatnonzero(~known & ~skipped)[::every]
            outputs.put(anchors, forward(anchors))
            known[anchors] = True
        for k, (rows, points) in enumerate(zip(parts, embeddings, strict=True)):
            left, anchors = ~(known | skipped)[rows], known[rows]
            if not left.any():
                continue
            distances, near = nearest(points[left], points[anchors], _NEAREST)
            scale = scales.setdefault(k, np.median(distances[:, 0]) + 1e-9)
            near, left = rows[anchors][near].T, rows[left]
            away = distances[:, -1] / scale
            means, skipped[left] = _estimated(outputs, left, near, away)
            outputs.put(left, means)
    audited = np.flatnonzero(skipped)[:: 1 + skipped.sum() // _AUDITED]
    guessed = outputs.classes[audited].argmax(1)
    skipped[audited] = False
    rest = ~skipped & ~known
    outputs.put(rest, forward(np.flatnonzero(rest)))
    allowed = len(audited) * (_MOST_WRONG_IF_POOLED if preparation.pool else _MOST_WRONG)
    if (outputs.classes[audited].argmax(1) != guessed).sum() > allowed:
        outputs.put(skipped, forward(np.flatnonzero(skipped)))
        skipped[:] = False
    return outputs, skipped


def _estimated(
    outputs: Outputs,
    rows: np.ndarray,
    near: np.ndarray,
    away: np.ndarray,
) -> tuple[Outputs, np.ndarray]:
    """The mean of each row's anchors `near` (k, n), and whether it can stand for the beat."""
    anchors = outputs.at(near)
    means = Outputs(*(values.astype(np.float32).mean(0) for values in anchors))
    sure = softmax(anchors.classes, 2).min(0).max(1) > _SURE
    # A rhythm shows in the beats around, so the anchors before and after must agree on it too.
    step = _EVERY[0]
    beside = (rows // step + np.arange(2)[:, None]).clip(max=(len(outputs.classes) - 1) // step)
    auxiliary = expit(outputs.auxiliary[np.r_[near, beside * step]])
    agreed = (np.ptp(auxiliary, axis=0) < _AUXILIARY_APART).all(1)
    return means, (away < _REACH) & sure & agreed
