"""The warnings of a result."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import ndimage

from beatimg.beats import Stretch
from beatimg.decoding.decode import Decoded
from beatimg.detection.lead import Lead
from beatimg.detection.network import FS
from beatimg.detection.series import BeatSeries
from beatimg.detection.wrong_rate import is_human
from beatimg.intervals import inside, rr_intervals, spans, touched
from beatimg.preprocess.signal import move_samples
from beatimg.recording import Recording

LEAST_BEATS = 3
_FEW_BEATS, _ENOUGH_BEATS, _MOST_COMPARED = 5, 60, 500
_SILENCE_S = 3
_REVIEW = "Check it with `beatimg review`."
# The steepest flank of a QRS complex, even of a wide one, would cross its whole height in less
# time than this. That of a pulse wave takes longer.
_SLOWEST_FLANK_S = 0.075


def no_beats(recording: Recording, stretches: Sequence[Stretch], source: str) -> str:
    reasons = " or ".join(sorted({stretch.reason for stretch in stretches}))
    cause = f": the signal is {reasons}" if reasons else ""
    return (
        f"{source} has no beats that can be read{cause}. Check that it is an ECG, and not a pulse "
        f"wave or another signal. Check the lead (--lead) and the sampling rate of "
        f"{recording.fs:g} Hz (--fs)."
    )


def looks_like_ecg(lead: Lead, times_s: np.ndarray) -> bool:
    """Whether the beats at `times_s` have flanks as steep as those of QRS complexes."""
    some = move_samples(times_s[:: 1 + len(times_s) // _MOST_COMPARED], lead.rate, len(lead.level))
    beats = lead.level.take(some[:, None] + np.arange(-FS // 5, FS // 5), mode="clip")
    steepest = np.abs(beats[:, 2:] - beats[:, :-2]).max(1) * FS / 2
    return not len(some) or bool(
        np.mean(np.ptp(beats, axis=1) <= _SLOWEST_FLANK_S * steepest) > 0.25
    )


def warnings_of(series: BeatSeries, decoded: Decoded, source: str) -> list[str]:
    first, readable = series.leads[0].recording, decoded.readable
    times_s, rr_s = decoded.samples / first.fs, decoded.rr_s
    if series.wrong_rate or readable.sum() < LEAST_BEATS:
        # Too few beats are readable to show the cause, so all the peaks are used.
        rr_s = rr_intervals(times_s)
    else:
        calm = readable & ~inside(decoded.episodes, "VT", times_s)
        times_s, rr_s = times_s[calm], rr_s[calm]
    noisy_s = np.diff(spans(s for s in decoded.unreadable if s.reason == "noisy")).sum()
    found = []
    advice = f"Check that the sampling rate of {first.fs:g} Hz is right (--fs)"
    if np.isfinite(rr_s).any() and not is_human(bpm := 60 / np.nanmedian(rr_s)):
        found.append(f"{source}: a heart rate of {bpm:.0f} a minute is implausible. {advice}.")
    elif not any(looks_like_ecg(lead, times_s) for lead in series.leads):
        found.append(
            f"{source} does not look like an ECG: its waves are too smooth for QRS complexes. It "
            f"may be a pulse wave, whose labels mean nothing. {advice}, and the lead (--lead)."
        )
    if 2 * readable.sum() < len(readable) or 2 * noisy_s > first.duration_s:
        found.append(f"{source}: most beats are unreadable. {advice}, and the lead (--lead).")
    elif 0 < readable.sum() < _FEW_BEATS:
        found.append(
            f"{source}: only {readable.sum()} beats are readable, which is too few for a "
            "template. Their labels are unreliable."
        )
    return found + [
        f"{source}: {text}" for text in (*_silences(series, decoded), *_weak(decoded, first.fs))
    ]


def _silences(series: BeatSeries, decoded: Decoded) -> Iterator[str]:
    """Stretches without beats that may be asystole, and may be a lead that is off."""
    first = series.leads[0].recording
    times_s, end_s = decoded.samples[decoded.readable] / first.fs, first.duration_s
    flat = [stretch for stretch in series.unreadable if stretch.reason == "flat"]
    pauses = [episode for episode in decoded.episodes if episode.kind == "pause"]
    starts_s, stops_s = spans(pauses).T
    doubtful = touched(flat, starts_s, stops_s) | (stops_s == end_s)
    reported = np.c_[starts_s, stops_s][doubtful & (stops_s - starts_s >= _SILENCE_S)]
    left = spans(stretch for stretch in decoded.unreadable if stretch.reason == "flat")
    after_beats = np.diff(np.searchsorted(times_s, left[:, :1] + [-_SILENCE_S, 0]))[:, 0] > 0
    unreadable = left[after_beats & (np.diff(left)[:, 0] >= _SILENCE_S)]
    for found, taken in ((reported, "a pause"), (unreadable, "unreadable")):
        if len(found):
            start_s, stop_s = found[np.diff(found).argmax()]
            more = f" This is the longest of {len(found)} such stretches." * (len(found) > 1)
            yield (
                f"there is no beat for {stop_s - start_s:,.1f} s from {start_s:,.1f} s. That "
                f"counts as {taken}, but asystole and a lead that is off look alike.{more} "
                + _REVIEW
            )


def _weak(decoded: Decoded, fs: float) -> Iterator[str]:
    """The kinds of recording on which the model is known to be weak."""
    labels, times_s = decoded.labels, decoded.samples / fs
    af = inside(decoded.episodes, "AF", times_s)
    if len(labels) < _ENOUGH_BEATS:
        return
    near_af = ndimage.maximum_filter1d(af, _ENOUGH_BEATS) & ~af
    if 10 * np.sum(near_af & (labels == "S")) > max(near_af.sum(), _ENOUGH_BEATS):
        yield f"frequent S beats lie near AF, and the model confuses the two. {_REVIEW}"
    outside_vt = labels[~inside(decoded.episodes, "VT", times_s)]
    if len(outside_vt) >= _ENOUGH_BEATS and 5 * np.sum(outside_vt == "V") > 2 * len(outside_vt):
        yield (
            "over 40% of the beats are V. The template may then be of ventricular beats, or a wide "
            f"QRS complex may be taken for one. {_REVIEW}"
        )
