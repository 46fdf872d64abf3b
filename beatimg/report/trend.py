"""The heart rate, the events and the ectopic beats over time, as the coordinates of an SVG."""

from dataclasses import dataclass
from itertools import chain, count

import numpy as np

from beatimg.beats import UNREADABLE
from beatimg.measures.clock import HOUR_S, Clock, elapsed
from beatimg.measures.timeline import Timeline

WIDTH, RATE_HEIGHT, ECTOPY_HEIGHT, LANE_HEIGHT = 800, 150, 60, 13
_STEPS_S = (1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, *(k * HOUR_S for k in (1, 2, 3, 6, 12, 24)))
_MOST_BINS, _SHORTEST_BIN_S, _MOST_TIMES = 150, 5, 12

Ticks = list[tuple[float, str]]  # (position, text)


@dataclass(frozen=True)
class Trend:
    """Each panel counts y upwards from its foot. A mark is the `d` of a path, by its name.

    `events`, `unreadable` and `nights` are one unit high.
    """

    dots: dict[str, str]
    dot_size: float
    bars: dict[str, str]
    events: dict[str, str]
    unreadable: str
    nights: str
    time_ticks: Ticks
    rate_ticks: Ticks
    count_ticks: Ticks
    bin_s: int
    size: tuple[int, int, int, int] = (WIDTH, RATE_HEIGHT, ECTOPY_HEIGHT, LANE_HEIGHT)


def trend_of(timeline: Timeline) -> Trend:
    duration_s, times_s, rr_s = timeline.duration_s, timeline.times_s, timeline.rr_s
    bin_s = max(_step(duration_s, _MOST_BINS), _SHORTEST_BIN_S)
    edges_s = np.unique(np.r_[0, timeline.clock.ticks(bin_s), duration_s])
    timed, across = rr_s > 0, WIDTH / duration_s
    fastest = 1.15 * 60 / np.percentile(rr_s[timed], 0.1) if timed.any() else 100.0
    dots, counts = {}, {}
    for name in timeline.result._label_names:
        if (rows := (timeline.labels == name) & timeline.readable).any():
            ys = (60 / rr_s[rows & timed]).clip(max=fastest) / fastest * RATE_HEIGHT
            dots[name] = _dots(times_s[rows & timed] * across, ys)
            if name not in ("N", UNREADABLE):
                counts[name] = np.histogram(times_s[rows], edges_s)[0]
    most = 1.05 * max(1, np.sum(list(counts.values()), 0).max())
    xs, foot, bars = edges_s * across, np.zeros(len(edges_s) - 1), {}
    for name, in_bins in counts.items():
        heights = in_bins / most * ECTOPY_HEIGHT
        bars[name] = _boxes(np.c_[xs[:-1], foot, 0.9 * np.diff(xs), heights][in_bins > 0])
        foot = foot + heights

    def bands(stretches_s: np.ndarray) -> str:
        left, width = stretches_s[:, :1] * across, (np.diff(stretches_s) * across).clip(1)
        return _boxes(np.c_[left, 0 * left, width, 0 * left + 1])

    return Trend(
        dots=dots,
        dot_size=float(np.clip(80 / max(1, len(times_s)) ** 0.4, 1.4, 7)),
        bars=bars,
        events={kind: bands(bounds) for kind, bounds in timeline.bounds.items() if len(bounds)},
        unreadable=bands(timeline.unreadable),
        nights=bands(timeline.clock.nights()),
        time_ticks=_time_ticks(timeline.clock),
        rate_ticks=_ticks(fastest, RATE_HEIGHT, 5),
        count_ticks=_ticks(most, ECTOPY_HEIGHT, 3),
        bin_s=bin_s,
    )


def _step(duration_s: float, most: int) -> int:
    """The shortest round time of which no more than `most` fill the duration."""
    steps_s = chain(_STEPS_S, count(2 * _STEPS_S[-1], _STEPS_S[-1]))
    return next(step_s for step_s in steps_s if duration_s / step_s <= most)


def _time_ticks(clock: Clock) -> Ticks:
    step_s, found = _step(clock.duration_s, _MOST_TIMES), []
    for at_s in clock.ticks(step_s).tolist():
        text = clock.time_of_day(at_s) or elapsed(at_s)
        if clock.start_s is not None and step_s >= 60:
            text = clock.text(at_s).removesuffix(" 00:00:00") if text == "00:00:00" else text
            text = text if text.startswith("day") else text[:5]
        found.append((round(at_s / clock.duration_s * WIDTH, 1), text))
    return found


def _dots(xs: np.ndarray, ys: np.ndarray) -> str:
    """Beats that fall on one pixel give one dot, so that the page of a week stays small."""
    cells = np.unique(xs.round().astype(int) * (RATE_HEIGHT + 1) + ys.round().astype(int))
    steps = np.diff(np.c_[np.divmod(cells, RATE_HEIGHT + 1)], axis=0, prepend=0)
    return "".join(f"m{dx} {dy}h0" for dx, dy in steps.tolist())


def _boxes(boxes: np.ndarray) -> str:
    """(n, 4) x, y, width and height."""
    rounded = np.unique(boxes.round(1), axis=0).tolist()
    return "".join(f"M{x:g} {y:g}h{w:g}v{h:g}h{-w:g}z" for x, y, w, h in rounded)


def _ticks(top: float, length: float, most: int) -> Ticks:
    """Round whole numbers from 0 to `top`, on an axis of this `length`."""
    step = next(k * 10**n for n in range(12) for k in (1, 2, 5) if top / (k * 10**n) <= most)
    return [(round(at / top * length, 1), f"{at:,}") for at in range(0, int(top) + 1, step)]
