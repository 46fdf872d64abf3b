"""One run: load, split, train each fold, score, and write the run folder."""

import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import torch

from beatimg.console import duration, say
from beatimg.errors import BeatimgError, warn
from beatimg.evaluation.metrics import score
from beatimg.evaluation.splits import Fold
from beatimg.evaluation.voting import vote
from beatimg.experiments import provenance
from beatimg.experiments.data import Beats, load_beats
from beatimg.experiments.figures import Outcome, cost_of, scores_of, setting_of, write_predictions
from beatimg.experiments.folder import FORMAT_VERSION, METRICS, RECIPE, REPORT, Run, refuse_occupied
from beatimg.experiments.folds import fold_datasets, split_beats
from beatimg.experiments.recipe import Recipe
from beatimg.experiments.resolve import completed
from beatimg.experiments.yaml_text import dump_yaml
from beatimg.files import write_csv, write_json, write_text
from beatimg.models.registry import get_entry
from beatimg.report.run import run_report
from beatimg.segments.table import Segments
from beatimg.training.loop import HISTORY, fit
from beatimg.training.predict import predict
from beatimg.training.saved import Model, ModelConfig, save_model
from beatimg.training.seen import was_seen
from beatimg.training.transfer import adapt, descendant, rate_shares
from beatimg.version import __version__

_LONG_S = 60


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
        task=recipe.data.task,
        input=recipe.input,
        recipe=recipe.name,
        budget=recipe.budget,
        seed=recipe.seed,
        training_records=tuple(f"{track.database}/{track.record}" for track in tracks),
        training_patients=tuple(sorted({track.patient for track in tracks} - {""})),
        training_fingerprints=tuple(sorted({track.fingerprint for track in tracks} - {""})),
    )


def check_model(recipe: Recipe, source: Model | None = None) -> None:
    """Refuse an impossible network before any record is read. Ours are built without storage."""
    if source:
        config = descendant(model_config(recipe), source.config, recipe.transfer)
        adapt(source, config, recipe.transfer)
    elif get_entry(recipe.model.name).ours:
        with torch.device("meta"):
            model_config(recipe).build()


def run_recipe(
    recipe: Recipe,
    folder: Path,
    on_estimate: Callable[[float], None],
    load: Callable[[Recipe], Beats] = load_beats,
    source: Model | None = None,
    source_notes: Sequence[str] = (),
) -> Run:
    began, recipe = time.perf_counter(), completed(recipe)
    refuse_occupied(folder, recipe_text(recipe))
    check_model(recipe, source)
    commit = provenance.commit()
    beats = load(recipe)
    folds, notes = split_beats(beats, recipe)
    rows = np.concatenate([fold.test for fold in folds])
    tested = beats.segments[np.sort(rows)]
    notes += _seen_by(source, recipe, beats, tested) if source else []
    write_text(folder / RECIPE, recipe_text(recipe))
    sizes = ", ".join(f"{len(rows):,} {part}" for part, rows in vars(folds[0]).items())
    say(f"{recipe.name} at the {recipe.budget} budget. {recipe.input.units.capitalize()}: {sizes}.")

    outcomes = []
    for k, fold in enumerate(folds, 1):
        if len(folds) > 1:
            say(f"Fold {k} of {len(folds)}")
        report = (lambda seconds: on_estimate(seconds * len(folds))) if k == 1 else None
        target = folder / ("model" if k == 1 else f"model-fold-{k}")
        outcomes.append(_train_fold(recipe, beats, fold, target, report, source))

    each = np.concatenate([outcome.test for outcome in outcomes])[np.argsort(rows)]
    voted, probabilities = vote(tested, each)
    history = [{"fold": k, **row} for k, o in enumerate(outcomes, 1) for row in o.fit.history]
    metrics = {
        "format_version": FORMAT_VERSION,
        **setting_of(recipe, beats, folds, [*notes, *source_notes]),
        **scores_of(recipe, beats, folds, outcomes, tested, each),
        "transfer": _transfer(recipe, source, tested) if source else None,
        "cost": cost_of(outcomes, time.perf_counter() - began),
        "beatimg_version": __version__,
        "commit": commit,
        "hardware": provenance.hardware(outcomes[0].fit.device),
    }
    write_predictions(folder / "predictions.csv", voted, probabilities, recipe.data.classes)
    if len(voted) < len(tested):
        write_predictions(folder / "votes.csv", tested, each, recipe.data.classes)
    columns = ["fold", *HISTORY]
    write_csv(folder / "history.csv", columns, ([row[key] for key in columns] for row in history))
    page = run_report(metrics, history, tested, each, recipe.input, recipe_text(recipe))
    write_text(folder / REPORT, page)
    # Written last, because it marks the run as finished.
    write_json(folder / METRICS, metrics)
    return Run(folder, metrics)


def _train_fold(
    recipe: Recipe,
    beats: Beats,
    fold: Fold,
    target: Path,
    report: Callable[[float], None] | None,
    source: Model | None,
) -> Outcome:
    data, transfer = fold_datasets(beats, fold, recipe), recipe.transfer
    seen = beats.segments[np.union1d(fold.train, fold.validation)] if recipe.train.epochs else None
    config = model_config(recipe, seen)
    torch.manual_seed(recipe.seed)
    if source:
        config = descendant(config, source.config, transfer)
    network = adapt(source, config, transfer) if source else config.build()
    shares = rate_shares(network, transfer.early_lr_share) if source else None
    own = None
    if recipe.split.specific:
        own = data.train.segments.record_name == data.test.segments.record_name[0]
    wall, cpu = time.perf_counter(), time.process_time()
    done = fit(
        network,
        data.train,
        data.validation,
        recipe.train,
        recipe.seed,
        report,
        shares=shares,
        own=own,
    )
    training_s, training_cpu_s = time.perf_counter() - wall, time.process_time() - cpu
    save_model(Model(network, config), target)
    validation = predict(network, data.validation)
    wall = time.perf_counter()
    test = predict(network, data.test)
    return Outcome(
        fit=done,
        test=test,
        validation=validation,
        parameters=sum(p.numel() for p in network.parameters()),
        training_s=training_s,
        training_cpu_s=training_cpu_s,
        prediction_s=time.perf_counter() - wall,
    )


def _seen_by(source: Model, recipe: Recipe, beats: Beats, tested: Segments) -> list[str]:
    """A note on test patients whom the source was trained on. Patient-wise, that is an error."""
    cards = {card.name: card for card in beats.cards}
    seen = [t.record for t in tested.used_tracks() if was_seen(cards[t.database], t, source.config)]
    if not seen:
        return []
    text = f"The source was trained on the patients of these test records: {' '.join(seen)}."
    if recipe.split.by_patient:
        if not recipe.transfer.allow_seen_patients:
            raise BeatimgError(
                f"{text} A patient-wise score needs new patients. Take another source or other "
                "records, or set transfer.allow_seen_patients=true."
            )
        text += " The scores overstate how the model does on new people."
        warn(text)
    return [text]


def _transfer(recipe: Recipe, source: Model, tested: Segments) -> dict[str, Any]:
    """Where the weights came from, and the unchanged source's scores on the same test beats."""
    config, transfer, before = source.config, recipe.transfer, None
    comparable = set(config.classes) & set(recipe.data.classes)
    if transfer.score_source and recipe.train.epochs and comparable:
        voted, chances = vote(tested, predict(source.network, source.dataset(tested)))
        called = np.array(config.classes)[chances.argmax(1)]
        before = score(voted.label, called, recipe.data.classes)
    return {
        "source": {key: getattr(config, key) for key in ("recipe", "budget", "weights_sha256")},
        **transfer.model_dump(include={"head", "freeze", "early_lr_share"}),
        "before": before,
    }
