"""Resampling and cleaning. Long signals go block by block, so that memory stays flat."""

from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import Any

import numpy as np
from scipy import ndimage

from beatimg.preprocess.kernels import polyphase, polyphase_filter, running_median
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
    weights = polyphase_filter(up, down)
    reach = weights.shape[1] // 2

    def fill(block: tuple[slice, slice]) -> None:
        wide, inner = block
        part, skip = bridge_gaps(signal[wide]), inner.start - wide.start
        into = out[inner.start * up // down : -(-inner.stop * up // down)]
        if up == down:
            into[:] = part[skip : skip + len(into)]
        else:
            padded = np.pad(part.astype(np.float32, copy=False), reach, "edge")
            polyphase(padded[skip:], weights, down, into)

    list(in_threads(fill, blocks(len(signal), BLOCK // down * down, margin)))
    return out, up / down


def move_samples(samples: np.ndarray, ratio: float, length: int) -> np.ndarray:
    """Where `samples` stand in a signal of `length` that was resampled by `ratio`."""
    return np.clip(np.rint(samples * ratio).astype(np.int64), 0, length - 1)


def remove_baseline(signal: np.ndarray, fs: float, in_place: bool = False) -> np.ndarray:
    """Subtract the wander that median filters of 200 ms and then 600 ms leave (de Chazal, 2004)."""
    short, long = (round(seconds * fs) // 2 * 2 + 1 for seconds in (0.2, 0.6))

    def work(part: np.ndarray) -> np.ndarray:
        wander = np.pad(part, short // 2 + long // 2, mode="reflect")
        for width in (short, long):
            wander = running_median(wander, np.sort(wander[:width]))
        return part - wander

    return blockwise(signal, work, short + long, in_place)


def butterworth(
    signal: np.ndarray, fs: float, edges_hz: tuple[float, float], **padding: Any
) -> np.ndarray:
    """A second-order Butterworth band-pass, run forwards and backwards so that no wave moves."""
    from scipy.signal import butter, sosfiltfilt

    return sosfiltfilt(butter(2, edges_hz, "bandpass", fs=fs, output="sos"), signal, **padding)


def bandpass(
    signal: np.ndarray, fs: float, edges_hz: tuple[float, float], in_place: bool = False
) -> np.ndarray:
    """`butterworth`, block by block."""
    # The filter rings for a time that is inverse to its low edge, or to its width.
    margin = round(6 * fs / min(edges_hz[0], edges_hz[1] - edges_hz[0]))

    def work(part: np.ndarray) -> np.ndarray:
        return butterworth(part, fs, edges_hz, padtype="even", padlen=min(margin, len(part) - 1))

    return blockwise(signal, work, min(margin, BLOCK), in_place)


def denoise_db8(signal: np.ndarray, in_place: bool = False) -> np.ndarray:
    """Soft-threshold the three finest db8 levels at Donoho and Johnstone's threshold (1994).

    The noise level is the finest details' median absolute value over 0.6745.
    """
    import pywt

    def work(part: np.ndarray) -> np.ndarray:
        level = min(3, pywt.dwt_max_level(len(part), "db8"))
        if level == 0:
            return part
        smooth, *details = pywt.wavedec(part.astype(np.float64), "db8", level=level)
        limit = np.median(np.abs(details[-1])) / 0.6745 * np.sqrt(2 * np.log(len(part)))
        details = [np.sign(d) * np.maximum(np.abs(d) - limit, 0) for d in details]
        return pywt.waverec([smooth, *details], "db8")[: len(part)]

    return blockwise(signal, work, 256, in_place)
