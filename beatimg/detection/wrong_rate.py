"""Noticing a sampling rate that is wrong severalfold.

A detector cannot report such a heart rate by itself. It skips beats that come too fast and takes
T waves for beats that come too slowly, so what it finds still looks human.
"""

import numpy as np

from beatimg.detection.classical import detect_peaks
from beatimg.detection.quality import stand_out
from beatimg.preprocess.signal import bridge_gaps

HUMAN_BPM = (30, 200)
_FACTORS = (1 / 3, 3, 1 / 8, 8)
_EXCERPT_S = 120
_LEAST_FS = 40


def is_human(bpm: float) -> bool:
    return HUMAN_BPM[0] <= bpm <= HUMAN_BPM[1]


def rate_that_shows_beats(signal: np.ndarray, fs: float, first: int) -> float | None:
    """If no clear beats follow sample `first`: a rate at which some do, and `fs` is inhuman."""
    excerpt = bridge_gaps(signal[first : first + round(_EXCERPT_S * fs)])
    if stand_out(excerpt, fs, detect_peaks(excerpt, fs)):
        return None
    for other in (fs * factor for factor in _FACTORS if fs * factor >= _LEAST_FS):
        found = detect_peaks(excerpt, other)
        if stand_out(excerpt, other, found, alike=True):
            return None if is_human(60 * fs / np.median(np.diff(found))) else other
    return None
