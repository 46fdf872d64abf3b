"""The `report.html` of a classified recording."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.ticker import MaxNLocator

from beatimg.beats import EPISODE_KINDS, UNREADABLE, Episode, LabelledBeats
from beatimg.preprocess.quality import spans
from beatimg.report.page import (
    COLOURS,
    EPISODE_COLOURS,
    figure_png,
    image_uri,
    new_figure,
    png_uri,
    render,
)
from beatimg.report.strips import strips_of

_BINS_S = (5, 10, 30, 60, 120, 300, 600, 1800, 3600, 4 * 3600, 12 * 3600)
_MOST_BINS = 150
_MOST_STRETCHES, _MOST_EPISODES = 20, 10


@dataclass(frozen=True, eq=False)
class Example:
    """A beat's picture, and its Grad-CAM map: (size, size), or (points,) for a 1D network."""

    label: str
    typical: bool
    row: int
    image: np.ndarray
    heat: np.ndarray | None


def recording_report(
    result: LabelledBeats, summary: dict[str, Any], examples: Sequence[Example], legend: str
) -> str:
    longest = sorted(result.unreadable, key=lambda s: s.start_s - s.stop_s)[:_MOST_STRETCHES]
    shown = [
        {
            "label": example.label,
            "typical": example.typical,
            "time_s": result.samples[example.row] / result.recording.fs,
            "probability": result.probabilities[example.row].max(),
            "image": image_uri(example.image),
            "heat": None
            if example.heat is None
            else image_uri(_overlay(example.image, example.heat)),
        }
        for example in examples
    ]
    return render(
        "recording.html",
        s=summary,
        classes=result.classes,
        trend=png_uri(_trend(result)),
        strips=strips_of(result, summary),
        stretches=sorted(longest),
        episodes=sorted(_longest_of_each_kind(result)),
        examples=shown,
        legend=legend,
    )


def _longest_of_each_kind(result: LabelledBeats) -> list[Episode]:
    by_length = sorted(result.episodes, key=lambda e: e.start_s - e.stop_s)
    return [
        e
        for kind in EPISODE_KINDS
        for e in [x for x in by_length if x.kind == kind][:_MOST_EPISODES]
    ]


def _overlay(image: np.ndarray, heat: np.ndarray) -> np.ndarray:
    size = len(image)
    if heat.ndim == 1:
        heat = np.tile(
            np.interp(np.linspace(0, len(heat) - 1, size), range(len(heat)), heat), (size, 1)
        )
    ink = np.abs(image - np.median(image)).max(2, keepdims=True) / 255
    colours = 0.85 * colormaps["inferno"](heat)[..., :3]
    return (255 * (colours * (1 - ink) + ink)).astype(np.uint8)


def _trend(result: LabelledBeats) -> bytes:
    duration_s = result.recording.duration_s
    unit, unit_s = next(
        (name, size)
        for name, size in (("hours", 3600), ("minutes", 60), ("seconds", 1))
        if duration_s >= 3 * size or size == 1
    )
    bin_s = next(size for size in _BINS_S if duration_s / size <= _MOST_BINS)
    edges = np.arange(0, duration_s + bin_s, bin_s)
    times, rr_s = result.samples / result.recording.fs, result.rr_s
    figure = new_figure(9.4, 3.7)
    rate, ectopy = figure.subplots(2, 1, sharex=True, height_ratios=(3, 2))
    stacked = np.zeros(len(edges) - 1)
    dot = float(np.clip(60 / len(times) ** 0.4, 0.8, 6))
    for name in dict.fromkeys((*result.classes, UNREADABLE)):
        rows = (result.labels == name) & result.readable
        if not rows.any():
            continue
        style: dict[str, Any] = {"color": COLOURS.get(name), "label": name}
        rate.plot(times[rows] / unit_s, 60 / rr_s[rows], "o", ms=dot, mew=0, **style)
        if name not in ("N", UNREADABLE):
            counts = np.histogram(times[rows], edges)[0]
            ectopy.bar(
                edges[:-1] / unit_s, counts, 0.9 * bin_s / unit_s, stacked, align="edge", **style
            )
            stacked += counts
    shaded = [(a / unit_s, (b - a) / unit_s) for a, b in spans(result.unreadable)]
    for axes in (rate, ectopy):
        axes.broken_barh(shaded, (0, 1), transform=axes.get_xaxis_transform(), color="#00000022")
    for kind, colour in EPISODE_COLOURS.items():
        bars = [
            (e.start_s / unit_s, (e.stop_s - e.start_s) / unit_s)
            for e in result.episodes
            if e.kind == kind
        ]
        if bars:
            place = rate.get_xaxis_transform()
            rate.broken_barh(bars, (0.95, 0.05), transform=place, color=colour, lw=1, label=kind)
    if result.readable.any():
        rate.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, markerscale=6 / dot)
    fastest = 60 / np.nanpercentile(rr_s, 0.1) if np.isfinite(rr_s).any() else 100
    rate.set(ylabel="heart rate, beat by\nbeat (a minute)", ylim=(0, 1.15 * fastest))
    per = f"{bin_s} s" if bin_s < 60 else f"{bin_s // 60} min"
    ectopy.set(ylabel=f"ectopic beats,\nin each {per}", xlabel=unit, xlim=(0, duration_s / unit_s))
    ectopy.set_ylim(0, max(1, stacked.max()) * 1.05)
    ectopy.yaxis.set_major_locator(MaxNLocator(3, integer=True))
    return figure_png(figure)
