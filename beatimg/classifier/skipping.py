"""Labelling a long recording without sending every beat through the network.

Most beats are like thousands of others. The network sees every 16th, the anchors. Another beat
takes the mean of its nearest anchors in shape and timing, if they are near, sure and of one mind.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import expit, softmax

from beatimg.classifier.pooling import BLOCK, nearest, places_of
from beatimg.segments.preparation import Preparation
from beatimg.segments.table import Segments

# The settings were chosen on the development patients.
_EVERY, _NEAREST = 16, 4
_REACH, _SURE = 2.6, 0.9
_FINDINGS_APART = 0.3
_AUDITED = 800
# The share of the audited labels that may change. Pooling undoes about six such changes in seven,
# since a skipped beat is like its neighbours.
_MOST_WRONG, _MOST_WRONG_IF_POOLED = 0.001, 0.007


def with_skipping(
    forward: Callable[[np.ndarray], np.ndarray],
    beats: Segments,
    preparation: Preparation,
    count: int,
) -> np.ndarray:
    """The (n, outputs) logits of one lead's `beats`, which are in the order of time.

    `forward` gives the true logits of some rows. The first `count` are those of the classes.
    A model may see differences that the likeness does not. So a sample of the skipped beats goes
    through it after all, and if too many labels change, all the others do too.
    """
    anchors = np.arange(0, len(beats), _EVERY)
    known = forward(anchors)
    logits, skipped = np.repeat(known, _EVERY, 0)[: len(beats)], np.zeros(len(beats), bool)
    for own in np.array_split(anchors, -(-len(beats) // BLOCK)):
        rows = slice(own[0], own[-1] + _EVERY)
        places = places_of(beats[rows], preparation)
        logits[rows], skipped[rows] = _borrowed(places, known[own // _EVERY], count)
    logits[anchors], skipped[anchors] = known, False
    audited = np.flatnonzero(skipped)[:: 1 + skipped.sum() // _AUDITED]
    guessed = logits[audited, :count].argmax(1)
    skipped[audited] = False
    rest = np.setdiff1d(np.flatnonzero(~skipped), anchors)
    logits[rest] = forward(rest)
    allowed = len(audited) * (_MOST_WRONG_IF_POOLED if preparation.pool else _MOST_WRONG)
    if (logits[audited, :count].argmax(1) != guessed).sum() > allowed:
        logits[skipped] = forward(np.flatnonzero(skipped))
    return logits


def _borrowed(places: np.ndarray, known: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Each beat's logits from its nearest anchors' `known` ones, and whether they can stand."""
    far, near = nearest(places, places[::_EVERY], _NEAREST)
    close = far[:, -1] < _REACH * np.median(far[:, 0])
    sure = softmax(known[:, :count], 1)[near].min(1).max(1) > _SURE
    # A rhythm shows in the beats around, so the anchors before and after must agree on it too.
    beside = (np.arange(len(places))[:, None] // _EVERY + np.arange(2)).clip(max=len(known) - 1)
    findings = expit(known[:, count:])[np.c_[near, beside]]
    agreed = (np.ptp(findings, axis=1) < _FINDINGS_APART).all(1)
    return known[near].mean(1), close & sure & agreed
