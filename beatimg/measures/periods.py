"""The figures of parts of a recording: each hour, the days, and the nights."""

from itertools import pairwise
from typing import Any

import numpy as np

from beatimg.events import EPISODE_KINDS
from beatimg.intervals import without
from beatimg.measures.clock import HOUR_S
from beatimg.measures.heart_rate import heart_rate
from beatimg.measures.hrv import time_domain
from beatimg.measures.timeline import Timeline, seconds_in


def hourly(timeline: Timeline) -> list[dict[str, Any]]:
    """A row for each hour of the clock, if the recording is longer than one."""
    if timeline.duration_s <= HOUR_S:
        return []
    edges = timeline.clock.hour_edges()
    hours = np.c_[edges[:-1], edges[1:]]
    episodes = {k: np.histogram(timeline.episodes(k)[:, 0], edges)[0] for k in EPISODE_KINDS}
    totals = _totals(timeline, hours)
    found = []
    for k, (first, stop) in enumerate(
        pairwise(np.ravel(timeline.times_s.searchsorted(edges)).tolist())
    ):
        rows = slice(first, stop)
        found.append(
            {
                "start_s": round(float(edges[k]), 3),
                "clock": timeline.clock.time_of_day(edges[k]),
                "beats": stop - first,
                "heart_rate_bpm": heart_rate(timeline.times_s[rows], timeline.rr_s[rows]),
                "counts": timeline.counts(rows),
                "paced_beats": int(timeline.paced[rows].sum()),
                "episodes": {kind: int(counts[k]) for kind, counts in episodes.items()},
                **_summed(totals, slice(k, k + 1)),
            }
        )
    return found


def day_and_night(timeline: Timeline) -> dict[str, dict[str, Any] | None]:
    """Each is None if the recording has no clock, or no part in it."""
    if timeline.clock.start_s is None:
        return {"day": None, "night": None}
    nights = timeline.clock.nights()
    days = without(np.array([[0, timeline.duration_s]]), nights)
    return {"day": _over(timeline, days), "night": _over(timeline, nights)}


def _over(timeline: Timeline, periods: np.ndarray) -> dict[str, Any] | None:
    if not len(periods):
        return None
    times_s, totals = timeline.times_s, _summed(_totals(timeline, periods), slice(None))
    rows = np.searchsorted(periods.ravel(), times_s, "right") % 2 == 1
    nn_s = np.where(rows & timeline.nn, timeline.rr_s, np.nan)
    return {
        "beats": int(rows.sum()),
        "heart_rate_bpm": heart_rate(times_s, np.where(rows, timeline.rr_s, np.nan)),
        "counts": timeline.counts(rows),
        "paced_beats": int(timeline.paced[rows].sum()),
        **totals,
        "hrv": time_domain(times_s, nn_s, float(np.diff(periods).sum())),
    }


def _totals(timeline: Timeline, periods: np.ndarray) -> dict[str, Any]:
    """Arrays with a value for each of the (k, 2) periods. An event counts where it begins."""
    return {
        "duration_s": np.diff(periods)[:, 0],
        "af_s": seconds_in(timeline.bounds["AF"], periods),
        "unreadable_s": seconds_in(timeline.unreadable, periods),
        "events": {
            kind: np.diff(np.searchsorted(bounds[:, 0], periods))[:, 0]
            for kind, bounds in timeline.bounds.items()
        },
    }


def _summed(totals: dict[str, Any], rows: slice) -> dict[str, Any]:
    return {
        key: _summed(values, rows)
        if isinstance(values, dict)
        else values[rows].sum().round(1).item()
        for key, values in totals.items()
    }
