"""The step between samples, and the gaps, from a whole column of times."""

from dataclasses import dataclass

import numpy as np

from beatimg.errors import BeatimgError
from beatimg.io.clock import DAY_S
from beatimg.io.text.clock_faults import mend_steps

_AROUND = 15
_MOST_GAPS_CHECKED = 2000
_MOST_STEPS = 2_000_000


@dataclass(frozen=True, eq=False)
class Grid:
    """`step` is in the column's units. `missing[k]` samples are absent before row `rows[k]`."""

    step: float
    uncertainty: float  # Of the step, as a share of it.
    rows: np.ndarray
    missing: np.ndarray
    clock_changes: int = 0


def time_order(times: np.ndarray, is_clock: bool) -> np.ndarray | slice | None:
    """How to put rows in order of time, or None if they are, or if no order would fix them."""
    steps = np.diff(times)
    if is_clock:
        steps -= DAY_S * np.rint(steps / DAY_S) * (np.abs(steps) < 1.5 * DAY_S)
    back, forth = np.count_nonzero(steps < 0), np.count_nonzero(steps > 0)
    if not back or not np.isfinite(steps).all():
        return None
    if not forth:
        return slice(None, None, -1)
    elapsed = np.r_[0, np.cumsum(steps)] if is_clock else times
    order = np.argsort(elapsed, kind="stable")
    ordered = np.diff(elapsed[order])
    typical = np.median(ordered)
    # A clock that restarts or wraps around gives a time twice, or leaves a hole, once it is sorted.
    least, most = 0.4 * typical, 1.6 * typical
    if (unmoved := np.diff(order) == 1).mean() > 0.5:
        # Whole pages are out of order only if they fit together as exactly as their rows do.
        least = max(least, 0.9 * ordered[unmoved].min())
        most = min(most, 1.1 * ordered[unmoved].max())
    if ordered.min() > least > 0 and ordered.max() < most:
        return order
    return slice(None, None, -1) if back > 8 * forth else None


def find_grid(times: np.ndarray, is_clock: bool, source: object) -> Grid:
    """Single steps are rounded, jittered or stamped by the packet, so the whole span decides."""
    steps = np.diff(times)
    if is_clock:
        steps[steps < -DAY_S / 2] += DAY_S
    some = steps[:_MOST_STEPS]
    if not (some > 0).any() or not np.isfinite(steps).all():
        raise BeatimgError(f"{source}: the time column does not rise. Pass the rate with --fs.")
    typical = float(np.percentile(some[some > 0], 95, method="lower"))
    long = some[some > 1.5 * typical]
    if len(long) > 10 and np.median(long) * len(long) > 0.6 * some[some > 0].sum():
        typical = float(np.percentile(long, 90))  # Packets of samples that arrived together.
    changes = mend_steps(steps, typical, is_clock)
    gaps = np.flatnonzero(steps > 1.5 * typical)
    step = _mean_step(steps, gaps)
    if len(gaps) <= _MOST_GAPS_CHECKED and steps.all():
        gaps = np.array([k for k in gaps.tolist() if _lasts(steps, k, step)], np.int64)
        step = _mean_step(steps, gaps)
    if not step > 0:
        raise BeatimgError(f"{source}: the time column does not rise. Pass the rate with --fs.")
    regular = typical < 3 * step
    if not regular and len(edges := np.flatnonzero(steps > typical / 2)) > 2:
        # Only whole packets count: the first and the last may be cut.
        inner = slice(edges[0] + 1, edges[-1] + 1)
        inner_gaps = gaps[(gaps >= inner.start) & (gaps < inner.stop)] - inner.start
        step = _mean_step(steps[inner], inner_gaps, typical)
    missing = np.rint((steps[gaps] - (step if regular else typical)) / step)
    jitter = abs(typical - step) if regular else 0.0
    uncertainty = (4 * jitter / step * (1 + len(gaps)) + 1e-3) / len(steps)
    return Grid(step, uncertainty, gaps + 1, np.clip(missing, 0, 2**50).astype(np.int64), changes)


def _mean_step(steps: np.ndarray, gaps: np.ndarray, packet: float = 0.0) -> float:
    span = steps.sum() - steps[gaps].sum() + packet * len(gaps)
    return float(span / max(1, len(steps) - (0 if packet else len(gaps))))


def _lasts(steps: np.ndarray, k: int, step: float) -> bool:
    """A true gap delays all that follows. After a stamp that was only late, time catches up."""
    first = max(0, k - _AROUND)
    delay = np.r_[0, np.cumsum(steps[first : k + _AROUND] - step)]
    before, after = delay[: k - first + 1], delay[k - first + 1 :]
    return bool(np.median(after) - np.median(before) > (steps[k] - step) / 2)
