"""The drawing kernel: anti-aliased polylines with round joins, straight into RGB bytes."""

import math
from collections.abc import Callable

import numpy as np

from beatimg.jit import njit
from beatimg.raster.simd import COLUMNS, FAR, LANES, approach, ink
from beatimg.threads import cores, in_threads

# Below this, starting a thread costs more than it saves.
_IMAGES_A_THREAD = 128
_IMAGES_A_PART = 64
# All but "nnan" and "ninf": a value that is not finite breaks the line.
_FAST = {"nsz", "arcp", "contract", "afn", "reassoc"}
_F32, _I32, _ONE = np.float32, np.int32, np.uintp(1)
MIN_SIZE = 8


def over_batch(draw: Callable[[slice], None], n: int) -> None:
    """Call `draw` on parts of a batch, in threads that end with the call.

    numba's own thread pools are unsafe either after a fork or under other threads, and a
    DataLoader brings both.
    """
    threads = min(cores(), n // _IMAGES_A_THREAD)
    size = _IMAGES_A_PART if threads > 1 else max(1, n)
    list(in_threads(draw, (slice(k, k + size) for k in range(0, n, size)), threads))


@njit(fastmath=_FAST, error_model="numpy")
def draw_traces(
    out: np.ndarray,
    values: np.ndarray,
    floor: float,
    height: float,
    margin: float,
    degrees: np.ndarray,
    line_width: float,
    channel: int,
) -> None:
    """Draw each row of `values` (n, points) across its image of `out` (n, size, size, 3).

    `floor + height * value` from 0 to 1 spans the image from bottom to top, less `margin` (a share
    of the size) on every side. The points are turned anticlockwise about the centre by `degrees`
    (n,) and then joined. With a `channel` the line is bright in that channel, and channel 0 first
    clears the image to black. With -1 the image is cleared to white and the line is black.

    Each segment lowers the distances of the pixels around it, and then the rows that were touched
    in each column are inked, once.
    """
    size, points = out.shape[1], values.shape[1]
    middle, extent, stride = (size - 1) / 2, size * (1 - 2 * margin), size + 2 * LANES
    # Plain loops fill the arrays, because numba takes seconds to compile NumPy's expressions.
    across, nearest = np.empty(points), np.empty((size + COLUMNS) * stride, _F32)
    for k in range(points):
        across[k] = (k / (points - 1) - 0.5) * extent
    for k in range(len(nearest)):
        nearest[k] = FAR
    xs, ys, scales = np.empty(points, _F32), np.empty(points, _F32), np.empty(points, _F32)
    boxes, touched = np.empty((4, points), _I32), np.empty((2, size + COLUMNS), _I32)
    lefts, rights, tops, bottoms = boxes[0], boxes[1], boxes[2], boxes[3]
    firsts, finals, levels = touched[0], touched[1], np.empty(stride, np.uint8)
    reach, zero, one, end = _F32(line_width / 2 + 0.5), _F32(0), _F32(1), _F32(size)
    pen, paper = (reach, _F32(min(1.0, line_width))), np.uint8(255 if channel < 0 else 0)
    for i in range(len(values)):
        cos, sin = math.cos(math.radians(degrees[i])), math.sin(math.radians(degrees[i]))
        for k in range(points):
            x, y = across[k], (0.5 - floor - height * values[i, k]) * extent
            xs[k], ys[k] = middle + cos * x + sin * y, middle - sin * x + cos * y
        for k in range(points - 1):
            x0, y0, x1, y1 = xs[k], ys[k], xs[k + 1], ys[k + 1]
            square = (x1 - x0) * (x1 - x0) + (y1 - y0) * (y1 - y0)
            scales[k] = one / max(square, _F32(1e-12))
            if not square < _F32(FAR):
                x0 = y0 = x1 = y1 = -end - reach  # A value that is not finite breaks the line.
            lefts[k] = _I32(min(end, max(zero, min(x0, x1) - reach + one)))
            tops[k] = _I32(min(end, max(zero, min(y0, y1) - reach + one)))
            rights[k] = _I32(min(end, max(zero, max(x0, x1) + reach + one)))
            bottoms[k] = _I32(min(end, max(zero, max(y0, y1) + reach + one)))
        for column in range(size + COLUMNS):
            firsts[column], finals[column] = size, 0
        for k in range(points - 1):
            column, top, bottom = int(lefts[k]), tops[k], bottoms[k]
            dx, dy = xs[k + 1] - xs[k], ys[k + 1] - ys[k]
            while column < rights[k]:
                # Neighbouring segments then write to the very same places, which is faster.
                row = int(top) & -(LANES // 2)
                while row < bottom:
                    segment = (_F32(column) - xs[k], _F32(row) - ys[k], dx, dy, scales[k])
                    approach(nearest, column * stride + row, stride, segment)  # type: ignore[call-arg]
                    row += LANES
                at = np.uintp(column + COLUMNS - 1)  # Unsigned, it needs no check for negatives.
                firsts[at], finals[at] = min(firsts[at], top), max(finals[at], bottom)
                column += COLUMNS
        image = out[i].reshape(-1)
        if channel <= 0:
            for p in range(np.uintp(len(image))):
                image[p] = paper
        for column in range(size):
            first, final = firsts[column], finals[column]
            for k in range(1, COLUMNS):
                first, final = min(first, firsts[column + k]), max(final, finals[column + k])
            # Rows that a step reached beyond a segment's box are out of reach, and need no reset.
            row = int(first)
            while row < final:
                ink(nearest, column * stride + row, levels, row, pen)  # type: ignore[call-arg]
                row += LANES
            at, down = np.uintp(3 * (first * size + column) + max(channel, 0)), np.uintp(3 * size)
            for p in range(np.uintp(first), np.uintp(final)):
                if channel < 0:
                    image[at] = image[at + _ONE] = image[at + _ONE + _ONE] = paper - levels[p]
                else:
                    image[at] = max(image[at], levels[p])
                at += down
