"""Strips on ECG paper, as the coordinates of an SVG in millimetres."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from beatimg.measures.timeline import Timeline
from beatimg.preprocess.signal import bridge_gaps, remove_baseline
from beatimg.recording import Recording

MM_A_SECOND = 25
# With 10 mm for the calibration pulse, this fits between the margins of A4 and Letter.
STRIP_S = 7
LEAD_MM = 25
_MOST_POINTS_A_SECOND = 250
_BASELINE_MARGIN_S = 1.0
_GAINS = (10, 5, 2.5)
_MILLIVOLTS = {"mv": 1.0, "μv": 1e-3, "uv": 1e-3, "v": 1e3}


@dataclass(frozen=True)
class Trace:
    """`gain` is in mm/mV, or 0 if the height is not calibrated. y counts down from the top."""

    lead: str
    gain: float
    path: str


@dataclass(frozen=True)
class Strip:
    start_s: float
    width: float
    traces: list[Trace]
    beats: list[tuple[float, str]]  # (x, label)
    intervals: list[tuple[float, int]]  # (x, milliseconds)
    unreadable: list[list[float]]  # (x, width)
    events: dict[str, list[list[float]]]  # (x, width) by kind
    lead_mm: int = LEAD_MM


def strip(
    timeline: Timeline, start_s: float, length_s: float = STRIP_S, only: int | None = None
) -> Strip:
    """Of all the leads, or `only` of the one with that number."""
    result, stop_s = timeline.result, start_s + length_s
    leads = result.leads or (result.recording,)
    rows = slice(*np.searchsorted(timeline.times_s, [start_s, stop_s]))
    xs, rr_s = (timeline.times_s[rows] - start_s) * MM_A_SECOND, timeline.rr_s[rows]
    middles = xs - rr_s * MM_A_SECOND / 2
    timed = (middles > 3) & (rr_s >= 0.3)

    def shown(bounds: np.ndarray) -> list[list[float]]:
        left, right = ((bounds.clip(start_s, stop_s) - start_s) * MM_A_SECOND).T
        return np.c_[left, right - left][right > left].round(2).tolist()

    numbers = range(len(leads)) if only is None else [only]
    return Strip(
        start_s=start_s,
        width=length_s * MM_A_SECOND,
        traces=[_trace(leads[k], lead_name(leads, k), start_s, stop_s) for k in numbers],
        beats=list(zip(xs.round(2).tolist(), timeline.labels[rows].tolist(), strict=True)),
        intervals=[(round(x, 2), round(1000 * s)) for x, s in np.c_[middles, rr_s][timed].tolist()],
        unreadable=shown(timeline.unreadable),
        events={kind: boxes for kind, x in timeline.bounds.items() if (boxes := shown(x))},
    )


def lead_name(leads: Sequence[Recording], number: int) -> str:
    return leads[number].lead or ("ECG" if len(leads) == 1 else f"lead {number}")


def _trace(lead: Recording, name: str, start_s: float, stop_s: float) -> Trace:
    fs, margin = lead.fs, round(_BASELINE_MARGIN_S * lead.fs)
    first, stop = max(0, round(start_s * fs)), min(round(stop_s * fs) + 1, len(lead.signal))
    if stop <= first:
        return Trace(name, 0, "")
    before = min(first, margin)
    wide = bridge_gaps(lead.signal[first - before : stop + margin])
    level = remove_baseline(wide, fs)[before : before + stop - first].astype(np.float64)
    ys, gain = millimetres(level, lead.units)
    rows = _thinned(ys, fs)
    known = np.isfinite(lead.signal[first + rows])
    rows, joined = rows[known], np.r_[False, known[:-1]][known]
    xs = ((first + rows) / fs - start_s) * MM_A_SECOND
    return Trace(name, gain, path_through(xs, ys[rows], joined))


def path_through(xs: np.ndarray, ys: np.ndarray, joined: np.ndarray) -> str:
    """A line leads to each point that is `joined`."""
    points = zip(joined.tolist(), xs.tolist(), ys.tolist(), strict=True)
    return "".join(f"{'L' if line else 'M'}{x:.2f} {y:.2f}" for line, x, y in points)


def _thinned(values: np.ndarray, fs: float) -> np.ndarray:
    """The samples to draw. At high rates, each group's extremes, so that no spike is lost."""
    group = int(2 * fs // _MOST_POINTS_A_SECOND)
    if group < 3 or len(values) < group:
        return np.arange(len(values))
    groups = values[: len(values) // group * group].reshape(-1, group)
    offsets = np.arange(len(groups)) * group
    return np.union1d(offsets + groups.argmin(1), offsets + groups.argmax(1))


def millimetres(values: np.ndarray, units: str) -> tuple[np.ndarray, float]:
    """The y of each value, and the standard gain that fits, or 0 if the units are unknown."""
    peak_to_peak, millivolts = float(np.ptp(values)), _MILLIVOLTS.get(units.strip().casefold(), 0.0)
    gain = next((g for g in _GAINS if 1 <= peak_to_peak * millivolts * g <= LEAD_MM), 0)
    scale = gain * millivolts or (0.8 * LEAD_MM / peak_to_peak if peak_to_peak else 0.0)
    return LEAD_MM / 2 - (values - (values.max() + values.min()) / 2) * scale, gain
