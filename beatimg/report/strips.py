"""Ten-second strips on ECG paper, as the coordinates of an SVG in millimetres."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from beatimg.beats import LabelledBeats
from beatimg.console import duration
from beatimg.preprocess.signal import bridge_gaps, remove_baseline
from beatimg.recording import Recording

STRIP_S = 10
MM_A_SECOND = 25
HEIGHT_MM = 35
_ROOM_MM = 27
_MOST_POINTS = 2500
_WHOLE_UP_TO = 6
_MILLIVOLTS = {"mv": 1.0, "μv": 1e-3, "uv": 1e-3, "v": 1e3}


@dataclass(frozen=True)
class Trace:
    lead: str
    scale: str
    path: str


@dataclass(frozen=True)
class Strip:
    title: str
    start_s: float
    traces: list[Trace]  # One for each lead, each HEIGHT_MM high.
    beats: list[tuple[float, str]]  # (x, label)
    unreadable: list[tuple[float, float]]  # (x, width)
    episodes: list[tuple[float, float, str]]  # (x, width, kind)


def strips_of(result: LabelledBeats, summary: dict[str, Any]) -> list[Strip]:
    """All of a short recording. Of a long one, the start and the moments that the summary names."""
    duration_s = result.recording.duration_s
    if duration_s <= _WHOLE_UP_TO * STRIP_S + 0.5:
        starts = np.arange(0, max(duration_s - 0.5, 0.1), STRIP_S)
        return [_strip(result, "", float(start)) for start in starts]
    rate, longest = summary["heart_rate_bpm"], summary["longest_rr"]
    moments = {"The start": 0.0}
    for kind, rhythm in summary["rhythms"].items():
        if rhythm and rhythm["episodes"] and kind != "pause":
            title = f"The start of the longest {kind} episode ({duration(rhythm['longest_s'])})"
            moments[title] = rhythm["longest_at_s"] - 3
    for name, ectopy in summary["ectopy"].items():
        if ectopy["longest"] > 1:
            title = f"The longest row of {name} beats ({ectopy['longest']})"
            moments[title] = ectopy["longest_at_s"] - 3
    for k, name in enumerate(result.classes):
        if name != "N" and len(rows := np.flatnonzero((result.labels == name) & result.readable)):
            surest = rows[result.probabilities[rows, k].argmax()]
            moments[f"The surest {name} beat"] = result.samples[surest] / result.recording.fs - 5
    for key in ("highest", "lowest"):
        if rate[key]:
            moments[f"The {key} heart rate ({rate[key]['bpm']:.0f})"] = rate[key]["at_s"] - 8
    if longest:
        moments[f"The longest RR interval ({longest['rr_s']:.2f} s)"] = longest["at_s"] - 7
    if shown := [stretch for stretch in result.unreadable if stretch.reason != "missing"]:
        worst = max(shown, key=lambda stretch: stretch.stop_s - stretch.start_s)
        moments[f"An unreadable stretch ({worst.reason})"] = worst.start_s - 4
    last = duration_s - STRIP_S
    return [_strip(result, title, min(max(0.0, round(at)), last)) for title, at in moments.items()]


def _strip(result: LabelledBeats, title: str, start_s: float) -> Strip:
    times_s, stop_s = result.samples / result.recording.fs, start_s + STRIP_S
    inside = (times_s >= start_s) & (times_s < stop_s)
    xs = ((times_s[inside] - start_s) * MM_A_SECOND).round(2).tolist()

    def shown(spans: Iterable[Any]) -> Iterator[tuple[float, float, Any]]:
        for span in spans:
            left, right = max(span.start_s, start_s), min(span.stop_s, stop_s)
            if left < right:
                yield (
                    round((left - start_s) * MM_A_SECOND, 2),
                    round((right - left) * MM_A_SECOND, 2),
                    span,
                )

    return Strip(
        title,
        start_s,
        [_trace(lead, start_s) for lead in result.leads or [result.recording]],
        list(zip(xs, result.labels[inside].tolist(), strict=True)),
        [(x, width) for x, width, _ in shown(result.unreadable)],
        [(x, width, episode.kind) for x, width, episode in shown(result.episodes)],
    )


def _trace(lead: Recording, start_s: float) -> Trace:
    fs = lead.fs
    raw = lead.signal[round(start_s * fs) : round((start_s + STRIP_S) * fs)]
    if not len(raw):
        return Trace(lead.lead, "no signal", "")
    level = remove_baseline(bridge_gaps(raw), fs).astype(np.float64)
    mm, scale = _millimetres(level, lead.units)
    middle = (HEIGHT_MM + 5) / 2 + (mm.max() + mm.min()) / 2
    rows = _thinned(mm)
    known = np.isfinite(raw[rows])
    rows, joined = rows[known], np.r_[False, known[:-1]][known]
    points = zip(
        joined.tolist(),
        (rows / fs * MM_A_SECOND).tolist(),
        (middle - mm[rows]).tolist(),
        strict=True,
    )
    commands = (f"{'L' if line else 'M'}{x:.2f} {y:.2f}" for line, x, y in points)
    return Trace(lead.lead, scale, "".join(commands))


def _thinned(values: np.ndarray) -> np.ndarray:
    """The samples to draw. At high rates, each group's extremes, so that no spike is lost."""
    group = 2 * len(values) // _MOST_POINTS
    if group < 3:
        return np.arange(len(values))
    groups = values[: len(values) // group * group].reshape(-1, group)
    offsets = np.arange(len(groups)) * group
    return np.union1d(offsets + groups.argmin(1), offsets + groups.argmax(1))


def _millimetres(level: np.ndarray, units: str) -> tuple[np.ndarray, str]:
    """A standard gain, where the units are known and one of them fits."""
    swing, millivolts = float(np.ptp(level)), _MILLIVOLTS.get(units.strip().casefold(), 0.0)
    for gain in (10, 5, 2.5):
        if 1 <= swing * millivolts * gain <= _ROOM_MM:
            return level * millivolts * gain, f"{gain:g} mm/mV"
    return level * (0.8 * _ROOM_MM / swing if swing else 0.0), "height not calibrated"
