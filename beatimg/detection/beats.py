"""From the detector's view of each lead to one list of peaks, and the gaps that hide beats."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage, signal

from beatimg.beats import Stretch
from beatimg.detection.lead import Lead, lead_weights, read_lead
from beatimg.detection.network import BEAT, FRAMES_A_SECOND, FS, STRIDE, VENTRICULAR
from beatimg.intervals import spans, touched
from beatimg.preprocess.recentre import largest_deflection, recentre
from beatimg.preprocess.signal import blocks, move_samples
from beatimg.recording import Recording

PAUSE_S = 2.0
_REFRACTORY_S, _BETWEEN_LEADS_S, _SAME_PEAK_S = 0.19, 0.064, 0.12
# A peak needs this chance of being a beat, or the smaller one if the library proposes it too.
_ENOUGH, _ENOUGH_IF_PROPOSED, _ENOUGH_IF_EAGER = 0.55, 0.3, 0.12
# The rest of a peak's chance is the leads' mean. So one clean lead can vouch for a beat.
_BEST_LEAD = 0.3
_BLOCK_FRAMES, _MARGIN_FRAMES = 1 << 18, 1 << 10
# Between two beats, from the T wave's end to the next P wave, a pause stays below this share of
# their height.
_T_WAVE_S, _BEFORE_BEAT_S, _QUIET = 0.55, 0.15, 0.45
# An amplifier that recovers from an overload shows no beats either, but its baseline drifts by
# more than so many heights. No held-out patient had a part in this choice.
_MOST_DRIFT = 2.0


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


def restless_gaps(
    leads: Sequence[Lead], times_s: np.ndarray, known: Sequence[Stretch]
) -> list[Stretch]:
    """Long gaps between beats in which no lead is quiet. They may hide beats."""
    rows = np.flatnonzero(np.diff(times_s) >= PAUSE_S)
    rows = rows[~touched(known, times_s[rows], times_s[rows + 1])]
    gaps = np.c_[times_s[rows], times_s[rows + 1]]
    quiet = np.zeros(len(gaps), bool)
    for lead in leads:
        for k in np.flatnonzero(~quiet & ~touched(lead.unreadable, *gaps.T)):
            quiet[k] = _is_quiet(lead, *gaps[k])
    return [
        Stretch(start_s + _T_WAVE_S, stop_s - _BEFORE_BEAT_S, "noisy")
        for start_s, stop_s in gaps[~quiet].tolist()
    ]


def _is_quiet(lead: Lead, start_s: float, stop_s: float) -> bool:
    height = min(lead.swing(at_s - 0.1, at_s + 0.1) for at_s in (start_s, stop_s))
    from_s, to_s, fs = start_s + _T_WAVE_S, stop_s - _BEFORE_BEAT_S, lead.recording.fs
    raw = lead.recording.signal[round(from_s * fs) : round(to_s * fs)]
    raw = raw[np.isfinite(raw)]
    steady = len(raw) > 0 and np.ptp(raw) < _MOST_DRIFT * height
    return bool(steady and lead.swing(from_s, to_s) < _QUIET * height)


def find_peaks(recording: Recording, eager: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """The peaks (n,) of one lead, and which of them are readable (n,)."""
    lead = read_lead(recording, None if eager else "sleepecg")
    peaks = peaks_of([lead], eager)
    return peaks, lead.readable(peaks / recording.fs)
