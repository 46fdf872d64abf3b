"""The spacing of the grid behind the traces, whether it is drawn as lines, squares or dots."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from beatimg.io.pdf.page import Box, Page, Style, Subpath
from beatimg.io.pdf.traces import SAME

# All lengths are in millimetres.
_THICKEST_LINE = 0.7
# What is drawn at one position must add up to this length, which a beat's tick does not.
_LEAST_LENGTH = 10.0
_MOST_LINES = 3000


def grid_spacings(page: Page, area: Box, axis: int) -> list[float]:
    """The spacings along x (axis 0) or y (axis 1) within `area`: one for each style of line."""
    lengths: dict[Style, dict[float, float]] = defaultdict(lambda: defaultdict(float))
    for subpath in page.subpaths:
        for position, start, stop in _lines(subpath, axis):
            along = area[axis] <= position <= area[axis + 2]
            if along and stop >= area[1 - axis] and start <= area[3 - axis]:
                lengths[subpath.style][round(position, 2)] += max(stop - start, 1.0)
    found = []
    for by_position in lengths.values():
        positions = np.array(sorted(p for p, size in by_position.items() if size >= _LEAST_LENGTH))
        wide = len(positions) and np.ptp(positions) > (area[axis + 2] - area[axis]) / 3
        if wide and 6 <= len(positions) <= _MOST_LINES and (spacing := _spacing(positions)):
            found.append(spacing)
    return sorted(found)


def _lines(subpath: Subpath, axis: int) -> Iterator[tuple[float, float, float]]:
    """The position along `axis` of each line across it, and where that line starts and stops."""
    points = subpath.points
    if len(points) > 40 and not _is_rectilinear(subpath):
        return
    along, across = [p[axis] for p in points], [p[1 - axis] for p in points]
    if max(along) - min(along) < _THICKEST_LINE:
        yield (max(along) + min(along)) / 2, min(across), max(across)
    elif not subpath.controls and max(across) - min(across) > _THICKEST_LINE:
        for a, b in pairwise(points + points[:1] * subpath.closed):
            if abs(a[axis] - b[axis]) < SAME:
                yield a[axis], min(a[1 - axis], b[1 - axis]), max(a[1 - axis], b[1 - axis])


def _is_rectilinear(subpath: Subpath) -> bool:
    steps = [(abs(a[0] - b[0]), abs(a[1] - b[1])) for a, b in pairwise(subpath.points[:20])]
    return all(min(step) < SAME and max(step) > 0.4 for step in steps)


def _spacing(positions: np.ndarray) -> float | None:
    """The period of most positions. They may be rounded, and some missing or stray."""
    steps = np.diff(positions)
    if not len(steps := steps[steps > 0.3]):
        return None
    rough = Counter(steps.round(1).tolist()).most_common(1)[0][0]
    offsets = positions - positions[0]
    count = int(min(4000, 4 * offsets[-1] / rough + 20))
    periods = rough * np.linspace(0.85, 1.15, count)
    coherence = np.exp(2j * np.pi * offsets / periods[:, None]).mean(1)
    best = int(np.abs(coherence).argmax())
    if abs(coherence[best]) < 0.7:
        return None
    turns = offsets / periods[best] - np.angle(coherence[best]) / (2 * np.pi)
    on_grid = np.abs(turns - np.rint(turns)) < 0.2
    if len(set(np.rint(turns[on_grid]))) < 5:
        return None
    return float(np.polyfit(np.rint(turns[on_grid]), offsets[on_grid], 1)[0])
