"""From a lead's strips to evenly spaced samples in millivolts."""

from collections.abc import Sequence
from itertools import pairwise
from math import isclose

import numpy as np

from beatimg.io.pdf.page import UncertainError
from beatimg.io.pdf.sequence import Lead
from beatimg.io.pdf.strips import Strip
from beatimg.io.pdf.traces import SAME, Trace
from beatimg.recording import MAX_FS, MIN_FS

_COMMON_RATES = (100, 125, 128, 130, 200, 250, 256, 300, 360, 400, 500, 512, 600, 1000, 1024)
_DEFAULT_RATE = 500.0
_HIGHEST_JUMP_MM = 2.5


def _is_even(trace: Trace) -> bool:
    """Whether each sample has its point. One that is left out shifts the rest by a whole step."""
    even = np.linspace(trace.x[0], trace.x[-1], len(trace.x))
    return bool(np.ptp(trace.x - even) < 0.9 * trace.step)


def _rounded(rate: float) -> float:
    near = [whole for whole in (*_COMMON_RATES, round(rate)) if isclose(whole, rate, rel_tol=5e-4)]
    return float(near[0] if near else round(rate, 3))


def find_rate(leads: Sequence[Lead]) -> tuple[float, bool]:
    """One rate for leads that were recorded together, and whether it is that of the points."""
    drawn = [(t, s.scale.mm_a_second) for lead in leads for s in lead.strips for t in s.row.traces]
    widest = max(trace.width for trace, _ in drawn)
    drawn = [(trace, speed) for trace, speed in drawn if trace.width > widest / 2]
    rates = [speed / trace.step for trace, speed in drawn]
    if all(_is_even(trace) for trace, _ in drawn) and max(rates) < 1.003 * min(rates):
        rate = _rounded(float(np.median(rates)))
        if not MIN_FS <= rate <= MAX_FS:
            raise UncertainError(f"its traces have {rate:.0f} points a second, which is no ECG's")
        return rate, True
    # A writer that leaves out points on straight lines keeps the others at their samples' times.
    trace, speed = max(drawn, key=lambda pair: len(pair[0].x))
    steps = np.diff(trace.x)
    typical = np.median(steps[steps > 0])
    by_steps = speed * np.rint(steps / typical).sum() / trace.width
    for rate in sorted([*_COMMON_RATES, by_steps]):
        coherence = abs(np.exp(2j * np.pi * rate * trace.x / speed).mean())
        if coherence > 0.6 and MIN_FS <= rate <= _COMMON_RATES[-1]:
            return _rounded(rate), False
    return _DEFAULT_RATE, False


def _trace_samples(trace: Trace, step: float) -> np.ndarray:
    if _is_even(trace) and abs(trace.width / step + 1 - len(trace.x)) < 1 + 0.003 * len(trace.x):
        return trace.y
    # Points that share an x, because it is rounded, are spread over the step to the next one.
    firsts = np.flatnonzero(np.diff(trace.x, prepend=-np.inf) > SAME / 10)
    x = np.interp(np.arange(len(trace.x)), firsts, trace.x[firsts])
    return np.interp(np.linspace(x[0], x[-1], round(trace.width / step) + 1), x, trace.y)


def _strip_samples(strip: Strip, fs: float) -> np.ndarray:
    """Heights on the page, with NaN where the trace is interrupted."""
    step, parts = strip.scale.mm_a_second / fs, list[np.ndarray]()
    for before, trace in pairwise([None, *strip.row.traces]):
        assert trace
        missing = round((trace.x[0] - before.x[-1]) / step) - 1 if before else 0
        parts += [np.full(max(0, missing), np.nan), _trace_samples(trace, step)[max(0, -missing) :]]
    return np.concatenate(parts)


def lead_samples(lead: Lead, fs: float) -> np.ndarray:
    """The median is zero, since a page seldom says where a lead's zero lies."""
    rows = [_strip_samples(strip, fs) for strip in lead.strips]
    for k, gap_s in enumerate(lead.gaps_s):
        if gap_s < 0:  # The next row repeats the end of this one.
            rows[k] = rows[k][: max(2, len(rows[k]) + round(gap_s * fs) - 1)]
    baselines = _baselines(lead, rows)
    rows = [row - baseline for row, baseline in zip(rows, baselines, strict=True)]
    # Some writers begin each row with the last sample of the row before.
    repeats = all(abs(after[0] - before[-1]) < SAME for before, after in pairwise(rows))
    # A flat signal looks the same, but then rows of whole half seconds have no sample to spare.
    repeats = repeats and any(len(row) % (fs / 2) for row in rows[:-1])
    parts = []
    for k, (strip, row) in enumerate(zip(lead.strips, rows, strict=True)):
        missing = max(0, round(lead.gaps_s[k - 1] * fs) - 1) if k else 0
        millivolts = row[bool(k and repeats) :] / strip.scale.mm_a_millivolt(lead.name)
        parts += [np.full(missing, np.nan), millivolts]
    signal = np.concatenate(parts)
    return (signal - np.nanmedian(signal)).astype(np.float32)


def _seam(before: np.ndarray, after: np.ndarray, gap_s: float) -> tuple[float, float]:
    """By how much the baseline moves from one row to the next, and the error of that estimate."""
    ends = np.r_[np.diff(before[-8:]), np.diff(after[:8])]
    if gap_s > 0 or min(len(before), len(after)) < 2 or np.isnan(ends).any():
        return float(np.nanmedian(after) - np.nanmedian(before)), 2.0
    slope = (before[-1] - before[-2] + after[1] - after[0]) / 2
    error = np.abs(np.diff(ends)).mean() + abs(slope) / 2 + 0.01
    return float(after[0] - before[-1] - slope), float(error)


def _baselines(lead: Lead, rows: Sequence[np.ndarray]) -> list[float]:
    """The height of each row's zero, but for one constant.

    The signal is continuous from row to row, which gives each shift roughly. It becomes exact where
    something else on the page moves by about as much: a label, a time axis, or the grid's squares.
    """
    strips = lead.strips
    seams = [_seam(a, b, gap) for (a, b), gap in zip(pairwise(rows), lead.gaps_s, strict=True)]
    inner = [k for k, (a, b) in enumerate(pairwise(strips)) if a.page == b.page]
    jumps = [rows[k + 1][0] - rows[k][-1] for k in inner]
    # Equal jumps at unlike points of the signal mean that each row repeats one sample.
    if len(inner) > 1 and np.ptp(jumps) < SAME < np.ptp([seams[k][0] for k in inner]):
        pitch = jumps[:1]
    else:
        pitch = _pitch([seams[k] for k in inner], strips[0].scale.zoom[1])
    baselines, top = [0.0], 0.0
    for (first, second), (shift, error) in zip(pairwise(strips), seams, strict=True):
        exact = [second.anchors[a] - first.anchors[a] for a in first.anchors if a in second.anchors]
        # A new page most often begins where the last one did.
        exact += [] if first.page == second.page else [top - baselines[-1]]
        # The signal itself may jump at a seam, so what is printed holds even some way off.
        fitting = [s for s in exact if abs(s - shift) < max(4 * error, _HIGHEST_JUMP_MM)]
        fitting += [s for s in pitch if first.page == second.page and abs(s - shift) < 4 * error]
        baselines.append(baselines[-1] + [*fitting, shift][0])
        top = top if first.page == second.page else baselines[-1]
    return baselines


def _pitch(seams: Sequence[tuple[float, float]], zoom: float) -> list[float]:
    """The shift that all rows of a page share, if there are several."""
    if not seams:
        return []
    shifts, errors = np.array(seams).T
    pitch, error = np.average(shifts, weights=errors**-2), np.sum(errors**-2) ** -0.5
    for square in (5 * zoom, zoom):
        if abs((whole := round(pitch / square) * square) - pitch) < min(3 * error, square / 4):
            return [float(whole)]
    return [float(pitch)]
