"""Running a sweep: each trial is an ordinary run folder, and finished trials are not repeated."""

import shutil
import time
from collections.abc import Sequence
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from beatimg.console import say
from beatimg.errors import BeatimgError
from beatimg.evaluation.effects import analyse
from beatimg.experiments.compare import comparison_of, save_comparison
from beatimg.experiments.data import Beats, load_beats
from beatimg.experiments.folder import (
    FORMAT_VERSION,
    METRICS,
    RECIPE,
    REPORT,
    SWEEP,
    Run,
    holds_recipe,
)
from beatimg.experiments.plan import Trial, design_of, further_trials, level_names, trials_of
from beatimg.experiments.recipe import Recipe
from beatimg.experiments.resolve import completed
from beatimg.experiments.runner import announce, check_model, recipe_text
from beatimg.experiments.source import run_from_source
from beatimg.files import occupied, write_json, write_text
from beatimg.report.sweep import sweep_report


def folder_for(recipe: Recipe, default: Path) -> Path:
    """Where this very sweep was begun, or else the first free one of `default`, `default-2`, ..."""
    paths = (default.with_name(default.name + f"-{n}" * (n > 1)) for n in count(1))
    return next(p for p in paths if not occupied(p) or holds_recipe(p, recipe_text(recipe)))


def run_sweep(recipe: Recipe, folder: Path, smaller: Sequence[str]) -> Run:
    sweep, text = recipe.sweep, recipe_text(recipe)
    assert sweep
    if occupied(folder) and not holds_recipe(folder, text):
        raise BeatimgError(
            f"{folder} already exists, and holds something other than this sweep. To go on with "
            "a sweep, give the same recipe, budget and overrides. Or choose another --out."
        )
    design = design_of(sweep)
    trials = [t for row, levels in enumerate(design, 1) for t in trials_of(recipe, levels, row)]
    designed, trials = trials, trials + further_trials(recipe, len(design))
    for trial in trials[:: sweep.repeats]:
        _check(trial.recipe)
    write_text(folder / RECIPE, text)
    runner = _Trials(folder, smaller)
    runs = runner.run(trials)

    analysis = None
    if sweep.analyse and sweep.factors:
        scores = np.array([_validation(run, sweep.metric) for run in runs[: len(designed)]])
        analysis = analyse(design, scores.reshape(len(design), -1), level_names(sweep))
        best = np.array([effect["best"] for effect in analysis["factors"].values()])
        # A grid, and now and then an array, has run the best levels already.
        confirming = [t for t in designed if t.row and (design[t.row - 1] == best).all()]
        if not confirming:
            confirming = trials_of(recipe, best, None)
            try:
                _check(confirming[0].recipe)
            except BeatimgError as error:
                analysis["not_confirmed"], confirming = str(error), []
            runs, trials = runs + runner.run(confirming), trials + confirming
        analysis["confirmation"] = [trial.name for trial in confirming]

    names = [", ".join(t.levels.values()) if 0 < len(t.levels) <= 3 else t.name for t in trials]
    if sweep.repeats > 1:
        names = [f"{name} (seed {t.recipe.seed})" for name, t in zip(names, trials, strict=True)]
    comparison = comparison_of(runs, names)
    summary = {
        "format_version": FORMAT_VERSION,
        "recipe": recipe.name,
        "title": recipe.title,
        "budget": recipe.budget,
        "budget_note": recipe.budget_note,
        "seed": recipe.seed,
        "array": sweep.array,
        "metric": sweep.metric,
        "curve": sweep.curve,
        "trials": [
            _entry(trial, run, sweep.metric) for trial, run in zip(trials, runs, strict=True)
        ],
        "analysis": analysis,
        "notes": list(dict.fromkeys(n for run in runs for n in run.metrics["notes"])),
        "comparison": comparison,
    }
    save_comparison(comparison, folder)
    write_text(folder / REPORT, sweep_report(summary))
    write_json(folder / SWEEP, summary)
    return Run(folder, summary)


def _check(recipe: Recipe) -> None:
    # A source brings its own network.
    if not recipe.transfer.source:
        check_model(completed(recipe))


def _validation(run: Run, metric: str) -> float:
    return run.metrics["validation"][metric] or 0.0


def _entry(trial: Trial, run: Run, metric: str) -> dict[str, Any]:
    return {
        "name": trial.name,
        "row": trial.row,
        "seed": trial.recipe.seed,
        "levels": trial.levels,
        "validation": _validation(run, metric),
        "test": run.metrics[metric],
        "recall": {name: own["sensitivity"] for name, own in run.metrics["classes"].items()},
        "beats_drawn": run.metrics["cost"]["beats_drawn"],
        "training_beats": sum(run.metrics["counts"]["train"].values()),
    }


class _Trials:
    """Runs trials in turn. Neighbours that prepare their beats alike share one reading."""

    def __init__(self, folder: Path, smaller: Sequence[str]) -> None:
        self.folder, self.smaller = folder, smaller
        self.loaded: tuple[object, Beats] | None = None

    def load(self, recipe: Recipe) -> Beats:
        split = recipe.split
        key = (recipe.data, recipe.input, split)
        if self.loaded is None or self.loaded[0] != key:
            self.loaded = key, load_beats(recipe)
        return self.loaded[1]

    def run(self, trials: Sequence[Trial]) -> list[Run]:
        todo = [trial for trial in trials if not (self.folder / trial.name / METRICS).is_file()]
        if len(todo) < len(trials):
            say(f"{len(trials) - len(todo)} of {len(trials)} trials are done already.")
        began = time.perf_counter()
        for k, trial in enumerate(todo):
            levels = ", ".join(f"{factor}={level}" for factor, level in trial.levels.items())
            say(f"{trial.name} ({k + 1} of {len(todo)}): {levels}")
            so_far_s = time.perf_counter() - began

            def estimate(seconds: float, k: int = k, so_far_s: float = so_far_s) -> None:
                left_s = (so_far_s + seconds) / (k + 1) * (len(todo) - k)
                announce(left_s, todo[k].recipe, self.smaller)

            target, twin = (
                self.folder / trial.name,
                next(t for t in trials if t.recipe == trial.recipe),
            )
            if twin is trial:
                run_from_source(trial.recipe, target, estimate, self.load, [self.folder.parent])
            else:
                # Levels that change nothing give the same run again.
                skip = shutil.ignore_patterns(METRICS)
                shutil.copytree(self.folder / twin.name, target, ignore=skip, dirs_exist_ok=True)
                write_json(target / METRICS, Run.open(self.folder / twin.name).metrics)
        return [Run.open(self.folder / trial.name) for trial in trials]
