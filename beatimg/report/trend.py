"""The heart rate and the ectopic beats over time, as the coordinates of an SVG."""

from dataclasses import dataclass

import numpy as np

from beatimg.beats import UNREADABLE, LabelledBeats
from beatimg.events import EPISODE_KINDS
from beatimg.intervals import spans

WIDTH, RATE_HEIGHT, ECTOPY_HEIGHT = 800, 190, 110
_BINS_S = (5, 10, 30, 60, 120, 300, 600, 1800, 3600, 4 * 3600, 12 * 3600)
_MOST_BINS = 150
_UNITS_S = {"hours": 3600, "minutes": 60, "seconds": 1}

Ticks = list[tuple[float, str]]  # (place, text)


@dataclass(frozen=True)
class Trend:
    """Both panels count y upwards from their foot. A mark is the `d` of a path, by its name."""

    dots: dict[str, str]
    dot_size: float
    bars: dict[str, str]
    episodes: dict[str, str]
    unreadable: str
    time_ticks: Ticks
    rate_ticks: Ticks
    count_ticks: Ticks
    unit: str
    per: str
    size: tuple[int, int, int] = (WIDTH, RATE_HEIGHT, ECTOPY_HEIGHT)


def trend_of(result: LabelledBeats) -> Trend:
    duration_s, rr_s = result.recording.duration_s, result.rr_s
    unit = next(name for name, size in _UNITS_S.items() if duration_s >= 3 * size or size == 1)
    bin_s = next(size for size in _BINS_S if duration_s / size <= _MOST_BINS)
    edges_s, times_s = np.arange(0, duration_s + bin_s, bin_s), result.samples / result.recording.fs
    timed, across = rr_s > 0, WIDTH / duration_s
    fastest = 1.15 * 60 / np.percentile(rr_s[timed], 0.1) if timed.any() else 100.0
    dots, counts = {}, {}
    for name in dict.fromkeys((*result.classes, UNREADABLE)):
        if (rows := (result.labels == name) & result.readable).any():
            ys = (60 / rr_s[rows & timed]).clip(max=fastest) / fastest * RATE_HEIGHT
            dots[name] = _dots(times_s[rows & timed] * across, ys)
            if name not in ("N", UNREADABLE):
                counts[name] = np.histogram(times_s[rows], edges_s)[0]
    most = 1.05 * max(1, np.sum(list(counts.values()), 0).max())
    xs, foot, bars = (edges_s * across).clip(max=WIDTH), np.zeros(len(edges_s) - 1), {}
    for name, own in counts.items():
        heights = own / most * ECTOPY_HEIGHT
        bars[name] = _boxes(np.c_[xs[:-1], foot, 0.9 * np.diff(xs), heights][own > 0])
        foot = foot + heights

    def bands(stretches_s: np.ndarray, foot: float, height: float) -> str:
        left, width = stretches_s[:, :1] * across, (np.diff(stretches_s) * across).clip(0.7)
        return _boxes(np.c_[left, 0 * left + foot, width, 0 * left + height])

    episodes = {
        kind: bands(np.array(times), RATE_HEIGHT - 9, 9)
        for kind in EPISODE_KINDS
        if (times := [(e.start_s, e.stop_s) for e in result.episodes if e.kind == kind])
    }
    return Trend(
        *(dots, float(np.clip(80 / len(times_s) ** 0.4, 1.4, 7)), bars, episodes),
        unreadable=bands(spans(result.unreadable), 0, 1),
        time_ticks=_ticks(duration_s / _UNITS_S[unit], WIDTH, 10),
        rate_ticks=_ticks(fastest, RATE_HEIGHT, 5),
        count_ticks=_ticks(most, ECTOPY_HEIGHT, 3),
        unit=unit,
        per=f"{bin_s} s" if bin_s < 60 else f"{bin_s // 60} min",
    )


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
