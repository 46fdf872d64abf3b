"""A recording's median template and mean RR interval, minute by minute. No label is used."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from beatimg.segments.preparation import Preparation
from beatimg.segments.steps import find_steps

# Longer intervals are gaps or pauses, and would swamp a mean.
MAX_RR_S = 3.0
TACHOGRAM_BEATS = 16
_STEPS_A_SPAN = 10
_PREMATURE = 0.9
_MOST_BEATS = 101
_LEAST_TYPICAL = 5


@dataclass(frozen=True, eq=False)
class Context:
    usual_beats: np.ndarray  # (m, window), already multiplied by their gain
    usual: np.ndarray  # (n,) each beat's row of usual_beats
    gain: np.ndarray  # (n,) makes the usual beat upright and of size 1
    mean_rr: np.ndarray  # (n,) in samples
    local_rr: np.ndarray  # (n,) in samples
    intervals: np.ndarray  # the RR intervals, with TACHOGRAM_BEATS unknown ones at each end
    interval: np.ndarray  # (n,) each beat's place in intervals


def find_context(
    signal: np.ndarray,
    centres: np.ndarray,
    readable: np.ndarray,
    preparation: Preparation,
    typical: np.ndarray | None = None,
) -> Context:
    """The median template and the mean RR interval around each of `centres`, which are in order.

    Both come from the `readable` beats in a span that moves in tenths of its length, and that ends
    at a step in the lead. The template is the median of the span's beats that are not premature.
    Beats that are not `typical` are left out, and a span with too few others borrows the nearest.
    """
    fs, span = preparation.fs, preparation.span_s * preparation.fs
    before, after = preparation.window
    rr = np.diff(centres, prepend=centres[:1]).astype(np.float64)
    known = readable & np.roll(readable, 1) & (rr > 0)
    timed = known & (rr <= MAX_RR_S * fs)

    others = np.empty(0, int) if typical is None else np.flatnonzero(typical & readable)
    step = span / _STEPS_A_SPAN
    changes = np.empty(0, np.int64)
    if preparation.quality == "network":
        changes = find_steps(
            signal, fs, centres, readable if typical is None else readable & typical
        )
    edges, width = np.r_[0, changes, len(signal)], int(len(signal) // step) + 1
    keys = np.searchsorted(changes, centres, "right") * width + (centres // step).astype(np.int64)
    keys, usual = np.unique(keys, return_inverse=True)
    sections, steps = np.divmod(keys, width)
    low, high = edges[sections], edges[sections + 1]
    # At the ends of a section the span slides inwards and keeps its length.
    begins = np.clip((steps + 0.5) * step - span / 2, low, np.maximum(low, high - span))
    usual_beats = np.empty((len(steps), before + after), np.float32)
    gain, mean_rr = np.empty(len(steps)), np.empty(len(steps))
    # In one call, since each search for a fraction converts all of the centres.
    firsts, stops = np.searchsorted(centres, [begins, np.minimum(begins + span, high)])
    lows, highs = np.searchsorted(centres[others], [low, high])
    for k, (first, stop) in enumerate(zip(firsts, stops, strict=True)):
        rows, section = np.arange(first, stop), others[lows[k] : highs[k]]
        if len(section) >= _LEAST_TYPICAL:
            rows = _typical_rows(section, rows)
        with_rr = rows[timed[rows]]
        mean_rr[k] = rr[with_rr].mean() if len(with_rr) else fs
        on_time = with_rr[rr[with_rr] >= _PREMATURE * mean_rr[k]]
        rows = next(r for r in (on_time, rows[readable[rows]], rows) if len(r))
        if len(rows) > _MOST_BEATS:
            rows = rows[np.linspace(0, len(rows) - 1, _MOST_BEATS).astype(int)]
        beats = signal.take(np.arange(-before, after)[:, None] + centres[rows], mode="clip")
        # The median. NumPy sorts short rows several times as fast as it selects from them.
        beats.sort(1)
        beat = (beats[:, (len(rows) - 1) // 2] + beats[:, len(rows) // 2]) / 2
        qrs = beat[max(0, before - round(0.08 * fs)) : before + round(0.08 * fs)]
        size = float(np.ptp(beat))
        gain[k] = np.copysign(1 / size, qrs[np.abs(qrs).argmax()]) if size > 0 else 0.0
        usual_beats[k] = beat * gain[k]
    intervals = np.pad(np.minimum(rr, MAX_RR_S * fs) * known, TACHOGRAM_BEATS).astype(np.float32)
    places = np.arange(len(centres)) + TACHOGRAM_BEATS
    local_rr = _local_rr(rr, timed, preparation.local_rr_beats, mean_rr[usual])
    return Context(usual_beats, usual, gain[usual], mean_rr[usual], local_rr, intervals, places)


def _typical_rows(typical: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Those of `typical` that are among `rows`, or else the last ones before, or the first."""
    first, stop = np.searchsorted(typical, [rows[0], rows[-1] + 1])
    if stop - first >= _LEAST_TYPICAL:
        return typical[first:stop]
    first = max(0, stop - _MOST_BEATS)
    return typical[first : first + _MOST_BEATS]


def _local_rr(rr: np.ndarray, timed: np.ndarray, beats: int, mean_rr: np.ndarray) -> np.ndarray:
    """The median interval within so many `beats` to each side, which follows the rate in seconds.

    It is taken of the means of two intervals, or in bigeminy it would be the short or the long one.
    """
    rows = np.flatnonzero(timed)
    if not beats or len(rows) < 2:
        return mean_rr
    pairs = (rr[rows[:-1]] + rr[rows[1:]]) / 2
    padded = np.pad(pairs, beats, mode="symmetric")
    medians = ndimage.median_filter(padded, 2 * beats + 1)[beats:-beats]
    return np.interp(np.arange(len(rr)), rows[:-1], medians)
