"""The drawing kernel: anti-aliased polylines with round joins, straight into RGB bytes."""

import math
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np

# Below this, starting a thread costs more than it saves.
_IMAGES_A_THREAD = 96
# All but "nnan" and "ninf": a value that is not finite breaks the line.
_FAST = {"nsz", "arcp", "contract", "afn", "reassoc"}


def over_batch(draw: Callable[[slice], None], n: int) -> None:
    """Call `draw` on parts of a batch, in threads that end with the call.

    numba's own thread pools are unsafe either after a fork or under other threads, and a
    DataLoader brings both.
    """
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    threads = min(cores or 1, n // _IMAGES_A_THREAD)
    if threads <= 1:
        draw(slice(0, n))
        return
    edges = np.linspace(0, n, threads + 1).astype(int)
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(draw, map(slice, edges[:-1], edges[1:])))


@numba.njit(cache=True, nogil=True, fastmath=_FAST, error_model="numpy")
def draw_traces(
    out: np.ndarray,
    values: np.ndarray,
    margin: float,
    degrees: np.ndarray,
    line_width: float,
    channel: int,
) -> None:
    """Draw each row of `values` (n, points) across its image of `out` (n, size, size, 3).

    Values from 0 to 1 span the image from bottom to top, less `margin` (a share of the size) on
    every side. The points are turned anticlockwise about the centre by `degrees` (n,) and then
    joined. With a `channel` the line is bright on black in that channel, which must hold zeros;
    with -1 the image is cleared to white and the line is black.
    """
    size, points = out.shape[1], values.shape[1]
    middle, extent = (size - 1) / 2, size * (1 - 2 * margin)
    xs, ys = np.empty(points, np.float32), np.empty(points, np.float32)
    ink = np.zeros(size * size, np.uint8)
    for i in range(len(values)):
        cos, sin = math.cos(math.radians(degrees[i])), math.sin(math.radians(degrees[i]))
        for k in range(points):
            x, y = (k / (points - 1) - 0.5) * extent, (0.5 - values[i, k]) * extent
            xs[k], ys[k] = middle + cos * x + sin * y, middle - sin * x + cos * y
        ink[:] = 0
        for k in range(points - 1):
            if math.isfinite(ys[k] + ys[k + 1]):
                _segment(ink, size, xs[k], ys[k], xs[k + 1], ys[k + 1], line_width)
        image = out[i].reshape(-1)
        if channel < 0:
            for p in range(size * size):
                image[3 * p] = image[3 * p + 1] = image[3 * p + 2] = 255 - ink[p]
        else:
            for p in range(size * size):
                image[3 * p + channel] = ink[p]


@numba.njit(inline="always", fastmath=_FAST, error_model="numpy")
def _segment(
    ink: np.ndarray, size: int, x0: float, y0: float, x1: float, y1: float, line_width: float
) -> None:
    """A pixel's ink falls from full to none over the one pixel across the line's edge."""
    zero, one = np.float32(0), np.float32(1)
    reach, most = np.float32(line_width / 2 + 0.5), np.float32(min(1.0, line_width))
    dx, dy = x1 - x0, y1 - y0
    scale = one / max(dx * dx + dy * dy, np.float32(1e-12))
    left = max(0, int(min(x0, x1) - reach + one))
    right = min(size - 1, int(max(x0, x1) + reach))
    top = max(0, int(min(y0, y1) - reach + one))
    bottom = min(size - 1, int(max(y0, y1) + reach))
    for row in range(top, bottom + 1):
        py = np.float32(row) - y0
        for column in range(left, right + 1):
            px = np.float32(column) - x0
            along = min(max((px * dx + py * dy) * scale, zero), one)
            ex, ey = px - along * dx, py - along * dy
            cover = min(max(reach - np.sqrt(ex * ex + ey * ey), zero), most)
            at = np.uint64(row * size + column)
            ink[at] = max(ink[at], np.uint8(cover * np.float32(255) + np.float32(0.5)))
