"""Abrupt and lasting changes of a lead's gain, polarity or shape. Each starts a new template."""

import numpy as np
from scipy import ndimage

_QRS_S, _POINTS = 0.1, 21
# So many beats on each side show a step, and so many must not show the other side's shape:
# fewer where only the gain or polarity changed.
_SIDE, _NEAR, _FAR = 4, 18, 90
# Distances are |a - b| / (|a| + |b|): 0.2 for a gain of 1.5, and 1 for opposite polarity.
_LEAST_STEP, _SAME_SHAPE, _MOST_RETURNS = 0.28, 0.93, 0.04
_PREMATURE, _SAME_RATE = 0.9, 0.15
# A new shape that lasts for fewer beats is a run of ectopic ones, unless the recording ends first.
_LEAST_BEATS = 40


def find_steps(
    signal: np.ndarray, fs: float, centres: np.ndarray, usable: np.ndarray
) -> np.ndarray:
    """The rising samples of `signal`, which has no baseline, at which the lead changes.

    `usable` (n,) marks the beats at `centres` that are readable and outside VT. A ventricular
    rhythm or bigeminy is no step: its shape occurs on both sides, or its rate differs.
    """
    if usable.sum() < 2 * _SIDE:
        return np.empty(0, np.int64)
    rr = np.diff(centres, prepend=2 * centres[0] - centres[1]).astype(np.float64)
    local = ndimage.uniform_filter1d(rr, 4)
    rows = np.flatnonzero(usable & (rr >= _PREMATURE * local))
    shapes = _shapes(signal, fs, centres[rows])
    found, last = [], 0
    candidates = _candidates(shapes)
    olds, news = (
        np.median(shapes[candidates[:, None] + np.arange(k, k + _SIDE)], 1) for k in (-_SIDE, 0)
    )
    # Most candidates are a few ectopic beats, after which the old shape soon returns.
    soon = shapes.take(candidates[:, None] + np.arange(_NEAR), 0, mode="clip")
    from_old, from_new = _distance(soon, olds[:, None]), _distance(soon, news[:, None])
    returns = (from_old <= from_new) & (from_old < _LEAST_STEP)
    returns &= candidates[:, None] + np.arange(_NEAR) < len(shapes)
    left = returns.sum(1) <= round(_MOST_RETURNS * _FAR)
    for at, old, new in zip(candidates[left].tolist(), olds[left], news[left], strict=True):
        if at - last < _SIDE:
            continue
        before, after = shapes[max(last, at - _FAR) : at], shapes[at : at + _FAR]
        rescaled = abs(old @ new) > _SAME_SHAPE * np.linalg.norm(old) * np.linalg.norm(new)
        if rescaled:
            before, after = before[-_NEAR:], after[:_NEAR]
        is_new = [_distance(side, new) < _distance(side, old) for side in (before, after)]
        like_other = (
            is_new[0] & (_distance(before, new) < _LEAST_STEP),
            ~is_new[1] & (_distance(after, old) < _LEAST_STEP),
        )
        if any(side.sum() > round(_MOST_RETURNS * len(side)) for side in like_other):
            continue
        if max(np.median(_distance(before, old)), np.median(_distance(after, new))) > _LEAST_STEP:
            continue
        sides = rows[max(last, at - _NEAR) : at], rows[at : at + _NEAR]
        same_rate = abs(np.diff([np.log(np.median(local[side])) for side in sides])) < _SAME_RATE
        lasts = not last or at - last >= _LEAST_BEATS
        if (rescaled and old @ new > 0) or (lasts and (rescaled or same_rate.all())):
            found.append(_boundary(signal, fs, centres[rows[at - 1] : rows[at] + 1], old, new))
            last = at
    return np.array(found, np.int64)


def _shapes(signal: np.ndarray, fs: float, centres: np.ndarray) -> np.ndarray:
    """(n, _POINTS) the QRS complexes at `centres`."""
    offsets = np.rint(np.linspace(-_QRS_S, _QRS_S, _POINTS) * fs).astype(np.int64)
    return signal.take(centres[:, None] + offsets, mode="clip")


def _distance(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    apart, size_a, size_b = (np.sqrt(np.einsum("...i,...i", x, x)) for x in (a - b, a, b))
    return apart / np.maximum(size_a + size_b, 1e-30)


def _candidates(shapes: np.ndarray) -> np.ndarray:
    """The beats at which the `_SIDE` before are alike, and so are those after, but not both."""
    count = len(shapes) - 2 * _SIDE + 1
    if count < 1:
        return np.empty(0, np.int64)
    sizes = np.einsum("ij,ij->i", shapes, shapes).astype(np.float64)
    across, within = np.zeros(count), np.zeros((2, count))
    for lag in range(1, 2 * _SIDE):
        products = np.einsum("ij,ij->i", shapes[lag:], shapes[:-lag])
        squares = (sizes[lag:] + sizes[:-lag] - 2 * products).clip(0)
        apart = np.sqrt(squares) / np.maximum(np.sqrt(sizes[lag:]) + np.sqrt(sizes[:-lag]), 1e-30)
        for first in range(2 * _SIDE - lag):
            side = first // _SIDE
            total = within[side] if side == (first + lag) // _SIDE else across
            total += apart[first : first + count]
    across, within = across / _SIDE**2, within / (_SIDE * (_SIDE - 1) / 2)
    contrast = across - within.mean(0)
    peaks = contrast == ndimage.maximum_filter1d(contrast, 2 * _SIDE - 1)
    clear = (across > _LEAST_STEP) & (contrast > across / 3)
    return np.flatnonzero(peaks & clear) + _SIDE


def _boundary(
    signal: np.ndarray, fs: float, centres: np.ndarray, old: np.ndarray, new: np.ndarray
) -> int:
    """A sample between the last beat of the old kind and the first of the new, among `centres`."""
    between = _shapes(signal, fs, centres[1:-1])
    last = int(np.r_[0, np.cumsum(_distance(between, old) - _distance(between, new))].argmin())
    return int(centres[last] + centres[last + 1]) // 2
