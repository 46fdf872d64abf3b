"""What a long gap between beats is: a pause, or a stretch that may hide beats."""

import numpy as np

from beatimg.beats import Episode, Stretch
from beatimg.decoding.beats import cut_out, marked_readable
from beatimg.decoding.constraints import NO_BEAT, Constraints
from beatimg.decoding.evidence import ACTIVITY_S, FRAMES_A_SECOND, Evidence
from beatimg.decoding.settings import DecoderSettings
from beatimg.intervals import spans, touched, union

# A shorter gap is an ordinary interval, whatever its signal.
_LONG_GAP_S, _QUIET_PART_S = 2, 3
# A gap is quiet up to this time before the next R peak, where its QRS complex begins.
_BEFORE_BEAT_S = 0.15


def find_pauses(
    evidence: Evidence,
    times_s: np.ndarray,
    readable: np.ndarray,
    ventricular: list[Episode],
    settings: DecoderSettings,
    constraints: Constraints,
) -> tuple[list[Episode], list[Stretch]]:
    """The pauses, and the other long gaps, which are too noisy to be sure of.

    A pause begins at a readable beat or at the end of a ventricular episode. It lasts while some
    lead stays quiet: up to the next beat, the end of the recording, or an artefact.
    """
    ends_s = np.array([episode.stop_s for episode in ventricular if episode.kind == "VF"])
    starts_s = union(times_s[readable], ends_s)
    next_s = union(times_s, [episode.start_s for episode in ventricular])
    stops_s = np.r_[next_s, evidence.duration_s][np.searchsorted(next_s, starts_s, "right")]
    long = stops_s - starts_s >= min(settings.pause_s, _LONG_GAP_S)
    starts_s, stops_s = starts_s[long], stops_s[long]
    middles_s = (starts_s + stops_s) / 2
    free = ~touched(ventricular, middles_s, middles_s)
    free &= ~touched(constraints.unreadable, starts_s, stops_s)
    starts_s, stops_s = starts_s[free], stops_s[free]
    # Where a person deleted a beat or found the signal readable, no beat is hidden.
    deleted_s = np.sort(constraints.samples[constraints.labels == NO_BEAT]) / evidence.fs
    checked = np.searchsorted(deleted_s, starts_s) < np.searchsorted(deleted_s, stops_s)
    checked &= ~touched(evidence.unreadable, starts_s, stops_s)
    checked |= touched(marked_readable(constraints), starts_s, stops_s)
    pauses, noisy = [], []
    for start_s, stop_s, sure in zip(starts_s.tolist(), stops_s.tolist(), checked, strict=True):
        quiet_s = stop_s if sure else _quiet_until(evidence, start_s, stop_s, settings)
        # A gap that turns noisy must have been quiet for longer, since the noise may hide a beat.
        least_s = settings.pause_s if quiet_s == stop_s else max(settings.pause_s, _QUIET_PART_S)
        if least_s <= quiet_s - start_s <= settings.longest_pause_s:
            pauses.append(Episode(start_s, quiet_s, "pause"))
        elif quiet_s < stop_s or stop_s - start_s > settings.longest_pause_s:
            quiet_s = start_s + settings.t_wave_s
        if quiet_s < stop_s - _BEFORE_BEAT_S and stop_s - start_s >= _LONG_GAP_S:
            last_s = stop_s - _BEFORE_BEAT_S * (stop_s < evidence.duration_s)
            noisy.append(Stretch(quiet_s, last_s, "noisy"))
    for span in constraints.rhythms:
        if span.kind == "pause":
            # A longer pause that appears after further edits is not the one that was rejected.
            from_s, to_s = span.start_s - _BEFORE_BEAT_S, span.stop_s + _BEFORE_BEAT_S
            pauses = [pause for pause in pauses if pause.start_s < from_s or pause.stop_s > to_s]
    # Beside a known stretch, what is left of an ordinary interval is not noisy.
    least_s = _LONG_GAP_S - settings.t_wave_s - 2 * _BEFORE_BEAT_S
    left = cut_out(tuple(noisy), spans(evidence.unreadable))
    return pauses, [stretch for stretch in left if stretch.stop_s - stretch.start_s >= least_s]


def _quiet_until(
    evidence: Evidence, start_s: float, stop_s: float, settings: DecoderSettings
) -> float:
    """The time up to which the quietest lead shows no wave as large as a beat, or `stop_s`."""
    first = round((start_s + settings.t_wave_s + ACTIVITY_S / 2) * FRAMES_A_SECOND)
    stop = int((stop_s - _BEFORE_BEAT_S - ACTIVITY_S / 2) * FRAMES_A_SECOND)
    quiet = evidence.activity[:, first:stop] < settings.quiet
    if quiet.all(1).any():
        return stop_s
    return (first + int(quiet.argmin(1).max())) / FRAMES_A_SECOND - ACTIVITY_S / 2
