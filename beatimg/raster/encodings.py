"""The encodings by name: how a trace becomes pixels."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from beatimg.arrays import as_array, as_rate, kind_of
from beatimg.errors import BeatimgError, unknown
from beatimg.jit import njit
from beatimg.plugins import how_to_register, load_plugins
from beatimg.raster.fields import gaf, mtf, recurrence
from beatimg.raster.kernel import over_batch
from beatimg.raster.plot import check_size, checked_beats, rasterize
from beatimg.raster.time_frequency import scalogram, spectrogram

LINE = "line"
_ROUNDING = 1e-3  # How far a registered function may stray outside 0..1.


@dataclass(frozen=True)
class Encoding:
    """`function(traces (n, points), fs, size)` gives (n, size, size) floats in 0..1, or bytes."""

    function: Callable[[np.ndarray, float, int], Any]
    title: str
    built_in: bool = True
    # The pixels that one call makes. Few stay in the cache, and a matrix product wants many.
    pixels_a_call: int = 1 << 18


_ENCODINGS = {
    "scalogram": Encoding(scalogram, "scalogram", pixels_a_call=1 << 20),
    "spectrogram": Encoding(spectrogram, "spectrogram", pixels_a_call=1 << 20),
    "gaf": Encoding(gaf, "Gramian angular field"),
    "mtf": Encoding(mtf, "Markov transition field"),
    "recurrence": Encoding(recurrence, "recurrence plot"),
}


def register_encoding(name: str, function: Callable[[np.ndarray, float, int], ArrayLike]) -> None:
    """Make `name` an encoding for `encode`, datasets, recipes and saved models, in this process.

    Args:
        name: letters, digits, "-" and "_". Registering a name again replaces it.
        function: `function(traces, fs, size)` turns (n, points) float32 traces, sampled at `fs`
            Hz, into (n, size, size) values in 0..1. An image must depend on its trace alone.

    Example:
        >>> def sign(traces, fs, size):
        ...     columns = traces[:, np.linspace(0, traces.shape[1] - 1, size).astype(int)]
        ...     return np.repeat(columns[:, None] > 0, size, axis=1)
        >>> beatimg.register_encoding("sign", sign)
        >>> beatimg.encode([[-1, -1, 1, 1]], "sign", fs=250, size=8)[0, 0, [0, -1], 0].tolist()
        [0, 255]
    """
    taken = name == LINE or (isinstance(name, str) and name in _built_in())
    if taken or not isinstance(name, str) or not re.fullmatch(r"[\w-]+", name):
        raise BeatimgError(f"{name!r} is a built-in encoding, or no plain name. Choose another.")
    if not callable(function):
        raise BeatimgError(f"An encoding is a function(traces, fs, size), not {kind_of(function)}.")
    _ENCODINGS[name] = Encoding(function, f"{name} image", built_in=False, pixels_a_call=1 << 22)


def _built_in() -> list[str]:
    return [name for name, encoding in _ENCODINGS.items() if encoding.built_in]


def check_encoding(name: str, dims: int = 2) -> None:
    """Refuse a name that is not registered, and any but the default for a 1D network."""
    if name == LINE:
        return
    load_plugins()
    if not isinstance(name, str) or name not in _ENCODINGS:
        remedy = how_to_register("encoding", name, "function")
        raise BeatimgError(f"{unknown('encoding', name, [LINE, *_ENCODINGS])} {remedy}")
    if dims == 1:
        raise BeatimgError(
            f"A 1D network takes the trace itself, so the encoding {name} would have no effect. "
            "Choose an image network, or leave the encoding out."
        )


def get_encoding(name: str) -> Encoding:
    check_encoding(name)
    return _ENCODINGS[name]


def encode(
    beats: ArrayLike, encoding: str = LINE, *, fs: float | None = None, size: int = 128
) -> np.ndarray:
    """Turn beats into the images that a network sees in the plot style.

    Args:
        beats: (n, length) numbers in any unit.
        encoding: "line", "scalogram", "spectrogram", "gaf", "mtf", "recurrence", or a name that
            `register_encoding` was given. docs/encodings.md defines them.
        fs: the sampling rate in Hz. "scalogram", "spectrogram" and registered encodings need it.
        size: the images' height and width in pixels.

    Returns:
        (n, size, size, 3) uint8 RGB images, whose three channels are equal.

    Example:
        >>> beatimg.encode(np.sin(np.linspace(0, 9, 162))[None], "gaf", size=64).shape
        (1, 64, 64, 3)
    """
    values = checked_beats(beats, "encode")
    check_size(size)
    if encoding == LINE:
        return rasterize(values, size)
    chosen = get_encoding(encoding)
    if fs is None and chosen.function not in (gaf, mtf, recurrence):
        raise BeatimgError(f"The encoding {encoding} needs the sampling rate. Pass fs=, in Hz.")
    rate = np.nan if fs is None else as_rate(fs)
    if fs is not None and not (isinstance(rate, Real) and 1 <= float(rate) <= 1e6):
        raise BeatimgError(f"fs takes the sampling rate in Hz, not {fs!r:.60}.")
    with np.errstate(over="ignore"):
        traces = values.astype(np.float32, copy=False)
    if bad := np.flatnonzero(~np.isfinite(traces).all(1)).tolist():
        raise BeatimgError(f"Beat {bad[0]} holds NaN or infinity. Leave such beats out.")
    out = np.empty((len(traces), size, size, 3), np.uint8)
    encode_into(out, traces, encoding, float(rate))
    return out


def encode_into(
    out: np.ndarray, traces: np.ndarray, name: str, fs: float, channel: int = -1, rows: int = 0
) -> None:
    """Fill one channel of `out` (n, size, size, 3), or all for -1.

    With `rows`, which is half the size, each image is squeezed into that many rows at the top.
    """
    encoding, size = get_encoding(name), out.shape[1]
    step = max(1, encoding.pixels_a_call // max(size * size, 16 * traces.shape[1]))

    def fill(part: slice) -> None:
        for start in range(part.start, min(part.stop, len(out)), step):
            chunk = slice(start, min(part.stop, start + step))
            if encoding.built_in:
                images = encoding.function(traces[chunk], fs, size)
            else:
                given = traces[chunk].astype(np.float32)  # A copy, which the function may change.
                images = _checked(encoding.function(given, fs, size), name, len(given), size)
            if images.dtype != np.uint8:
                images = _to_bytes(images.reshape(-1)).reshape(images.shape)
            if rows:
                even, odd = images[:, 0 : 2 * rows : 2], images[:, 1 : 2 * rows : 2]
                images = ((even.astype(np.uint16) + odd + 1) // 2).astype(np.uint8)
            _paint(out[chunk].reshape(len(images), -1), images.reshape(len(images), -1), channel)

    # A user's function may not be safe in threads.
    over_batch(fill, len(out)) if encoding.built_in else fill(slice(0, len(out)))


def _checked(result: Any, name: str, count: int, size: int) -> np.ndarray:
    images = np.asarray(as_array(result, f"The result of the encoding {name}"))
    if images.shape != (count, size, size) or images.dtype.kind not in "biuf":
        raise BeatimgError(
            f"The encoding {name} must return numbers of shape (n, size, size), here "
            f"{(count, size, size)}. It returned {images.dtype} of shape {images.shape}."
        )
    low, high = float(images.min()), float(images.max())
    if not (low >= -_ROUNDING and high <= 1 + _ROUNDING):
        raise BeatimgError(
            f"The encoding {name} must return values in 0..1, and returned {low:.3g} to "
            f"{high:.3g}. Scale each image, and mind flat traces, whose range is 0."
        )
    return np.ascontiguousarray(images, np.float32)


@njit(fastmath={"contract", "nnan", "ninf", "nsz"})
def _to_bytes(values: np.ndarray) -> np.ndarray:
    levels, top, half = np.empty(len(values), np.uint8), np.float32(255), np.float32(0.5)
    for p in range(len(values)):
        levels[p] = np.uint8(np.int32(min(top, max(half, values[p] * top + half))))
    return levels


@njit()
def _paint(out: np.ndarray, levels: np.ndarray, channel: int) -> None:
    """Copy `levels` (n, pixels) into a channel of `out` (n, 3 * pixels or more), or all for -1."""
    for i in range(len(levels)):
        image, source = out[i], levels[i]
        if channel < 0:
            for p in range(len(source)):
                image[3 * p] = image[3 * p + 1] = image[3 * p + 2] = source[p]
        else:
            for p in range(len(source)):
                image[np.uintp(3 * p + channel)] = source[p]
