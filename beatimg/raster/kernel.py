"""The drawing kernel: anti-aliased polylines with round joins, straight into RGB bytes."""

import math
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np

from beatimg.raster.simd import LANES, ink_simd

# Below this, starting a thread costs more than it saves.
_IMAGES_A_THREAD = 128
_IMAGES_A_PART = 64
# All but "nnan" and "ninf": a value that is not finite breaks the line.
_FAST = {"nsz", "arcp", "contract", "afn", "reassoc"}
MIN_SIZE = 8  # A row must hold one group of lanes.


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
    # Parts go to whichever thread is free, so a core that is busy elsewhere holds nothing up.
    starts = iter(range(0, n, _IMAGES_A_PART))

    def work() -> None:
        for start in starts:
            draw(slice(start, start + _IMAGES_A_PART))

    with ThreadPoolExecutor(threads - 1) as pool:
        helpers = [pool.submit(work) for _ in range(threads - 1)]
        work()
        for helper in helpers:
            helper.result()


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
    joined. With a `channel` the line is bright in that channel, and channel 0 first clears the
    image to black. With -1 the image is cleared to white and the line is black.
    """
    size, points = out.shape[1], values.shape[1]
    middle, extent = (size - 1) / 2, size * (1 - 2 * margin)
    across = (np.arange(points) / (points - 1) - 0.5) * extent
    xs, ys = np.empty(points, np.float32), np.empty(points, np.float32)
    # For each byte of a row: its pixel's column, and the most ink that it may take.
    places = np.arange(3 * size)
    columns = (places // 3).astype(np.float32)
    limits = (((channel < 0) | (places % 3 == channel)) * min(1.0, line_width)).astype(np.float32)
    paper = np.uint8(255 if channel < 0 else 0)
    for i in range(len(values)):
        cos, sin = math.cos(math.radians(degrees[i])), math.sin(math.radians(degrees[i]))
        for k in range(points):
            x, y = across[k], (0.5 - values[i, k]) * extent
            xs[k], ys[k] = middle + cos * x + sin * y, middle - sin * x + cos * y
        image = out[i].reshape(-1)
        if channel <= 0:
            # An unsigned index spares the check for negatives, and the loop becomes a memset.
            for p in range(np.uint64(len(image))):
                image[p] = paper
        _polyline(image, xs, ys, np.float32(line_width / 2 + 0.5), columns, limits, paper)  # type: ignore[arg-type]


@numba.njit(inline="always", fastmath=_FAST, error_model="numpy")
def _polyline(
    image: np.ndarray,
    xs: np.ndarray,
    ys: np.ndarray,
    reach: float,
    columns: np.ndarray,
    limits: np.ndarray,
    paper: int,
) -> None:
    """Ink the box around each segment, `LANES` bytes of a row at a time."""
    zero, one, row_bytes = np.float32(0), np.float32(1), len(columns)
    last = np.float32(row_bytes // 3 - 1)
    for k in range(len(xs) - 1):
        x0, y0, x1, y1 = xs[k], ys[k], xs[k + 1], ys[k + 1]
        left, top = max(zero, min(x0, x1) - reach + one), max(zero, min(y0, y1) - reach + one)
        right, bottom = min(last, max(x0, x1) + reach), min(last, max(y0, y1) + reach)
        if not math.isfinite(y0 + y1) or right < zero or bottom < zero:
            continue
        dx, dy = x1 - x0, y1 - y0
        scale = one / max(dx * dx + dy * dy, np.float32(1e-12))
        start = 3 * int(left)
        while start <= 3 * int(right) + 2:
            # At the right edge the group slides back, so that it never leaves its row.
            at = min(start, row_bytes - LANES)
            for row in range(int(top), int(bottom) + 1):
                segment = (x0, np.float32(row) - y0, dx, dy, scale, reach)
                ink_simd(image, row * row_bytes + at, columns, limits, at, segment, paper)  # type: ignore[call-arg]
            start += LANES
