"""What a run reports: the parts of `metrics.json`, and `predictions.csv`."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from beatimg.databases.labels import count_classes
from beatimg.evaluation.metrics import matrices_by_group, score, scores
from beatimg.evaluation.protocols import describe
from beatimg.evaluation.splits import Fold
from beatimg.experiments import provenance
from beatimg.experiments.data import Beats
from beatimg.experiments.recipe import Recipe
from beatimg.files import write_csv
from beatimg.segments.table import Segments
from beatimg.training.loop import Fit


@dataclass(frozen=True, eq=False)
class Outcome:
    """What one fold gave. The arrays are (n, classes) probabilities."""

    fit: Fit
    test: np.ndarray
    validation: np.ndarray
    validation_labels: np.ndarray
    parameters: int
    training_s: float
    training_cpu_s: float
    prediction_s: float


def setting_of(recipe: Recipe, beats: Beats, folds: list[Fold], notes: list[str]) -> dict[str, Any]:
    parts = {
        part: beats.segments[np.unique(np.concatenate([getattr(fold, part) for fold in folds]))]
        for part in vars(folds[0])
    }
    first = {part: beats.segments.label[rows] for part, rows in vars(folds[0]).items()}
    return {
        "recipe": recipe.name,
        "title": recipe.title,
        "model": recipe.model.name,
        "protocol": recipe.split.protocol,
        "protocol_text": describe(recipe.split),
        "budget": recipe.budget,
        "budget_note": recipe.budget_note,
        "seed": recipe.seed,
        "notes": notes + beats.notes,
        "data_digest": beats.digest,
        "databases": {card.name: card.credit for card in beats.cards},
        "records": {part: np.unique(s.record_name).tolist() for part, s in parts.items()},
        "counts": {part: count_classes(x, recipe.data.classes) for part, x in first.items()},
    }


def scores_of(
    recipe: Recipe,
    beats: Beats,
    folds: list[Fold],
    outcomes: list[Outcome],
    tested: Segments,
    probabilities: np.ndarray,
) -> dict[str, Any]:
    classes = recipe.data.classes

    def called(values: np.ndarray) -> np.ndarray:
        return np.array(classes)[values.argmax(1)]

    predicted, records = called(probabilities), tested.record_name
    patients = dict(zip(records.tolist(), tested.patient.tolist(), strict=True))
    return {
        **score(tested.label, predicted, classes),
        "test_digest": tested.digest(),
        "validation": score(
            np.concatenate([outcome.validation_labels for outcome in outcomes]),
            called(np.concatenate([outcome.validation for outcome in outcomes])),
            classes,
        ),
        "folds": [
            {
                "epochs": len(outcome.fit.history),
                "kept_epoch": outcome.fit.kept_epoch,
                **score(beats.segments.label[fold.test], called(outcome.test), classes),
            }
            for fold, outcome in zip(folds, outcomes, strict=True)
        ],
        "per_record": {
            record: {"patient": patients[record], **scores(matrix, classes)}
            for record, matrix in matrices_by_group(
                records, tested.label, predicted, classes
            ).items()
        },
    }


def cost_of(outcomes: list[Outcome], total_s: float) -> dict[str, Any]:
    training_s = sum(outcome.training_s for outcome in outcomes)
    drawn = sum(outcome.fit.beats_drawn for outcome in outcomes)
    tested = sum(len(outcome.test) for outcome in outcomes)
    return {
        "parameters": outcomes[0].parameters,
        "precision": outcomes[0].fit.precision,
        "beats_drawn": drawn,
        "training_s": round(training_s, 2),
        "training_cpu_s": round(sum(outcome.training_cpu_s for outcome in outcomes), 2),
        "training_beats_per_s": round(drawn / training_s, 1) if drawn else None,
        "prediction_beats_per_s": round(tested / sum(o.prediction_s for o in outcomes), 1),
        "total_s": round(total_s, 1),
        "peak_memory_mb": provenance.peak_memory_mb(),
    }


def write_predictions(
    folder: Path, tested: Segments, probabilities: np.ndarray, classes: Sequence[str]
) -> None:
    columns = [tested.record_name, tested.sample, tested.label]
    columns += [np.array(classes)[probabilities.argmax(1)], *probabilities.astype(float).round(6).T]
    header = ["record", "sample", "label", "predicted", *(f"p_{name}" for name in classes)]
    write_csv(folder / "predictions.csv", header, zip(*(c.tolist() for c in columns), strict=True))
