"""Which of a page's lines are traces and calibration pulses, and how their pieces form rows."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from beatimg.io.pdf.page import Box, Page, Point, Style, Subpath, UncertainError

# All lengths are in millimetres.
SAME = 0.004
# A row has a stretch of this width without a gap, unless it is the rest of the row above.
_LEAST_WIDTH = 20.0
_LEAST_POINTS = 20
_LEAST_AFTER_GAP = 4.0
_WIDEST_MEAN_STEP = 1.0
# A lone straight line that is longer belongs to the grid or a frame.
_LONGEST_STRAIGHT_PIECE = 45.0
# A trace's level is its median over this width, which is a second at the usual speed.
_LEVEL_WIDTH = 25.0
_HIGHEST_JOIN = 10.0
_MOST_PIECES = 5000
_MOST_ROWS = 150


class Pulse(NamedTuple):
    """A rectangular calibration pulse."""

    left: float
    right: float
    base: float
    height: float


@dataclass(eq=False)
class Trace:
    """Points from left to right. `breaks` are the x at which a separate piece begins."""

    x: np.ndarray
    y: np.ndarray
    style: Style
    # The positions in the drawing of its first and its last piece.
    drawn: tuple[int, int]
    breaks: list[float] = field(default_factory=list)

    @property
    def width(self) -> float:
        return float(self.x[-1] - self.x[0])

    @property
    def step(self) -> float:
        return self.width / max(1, len(self.x) - 1)

    def between(self, left: float, right: float) -> "Trace":
        inside = (self.x >= left) & (self.x <= right)
        return replace(self, x=self.x[inside], y=self.y[inside])


@dataclass(eq=False)
class Row:
    """Traces side by side at one level, with gaps between them."""

    traces: list[Trace]

    @property
    def left(self) -> float:
        return float(self.traces[0].x[0])

    @property
    def right(self) -> float:
        return float(self.traces[-1].x[-1])

    @property
    def width(self) -> float:
        return self.right - self.left

    @cached_property
    def level(self) -> float:
        """The median height over time, however unevenly the points are spaced."""
        return float(np.median(self.at(np.linspace(self.left, self.right, 400))))

    @property
    def style(self) -> Style:
        return max(self.traces, key=lambda trace: trace.width).style

    def at(self, x: np.ndarray) -> np.ndarray:
        xs, ys = zip(*((trace.x, trace.y) for trace in self.traces), strict=True)
        return np.interp(x, np.concatenate(xs), np.concatenate(ys))

    def between(self, left: float, right: float) -> "Row":
        parts = (trace.between(left, right) for trace in self.traces)
        return Row([part for part in parts if len(part.x) > 1 and part.width > 0])


def find_rows(page: Page) -> tuple[list[Row], list[Pulse]]:
    """The rows from top to bottom, and the pulses."""
    pieces, pulses = dict[bytes, Trace](), list[Pulse]()
    for number, chain in enumerate(_chains(page.subpaths)):
        if len(chain.points) < 4:
            continue
        for x, y in _rising_parts(np.array(chain.points), chain.clip):
            piece = _without_pulses(Trace(x, y, chain.style, (number, number)), pulses)
            if len(piece.x) >= 4 and 0 < piece.step <= _WIDEST_MEAN_STEP:
                # A line that is drawn twice counts once.
                pieces.setdefault(np.r_[piece.x, piece.y].round(2).tobytes(), piece)
    widths = Counter[Style]()
    for piece in pieces.values():
        widths[piece.style] += round(piece.width) * bool(np.ptp(piece.y) > SAME)
    kept = [piece for piece in pieces.values() if widths[piece.style] >= _LEAST_WIDTH]
    if len(kept) > _MOST_PIECES:
        raise UncertainError(f"page {page.number} has too many separate lines to tell the traces")
    traces = [_merged(group) for group in _grouped(kept, over_gaps=False)]
    wide = [trace for trace in traces if trace.width >= _LEAST_AFTER_GAP]
    rows = [Row(group) for group in _grouped(wide, over_gaps=True)]
    full = [row for row in rows if any(map(_is_substantial, row.traces))]
    if not any(np.ptp(trace.y) > SAME for row in full for trace in row.traces):
        return [], pulses
    if len(full) > _MOST_ROWS:
        raise UncertainError(f"page {page.number} has too many separate lines to tell the traces")
    full.sort(key=lambda row: -row.level)
    return full + _last_short_rows(full, traces), pulses


def _is_substantial(trace: Trace) -> bool:
    # A grid line that is drawn square by square is flat, and has a point a millimetre.
    dense = np.ptp(trace.y) > SAME or trace.step < 0.4
    return bool(dense and trace.width >= _LEAST_WIDTH and len(trace.x) >= _LEAST_POINTS)


def _last_short_rows(rows: Sequence[Row], traces: Sequence[Trace]) -> list[Row]:
    """A recording may end just after a row begins."""
    last, left = rows[-1], min(row.left for row in rows)
    below = last.level - 5
    short = [
        Row([trace])
        for trace in traces
        if trace.width < _LEAST_WIDTH and trace.style == last.style
        if abs(trace.x[0] - left) < 1 and np.median(trace.y) < below
        if trace not in last.traces and 0.5 < trace.step / last.traces[0].step < 2
    ]
    return sorted(short, key=lambda row: -row.level)


def _chains(subpaths: Sequence[Subpath]) -> list[Subpath]:
    """Join each subpath to the line that ends where it starts."""
    chains: list[Subpath] = []
    ends: dict[Point, Subpath] = {}
    previous = None
    for subpath in subpaths:
        if not subpath.stroked or subpath.closed or len(points := subpath.points) < 2:
            continue
        dx, dy = abs(points[-1][0] - points[0][0]), abs(points[-1][1] - points[0][1])
        if len(points) == 2 and min(dx, dy) < SAME and max(dx, dy) > _LONGEST_STRAIGHT_PIECE:
            continue
        start = _key(points[0])
        if previous and previous.style == subpath.style and _key(previous.points[-1]) == start:
            chain: Subpath | None = previous
        elif len(points) > 2 or 0 < dx < _WIDEST_MEAN_STEP / 2:
            chain = ends.get(start)
        else:
            chain = None  # A tick or a piece of the grid may touch the end of a trace.
        if chain and _continues(chain, subpath):
            ends.pop(start, None)
            chain.points += points[1:]
        else:
            chains.append(chain := replace(subpath, points=list(points)))
        if len(chain.points) > 2 or 0 < dx < _WIDEST_MEAN_STEP / 2:
            ends[_key(points[-1])] = chain
        previous = chain
    return chains


def _continues(chain: Subpath, subpath: Subpath) -> bool:
    """Whether both run the same way, through the same window."""
    before = chain.points[-1][0] - chain.points[0][0]
    after = subpath.points[-1][0] - subpath.points[0][0]
    return before * after >= 0 and chain.clip == subpath.clip


def _key(point: Point) -> Point:
    return round(point[0], 3), round(point[1], 3)


def _rising_parts(points: np.ndarray, clip: Box) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The visible parts that run from left to right. A peak that the window cuts off is kept."""
    steps = np.diff(points[:, 0])
    if np.count_nonzero(steps < -SAME) > np.count_nonzero(steps > SAME):
        points, steps = points[::-1], -steps[::-1]
    parts = np.split(points, np.flatnonzero(steps < -10 * SAME) + 1)
    # A line that often turns back is a drawing.
    for part in parts if len(points) > 50 * (len(parts) - 1) else ():
        x, y = part[(part[:, 0] >= clip[0] - SAME) & (part[:, 0] <= clip[2] + SAME)].T
        if len(x) >= 4 and ((y >= clip[1]) & (y <= clip[3])).mean() > 0.2 * (np.ptp(x) > 20):
            yield np.maximum.accumulate(x), y


def _without_pulses(trace: Trace, pulses: list[Pulse]) -> Trace:
    """A pulse stands alone, or at an end of a trace. Those found are added to `pulses`."""
    x, y = trace.x, trace.y
    # Each stretch of constant height runs from point `firsts[k]` to `lasts[k]`.
    firsts = np.r_[0, np.flatnonzero(np.abs(np.diff(y)) > SAME) + 1]
    lasts = np.r_[firsts[1:] - 1, len(y) - 1]
    widths, left, right = x[lasts] - x[firsts], -np.inf, np.inf
    for k in np.flatnonzero((widths[1:-1] > 0.9) & (widths[1:-1] < 16)) + 1:
        before, after = lasts[k - 1], firsts[k + 1]
        height = y[firsts[k]] - y[before]
        steep = max(x[firsts[k]] - x[before], x[after] - x[lasts[k]]) < 0.45
        if not (steep and 1.5 < height < 45 and abs(y[after] - y[before]) < 0.05):
            continue
        # The signal may begin as flat as the pulse's foot, so both feet are taken to be as wide.
        foot = min(widths[k - 1], widths[k + 1])
        if x[before] - x[0] < 12:
            left = np.inf if lasts[k + 1] == len(x) - 1 else x[after] + foot + SAME
        elif x[-1] - x[after] < 12:
            right = x[before] - foot - SAME
        else:
            continue
        pulses.append(Pulse(x[before], x[after], y[before], height))
    return trace.between(left, right)


def _grouped(pieces: Sequence[Trace], over_gaps: bool) -> list[list[Trace]]:
    """Put each piece behind the one that it continues."""
    groups: list[list[Trace]] = []
    unfinished: list[list[Trace]] = []
    for piece in sorted(pieces, key=lambda piece: piece.x[0]):
        reach = min(2.5 * piece.step, 0.6)
        if not over_gaps:
            unfinished = [group for group in unfinished if group[-1].x[-1] > piece.x[0] - 1]
        if len(unfinished) > _MOST_ROWS:
            raise UncertainError("it has too many separate lines to tell the traces")
        ranked = sorted(
            (
                (_distance(group[-1], piece, over_gaps), k)
                for k, group in enumerate(unfinished)
                if -reach <= piece.x[0] - group[-1].x[-1] <= (np.inf if over_gaps else reach)
                if group[-1].x[-1] < piece.x[-1]
            )
        )
        # If two rows are about as near, as where a tall beat crosses one, neither is taken.
        clear = len(ranked) < 2 or ranked[1][0] > 2 * ranked[0][0]
        if ranked and ranked[0][0] < _HIGHEST_JOIN and clear:
            unfinished[ranked[0][1]].append(piece)
        else:
            groups.append([piece])
            unfinished.append(groups[-1])
    return groups


def _distance(before: Trace, after: Trace, over_gap: bool) -> float:
    """How far apart in height two pieces are where they would meet."""
    jump = abs(after.y[0] - before.y[-1])
    if jump < SAME and abs(after.x[0] - before.x[-1]) < SAME:
        return 0.0
    if over_gap or min(before.width, after.width) >= 2 * _LEVEL_WIDTH:
        end = before.y[before.x >= before.x[-1] - _LEVEL_WIDTH]
        start = after.y[after.x <= after.x[0] + _LEVEL_WIDTH]
        return float(abs(np.median(end) - np.median(start)))
    # Short pieces have no level, so the slope is carried on. Those drawn in a row are preferred.
    expected = (before.y[-1] - before.y[-2] + after.y[1] - after.y[0]) / 2
    miss = min(jump, abs(after.y[0] - before.y[-1] - expected))
    return float(miss / (10 if after.drawn[0] == before.drawn[1] + 1 and miss < 10 else 1))


def _merged(pieces: Sequence[Trace]) -> Trace:
    parts = [pieces[0]] + [
        after.between(before.x[-1] + SAME, np.inf) for before, after in pairwise(pieces)
    ]
    x, y = np.concatenate([p.x for p in parts]), np.concatenate([p.y for p in parts])
    style = max(pieces, key=lambda piece: piece.width).style
    drawn = pieces[0].drawn[0], pieces[-1].drawn[1]
    return Trace(x, y, style, drawn, [float(piece.x[0]) for piece in pieces[1:]])
