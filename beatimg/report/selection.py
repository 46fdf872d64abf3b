"""Which moments of a recording the report shows."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from beatimg.beats import Event
from beatimg.events import KINDS
from beatimg.measures.timeline import Timeline
from beatimg.report.page import lasting
from beatimg.report.strips import STRIP_S, Strip, strip

_WHOLE_UP_TO_S = 60.5
_LEAD_IN_S, _MOST_ROWS = 2.0, 4
_RUNS = {"S": "SVT", "V": "VT"}
_SAMPLED, _SAMPLE_BEFORE_S, _SAMPLE_S = 9, 1.4, 2.4


@dataclass(frozen=True)
class Moment:
    """`at_s` is the time that the tables give for it. Its strips follow each other."""

    title: str
    at_s: float
    strips: list[Strip]


def strips_of(timeline: Timeline, summary: dict[str, Any]) -> list[Moment]:
    """All of a short recording. Of a long one, the extremes that the summary names."""
    end_s = timeline.duration_s
    if end_s <= _WHOLE_UP_TO_S:
        starts_s = np.arange(0, end_s, STRIP_S).tolist()
        return [Moment("", start_s, [strip(timeline, start_s)]) for start_s in starts_s]
    found = []
    for title, start_s, stop_s, most_rows in _extremes(timeline, summary):
        rows = min(math.ceil((stop_s - start_s + 1) / STRIP_S), most_rows)
        spare_s = rows * STRIP_S - (stop_s - start_s)
        first_s = start_s - (spare_s / 2 if spare_s >= 1 else _LEAD_IN_S)
        first_s = min(max(0.0, first_s), end_s - rows * STRIP_S)
        strips = [strip(timeline, first_s + k * STRIP_S) for k in range(rows)]
        found.append(Moment(title, start_s, strips))
    return found


def _extremes(timeline: Timeline, s: dict[str, Any]) -> Iterator[tuple[str, float, float, int]]:
    """Each one's title, start and stop, and the most strips that it may take."""
    for key, word, rows in (("highest", "Fastest", 1), ("lowest", "Slowest", 2)):
        if rate := s["heart_rate_bpm"][key]:
            yield f"{word} heart rate: {rate['bpm']:.0f} bpm", rate["start_s"], rate["at_s"], rows
    if (rr := s["longest_rr"]) and not s["event_totals"]["pause"]["count"]:
        yield f"Longest RR interval: {rr['rr_s']:.2f} s", rr["start_s"], rr["at_s"], _MOST_ROWS
    for kind in dict.fromkeys(("pause", *KINDS)):
        events = [event for event in timeline.events if event.kind == kind]
        if not events:
            continue
        longest = max(events, key=lambda event: round(event.stop_s - event.start_s, 6))
        rows = _MOST_ROWS if kind == "pause" else 1
        yield f"Longest {_described(longest)}", longest.start_s, longest.stop_s, rows
        fastest = max(events, key=lambda event: event.rate_bpm or 0)
        if kind in ("VT", "SVT") and (fastest.rate_bpm or 0) > (longest.rate_bpm or 0):
            yield f"Fastest {_described(fastest)}", fastest.start_s, fastest.stop_s, 1
    for name, ectopy in s["ectopy"].items():
        if ectopy["longest"] > 1 and not len(timeline.bounds[_RUNS[name]]):
            at_s = ectopy["longest_at_s"]
            yield f"Most {name} beats in a row: {ectopy['longest']}", at_s, at_s + 3, 1
    if drawn := [x for x in timeline.result.unreadable if x.reason != "missing"]:
        lost = max(drawn, key=lambda stretch: stretch.stop_s - stretch.start_s)
        yield f"Longest unreadable stretch ({lost.reason})", lost.start_s, lost.stop_s, 1


def _described(event: Event) -> str:
    beats = f", {event.beats:,} beats at {event.rate_bpm:.0f} bpm" if event.rate_bpm else ""
    return f"{KINDS[event.kind].title}: {lasting(event.stop_s - event.start_s)}{beats}"


def random_samples(timeline: Timeline, summary: dict[str, Any]) -> dict[str, list[Moment]]:
    """Some readable beats of each class, unless all are shown. The same result gives the same."""
    if timeline.duration_s <= _WHOLE_UP_TO_S:
        return {}
    leads = zip(summary["leads"], timeline.result.leads, strict=False)
    shares = [lead["share"] or 0 for lead, _ in leads] or [0]
    # The first lead is the most familiar one, unless it counted for little.
    best = next(number for number, share in enumerate(shares) if share >= max(shares) / 2)
    found = {}
    for name in timeline.result._label_names:
        times_s = timeline.times_s[(timeline.labels == name) & timeline.readable]
        chosen = np.sort(np.random.default_rng(0).permutation(times_s)[:_SAMPLED]).tolist()
        if chosen:
            found[name] = [
                Moment(name, at_s, [strip(timeline, at_s - _SAMPLE_BEFORE_S, _SAMPLE_S, best)])
                for at_s in chosen
            ]
    return found
