"""The `report.html` of a classified recording."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from beatimg.beats import Event
from beatimg.measures.clock import NIGHT_HOURS
from beatimg.measures.timeline import Timeline
from beatimg.report.morphologies import pictures_of
from beatimg.report.page import image_uri, render
from beatimg.report.selection import random_samples, strips_of
from beatimg.report.trend import trend_of

# From cold to hot, in RGB. Each is lighter than the last, so the order also shows in grey.
_HEAT = np.array(
    [(0, 0, 0), (0.3, 0.05, 0.4), (0.65, 0.2, 0.3), (0.85, 0.5, 0.05), (0.85, 0.85, 0.55)]
)
_MOST_STRETCHES, _MOST_OF_A_KIND = 20, 5


@dataclass(frozen=True, eq=False)
class Example:
    """A beat's picture, and its Grad-CAM map: (size, size), or (points,) for a 1D network."""

    label: str
    typical: bool
    sample: int
    probability: float
    image: np.ndarray
    heat: np.ndarray | None


def recording_report(
    timeline: Timeline, summary: dict[str, Any], examples: Sequence[Example], legend: str
) -> str:
    result = timeline.result
    longest = sorted(result.unreadable, key=lambda s: s.start_s - s.stop_s)[:_MOST_STRETCHES]
    shown = [
        {
            "label": example.label,
            "typical": example.typical,
            "time_s": example.sample / result.recording.fs,
            "probability": example.probability,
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
        at=timeline.clock.text,
        night_hours=NIGHT_HOURS,
        trend=trend_of(timeline),
        strips=strips_of(timeline, summary),
        samples=random_samples(timeline, summary),
        morphologies=pictures_of(timeline),
        stretches=sorted(longest),
        events=_longest_of_each_kind(timeline.events),
        examples=shown,
        legend=legend,
    )


def _longest_of_each_kind(events: Sequence[Event]) -> list[Event]:
    """In the order of time."""
    taken, found = Counter[str](), []
    for event in sorted(events, key=lambda e: round(e.start_s - e.stop_s, 6)):
        taken[event.kind] += 1
        found += [event] * (taken[event.kind] <= _MOST_OF_A_KIND)
    return sorted(found, key=lambda event: event.start_s)


def _overlay(image: np.ndarray, heat: np.ndarray) -> np.ndarray:
    size = len(image)
    if heat.ndim == 1:
        heat = np.tile(
            np.interp(np.linspace(0, len(heat) - 1, size), range(len(heat)), heat), (size, 1)
        )
    ink = np.abs(image - np.median(image)).max(2, keepdims=True) / 255
    colours = np.stack([np.interp(heat, np.linspace(0, 1, len(c)), c) for c in _HEAT.T], -1)
    return (255 * (colours * (1 - ink) + ink)).astype(np.uint8)
