"""The scalogram and the spectrogram: the magnitudes of a filter bank, resized to the image.

Both are linear in the trace until the magnitude is taken, so one matrix product filters a batch.
Time runs to the right and frequency upwards.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
import pywt
from scipy import fft

from beatimg.jit import njit

WAVELET, SCALES, HIGHEST_HZ, OCTAVES = "mexh", 64, 50.0, 5
WINDOW_S, BIN_HZ, BINS, RANGE_DB = 0.128, 2.0, 32, 50.0
# The matrix grows with the square of the length. Beyond this the FFT is faster.
_MOST_POINTS_FOR_A_MATRIX = 320
_FAST = {"nsz", "arcp", "contract", "reassoc", "nnan", "ninf"}

# From a trace's points and rate to impulse responses (2 * points - 1, filters), centred on lag 0.
Bank = Callable[[int, float], np.ndarray]


def scalogram(traces: np.ndarray, fs: float, size: int) -> np.ndarray:
    """The magnitude of the continuous wavelet transform, over each image's maximum."""
    return _resized(_filtered(traces, _wavelets, fs), size)


def spectrogram(traces: np.ndarray, fs: float, size: int) -> np.ndarray:
    """The short-time Fourier transform's magnitude, in the 50 dB below each trace's maximum."""
    magnitudes = np.abs(_filtered(traces, _windowed_sinusoids, fs))
    floor = 10 ** (-RANGE_DB / 20)
    magnitudes /= magnitudes.max((1, 2), keepdims=True).clip(1e-12) * floor
    return _resized(np.log(magnitudes.clip(1, out=magnitudes), out=magnitudes), size)


def wavelet_scales(fs: float) -> np.ndarray:
    """PyWavelets' scales, from the highest frequency down. The smallest is at least one sample."""
    frequencies = min(HIGHEST_HZ, fs / 4) * np.logspace(0, -OCTAVES, SCALES, base=2)
    return pywt.frequency2scale(WAVELET, frequencies / fs)


def _wavelets(points: int, fs: float) -> np.ndarray:
    impulse = np.eye(1, 2 * points - 1, points - 1)[0]
    return pywt.cwt(impulse, wavelet_scales(fs), WAVELET, method="fft")[0].T.astype(np.float32)


def _windowed_sinusoids(points: int, fs: float) -> np.ndarray:
    length = max(2, round(WINDOW_S * fs))
    period = max(length, round(fs / BIN_HZ))
    bins = np.arange(min(BINS, period // 2 + 1))[::-1]
    # A frame at time t weights the sample t - lag by this entry of the window.
    entries = length // 2 - np.arange(1 - points, points)
    inside = (entries >= 0) & (entries < length)
    window = np.hanning(length + 1)[:-1].take(entries, mode="clip") * inside
    waves = np.exp(-2j * np.pi * np.outer(entries, bins) / period)
    return (window[:, None] * waves).astype(np.complex64)


@lru_cache(8)
def _operator(bank: Bank, points: int, fs: float) -> np.ndarray:
    """A Toeplitz matrix (points, points, filters), or for long traces spectra (filters, bins)."""
    responses = bank(points, fs)
    if points <= _MOST_POINTS_FOR_A_MATRIX:
        times = np.arange(points)
        return responses[times - times[:, None] + points - 1]
    # The circular convolution needs only as much padding as the filters reach.
    lags, sizes = np.arange(1 - points, points), np.abs(responses).max(1)
    reach = int(np.abs(lags[sizes > 1e-7 * sizes.max()]).max())
    kept = np.abs(lags) <= reach
    wrapped = np.zeros((fft.next_fast_len(points + reach, True), responses.shape[1]), np.complex64)
    wrapped[lags[kept]] = responses[kept]
    return np.ascontiguousarray(fft.fft(wrapped, axis=0).T)


def _filtered(traces: np.ndarray, bank: Bank, fs: float) -> np.ndarray:
    """(n, points, filters) outputs for the traces less their means, which are padded with zeros."""
    (n, points), operator = traces.shape, _operator(bank, traces.shape[1], float(fs))
    centred = (traces - traces.mean(1, np.float64, keepdims=True)).astype(np.float32)
    centred[np.ptp(traces, axis=1) == 0] = 0
    if operator.ndim == 3:
        product = centred @ operator.view(np.float32).reshape(points, -1)
        return product.view(operator.dtype).reshape(n, points, -1)
    out, length = np.empty((n, points, len(operator)), np.float32), operator.shape[1]
    for one, spectrum in zip(out, fft.fft(centred, length), strict=True):
        if bank is _wavelets:  # They are real, so half of the spectrum will do.
            half = slice(length // 2 + 1)
            one[:] = fft.irfft(operator[:, half] * spectrum[half], length)[:, :points].T
        else:
            one[:] = np.abs(fft.ifft(operator * spectrum)[:, :points]).T
    return out


@lru_cache(16)
def _taps(before: int, after: int) -> tuple[np.ndarray, np.ndarray]:
    """The indices and weights (after, taps) of bilinear resizing with anti-aliasing."""
    ratio = before / after
    reach, centres = max(1.0, ratio), (np.arange(after) + 0.5) * ratio - 0.5
    indices = np.floor(centres - reach).astype(int)[:, None] + 1 + np.arange(np.ceil(2 * reach))
    weights = (1 - np.abs(indices - centres[:, None]) / reach).clip(0)
    weights *= (indices >= 0) & (indices < before)
    weights /= weights.sum(1, keepdims=True)
    return indices.clip(0, before - 1).astype(np.uintp), weights.astype(np.float32)


def _resized(values: np.ndarray, size: int) -> np.ndarray:
    """(n, size, size) bytes, since four times as much fresh memory would double the time."""
    out = np.empty((len(values), size, size), np.uint8)
    _resize_magnitudes(out, values, *_taps(values.shape[1], size), *_taps(values.shape[2], size))
    return out


@njit(fastmath=_FAST, error_model="numpy")
def _resize_magnitudes(
    out: np.ndarray,
    values: np.ndarray,
    times: np.ndarray,
    time_weights: np.ndarray,
    filters: np.ndarray,
    filter_weights: np.ndarray,
) -> None:
    """Resize each of |values| (n, points, filters) into `out`, transposed, with a peak of 255.

    The peak is taken between the two passes. Indices are unsigned and no view is made, because
    either check would cost as much as these short loops.
    """
    size, count = np.uintp(out.shape[1]), np.uintp(values.shape[2])
    wide, peaks = np.empty((size, count), np.float32), np.empty(count, np.float32)
    # Rows of a power of two would compete for the same lines of the cache.
    narrow, row = np.empty((count, size + np.uintp(16)), np.float32), np.empty(size, np.float32)
    for i in range(np.uintp(len(out))):
        peaks[:] = 1e-30
        wide[:] = 0
        for x in range(size):
            for tap in range(times.shape[1]):
                t, weight = times[x, tap], time_weights[x, tap]
                for k in range(count):
                    wide[x, k] += weight * abs(values[i, t, k])
            for k in range(count):
                peaks[k] = max(peaks[k], wide[x, k])
        for k in range(count):
            for x in range(size):
                narrow[k, x] = wide[x, k]
        factor = np.float32(255) / peaks.max()
        for y in range(size):
            for x in range(size):
                row[x] = 0.5
            for tap in range(filters.shape[1]):
                k, weight = filters[y, tap], filter_weights[y, tap] * factor
                for x in range(size):
                    row[x] += weight * narrow[k, x]
            for x in range(size):
                out[i, y, x] = np.uint8(np.int32(row[x]))
