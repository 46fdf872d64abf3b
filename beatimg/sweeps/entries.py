"""What is compared: a run, or a table of predictions from a user's loop."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from beatimg.datasets.patients import as_name
from beatimg.errors import BeatimgError
from beatimg.evaluation.metrics import matrices_by_group, scores
from beatimg.experiments.folder import METRICS, PREDICTIONS, RECIPE, Run
from beatimg.io.sheet import read_sheet
from beatimg.labels import classes_in, named
from beatimg.recipes.files import read_recipe
from beatimg.recipes.schema import Recipe

_COSTS = (
    *("parameters", "beats_drawn", "training_s"),
    *("training_beats_per_s", "prediction_beats_per_s"),
)
SETTING = ("model", "protocol", "budget", "seed")
_BEAT = ("record", "sample", "label")


@dataclass(frozen=True, eq=False)
class Entry:
    """One model's predictions on its test beats.

    Attributes:
        metrics: the keys of a run's `metrics.json` that `evaluation.metrics.scores` gives.
        details: the setting, the costs and `test_digest`, which are None where unknown.
        matrices: each record's confusion matrix.
        patients: each record's patient, or "".
        run: the run, unless it is a table.
    """

    name: str
    metrics: dict[str, Any]
    details: dict[str, Any]
    matrices: dict[str, np.ndarray]
    patients: dict[str, str]
    run: Run | None = None

    def by_patient(self, classes: list[str], patients: dict[str, str]) -> np.ndarray:
        """(patients, k + 1, k + 1) in the order of `patients`. `classes` may be a superset."""
        index = [*map(classes.index, self.metrics["classes"]), len(classes)]
        sums: dict[str, np.ndarray] = {}
        for record, patient in patients.items():
            total = sums.setdefault(patient or record, np.zeros((len(classes) + 1,) * 2))
            total[np.ix_(index, index)] += self.matrices[record]
        return np.array(list(sums.values()))

    def without_seed(self) -> object:
        """Equal for runs that differ only in their seed."""
        if not self.run:
            return self
        try:
            recipe = Recipe.parse(read_recipe(self.run.folder / RECIPE), self.name)
        except (BeatimgError, OSError):
            return self
        ignored: Any = {"seed": True, "train": {"log_with", "workers", "checkpoint_s"}}
        data = self.details["test_digest"], self.metrics.get("data_digest")
        return recipe.model_dump_json(exclude=ignored), data

    def beats_digest(self) -> str:
        """As `test_digest`, but comparable between a run and a table."""
        if not self.run:
            return self.details["test_digest"]
        rows = read_sheet(self.run.folder / PREDICTIONS, _BEAT)
        return _digest([tuple(row[key] for key in _BEAT) for _, row in rows])


def _digest(beats: Iterable[tuple[str, ...]]) -> str:
    return hashlib.sha256(repr(sorted(beats)).encode()).hexdigest()[:16]


def of_run(run: Run, name: str) -> Entry:
    metrics = run.metrics
    try:
        details = {key: metrics[key] for key in SETTING}
        details |= {key: metrics["cost"][key] for key in _COSTS}
        details["test_digest"] = metrics["test_digest"]
        records = metrics["per_record"].items()
        matrices = {record: np.pad(values["confusion"], (0, 1)) for record, values in records}
        patients = {record: values["patient"] for record, values in records}
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise corrupt(run, error) from error
    return Entry(name, metrics, details, matrices, patients, run)


def corrupt(run: Run, error: Exception) -> BeatimgError:
    return BeatimgError(f"{run.folder / METRICS} is incomplete or corrupt ({error!r}).")


def read_predictions(path: Path) -> pd.DataFrame:
    return pd.DataFrame([row for _, row in read_sheet(path, ("label", "predicted"))])


def of_table(table: pd.DataFrame, name: str) -> list[Entry]:
    """One entry, or one for each value of a column `seed`."""
    if not {"label", "predicted"} <= set(table.columns) or table.empty:
        raise BeatimgError(
            f"{name}: predictions need rows with the columns label and predicted, and should have "
            "patient, record and sample. Add a column predicted to a dataset's table."
        )
    texts = pd.DataFrame(
        {
            key: ["" if pd.isna(value) else as_name(value) for value in table[key].tolist()]
            for key in (*_BEAT, "predicted", "patient", "seed")
            if key in table
        }
    )
    if "seed" not in texts:
        return [_of_texts(texts, name, None)]
    seeds = texts.groupby("seed", sort=False)
    return [_of_texts(rows, f"{name} (seed {seed})", str(seed)) for seed, rows in seeds]


def _of_texts(table: pd.DataFrame, name: str, seed: str | None) -> Entry:
    labels, called, classes = _named_classes(table, name)
    patient = table["patient"] if "patient" in table else pd.Series("", table.index)
    record = table.get("record", patient)
    if (patient.groupby(record).nunique() > 1).any():
        record = record + "/" + patient
    matrices = matrices_by_group(record.to_numpy(str), labels, called, classes)
    # Without positions, only the order of the rows can show that the beats are the same.
    samples = table["sample"] if "sample" in table else map(str, range(len(table)))
    beats = [beat for beat in zip(record, samples, labels.tolist(), strict=True) if beat[2]]
    details: dict[str, Any] = dict.fromkeys((*SETTING, *_COSTS))
    details["seed"] = int(seed) if seed and seed.isdecimal() else seed
    details["test_digest"] = _digest(beats)
    found = scores(np.sum(list(matrices.values()), 0), classes)
    return Entry(name, found, details, matrices, dict(zip(record, patient, strict=True)))


def _named_classes(table: pd.DataFrame, name: str) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """The true and predicted class names, and the classes. "" is an extra or a missed beat."""
    sides = [table[key].to_numpy(str) for key in ("label", "predicted")]
    numbered = [bool(np.char.isdecimal(side[side != ""]).all()) for side in sides]
    if numbered[0] != numbered[1] and (sides[1] != "").any():
        raise BeatimgError(
            f"{name}: one of label and predicted holds class names, and the other integers. Name "
            "the integers with np.array(data.classes)[indices]."
        )
    if numbered[0]:
        sides = [np.where(side == "", "", np.char.add("class_", side)) for side in sides]
    both = np.concatenate(sides)
    classes = list(classes_in(both[both != ""]))
    return named(sides[0], classes), named(sides[1], classes), classes
