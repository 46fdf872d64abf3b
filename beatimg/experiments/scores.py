"""What a run reports: the parts of `metrics.json`, and `predictions.csv`."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
import torch

from beatimg.classes import count_classes
from beatimg.evaluation.metrics import at_natural_shares, matrices_by_group, score, scores
from beatimg.evaluation.protocols import describe
from beatimg.evaluation.ranking import with_ranking
from beatimg.evaluation.splits import Fold
from beatimg.evaluation.voting import vote
from beatimg.experiments import provenance
from beatimg.experiments.data import Beats
from beatimg.experiments.folds import validation_rows
from beatimg.files import write_csv
from beatimg.recipes.schema import Recipe
from beatimg.segments.table import Segments
from beatimg.training.loop import Fit
from beatimg.training.state import read_state, write_state

_ARRAYS = ("test", "unpooled", "validation")
_AVERAGED = ("accuracy", "macro_f1", "macro_f1_nsv", "kappa")
Calls = tuple[np.ndarray, np.ndarray]  # True and predicted classes.


@dataclass(frozen=True, eq=False)
class Outcome:
    """What one fold gave. The arrays are (n, classes) probabilities."""

    fit: Fit
    test: np.ndarray
    unpooled: np.ndarray
    validation: np.ndarray
    parameters: int
    prediction_s: float

    def save(self, path: Path) -> None:
        arrays = {key: torch.from_numpy(getattr(self, key)) for key in _ARRAYS}
        write_state(path, vars(self) | arrays | {"fit": vars(self.fit)})

    @classmethod
    def read(cls, path: Path) -> Self | None:
        if not (state := read_state(path)):
            return None
        arrays = {key: state[key].numpy() for key in _ARRAYS}
        return cls(**state | arrays | {"fit": Fit(**state["fit"])})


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
        "protocol_text": describe(recipe.split, len(folds), recipe.input.units),
        "budget": recipe.budget,
        "budget_note": recipe.budget_note,
        "seed": recipe.seed,
        "notes": notes + beats.notes,
        "skipped": beats.skipped,
        "left_out": beats.left_out,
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
    """`probabilities` are those of each of `tested`, before any vote."""
    segments, classes = beats.segments, recipe.data.classes

    def judged(rows: Segments, values: np.ndarray) -> Calls:
        rows, values = vote(rows, values)
        return rows.label, np.array(classes)[values.argmax(1)]

    def together(parts: Sequence[Calls]) -> dict[str, Any]:
        labels, called = map(np.concatenate, zip(*parts, strict=True))
        return score(labels, called, classes)

    def majority(fold: Fold) -> Calls:
        learnt, labels = (_once(segments[rows]).label for rows in (fold.train, fold.test))
        counts = count_classes(learnt, classes)
        return labels, np.full(len(labels), max(counts, key=counts.__getitem__))

    pairs = list(zip(folds, outcomes, strict=True))
    by_fold = [score(*judged(segments[fold.test], own.test), classes) for fold, own in pairs]
    validated = [judged(segments[validation_rows(f, recipe)], own.validation) for f, own in pairs]
    dummy = [majority(fold) for fold in folds if len(fold.train)]
    scored, calls = _once(tested), judged(tested, probabilities)
    records, databases = scored.record_name, scored.of_track("database")
    patients = dict(zip(records.tolist(), scored.patient.tolist(), strict=True))
    found = with_ranking(score(*calls, classes), calls[0], vote(tested, probabilities)[1])
    thinned = (recipe.data.keep or recipe.split.test_per_class) and len(scored) == len(tested)
    return {
        **found,
        "natural_shares": at_natural_shares(found["confusion"], beats.natural) if thinned else None,
        "units": "recordings" if scored.of_track("whole").all() else recipe.input.units,
        "test_digest": scored.digest(),
        "validation": together(validated),
        "before_pooling": together([judged(segments[f.test], own.unpooled) for f, own in pairs])
        if recipe.input.pool
        else None,
        "fold_mean": _fold_mean(by_fold),
        "majority": together(dummy) | {"fold_mean": _fold_mean([together([d]) for d in dummy])}
        if dummy
        else None,
        "folds": [
            {"epochs": len(own.fit.history), "kept_epoch": own.fit.kept_epoch, **theirs}
            for own, theirs in zip(outcomes, by_fold, strict=True)
        ],
        "per_database": {
            database: scores(matrix, classes)
            for database, matrix in matrices_by_group(databases, *calls, classes).items()
        },
        "per_record": {
            record: {"patient": patients[record], **scores(matrix, classes)}
            for record, matrix in matrices_by_group(records, *calls, classes).items()
        },
    }


def fold_test_scores(
    tested: Segments, probabilities: np.ndarray, classes: Sequence[str]
) -> dict[str, float | None]:
    """One fold's main scores, under the names that a tracker gets."""
    voted, shares = vote(tested, probabilities)
    found = score(voted.label, np.array(classes)[shares.argmax(1)], classes)
    by_class = {f"test_f1_{name}": values["f1"] for name, values in found["classes"].items()}
    return {f"test_{key}": found[key] for key in _AVERAGED} | by_class


def _once(segments: Segments) -> Segments:
    """The rows that are scored: a recording with one label counts once."""
    return vote(segments, np.ones((len(segments), 1)))[0]


def _fold_mean(folds: Sequence[dict[str, Any]]) -> dict[str, Any] | None:
    if len(folds) < 2:
        return None
    values = {key: [fold[key] for fold in folds if fold[key] is not None] for key in _AVERAGED}
    return {
        key: {"mean": float(np.mean(own)), "sd": float(np.std(own, ddof=1))} if own[1:] else None
        for key, own in values.items()
    }


def cost_of(outcomes: list[Outcome], total_s: float) -> dict[str, Any]:
    training_s = sum(outcome.fit.seconds for outcome in outcomes)
    drawn = sum(outcome.fit.beats_drawn for outcome in outcomes)
    tested = sum(len(outcome.test) for outcome in outcomes)
    return {
        "parameters": outcomes[0].parameters,
        "precision": outcomes[0].fit.precision,
        "beats_drawn": drawn,
        "training_s": round(training_s, 2),
        "training_cpu_s": round(sum(outcome.fit.cpu_seconds for outcome in outcomes), 2),
        "training_beats_per_s": round(drawn / training_s, 1) if drawn else None,
        "prediction_beats_per_s": round(tested / sum(o.prediction_s for o in outcomes), 1),
        "total_s": round(total_s, 1),
        "peak_memory_mb": provenance.peak_memory_mb(),
    }


def write_predictions(
    path: Path, tested: Segments, probabilities: np.ndarray, classes: Sequence[str]
) -> None:
    columns = [tested.record_name, tested.sample, tested.label]
    columns += [np.array(classes)[probabilities.argmax(1)], *probabilities.astype(float).round(6).T]
    header = ["record", "sample", "label", "predicted", *(f"p_{name}" for name in classes)]
    write_csv(path, header, zip(*(c.tolist() for c in columns), strict=True))
