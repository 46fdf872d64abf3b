"""One run: load, split, train each fold, score, and write the run folder."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import torch

from beatimg.console import duration, say
from beatimg.databases.labels import count_classes
from beatimg.evaluation.metrics import matrices_by_group, score, scores
from beatimg.evaluation.splits import Fold, describe
from beatimg.experiments import provenance
from beatimg.experiments.data import Beats, fold_datasets, load_beats, split_beats
from beatimg.experiments.folder import FORMAT_VERSION, METRICS, RECIPE, REPORT, Run, refuse_occupied
from beatimg.experiments.recipe import Recipe
from beatimg.experiments.resolve import completed
from beatimg.experiments.yaml_text import dump_yaml
from beatimg.files import write_csv, write_json, write_text
from beatimg.report.run import run_report
from beatimg.segments.table import Segments
from beatimg.training.loop import Fit, fit
from beatimg.training.predict import predict
from beatimg.training.saved import Model, ModelConfig, save_model
from beatimg.version import __version__

_LONG_S = 60


@dataclass(frozen=True, eq=False)
class _Outcome:
    """What one fold gave. The arrays are (n, classes) probabilities."""

    fit: Fit
    test: np.ndarray
    validation: np.ndarray
    validation_labels: np.ndarray
    parameters: int
    training_s: float
    training_cpu_s: float
    prediction_s: float


def recipe_text(recipe: Recipe) -> str:
    return dump_yaml(recipe.model_dump(mode="json"))


def announce(seconds: float, recipe: Recipe, smaller: Sequence[str]) -> None:
    if seconds >= _LONG_S:
        bound = "up to" if recipe.train.patience else "about"
        options = " or ".join(f"--budget {name}" for name in reversed(smaller))
        advice = f" For less, stop and pass {options}." if smaller else ""
        say(f"Expected time at the {recipe.budget} budget: {bound} {duration(seconds)}.{advice}")


def model_config(recipe: Recipe, seen: Segments | None = None) -> ModelConfig:
    tracks = seen.used_tracks() if seen else []
    return ModelConfig(
        model=recipe.model.name,
        options=recipe.model.options,
        classes=recipe.data.classes,
        input=recipe.input,
        recipe=recipe.name,
        budget=recipe.budget,
        seed=recipe.seed,
        training_records=tuple(f"{track.database}/{track.record}" for track in tracks),
        training_patients=tuple(sorted({track.patient for track in tracks} - {""})),
        training_fingerprints=tuple(sorted({track.fingerprint for track in tracks} - {""})),
    )


def check_model(recipe: Recipe) -> None:
    """Refuse an impossible network before any record is read. Ours are built without storage."""
    if "pretrained" not in recipe.model.options:
        with torch.device("meta"):
            model_config(recipe).build()


def run_recipe(
    recipe: Recipe,
    folder: Path,
    on_estimate: Callable[[float], None],
    load: Callable[[Recipe], Beats] = load_beats,
) -> Run:
    began, recipe = time.perf_counter(), completed(recipe)
    refuse_occupied(folder, recipe_text(recipe))
    check_model(recipe)
    commit = provenance.commit()
    beats = load(recipe)
    folds, overlap = split_beats(beats, recipe)
    write_text(folder / RECIPE, recipe_text(recipe))
    sizes = ", ".join(f"{len(rows):,} {part}" for part, rows in vars(folds[0]).items())
    say(f"{recipe.name} at the {recipe.budget} budget. Beats: {sizes}.")

    outcomes = []
    for k, fold in enumerate(folds, 1):
        if len(folds) > 1:
            say(f"Fold {k} of {len(folds)}")
        report = (lambda seconds: on_estimate(seconds * len(folds))) if k == 1 else None
        target = folder / ("model" if k == 1 else f"model-fold-{k}")
        outcomes.append(_train_fold(recipe, beats, fold, target, report))

    rows = np.concatenate([fold.test for fold in folds])
    tested = beats.segments[np.sort(rows)]
    probabilities = np.concatenate([outcome.test for outcome in outcomes])[np.argsort(rows)]
    history = [{"fold": k, **row} for k, o in enumerate(outcomes, 1) for row in o.fit.history]
    metrics = {
        "format_version": FORMAT_VERSION,
        **_setting(recipe, beats, folds, overlap),
        **_scores(recipe, beats, folds, outcomes, tested, probabilities),
        "cost": _cost(outcomes, time.perf_counter() - began),
        "beatimg_version": __version__,
        "commit": commit,
        "hardware": provenance.hardware(outcomes[0].fit.device),
    }
    _write_predictions(folder, tested, probabilities, recipe.data.classes)
    write_csv(folder / "history.csv", list(history[0]), (list(row.values()) for row in history))
    page = run_report(metrics, history, tested, probabilities, recipe.input, recipe_text(recipe))
    write_text(folder / REPORT, page)
    # Written last, because it marks the run as finished.
    write_json(folder / METRICS, metrics)
    return Run(folder, metrics)


def _train_fold(
    recipe: Recipe, beats: Beats, fold: Fold, target: Path, report: Callable[[float], None] | None
) -> _Outcome:
    data = fold_datasets(beats, fold, recipe)
    config = model_config(recipe, beats.segments[np.union1d(fold.train, fold.validation)])
    torch.manual_seed(recipe.seed)
    network = config.build()
    wall, cpu = time.perf_counter(), time.process_time()
    done = fit(network, data.train, data.validation, recipe.train, recipe.seed, report)
    training_s, training_cpu_s = time.perf_counter() - wall, time.process_time() - cpu
    save_model(Model(network, config), target)
    validation = predict(network, data.validation)
    wall = time.perf_counter()
    test = predict(network, data.test)
    return _Outcome(
        fit=done,
        test=test,
        validation=validation,
        validation_labels=data.validation.segments.label,
        parameters=sum(p.numel() for p in network.parameters()),
        training_s=training_s,
        training_cpu_s=training_cpu_s,
        prediction_s=time.perf_counter() - wall,
    )


def _setting(recipe: Recipe, beats: Beats, folds: list[Fold], overlap: list[str]) -> dict[str, Any]:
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
        "notes": overlap + beats.notes,
        "databases": {card.name: card.credit for card in beats.cards},
        "records": {part: np.unique(s.record_name).tolist() for part, s in parts.items()},
        "counts": {part: count_classes(x, recipe.data.classes) for part, x in first.items()},
    }


def _scores(
    recipe: Recipe,
    beats: Beats,
    folds: list[Fold],
    outcomes: list[_Outcome],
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


def _cost(outcomes: list[_Outcome], total_s: float) -> dict[str, Any]:
    training_s = sum(outcome.training_s for outcome in outcomes)
    drawn = sum(outcome.fit.beats_drawn for outcome in outcomes)
    tested = sum(len(outcome.test) for outcome in outcomes)
    return {
        "parameters": outcomes[0].parameters,
        "precision": outcomes[0].fit.precision,
        "beats_drawn": drawn,
        "training_s": round(training_s, 2),
        "training_cpu_s": round(sum(outcome.training_cpu_s for outcome in outcomes), 2),
        "training_beats_per_s": round(drawn / training_s, 1),
        "prediction_beats_per_s": round(tested / sum(o.prediction_s for o in outcomes), 1),
        "total_s": round(total_s, 1),
        "peak_memory_mb": provenance.peak_memory_mb(),
    }


def _write_predictions(
    folder: Path, tested: Segments, probabilities: np.ndarray, classes: Sequence[str]
) -> None:
    columns = [tested.record_name, tested.sample, tested.label]
    columns += [np.array(classes)[probabilities.argmax(1)], *probabilities.astype(float).round(6).T]
    header = ["record", "sample", "label", "predicted", *(f"p_{name}" for name in classes)]
    write_csv(folder / "predictions.csv", header, zip(*(c.tolist() for c in columns), strict=True))
