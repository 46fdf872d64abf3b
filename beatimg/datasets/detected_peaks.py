"""Cutting annotated records at detected peaks, as a study that runs a detector does."""

from dataclasses import dataclass, field, replace

import numpy as np

from beatimg.datasets.records import Reference
from beatimg.detection.classical import detect_peaks
from beatimg.detection.series import beat_series
from beatimg.evaluation.matching import WINDOW_S, match_beats
from beatimg.segments.preparation import Preparation


@dataclass
class DetectedPeaks:
    """`detector` is "detected" for beatimg's own, or "biosppy". It counts what it got wrong."""

    detector: str
    annotated: int = 0
    missed: int = 0
    extra: int = 0
    _peaks: np.ndarray = field(default_factory=lambda: np.empty(0, np.int64))

    def __call__(self, own: Reference, further_lead: bool) -> Reference:
        """A further lead takes the peaks of the lead before it, so that both show the same beats.

        A peak without a reference beat has no label, but still ends an RR interval.
        """
        recording = own.recording
        if not further_lead and self.detector == "detected":
            self._peaks = beat_series([recording], Preparation()).samples
        elif not further_lead:
            self._peaks = detect_peaks(recording.signal, recording.fs, self.detector)
        theirs, ours = match_beats(own.samples, self._peaks, recording.fs).T
        if not further_lead:
            self.annotated += len(own.samples)
            self.missed += len(own.samples) - len(ours)
            self.extra += len(self._peaks) - len(ours)
        labels = np.full(len(self._peaks), "", own.labels.dtype)
        labels[ours] = own.labels[theirs]
        return replace(own, samples=self._peaks, labels=labels)

    def notes(self) -> list[str]:
        name = "beatimg's detector" if self.detector == "detected" else self.detector
        note = (
            f"Beats were cut at the peaks that {name} found, each with the reference label within "
            f"{WINDOW_S * 1000:.0f} ms. It missed {self.missed:,} of {self.annotated:,} beats and "
            f"added {self.extra:,}, and the scores count neither."
        )
        return [note] if self.annotated else []
