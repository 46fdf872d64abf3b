"""What `beatimg.classify` returns."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from beatimg.analysis.examples import examples_of
from beatimg.analysis.outputs import beat_columns, write_results
from beatimg.analysis.overwriting import new_results, updated_results
from beatimg.arrays import as_path
from beatimg.beats import UNREADABLE, LabelledBeats
from beatimg.classes import count_classes
from beatimg.classifier.model import Model
from beatimg.decoding.evidence import Evidence
from beatimg.files import PathLike
from beatimg.io.results import EVIDENCE, REPORT, Source
from beatimg.measures.summary import Labeller, summarise
from beatimg.raster.styles import legend
from beatimg.report.recording import recording_report
from beatimg.segments.table import Segments

if TYPE_CHECKING:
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
        recording: the first lead, in whose samples the beats are counted.
        leads: all the leads that were used, as `Recording`s.
        episodes: in the order of time, each with `kind` ("AF", "VT", "paced" or "pause"),
            `start_s` and `stop_s`.
        origins: None, or after a `Review` (n,) where each label comes from: "model", "person",
            or "spread" from a person's answer. `probabilities` stay the model's own.
    """

    origins: np.ndarray | None = field(default=None, kw_only=True)
    # None for beats that were read from a folder of release 0.1 or 0.2.
    _evidence: Evidence | None = field(default=None, kw_only=True)
    _model: Model = field(kw_only=True)
    _segments: tuple[Segments, ...] = field(kw_only=True)  # Of each lead.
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
        """Beats by class."""
        return count_classes(self.labels, tuple(dict.fromkeys((*self.classes, UNREADABLE))))

    def summary(self) -> dict[str, Any]:
        """Counts, ectopic burden, heart rate, couplets, runs and episodes, as in `summary.json`."""
        config = self._model.config
        own = Labeller(config.model, config.recipe, config.weights_sha256, config.findings)
        summary = summarise(self, self.counts, self._lead_weights, self._labeller or own)
        return summary | ({"review": dict(self._review)} if self._review else {})

    def to_dataframe(self) -> "pandas.DataFrame":
        """One row a beat, with the columns of `beats.csv`."""
        import pandas

        return pandas.DataFrame(beat_columns(self, self.origins))

    def save(self, folder: PathLike, *, overwrite: bool = False) -> Path:
        """Write `beats.csv`, a WFDB annotation file, `summary.json`, a report and the evidence.

        Replacing earlier results in `folder` takes `overwrite`. All files are replaced together or
        not at all, and corrections are moved to `review-earlier`. Returns the report's path.
        """
        path = as_path(folder, "save")
        with new_results(path, self.recording.name, overwrite) as staged:
            self._stage(staged, path)
            if self._evidence:
                self._evidence.save(staged / EVIDENCE)
        return path / REPORT

    def _write(
        self, folder: Path, overwrite: bool = True, extra: Callable[[Path], object] | None = None
    ) -> Path:
        """A review's export. What `extra` writes to the folder that it gets is replaced too."""
        with updated_results(folder, self.recording.name, overwrite) as staged:
            self._stage(staged, folder)
            if extra:
                extra(staged)
        return folder / REPORT

    def _stage(self, staged: Path, folder: Path) -> None:
        summary, weights, examples = self.summary(), self._lead_weights, []
        if self.origins is not None:
            # What the network looked at explains only the labels that it gave.
            weights = weights * (
                self.labels == np.array(self.classes)[self.probabilities.argmax(1)]
            )
        same = summary["model"]["sha256"] == self._model.config.weights_sha256
        if same and self.classes == self._model.classes:
            examples = examples_of(self, self._segments, weights, self._model)
        page = recording_report(self, summary, examples, legend(self._model.config.input))
        if self._source:
            summary["source"] = self._source.stored_in(folder, self.leads)
        write_results(self, self.origins, summary, page, staged)
