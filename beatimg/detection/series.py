"""The beat series: a recording's R peaks, each lead's quality, and the beats of its template.

Training, `classify`, `evaluate`, `finetune` and the review all build it with `beat_series`, so
the network gets the same input for the same recording and peaks.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from beatimg.beats import Stretch
from beatimg.detection.beats import peaks_of, unreadable_in_all, ventricular_at
from beatimg.detection.classical import detect_peaks
from beatimg.detection.lead import Lead, lead_weights, read_lead
from beatimg.detection.network import FS
from beatimg.detection.quality import find_dead, find_noisy, without_signal
from beatimg.detection.wrong_rate import rate_that_shows_beats
from beatimg.preprocess.signal import move_samples
from beatimg.recording import Recording
from beatimg.segments.cut import Prepared, cut, prepare
from beatimg.segments.preparation import Preparation
from beatimg.segments.table import Segments, Track

_LEAST_WEIGHT = 1e-3


@dataclass(frozen=True, eq=False)
class BeatSeries:
    """The beats of one recording, in the order of time.

    Attributes:
        leads: each lead with the detector's outputs.
        samples: (n,) the R peaks, as samples of the first lead.
        detected: whether the detector network found them.
        wrong_rate: whether they showed only at another sampling rate than the stated one.
    """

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

    def select(self, rows: np.ndarray) -> "BeatSeries":
        return replace(self, samples=self.samples[rows])

    def segments(self, index: int = 0, track: Track | None = None) -> Segments:
        """The beats of one lead, cut as the preparation asks."""
        lead, preparation = self.leads[index], self.preparation
        recording = lead.recording
        ratio = recording.fs / self.leads[0].recording.fs
        samples = move_samples(self.samples, ratio, len(recording.signal))
        network = preparation.quality == "network"
        typical = ventricular_at(self.leads, self.times_s) < 0.5 if network else None
        return cut(
            recording,
            samples,
            preparation,
            readable=self.readable[index],
            typical=typical,
            track=track,
            prepared=_prepared(lead, preparation),
        )


def beat_series(
    recordings: Sequence[Recording],
    preparation: Preparation,
    peaks: np.ndarray | None = None,
    detector: str = "sleepecg",
) -> BeatSeries:
    """The series of one recording's leads, at the rising `peaks` or else at detected ones."""
    signal, fs = recordings[0].signal, recordings[0].fs
    if peaks is not None:
        leads = tuple(read_lead(recording) for recording in recordings)
        if preparation.quality == "classical":
            leads = tuple(_with_classical_quality(lead, peaks / fs) for lead in leads)
        return BeatSeries(leads, peaks, preparation)
    leads = tuple(read_lead(recording, detector) for recording in recordings)
    peaks = peaks_of(leads)
    clear = leads[0].is_clear(peaks / fs)
    if not clear and (rate := rate_that_shows_beats(signal, fs, peaks[0] if len(peaks) else 0)):
        peaks = detect_peaks(
            signal, rate, detector, without_signal(find_dead(signal, fs)) * fs / rate
        )
        leads = tuple(_with_classical_quality(lead, peaks / fs) for lead in leads)
        return BeatSeries(leads, peaks, preparation, wrong_rate=True)
    return BeatSeries(leads, peaks, preparation, detected=True)


def _with_classical_quality(lead: Lead, times_s: np.ndarray) -> Lead:
    """The lead with the noisy stretches that `find_noisy` sees around the peaks.

    Models with `input.quality: classical`, which include all of release 0.1, need this second
    measure of noise to label given peaks the same in every release.
    """
    signal, fs = lead.recording.signal, lead.recording.fs
    noisy = find_noisy(signal, fs, move_samples(times_s, fs, len(signal)))
    return replace(lead, unreadable=tuple(sorted(find_dead(signal, fs) + noisy)))


def _prepared(lead: Lead, preparation: Preparation) -> Prepared:
    unfiltered = preparation.denoise == "none" and not preparation.bandpass_hz
    if preparation.fs == FS and preparation.baseline and unfiltered:
        return Prepared(lead.level, lead.ratio)
    return prepare(lead.recording, preparation)
