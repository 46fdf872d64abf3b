"""The warnings of a result."""

from collections.abc import Sequence

import numpy as np

from beatimg.beats import Stretch
from beatimg.decoding.decode import Decoded
from beatimg.detection.lead import Lead
from beatimg.detection.network import FS
from beatimg.detection.series import BeatSeries
from beatimg.detection.wrong_rate import is_human
from beatimg.intervals import inside, rr_intervals, spans
from beatimg.preprocess.signal import move_samples
from beatimg.recording import Recording

LEAST_BEATS = 3
_FEW_BEATS, _MOST_COMPARED = 5, 500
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
    return found
