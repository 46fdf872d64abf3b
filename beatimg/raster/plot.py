"""The papers' picture: one beat, black on white, scaled to fill the image."""

from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike

from beatimg.arrays import as_array
from beatimg.errors import BeatimgError, unknown
from beatimg.jit import njit
from beatimg.raster.kernel import MIN_SIZE, draw_traces, over_batch

# matplotlib leaves 5% of the data's range on each side.
MARGIN = 0.05 / 1.1
_MAX_SIZE = 4096


def rasterize(
    beats: ArrayLike,
    size: int = 128,
    *,
    line_width: float = 1.5,
    rotation_deg: ArrayLike = 0.0,
    backend: str = "numba",
) -> np.ndarray:
    """Draw beats in the plot style.

    Args:
        beats: (n, length) numbers in any unit. Each row is scaled to fill its image, and a NaN
            leaves a gap in the line.
        size: the images' height and width in pixels.
        line_width: in pixels.
        rotation_deg: anticlockwise, one angle for all or (n,).
        backend: "numba", or "matplotlib" for the papers' slow way of drawing the same.

    Returns:
        (n, size, size, 3) uint8 RGB images.

    Example:
        >>> beatimg.rasterize(np.sin(np.linspace(0, 9, 162))[None], size=64).shape
        (1, 64, 64, 3)
    """
    values = checked_beats(beats, "rasterize")
    try:
        degrees = np.asarray(as_array(rotation_deg, "rotation_deg"), np.float64)
    except (TypeError, ValueError) as error:
        raise BeatimgError(f"rasterize takes arrays of numbers: {error}") from error
    check_size(size)
    if not isinstance(line_width, Real) or not 0 < line_width <= size:
        raise BeatimgError(f"line_width must be above 0 and at most size, not {line_width!r}.")
    if degrees.shape not in ((), (len(values),)) or not np.isfinite(degrees).all():
        raise BeatimgError("rotation_deg must be one finite angle, or one for each beat.")
    degrees = np.zeros(len(values)) + degrees
    if backend == "matplotlib":
        from beatimg.raster.reference import draw_with_matplotlib

        return draw_with_matplotlib(values, size, line_width, degrees)
    if backend != "numba":
        raise unknown("backend", backend, ["numba", "matplotlib"])

    out = np.empty((len(values), size, size, 3), np.uint8)

    def draw(part: slice) -> None:
        heights = _autoscale(np.ascontiguousarray(values[part], np.float64))
        draw_traces(out[part], heights, 0.0, 1.0, MARGIN, degrees[part], float(line_width), -1)

    over_batch(draw, len(values))
    return out


def checked_beats(beats: ArrayLike, caller: str) -> np.ndarray:
    values = np.asarray(as_array(beats, "beats"))
    if values.ndim != 2 or values.shape[1] < 2 or values.dtype.kind not in "iuf":
        raise BeatimgError(
            f"{caller} takes numbers of shape (n, length) with a length of 2 or more, not "
            f"{values.dtype} of shape {values.shape}. For one beat, pass beat[None]."
        )
    return values


def check_size(size: object) -> None:
    if not isinstance(size, Integral) or not MIN_SIZE <= int(size) <= _MAX_SIZE:
        raise BeatimgError(
            f"size must be a whole number from {MIN_SIZE} to {_MAX_SIZE}, not {size!r}."
        )


@njit()
def _autoscale(values: np.ndarray) -> np.ndarray:
    """Each row's finite values spread over 0..1. A flat row lies at 0.5."""
    out = np.empty(values.shape, np.float32)
    for i, row in enumerate(values):
        low, high = np.inf, -np.inf
        for value in row:
            if np.isfinite(value):
                low, high = min(low, value), max(high, value)
        spread, floor = (high - low, 0.0) if high > low else (1.0, 0.5)
        for k in range(len(row)):
            out[i, k] = (row[k] - low) / spread + floor
    return out
