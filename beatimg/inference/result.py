"""What `beatimg.classify` returns."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from beatimg.databases.card import Labelled
from beatimg.databases.labels import count_classes
from beatimg.files import PathLike
from beatimg.inference.summary import summarise
from beatimg.preprocess.quality import Stretch
from beatimg.recording import Recording
from beatimg.segments.table import Segments
from beatimg.training.saved import Model

# The class that EC57 keeps for beats that cannot be classified.
UNREADABLE = "Q"


@dataclass(frozen=True, eq=False, repr=False)
class Classification:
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

    samples: np.ndarray
    labels: np.ndarray
    probabilities: np.ndarray
    classes: tuple[str, ...]
    rr_s: np.ndarray
    readable: np.ndarray
    unreadable: tuple[Stretch, ...]
    warnings: tuple[str, ...]
    recording: Recording
    _model: Model = field(kw_only=True)
    _segments: Segments = field(kw_only=True)
    _source: Labelled | None = field(kw_only=True)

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
        return summarise(self)

    def save(self, folder: PathLike, *, overwrite: bool = False) -> Path:
        """Write `beats.csv`, a WFDB annotation file, `summary.json` and `report.html`.

        Earlier results in `folder` may hold corrections, so replacing them takes `overwrite`.
        Returns the report's path.
        """
        from beatimg.inference.outputs import save_results

        return save_results(self, Path(folder).expanduser(), overwrite)
