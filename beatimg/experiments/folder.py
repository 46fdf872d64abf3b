"""The folder of a run or a sweep."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from beatimg.arrays import as_path
from beatimg.errors import BeatimgError
from beatimg.files import PathLike, read_json

FORMAT_VERSION = 1
RECIPE, METRICS, SWEEP, REPORT = "recipe.yaml", "metrics.json", "sweep.json", "report.html"
HISTORY_CSV, PREDICTIONS, LOGS = "history.csv", "predictions.csv", "logs"


@dataclass(frozen=True, eq=False)
class Run:
    """A finished run or sweep.

    Attributes:
        folder: where its files are.
        metrics: the content of `metrics.json`, or of a sweep's `sweep.json`.
    """

    folder: Path
    metrics: dict[str, Any]

    @classmethod
    def open(cls, folder: PathLike) -> Self:
        """Read a folder that `beatimg.run` or the command wrote."""
        path = as_path(folder, "Run.open")
        for name in (METRICS, SWEEP):
            if (path / name).is_file():
                return cls(path, read_json(path / name, FORMAT_VERSION))
        raise BeatimgError(f"{path} is not a finished run: it has no {METRICS}.")

    @property
    def report(self) -> Path:
        """The HTML report."""
        return self.folder / REPORT

    @property
    def model(self) -> Path:
        """The model's folder, for `classify` and `evaluate`. A sweep's are in its `trials`."""
        return self.folder / "model"

    @property
    def trials(self) -> list["Run"]:
        """A sweep's runs. A single run has none."""
        return [Run.open(self.folder / trial["name"]) for trial in self.metrics.get("trials", ())]
