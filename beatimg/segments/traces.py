"""The traces of a batch of segments: what is drawn, or handed to a 1D network."""

from dataclasses import dataclass

import numpy as np

from beatimg.jit import njit
from beatimg.segments.context import TACHOGRAM_BEATS
from beatimg.segments.preparation import Preparation
from beatimg.segments.table import NO_SIGNAL, Segments

RHYTHM_BEFORE_RR, RHYTHM_AFTER_RR = 2.0, 1.6
_RHYTHM_POINTS, _TACHOGRAM_POINTS = 512, 160
# The beats that would fit each side if all were as wide as those in the middle.
_TACHOGRAM_MIDDLE = 6
_TACHOGRAM_GAIN = 1.5
_TACHOGRAM_END, _RESTING_RR_S = 0.05, 0.75


@dataclass(frozen=True, eq=False)
class Distortion:
    """Changes to each of n beats. Training draws them at random; the default changes nothing."""

    shift: np.ndarray | float = 0.0  # in samples
    stretch: np.ndarray | float = 1.0
    gain: np.ndarray | float = 1.0
    noise: np.ndarray | None = None  # a long signal of unit spread
    noise_at: np.ndarray | float = 0.0  # the place in it that lies under the beat's centre
    noise_level: np.ndarray | float = 0.0  # as a share of the beat's size


def traces(
    batch: Segments, preparation: Preparation, distortion: Distortion | None = None
) -> list[np.ndarray]:
    """One (n, points) float32 array for the plot style, and three or four for the context style.

    The context traces are the beat, the median template, the rhythm strip and perhaps the
    tachogram, all within -1..1.
    """
    change, points = distortion or Distortion(), preparation.length
    start = (batch.start - batch.centre) * change.stretch
    width = (batch.stop - batch.start) * change.stretch
    if preparation.segmentation == "kachuee":
        beat = _read(batch, change, start + change.shift, points * change.stretch, points)
        inside = np.arange(points) < (batch.stop - batch.start)[:, None]
        return [_times(np.clip(beat, 0, 1) * inside, change.gain)]
    if not preparation.by_beat:
        full = preparation.length_s * preparation.fs
        line = _read(batch, change, start + change.shift, full * change.stretch, points)
        inside = np.arange(points) * (full / points) < (batch.stop - batch.start + 1)[:, None]
        return [_times(line * inside, change.gain)]
    beat = _read(batch, change, start + change.shift, width, points)
    if preparation.style == "plot":
        return [_times(beat, change.gain)]

    length = batch.usual_beats.shape[1]
    first = batch.usual * length
    at = first + preparation.window[0] + start
    usual = _sample(batch.usual_beats.ravel(), first, first + length, at, width, points, NO_SIGNAL)
    rhythm = _read(
        batch,
        change,
        change.shift - RHYTHM_BEFORE_RR * batch.local_rr,
        (RHYTHM_BEFORE_RR + RHYTHM_AFTER_RR) * batch.local_rr,
        preparation.points or _RHYTHM_POINTS,
    )
    lines = [np.tanh(_times(x, change.gain)) for x in (beat, usual, rhythm)]
    if preparation.tachogram:
        lines.append(_tachogram(batch, preparation, change.stretch))
    return lines


def _tachogram(
    batch: Segments, preparation: Preparation, stretch: np.ndarray | float
) -> np.ndarray:
    """The RR intervals around each beat against the mean, as steps that are widest at the beat.

    Against a local mean the rate itself is lost, so the first step then shows the span's mean
    interval and the last an interval of 0.75 s.
    """
    points = preparation.points or _TACHOGRAM_POINTS
    x = np.linspace(-1, 1, points)
    offsets = np.rint(x * (_TACHOGRAM_MIDDLE + (TACHOGRAM_BEATS - _TACHOGRAM_MIDDLE) * x**2))
    steps = offsets.astype(int) + TACHOGRAM_BEATS
    # The last two columns are for the two ends.
    around = np.r_[-TACHOGRAM_BEATS : TACHOGRAM_BEATS + 1, 0, 0]
    intervals = batch.intervals[batch.interval[:, None] + around]
    if preparation.local_rr_beats:
        width = max(1, round(points * _TACHOGRAM_END))
        steps[:width], steps[-width:] = -2, -1
        intervals[:, -2], intervals[:, -1] = batch.mean_rr, _RESTING_RR_S * preparation.fs * stretch
    ratio = intervals / batch.local_rr[:, None]
    heights = np.tanh(_TACHOGRAM_GAIN * np.log(np.where(ratio > 0, ratio, 1), dtype=np.float32))
    return heights.take(steps, 1)


def _times(trace: np.ndarray, factor: np.ndarray | float) -> np.ndarray:
    return trace.astype(np.float32, copy=False) * np.reshape(factor, (-1, 1)).astype(np.float32)


def _read(
    batch: Segments, change: Distortion, start: np.ndarray, width: np.ndarray | float, points: int
) -> np.ndarray:
    """Traces from `start` on, counted from each beat's centre, scaled and with noise added."""
    low, high = batch.bounds[batch.track], batch.bounds[batch.track + 1]
    width = np.zeros(len(batch)) + width
    at = low + batch.centre + start
    trace = _sample(batch.signal, low, high, at, width, points, batch.added)
    trace = _times(trace - batch.offset[:, None] if batch.offset.any() else trace, batch.gain)
    if change.noise is not None:
        ends = np.zeros_like(low), np.full_like(low, len(change.noise))
        noise = _sample(change.noise, *ends, change.noise_at + start, width, points, NO_SIGNAL)
        # Context traces are in units of the median template's size already.
        size = 1.0 if len(batch.usual_beats) else np.ptp(trace, axis=1)
        trace += _times(noise, change.noise_level * size)
    return trace


@njit(error_model="numpy")
def _sample(
    signal: np.ndarray,
    low: np.ndarray,
    high: np.ndarray,
    start: np.ndarray,
    width: np.ndarray,
    points: int,
    added: np.ndarray,
) -> np.ndarray:
    """Interpolate `points` values a row from start up to start + width, held inside low..high.

    Places past the end of `signal` lie in `added`.
    """
    out = np.empty((len(start), points), np.float32)
    lefts, shares = np.empty(points, np.int32), np.empty(points, np.float32)
    for i in range(len(start)):
        own, first = (signal, 0) if low[i] < len(signal) else (added, len(signal))
        # Counted from near the start, the places fit 32 bits, and the first loop is vectorised.
        origin = int(min(max(start[i], low[i]), high[i] - 1))
        begin, step, last = start[i] - origin, width[i] / points, float(high[i] - 1 - origin)
        for k in range(points):
            at = min(max(begin + k * step, 0.0), last)
            lefts[k] = np.int32(at)
            shares[k] = at - lefts[k]
        # An unsigned index spares the check for negatives.
        base, end = np.uintp(origin - first), np.uintp(high[i] - 1 - first)
        for k in range(points):
            left = base + np.uintp(lefts[k])
            here, after = own[left], own[min(left + np.uintp(1), end)]
            out[i, k] = here + shares[k] * (after - here)
    return out
