"""The beat series: a recording's R peaks, each lead's quality, and the beats of its template.

Training, `classify`, `evaluate`, `finetune` and the review all build it with `beat_series`, so
the network gets the same input for the same recording and peaks.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from beatimg.beats import Stretch
from beatimg.detection.beats import peaks_of, unreadable_in_all
from beatimg.detection.classical import detect_peaks
from beatimg.detection.lead import Lead, lead_weights, read_lead, read_leads
from beatimg.detection.network import FS, VENTRICULAR
from beatimg.detection.quality import find_dead, find_noisy, without_signal
from beatimg.detection.wrong_rate import rate_that_shows_beats
from beatimg.intervals import touched
from beatimg.preprocess.hum import with_hum_note, without_hum
from beatimg.preprocess.signal import move_samples
from beatimg.recording import Recording
from beatimg.segments.cut import Prepared, cut
from beatimg.segments.preparation import Preparation
from beatimg.segments.table import Segments, Track

_LEAST_WEIGHT = 1e-3


@dataclass(frozen=True, eq=False)
class BeatSeries:
    """The beats of one recording, in the order of time.

    Attributes:
        recordings: the leads as they were given.
        leads: each of them without mains hum, and with the detector's outputs.
        samples: (n,) the R peaks, as samples of the first lead.
        detected: whether the detector network found them.
        wrong_rate: whether they showed only at another sampling rate than the stated one.
    """

    recordings: tuple[Recording, ...]
    leads: tuple[Lead, ...]
    samples: np.ndarray
    preparation: Preparation
    detected: bool = False
    wrong_rate: bool = False

    @property
    def times_s(self) -> np.ndarray:
        return self.samples / self.leads[0].recording.fs

    @cached_property
    def readable(self) -> np.ndarray:
        """(leads, n) whether each lead can be read at each beat."""
        return np.array([lead.readable(self.times_s) for lead in self.leads])

    @cached_property
    def unreadable(self) -> tuple[Stretch, ...]:
        """Where no lead can be read."""
        return tuple(unreadable_in_all([lead.unreadable for lead in self.leads]))

    @cached_property
    def weights(self) -> np.ndarray:
        """(leads, n) each lead's share in a beat's label. Unreadable leads count if all are."""
        usable = self.readable | ~self.readable.any(0)
        weights = lead_weights(self.leads, self.times_s).clip(_LEAST_WEIGHT) * usable
        return weights / weights.sum(0)

    @property
    def recording(self) -> Recording:
        return with_hum_note(self.recordings[0], self.cleaned)

    @property
    def cleaned(self) -> tuple[Recording, ...]:
        return tuple(lead.recording for lead in self.leads)

    def select(self, rows: np.ndarray) -> "BeatSeries":
        return replace(self, samples=self.samples[rows])

    def segments(self, index: int = 0, track: Track | None = None) -> Segments:
        """The beats of one lead, cut as the preparation asks."""
        lead, preparation, times_s = self.leads[index], self.preparation, self.times_s
        recording, readable, typical = lead.recording, self.readable[index], None
        if preparation.quality == "network":
            typical = lead.at(times_s, VENTRICULAR) < 0.5
        else:
            recording = self.recordings[index]
            if self.detected and preparation.style == "context":
                readable = ~touched(_classical_quality(recording, times_s), times_s, times_s)
        ratio = recording.fs / self.leads[0].recording.fs
        at_hand = preparation.fs == FS and preparation.baseline and preparation.denoise == "none"
        at_hand = at_hand and not preparation.bandpass_hz and recording is lead.recording
        return cut(
            recording,
            move_samples(self.samples, ratio, len(recording.signal)),
            preparation,
            readable=readable,
            typical=typical,
            track=track,
            prepared=Prepared(lead.level, lead.ratio) if at_hand else None,
        )


def beat_series(
    recordings: Sequence[Recording],
    preparation: Preparation,
    peaks: np.ndarray | None = None,
    detector: str = "sleepecg",
    *,
    eager: bool = False,
) -> BeatSeries:
    """The series of one recording's leads, at the rising `peaks` or else at detected ones.

    `eager` detects doubtful peaks too, which teach a network what an artefact is.
    """
    recordings, fs = tuple(recordings), recordings[0].fs
    if peaks is not None and preparation.quality == "classical":
        leads = tuple(_with_classical_quality(read_lead(x), peaks / fs) for x in recordings)
        # Such a model sees the hum, but the report and the review do not show it.
        leads = tuple(replace(lead, recording=without_hum(lead.recording)) for lead in leads)
        return BeatSeries(recordings, leads, peaks, preparation)
    leads = read_leads(recordings)
    if peaks is not None:
        return BeatSeries(recordings, leads, peaks, preparation)
    peaks, signal = peaks_of(leads, detector, eager), leads[0].recording.signal
    clear = eager or leads[0].is_clear(peaks / fs)
    if not clear and (rate := rate_that_shows_beats(signal, fs, peaks[0] if len(peaks) else 0)):
        skipped = without_signal(find_dead(signal, fs)) * fs / rate
        peaks = detect_peaks(signal, rate, detector, skipped)
        leads = tuple(_with_classical_quality(lead, peaks / fs) for lead in leads)
        return BeatSeries(recordings, leads, peaks, preparation, wrong_rate=True)
    return BeatSeries(recordings, leads, peaks, preparation, detected=True)


def beats_at(
    recording: Recording, peaks: np.ndarray, preparation: Preparation, track: Track | None = None
) -> Segments:
    """The segments of one lead at the rising `peaks`, for a dataset."""
    if preparation.quality == "classical" and preparation.style != "context":
        # A lone beat depends on no other, so the detector need not run.
        return cut(recording, peaks, preparation, track=track)
    return beat_series([recording], preparation, peaks).segments(0, track)


def _classical_quality(recording: Recording, times_s: np.ndarray) -> tuple[Stretch, ...]:
    """The unreadable stretches that `find_noisy` sees around the peaks.

    Models with `input.quality: classical`, which include all of release 0.1, need this second
    measure of noise to label given peaks the same in every release.
    """
    signal, fs = recording.signal, recording.fs
    noisy = find_noisy(signal, fs, move_samples(times_s, fs, len(signal)))
    return tuple(sorted(find_dead(signal, fs) + noisy))


def _with_classical_quality(lead: Lead, times_s: np.ndarray) -> Lead:
    return replace(lead, unreadable=_classical_quality(lead.recording, times_s))
