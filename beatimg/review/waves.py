"""Pieces of the signal, as the page draws them."""

import math
from typing import NamedTuple

import numpy as np

from beatimg.preprocess.signal import bridge_gaps, move_samples, remove_baseline
from beatimg.recording import Recording

_BEFORE_S, _AFTER_S = 0.32, 0.48
_POINTS = 120
_BASELINE_FS, _BASELINE_MARGIN_S = 100, 1.0
_MILLIVOLTS = {"mv": 1.0, "μv": 1e-3, "uv": 1e-3, "v": 1e3}


def window(lead: Recording, start_s: float, stop_s: float) -> tuple[int, np.ndarray]:
    """The first sample and the values between two times, without their baseline. Gaps are NaN."""
    length, margin = len(lead.signal), round(_BASELINE_MARGIN_S * lead.fs)
    first = min(max(0, math.floor(start_s * lead.fs)), length - 1)
    stop = min(max(first + 1, math.ceil(stop_s * lead.fs) + 1), length)
    # The baseline is slow, so a few samples on a fixed grid give it, the same in every window.
    step = max(1, int(lead.fs // _BASELINE_FS))
    grid = np.arange(max(0, first - margin) // step * step, min(length, stop + margin), step)
    coarse = bridge_gaps(lead.signal[grid])
    wander = coarse - remove_baseline(coarse, lead.fs / step)
    return first, lead.signal[first:stop] - np.interp(np.arange(first, stop), grid, wander)


def thinned(values: np.ndarray, most: int) -> tuple[np.ndarray, float]:
    """About `most` values at most, and the samples from each to the next. No spike is lost."""
    group = 2 * len(values) // most
    if group < 3:
        return values, 1.0
    groups = np.pad(values, (0, -len(values) % group), "edge").reshape(-1, group)
    extremes = np.sort(np.c_[groups.argmin(1), groups.argmax(1)], 1)
    return np.take_along_axis(groups, extremes, 1).ravel(), group / 2


def beats_at(lead: Recording, times_s: np.ndarray) -> np.ndarray:
    """(n, points) the beats around these times, each about its median."""
    around = times_s[:, None] + np.linspace(-_BEFORE_S, _AFTER_S, _POINTS)
    at = around * lead.fs
    left = move_samples(np.floor(at), 1, len(lead.signal))
    here, after = lead.signal[left], lead.signal.take(left + 1, mode="clip")
    with np.errstate(invalid="ignore"):
        beats = np.nan_to_num(here + (at % 1) * (after - here), posinf=0, neginf=0)
    return beats - np.median(beats, 1, keepdims=True)


class Scale(NamedTuple):
    """The size of a lead's median beat."""

    height: float  # In the lead's units.
    height_mv: float | None  # If those are known, and believable.
    middle: float  # Between its highest and lowest points, as a share of its height.


def scale_of(lead: Recording, times_s: np.ndarray) -> Scale:
    beats = beats_at(lead, times_s[:: 1 + len(times_s) // 300])
    height = float(np.median(np.ptp(beats, axis=1)))
    millivolts = height * _MILLIVOLTS.get(lead.units.strip().casefold(), 0.0)
    middle = float(np.median(beats.max(1) + beats.min(1))) / 2 / (height or 1.0)
    return Scale(height or 1.0, millivolts if 0.02 < millivolts < 50 else None, middle)
