"""Resampling and cleaning. Long signals go block by block, so that memory stays flat."""

from collections.abc import Callable, Iterator
from fractions import Fraction

import numpy as np
import pywt
from scipy import ndimage
from scipy.signal import butter, resample_poly, sosfiltfilt

from beatimg.threads import in_threads

BLOCK = 1 << 20


def blocks(length: int, size: int, margin: int) -> Iterator[tuple[slice, slice]]:
    """Slices of a signal: each block with its margins, and the block alone."""
    for start in range(0, length, size):
        stop = min(start + size, length)
        yield slice(max(0, start - margin), min(length, stop + margin)), slice(start, stop)


def blockwise(
    signal: np.ndarray, work: Callable[[np.ndarray], np.ndarray], margin: int, in_place: bool
) -> np.ndarray:
    """The result of a filter that reaches no further than `margin` samples to each side."""
    out = signal if in_place else np.empty(len(signal), np.float32)
    parts = list(blocks(len(signal), BLOCK, margin))
    # A block is stored only when the next one has read its margin.
    place, waiting = slice(0), np.empty(0)
    for (wide, own), done in zip(
        parts, in_threads(lambda p: work(signal[p[0]]), parts), strict=True
    ):
        out[place] = waiting
        place, waiting = own, done[own.start - wide.start : own.stop - wide.start]
    out[place] = waiting
    return out


def smooth_in_place(values: np.ndarray, width: int) -> None:
    """Replace each value by the mean of the `width` values around it."""
    blockwise(values, lambda part: ndimage.uniform_filter1d(part, width), width, in_place=True)


def bridge_gaps(signal: np.ndarray) -> np.ndarray:
    """Draw straight lines over NaN and infinite samples, which would spread through a filter."""
    good = np.isfinite(signal)
    if good.all():
        return signal
    if not good.any():
        return np.zeros_like(signal)
    filled = signal.copy()
    filled[~good] = np.interp(np.flatnonzero(~good), np.flatnonzero(good), signal[good])
    return filled


def resample(signal: np.ndarray, fs: float, target_fs: float) -> tuple[np.ndarray, float]:
    """The signal at about `target_fs`, with its gaps bridged, and the exact ratio of the rates.

    Sample `i` of the input stands at `i * ratio` in the output. The ratio is a small fraction
    within 0.1% of the wish: positions moved with it do not drift, however long the signal.
    """
    ratio = Fraction(target_fs / fs).limit_denominator(1000)
    up, down = ratio.numerator, ratio.denominator
    out = np.empty(-(-len(signal) * up // down), np.float32)
    margin = down * (1 + 32 // min(up, down))
    # The filter's `up` phases differ a little in gain, which would turn the large offset of raw
    # counts into ripple. Resampling a line of ones measures those gains.
    gains = resample_poly(np.ones(2 * down), up, down, padtype="edge")[:up]

    def fill(block: tuple[slice, slice]) -> None:
        wide, own = block
        part = bridge_gaps(signal[wide]).astype(np.float64)
        if up != down:
            part = resample_poly(part, up, down, padtype="edge")
            part /= np.tile(gains, len(part) // up + 1)[: len(part)]
        start, stop = own.start * up // down, -(-own.stop * up // down)
        skip = (own.start - wide.start) * up // down
        out[start:stop] = part[skip : skip + stop - start]

    list(in_threads(fill, blocks(len(signal), BLOCK // down * down, margin)))
    return out, up / down


def move_samples(samples: np.ndarray, ratio: float, length: int) -> np.ndarray:
    """Where `samples` stand in a signal of `length` that was resampled by `ratio`."""
    return np.clip(np.rint(samples * ratio).astype(np.int64), 0, length - 1)


def remove_baseline(signal: np.ndarray, fs: float, in_place: bool = False) -> np.ndarray:
    """Subtract the wander that median filters of 200 ms and then 600 ms leave."""
    short, long = (round(seconds * fs) // 2 * 2 + 1 for seconds in (0.2, 0.6))

    def work(part: np.ndarray) -> np.ndarray:
        padded = np.pad(part, long, mode="reflect")
        wander = ndimage.median_filter(ndimage.median_filter(padded, short), long)
        return part - wander[long:-long]

    return blockwise(signal, work, short + long, in_place)


def bandpass(
    signal: np.ndarray, fs: float, edges_hz: tuple[float, float], in_place: bool = False
) -> np.ndarray:
    """A second-order Butterworth band-pass, run forwards and backwards so that no wave moves."""
    sos = butter(2, edges_hz, "bandpass", fs=fs, output="sos")
    # The filter rings for a time that is inverse to its low edge, or to its width.
    margin = round(6 * fs / min(edges_hz[0], edges_hz[1] - edges_hz[0]))

    def work(part: np.ndarray) -> np.ndarray:
        return sosfiltfilt(sos, part, padtype="even", padlen=min(margin, len(part) - 1))

    return blockwise(signal, work, min(margin, BLOCK), in_place)


def denoise_db8(signal: np.ndarray, in_place: bool = False) -> np.ndarray:
    """Soft-threshold the three finest db8 levels at Donoho and Johnstone's universal threshold.

    The noise level is the finest details' median absolute value over 0.6745.
    """

    def work(part: np.ndarray) -> np.ndarray:
        level = min(3, pywt.dwt_max_level(len(part), "db8"))
        if level == 0:
            return part
        smooth, *details = pywt.wavedec(part.astype(np.float64), "db8", level=level)
        limit = np.median(np.abs(details[-1])) / 0.6745 * np.sqrt(2 * np.log(len(part)))
        details = [np.sign(d) * np.maximum(np.abs(d) - limit, 0) for d in details]
        return pywt.waverec([smooth, *details], "db8")[: len(part)]

    return blockwise(signal, work, 256, in_place)
