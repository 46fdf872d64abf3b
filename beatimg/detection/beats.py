"""From the detector's view of each lead to one list of peaks, and the gaps that hide beats."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage, signal

from beatimg.beats import Stretch
from beatimg.detection.lead import Lead, lead_weights, read_lead
from beatimg.detection.network import BEAT, FRAMES_A_SECOND, FS, STRIDE, VENTRICULAR
from beatimg.intervals import spans
from beatimg.preprocess.recentre import largest_deflection, recentre
from beatimg.preprocess.signal import blocks, move_samples
from beatimg.recording import Recording

_REFRACTORY_S, _BETWEEN_LEADS_S, _SAME_PEAK_S = 0.19, 0.064, 0.12
# A peak needs this chance of being a beat, or the smaller one if the library proposes it too.
_ENOUGH, _ENOUGH_IF_PROPOSED, _ENOUGH_IF_EAGER = 0.55, 0.3, 0.12
# The rest of a peak's chance is the leads' mean. So one clean lead can vouch for a beat.
_BEST_LEAD = 0.3
_BLOCK_FRAMES, _MARGIN_FRAMES = 1 << 18, 1 << 10


def peaks_of(leads: Sequence[Lead], eager: bool = False) -> np.ndarray:
    """The R peaks as samples of the first lead. `eager` keeps doubtful ones too, to train on."""
    first = leads[0]
    times_s = _candidates(leads)
    weights = lead_weights(leads, times_s)
    seen = np.array([lead.at(times_s, BEAT, _BETWEEN_LEADS_S) for lead in leads]) * weights
    chance = _BEST_LEAD * seen.max(0) + (1 - _BEST_LEAD) * seen.sum(0) / weights.sum(0).clip(1e-6)
    proposed = np.zeros(len(times_s), bool)
    for lead in leads:
        ends = np.searchsorted(lead.proposed_s, [times_s - _SAME_PEAK_S, times_s + _SAME_PEAK_S])
        proposed |= ends[1] > ends[0]
    enough = _ENOUGH_IF_EAGER if eager else np.where(proposed, _ENOUGH_IF_PROPOSED, _ENOUGH)
    times_s, seen = times_s[chance >= enough], seen[:, chance >= enough]
    # Each peak is placed on the first lead that shows it well.
    showing = (seen >= seen.max(0) / 2).argmax(0)
    for k, lead in enumerate(leads):
        at = move_samples(times_s[showing == k], lead.rate, len(lead.level))
        at = largest_deflection(lead.unbroken, FS, recentre(lead.unbroken, FS, at), 0.05)
        times_s[showing == k] = at / lead.rate
    peaks = np.unique(move_samples(times_s, first.recording.fs, len(first.recording.signal)))
    return peaks[np.diff(peaks, prepend=-first.recording.fs) > _SAME_PEAK_S * first.recording.fs]


def _candidates(leads: Sequence[Lead]) -> np.ndarray:
    """The times at which some lead may show a beat."""
    step_s, count = STRIDE / leads[0].rate, leads[0].frames.shape[1]
    apart, found = round(_REFRACTORY_S * FRAMES_A_SECOND), [np.empty(0)]
    for wide, own in blocks(count, _BLOCK_FRAMES, _MARGIN_FRAMES):
        times_s = np.arange(wide.start, wide.stop) * step_s
        seen = np.array([lead.at(times_s, BEAT) for lead in leads]) * lead_weights(leads, times_s)
        # A zero at each end lets a peak lie on the edge.
        best = np.pad(ndimage.correlate1d(seen.max(0), [0.25, 0.5, 0.25]), 1)
        frames = signal.find_peaks(best, _ENOUGH_IF_EAGER / 2, distance=apart)[0] - 1 + wide.start
        found.append(frames[(frames >= own.start) & (frames < own.stop)])
    return np.concatenate(found) * step_s


def ventricular_at(leads: Sequence[Lead], times_s: np.ndarray) -> np.ndarray:
    """The detector's chance that the rhythm at each time is a ventricular tachyarrhythmia."""
    weights = lead_weights(leads, times_s)
    chances = np.array([lead.at(times_s, VENTRICULAR) for lead in leads])
    return (chances * weights).sum(0) / weights.sum(0).clip(1e-6)


def unreadable_in_all(each: Sequence[Sequence[Stretch]]) -> list[Stretch]:
    """Where no lead can be read, with the reason that the first lead has."""
    common = list(each[0])
    for stretches in each[1:]:
        starts, stops = spans(stretches).T
        common = [
            Stretch(
                max(own.start_s, float(starts[k])), min(own.stop_s, float(stops[k])), own.reason
            )
            for own in common
            for k in range(
                np.searchsorted(stops, own.start_s, "right"), np.searchsorted(starts, own.stop_s)
            )
        ]
    return sorted(common)


def find_peaks(recording: Recording, eager: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """The peaks (n,) of one lead, and which of them are readable (n,)."""
    lead = read_lead(recording, None if eager else "sleepecg")
    peaks = peaks_of([lead], eager)
    return peaks, lead.readable(peaks / recording.fs)
