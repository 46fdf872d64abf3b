"""The `report.html` of a classified recording."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from beatimg.beats import Episode, LabelledBeats
from beatimg.events import EPISODE_KINDS
from beatimg.report.page import (
    image_uri,
    render,
)
from beatimg.report.strips import strips_of
from beatimg.report.trend import trend_of

# From cold to hot, in RGB. Each is lighter than the last, so the order also shows in grey.
_HEAT = np.array(
    [(0, 0, 0), (0.3, 0.05, 0.4), (0.65, 0.2, 0.3), (0.85, 0.5, 0.05), (0.85, 0.85, 0.55)]
)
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
        trend=trend_of(result),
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
    colours = np.stack([np.interp(heat, np.linspace(0, 1, len(c)), c) for c in _HEAT.T], -1)
    return (255 * (colours * (1 - ink) + ink)).astype(np.uint8)
