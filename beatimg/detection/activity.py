"""A lead's amplitude over time, as a share of its last QRS complexes. It shows what is a pause."""

import numpy as np
from scipy import ndimage

from beatimg.detection.lead import Lead
from beatimg.detection.network import BEAT, VENTRICULAR
from beatimg.detection.settings import THRESHOLDS
from beatimg.intervals import spans

_BEATS = 7
# An amplifier that recovers from an overload shows no beats either, but its baseline drifts. Drift
# within 3 s counts as much as a wave that is this many times smaller.
_DRIFT_S, _DRIFT_TO_WAVE = 3, 3


def activity_of(lead: Lead, times_s: np.ndarray, rate: int, window_s: float) -> np.ndarray:
    """(frames,) at `rate` a second: the peak-to-peak amplitude within `window_s`.

    It is NaN where the lead is missing, clipped or constant. `times_s` are those of the beats.
    """
    recording = lead.recording
    frames_s = np.arange(0, recording.duration_s, 1 / rate)
    high, low = _extremes(lead.level, lead.rate, frames_s)
    clear = (lead.at(times_s, BEAT, 0.07) > THRESHOLDS.sure_beat) & (
        lead.at(times_s, VENTRICULAR) < 0.5
    )
    beats_s = times_s[clear] if clear.sum() > 1 else times_s
    if not len(beats_s):
        return np.ones(len(frames_s), np.float16)
    heights = _peak_to_peak(high, low, 3).take((beats_s * rate).astype(int), mode="clip")
    heights = ndimage.median_filter(heights, _BEATS, origin=_BEATS // 2, mode="reflect")
    height = heights[(np.searchsorted(beats_s, frames_s) - 1).clip(0)]
    baseline = (sum(_extremes(recording.signal, recording.fs, frames_s)) - high - low) / 2
    drift = _peak_to_peak(baseline, baseline, _DRIFT_S * rate)
    amplitude = np.fmax(_peak_to_peak(high, low, round(window_s * rate)), drift / _DRIFT_TO_WAVE)
    with np.errstate(all="ignore"):
        activity = (amplitude / height).clip(max=100).astype(np.float16)
    for first, stop in np.rint(spans(lead.off) * rate).astype(int):
        activity[first:stop] = np.nan
    return activity


def _extremes(signal: np.ndarray, fs: float, frames_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    starts = (frames_s * fs).astype(np.int64).clip(max=len(signal) - 1)
    return np.fmax.reduceat(signal, starts), np.fmin.reduceat(signal, starts)


def _peak_to_peak(high: np.ndarray, low: np.ndarray, cells: int) -> np.ndarray:
    high, low = np.nan_to_num(high, nan=-np.inf), np.nan_to_num(low, nan=np.inf)
    with np.errstate(over="ignore"):
        return ndimage.maximum_filter1d(high, cells) - ndimage.minimum_filter1d(low, cells)
