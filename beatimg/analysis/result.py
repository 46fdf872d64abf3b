"""What `beatimg.classify` returns."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from beatimg.analysis.examples import examples_of
from beatimg.analysis.outputs import save_results
from beatimg.analysis.summary import summarise
from beatimg.beats import UNREADABLE, LabelledBeats
from beatimg.classes import count_classes
from beatimg.classifier.model import Model
from beatimg.files import PathLike
from beatimg.io.results import Source
from beatimg.raster.styles import legend
from beatimg.report.recording import recording_report
from beatimg.segments.table import Segments


@dataclass(frozen=True, eq=False, repr=False)
class Classification(LabelledBeats):
    """The labelled beats of one recording.

    Attributes:
        samples: (n,) the R peaks, as indices into the caller's signal.
        labels: (n,) "N", "S", "V" or "F", or "Q" for a beat in an unreadable stretch.
        probabilities: (n, classes). All are equal for an unreadable beat.
        classes: the names of the columns of `probabilities`.
        rr_s: (n,) seconds since the beat before; NaN where an unreadable stretch lies between.
        readable: (n,) False for a beat in an unreadable stretch.
        unreadable: those stretches, each with `start_s`, `stop_s` and a `reason`.
        warnings: reasons to doubt the result, in words.
        recording: the signal that was classified.
    """

    _model: Model = field(kw_only=True)
    _segments: Segments = field(kw_only=True)
    _source: Source | None = field(kw_only=True)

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
        """Counts, ectopic burden, heart rate, couplets and runs, as in `summary.json`."""
        return summarise(self, self.counts, self._model.config)

    def save(self, folder: PathLike, *, overwrite: bool = False) -> Path:
        """Write `beats.csv`, a WFDB annotation file, `summary.json` and `report.html`.

        Earlier results in `folder` may hold corrections, so replacing them takes `overwrite`.
        Returns the report's path.
        """
        summary, examples = self.summary(), examples_of(self, self._segments, self._model)
        page = recording_report(self, summary, examples, legend(self._model.config.input))
        return save_results(self, summary, page, self._source, Path(folder).expanduser(), overwrite)
