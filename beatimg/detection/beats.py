"""From the detector's outputs for each lead to one list of R peaks."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from beatimg.beats import Stretch
from beatimg.detection.classical import propose_peaks
from beatimg.detection.lead import Lead, lead_weights, scaled
from beatimg.detection.network import BEAT, FRAMES_A_SECOND, FS, STRIDE
from beatimg.detection.settings import THRESHOLDS
from beatimg.intervals import spans
from beatimg.preprocess.kernels import highest_peaks
from beatimg.preprocess.recentre import recentre
from beatimg.preprocess.signal import blocks, move_samples

_REFRACTORY_S, _BETWEEN_LEADS_S, _SAME_PEAK_S = 0.19, 0.064, 0.12
_NEIGHBOURS = 61
_PART, _PART_MARGIN = 60 * FS, 15 * FS
_BLOCK_FRAMES, _MARGIN_FRAMES = 1 << 18, 1 << 10


def peaks_of(leads: Sequence[Lead], detector: str = "sleepecg", eager: bool = False) -> np.ndarray:
    """The R peaks as samples of the first lead.

    The library `detector` decides on doubtful ones. `eager` keeps them all, to train on.
    """
    first = leads[0]
    times_s = _candidates(leads)
    weights = lead_weights(leads, times_s)
    seen = np.array([lead.at(times_s, BEAT, _BETWEEN_LEADS_S) for lead in leads]) * weights
    probability = THRESHOLDS.best_lead * seen.max(0) + (1 - THRESHOLDS.best_lead) * seen.sum(
        0
    ) / weights.sum(0).clip(1e-6)
    kept = probability >= (THRESHOLDS.beat_if_eager if eager else THRESHOLDS.beat)
    for lead in leads:
        doubtful = ~kept & (probability >= THRESHOLDS.beat_if_proposed)
        kept[doubtful] = _proposed(lead, times_s[doubtful], detector)
    times_s, seen = times_s[kept], seen[:, kept]
    # Each peak is placed on the first lead that shows it well.
    showing = (seen >= seen.max(0) / 2).argmax(0)
    for k, lead in enumerate(leads):
        at = move_samples(times_s[showing == k], lead.rate, len(lead.level))
        at = _on_deflection(lead.unbroken, recentre(lead.unbroken, FS, at))
        times_s[showing == k] = at / lead.rate
    peaks = np.unique(move_samples(times_s, first.recording.fs, len(first.recording.signal)))
    return peaks[np.diff(peaks, prepend=-first.recording.fs) > _SAME_PEAK_S * first.recording.fs]


def _proposed(lead: Lead, times_s: np.ndarray, detector: str) -> np.ndarray:
    """Whether the library finds a peak at each of the rising times. It runs only around them."""
    found, parts = np.zeros(len(times_s), bool), (times_s * lead.rate // _PART).astype(np.int64)
    for part in np.unique(parts).tolist():
        rows = slice(*np.searchsorted(parts, [part, part + 1]))
        start = max(0, part * _PART - _PART_MARGIN)
        level = lead.unbroken[start : (part + 1) * _PART + _PART_MARGIN]
        peaks_s = (propose_peaks(scaled(level), detector) + start) / lead.rate
        ends = np.searchsorted(
            peaks_s, [times_s[rows] - _SAME_PEAK_S, times_s[rows] + _SAME_PEAK_S]
        )
        found[rows] = ends[1] > ends[0]
    return found


def _on_deflection(level: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """The peak of each QRS complex's larger deflection, within 50 ms of its centre.

    Where R and S are of like size the neighbours decide, so that the RR intervals do not jump.
    """
    up, down = np.full((2, len(centres)), -np.inf, np.float32)
    at_up, at_down = centres.copy(), centres.copy()
    for offset in range(-(FS // 20), FS // 20 + 1):
        at = (centres + offset).clip(0, len(level) - 1)
        for values, largest, where in ((level[at], up, at_up), (-level[at], down, at_down)):
            np.copyto(where, at, where=values > largest)
            np.maximum(largest, values, out=largest)
    upright = ndimage.uniform_filter1d(np.sign(up - down), _NEIGHBOURS) >= 0
    upright = np.where(2 * np.minimum(up, down) > np.maximum(up, down), upright, up > down)
    return np.where(upright, at_up, at_down)


def _candidates(leads: Sequence[Lead]) -> np.ndarray:
    """The times at which some lead may show a beat."""
    step_s, count = STRIDE / leads[0].rate, leads[0].frames.shape[1]
    apart, found = round(_REFRACTORY_S * FRAMES_A_SECOND), [np.empty(0)]
    for wide, block in blocks(count, _BLOCK_FRAMES, _MARGIN_FRAMES):
        times_s = np.arange(wide.start, wide.stop) * step_s
        seen = np.array([lead.at(times_s, BEAT) for lead in leads]) * lead_weights(leads, times_s)
        # A zero at each end lets a peak lie on the edge.
        best = np.pad(ndimage.correlate1d(seen.max(0), [0.25, 0.5, 0.25]), 1)
        frames = highest_peaks(best, THRESHOLDS.beat_if_eager / 2, apart) - 1 + wide.start
        found.append(frames[(frames >= block.start) & (frames < block.stop)])
    return np.concatenate(found) * step_s


def over_leads(leads: Sequence[Lead], output: int, times_s: np.ndarray) -> np.ndarray:
    """One of the detector's outputs at each time, averaged over the leads by their weights."""
    weights = lead_weights(leads, times_s)
    values = np.array([lead.at(times_s, output) for lead in leads])
    return (values * weights).sum(0) / weights.sum(0).clip(1e-6)


def unreadable_in_all(each: Sequence[Sequence[Stretch]]) -> list[Stretch]:
    """Where no lead can be read, with the reason that the first lead has."""
    common = list(each[0])
    for stretches in each[1:]:
        starts, stops = spans(stretches).T
        common = [
            Stretch(
                max(stretch.start_s, float(starts[k])),
                min(stretch.stop_s, float(stops[k])),
                stretch.reason,
            )
            for stretch in common
            for k in range(
                np.searchsorted(stops, stretch.start_s, "right"),
                np.searchsorted(starts, stretch.stop_s),
            )
        ]
    return sorted(common)
