"""A recording's median template and mean RR interval, minute by minute. No label is used."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from beatimg.jit import njit
from beatimg.preprocess.kernels import median_beats
from beatimg.segments.preparation import Preparation
from beatimg.segments.steps import find_steps

# Longer intervals are gaps or pauses, and would swamp a mean.
MAX_RR_S = 3.0
TACHOGRAM_BEATS = 16
_STEPS_A_SPAN = 10
_PREMATURE = 0.9
_MOST_BEATS = 101
_LEAST_TYPICAL = 5
_TEMPLATES_AT_A_TIME = 8


@dataclass(frozen=True, eq=False)
class Context:
    usual_beats: np.ndarray  # (m, window), already multiplied by their gain
    usual: np.ndarray  # (n,) each beat's row of usual_beats
    gain: np.ndarray  # (n,) makes the median template upright and of size 1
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
    # In one call, since each search for a fraction converts all of the centres.
    firsts, stops = np.searchsorted(centres, [begins, np.minimum(begins + span, high)])
    lows, highs = np.searchsorted(centres[others], [low, high])
    spans = np.c_[firsts, stops, lows, highs]
    rows, counts, mean_rr = _template_rows(spans, others, rr, timed, readable, float(fs))
    usual_beats = np.empty((len(steps), before + after), np.float32)
    for count in np.unique(counts).tolist():
        chosen = np.flatnonzero(counts == count)
        for part in np.array_split(chosen, -(-len(chosen) // _TEMPLATES_AT_A_TIME)):
            usual_beats[part] = median_beats(
                signal, centres[rows[part, :count]] - before, before + after
            )
    qrs = usual_beats[:, max(0, before - round(0.08 * fs)) : before + round(0.08 * fs)]
    sizes = np.ptp(usual_beats, axis=1).astype(np.float64)
    gain = np.divide(1, sizes, out=np.zeros(len(sizes)), where=sizes > 0)
    gain = np.copysign(gain, qrs[np.arange(len(qrs)), np.abs(qrs).argmax(1)])
    usual_beats[:] = usual_beats * gain[:, None]
    intervals = np.pad(np.minimum(rr, MAX_RR_S * fs) * known, TACHOGRAM_BEATS).astype(np.float32)
    places = np.arange(len(centres)) + TACHOGRAM_BEATS
    local_rr = _local_rr(rr, timed, preparation.local_rr_beats, mean_rr[usual])
    return Context(usual_beats, usual, gain[usual], mean_rr[usual], local_rr, intervals, places)


@njit()
def _template_rows(
    spans: np.ndarray,
    typical: np.ndarray,
    rr: np.ndarray,
    timed: np.ndarray,
    readable: np.ndarray,
    default_rr: float,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each template's beats (m, _MOST_BEATS), how many of those are filled, and their mean RR.

    A row of `spans` has a span's first beat and stop, and then its section's within `typical`.
    """
    chosen = np.zeros((len(spans), _MOST_BEATS), np.int64)
    counts, mean_rr = np.empty(len(spans), np.int64), np.empty(len(spans))
    for k in range(len(spans)):
        rows, section = np.arange(spans[k, 0], spans[k, 1]), typical[spans[k, 2] : spans[k, 3]]
        if len(section) >= _LEAST_TYPICAL:
            # The span's typical beats, or else the last ones before it, or the first.
            first, stop = np.searchsorted(section, rows[0]), np.searchsorted(section, rows[-1] + 1)
            if stop - first < _LEAST_TYPICAL:
                first = max(0, stop - _MOST_BEATS)
                stop = first + _MOST_BEATS
            rows = section[first:stop]
        total, count = 0.0, 0
        for row in rows:
            total, count = total + rr[row] * timed[row], count + timed[row]
        mean_rr[k] = total / count if count else default_rr
        kept = [row for row in rows if timed[row] and rr[row] >= _PREMATURE * mean_rr[k]]
        if not len(kept):
            kept = [row for row in rows if readable[row]]
        if not len(kept):
            kept = [row for row in rows]  # noqa: C416
        counts[k] = min(len(kept), _MOST_BEATS)
        step = max(1.0, (len(kept) - 1) / (_MOST_BEATS - 1))
        for column in range(counts[k] - 1):
            chosen[k, column] = kept[int(column * step)]
        chosen[k, counts[k] - 1] = kept[-1]
    return chosen, counts, mean_rr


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
