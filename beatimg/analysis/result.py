"""What `beatimg.classify` returns."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from beatimg.analysis.examples import examples_of
from beatimg.analysis.features import Features, features_of
from beatimg.analysis.outputs import DIGITS, beat_columns, write_results
from beatimg.analysis.overwriting import new_results, updated_results
from beatimg.analysis.review_cache import ReviewCache, basis_of
from beatimg.arrays import as_path
from beatimg.beats import Event, LabelledBeats
from beatimg.classifier.model import Model
from beatimg.decoding.evidence import Evidence
from beatimg.errors import BeatimgError
from beatimg.files import PathLike
from beatimg.io.results import BEATS, EVIDENCE, REPORT, REVIEW_CACHE, Source
from beatimg.measures.summary import Labeller, counts_of, hrv_of, summarise
from beatimg.measures.timeline import Timeline
from beatimg.raster.styles import legend
from beatimg.report.recording import Example, recording_report
from beatimg.segments.table import Segments

if TYPE_CHECKING:
    import mne
    import pandas


@dataclass(frozen=True, eq=False, repr=False)
class Classification(LabelledBeats):
    """The labelled beats of one recording.

    Attributes:
        samples: (n,) the R peaks, as indices into the caller's signal.
        labels: (n,) "N", "S", "V" or "F", or "Q" for a beat that is paced or unreadable.
        probabilities: (n, classes). All are equal for a Q beat.
        classes: the names of the columns of `probabilities`.
        rr_s: (n,) seconds since the beat before; NaN where an unreadable stretch lies between.
        readable: (n,) False for a beat in an unreadable stretch.
        unreadable: those stretches, each with `start_s`, `stop_s` and a `reason`.
        warnings: reasons to doubt the result, in words.
        recording: the first lead as it was given, in whose samples the beats are counted.
        leads: all the leads that were used, as `Recording`s without mains hum.
        episodes: in the order of time, each with `kind` ("AF", "VT", "paced" or "pause"),
            `start_s` and `stop_s`. `events` has further kinds, and tells VF from VT.
        origins: None, or after a `Review` (n,) where each label comes from: "model", "person",
            or "spread" from a person's answer. `probabilities` stay the model's.
    """

    origins: np.ndarray | None = field(default=None, kw_only=True)
    # None for beats that were read from a folder of release 0.1 or 0.2.
    _evidence: Evidence | None = field(default=None, kw_only=True)
    _model: Model = field(kw_only=True)
    _segments: tuple[Segments, ...] = field(kw_only=True)  # Of each lead.
    _hidden: np.ndarray = field(kw_only=True)  # (leads, n, d) of the network's last hidden layer.
    # The report's images, for beats that were read from a folder and have no segments.
    _examples: tuple[Example, ...] = field(default=(), kw_only=True)
    _lead_weights: np.ndarray = field(kw_only=True)  # (leads, n)
    _source: Source | None = field(kw_only=True)
    _review: dict[str, int] | None = field(default=None, kw_only=True)  # What a person checked.
    # For beats that were read from a folder, which another model than `_model` may have labelled.
    _labeller: Labeller | None = field(default=None, kw_only=True)

    def __len__(self) -> int:
        return len(self.samples)

    def __repr__(self) -> str:
        return f"<Classification of {self.recording.name!r}: {self.counts}>"

    @property
    def fs(self) -> float:
        """The sampling rate in Hz at which `samples` count."""
        return self.recording.fs

    @property
    def counts(self) -> dict[str, int]:
        """Beats by class. Given peaks that lie inside VF are left out."""
        return counts_of(self)

    @property
    def events(self) -> tuple[Event, ...]:
        """The `Event`s of all kinds, in the order of their starts. They may overlap."""
        return Timeline(self).events

    def nn_intervals(self) -> "pandas.DataFrame":
        """The normal-to-normal intervals: `nn_ms`, and in `time_s` the beat that ends each."""
        import pandas

        timeline = Timeline(self)
        nn = timeline.nn
        return pandas.DataFrame({"time_s": timeline.times_s[nn], "nn_ms": 1000 * timeline.rr_s[nn]})

    def hrv(self) -> dict[str, float | None]:
        """The heart rate variability of `nn_intervals`, by the Task Force's standards of 1996.

        The keys are `nn_intervals` (their number), `usable_share`, `mean_nn_ms`, `sdnn_ms`,
        `sdann_ms`, `sdnn_index_ms`, `rmssd_ms`, `pnn50` (in percent), `triangular_index`,
        `vlf_ms2`, `lf_ms2`, `hf_ms2` and `lf_hf`. A figure is None if too few intervals are usable.
        """
        return hrv_of(Timeline(self))

    def summary(self) -> dict[str, Any]:
        """Counts, ectopy, heart rate, events and HRV, as in `summary.json`."""
        return self._summary(Timeline(self))

    def _summary(self, timeline: Timeline) -> dict[str, Any]:
        summary = summarise(timeline, self._lead_weights, self._labelled_by())
        return summary | ({"review": dict(self._review)} if self._review else {})

    def to_dataframe(self) -> "pandas.DataFrame":
        """One row a beat, with the columns of `beats.csv`."""
        import pandas

        return pandas.DataFrame(self._columns(Timeline(self)))

    def to_mne_annotations(self, *, unreadable: bool = False) -> "mne.Annotations":
        """The `events` for `raw.set_annotations`, each described by its kind. It needs MNE.

        Args:
            unreadable: add the unreadable stretches as `BAD_<reason>`, which MNE leaves out of
                epochs and spectra of all channels.
        """
        try:
            import mne
        except ImportError as error:
            raise BeatimgError("to_mne_annotations needs MNE. Run `pip install mne`.") from error
        rows = [(e.start_s, e.stop_s - e.start_s, e.kind) for e in self.events]
        if unreadable:
            rows += [(s.start_s, s.stop_s - s.start_s, f"BAD_{s.reason}") for s in self.unreadable]
        return mne.Annotations(*([row[k] for row in rows] for k in range(3)))

    def save(self, folder: PathLike, *, overwrite: bool = False) -> Path:
        """Write `beats.csv`, a WFDB annotation file, `summary.json`, a report and the evidence.

        Replacing earlier results in `folder` takes `overwrite`. All files are replaced together or
        not at all, and corrections are moved to `review-earlier`. Returns the report's path.
        """
        path = as_path(folder, "save")
        with new_results(path, self.recording.name, overwrite) as staged:
            examples = self._shown()
            self._stage(staged, path, examples)
            if self._evidence:
                self._evidence.save(staged / EVIDENCE)
            # The features of a lone-beat model need a second beat series, which takes time.
            context = self._segments and self._model.config.input.style == "context"
            plain = self.origins is None and (np.diff(self.samples) > 0).all()
            if self._evidence and context and plain and len(self):
                sheet = hashlib.sha256((staged / BEATS).read_bytes()).hexdigest()
                self._cache(examples, sheet).save(staged / REVIEW_CACHE)
        return path / REPORT

    def _write(
        self, folder: Path, overwrite: bool = True, extra: Callable[[Path], object] | None = None
    ) -> Path:
        """A review's export. What `extra` writes to the folder that it gets is replaced too."""
        with updated_results(folder, self.recording.name, overwrite) as staged:
            self._stage(staged, folder, self._shown())
            if extra:
                extra(staged)
        return folder / REPORT

    def _shown(self) -> tuple[Example, ...]:
        """The report's images. What the network looked at explains only the labels that it gave."""
        weights, model = self._lead_weights, self._model
        if self.origins is not None:
            given = np.array(self.classes)[self.probabilities.argmax(1)]
            weights = weights * (self.labels == given)
        if not self._segments:
            left, labels = self.samples[weights.any(0)], self.labels[weights.any(0)]
            return tuple(x for x in self._examples if x.label in labels[left == x.sample])
        same = self._labelled_by().sha256 == model.config.weights_sha256
        if not same or self.classes != model.classes:
            return ()
        return tuple(examples_of(self, self._segments, weights, model))

    def _features(self) -> Features:
        preparation = self._model.config.input
        return features_of(self, self._segments, self._lead_weights, self._hidden, preparation)

    def _cache(self, examples: tuple[Example, ...], sheet_sha256: str = "") -> ReviewCache:
        basis = basis_of(self._model.config.weights_sha256, self.leads)
        written = self.probabilities.astype(np.float64).round(DIGITS).astype(np.float32)
        beats = self.samples, self.labels, written, self._lead_weights.astype(np.float32)
        return ReviewCache(basis, sheet_sha256, *beats, self._features(), examples)

    def _stage(self, staged: Path, folder: Path, examples: tuple[Example, ...]) -> None:
        timeline = Timeline(self)
        summary = self._summary(timeline)
        page = recording_report(timeline, summary, examples, legend(self._model.config.input))
        if self._source:
            summary["source"] = self._source.stored_in(folder, self.leads)
        write_results(timeline, self._columns(timeline), summary, page, staged)

    def _labelled_by(self) -> Labeller:
        config = self._model.config
        loaded = Labeller(config.model, config.recipe, config.weights_sha256, config.findings)
        return self._labeller or loaded

    def _columns(self, timeline: Timeline) -> dict[str, np.ndarray]:
        return beat_columns(timeline, self.origins, self._labelled_by().findings)
