"""Automatic gain: a signal in units of its beats' size, whatever happens elsewhere in it."""

from collections.abc import Callable

import numpy as np
from scipy import ndimage

from beatimg.preprocess.signal import blocks
from beatimg.threads import in_threads

_CELL_S = 0.5
# The peak-to-peak amplitude is measured over 2 s, which holds a beat at any rate, and ranked within
# 20 s. A rank ignores a burst, and follows a lasting change of size at once.
_AMPLITUDE_CELLS, _RANKED_CELLS, _PERCENTILE = 4, 41, 40
_DIP_CELLS, _DEEPEST_DIP = 121, 0.5
# An ECG's mean size is below this share of its amplitude, and that of noise is not.
_PEAKED = 0.1
_MOST = 4.0
_AT_A_TIME = 1 << 17


def typical_amplitude(level: np.ndarray, fs: float) -> Callable[[np.ndarray], np.ndarray]:
    """From samples of `level`, which has no baseline, to its typical amplitude within 10 s."""
    width = round(_CELL_S * fs)
    starts = np.arange(0, len(level), width)
    high = ndimage.maximum_filter1d(np.maximum.reduceat(level, starts), _AMPLITUDE_CELLS)
    low = ndimage.minimum_filter1d(np.minimum.reduceat(level, starts), _AMPLITUDE_CELLS)
    amplitudes = high.astype(np.float64) - low
    if not (live := amplitudes > 0).any():
        return np.ones_like
    amplitudes, sizes = amplitudes[live], np.add.reduceat(np.abs(level), starts)[live] / width
    peaked = ndimage.uniform_filter1d(sizes, _AMPLITUDE_CELLS) < _PEAKED * amplitudes
    usual = np.maximum(_ranked(amplitudes), _least_amplitude(_ranked(amplitudes * peaked)))
    middles = starts[live] + width / 2
    return lambda samples: np.interp(samples, middles, usual)


def _ranked(amplitudes: np.ndarray) -> np.ndarray:
    reach = _RANKED_CELLS // 2
    padded = np.pad(amplitudes, reach, mode="symmetric")
    return ndimage.percentile_filter(padded, _PERCENTILE, _RANKED_CELLS)[reach:-reach]


def _least_amplitude(of_beats: np.ndarray) -> np.ndarray:
    """Half the amplitude of the beats on both sides, in a dip of up to a minute.

    A dip at an end of the signal has only one side.

    Without it the gain would rise in a long pause, until its ripple looked like beats. Artefacts
    set no such standard, so the beats between two of them are not taken for a dip.
    """
    ends = of_beats[:_DIP_CELLS].max(), of_beats[-_DIP_CELLS:].max()
    filled = ndimage.grey_closing(np.pad(of_beats, _DIP_CELLS, constant_values=ends), _DIP_CELLS)
    return _DEEPEST_DIP * filled[_DIP_CELLS:-_DIP_CELLS]


def apply_gain(level: np.ndarray, fs: float) -> np.ndarray:
    """`level` divided by its `typical_amplitude`."""
    amplitude, out = typical_amplitude(level, fs), np.empty(len(level), np.float32)

    def divide(block: slice) -> None:
        sizes = amplitude(np.arange(block.start, block.stop, dtype=np.float64))
        np.clip(
            np.divide(level[block], sizes, out=sizes),
            -1e3,
            1e3,
            out=out[block],
            casting="same_kind",
        )

    list(in_threads(divide, (block for _, block in blocks(len(level), _AT_A_TIME, 0))))
    return out


def compress(scaled: np.ndarray) -> np.ndarray:
    """Nearly unchanged up to a beat's size, and bounded beyond, so that no artefact towers."""
    values = 2 * scaled
    return np.arcsinh(values, out=values).clip(-_MOST, _MOST, out=values)
