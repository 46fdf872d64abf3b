"""Running a sweep: each trial is an ordinary run folder, and finished trials are not repeated."""

import csv
import time
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from beatimg import distributed
from beatimg.console import say
from beatimg.errors import BeatimgError
from beatimg.experiments.data import LastBeats
from beatimg.experiments.folder import (
    FORMAT_VERSION,
    HISTORY_CSV,
    METRICS,
    RECIPE,
    REPORT,
    SWEEP,
    Run,
)
from beatimg.experiments.resume import is_finished, numbered, objection, tidy
from beatimg.experiments.runner import announce, check_model, recipe_text
from beatimg.experiments.source import begin_from_source
from beatimg.files import write_bytes, write_json, write_text
from beatimg.recipes.resolve import completed
from beatimg.recipes.schema import Recipe
from beatimg.report.sweep import sweep_report
from beatimg.sweeps.compare import Groups, comparison_of, save_comparison
from beatimg.sweeps.entries import of_run
from beatimg.sweeps.taguchi import analyse
from beatimg.sweeps.trials import Trial, design_of, further_trials, level_names, trials_of
from beatimg.sweeps.workers import Workers, run_in_workers


def run_sweep(
    recipe: Recipe, folder: Path, or_next: bool, smaller: Sequence[str], workers: Workers
) -> Run:
    """With `or_next`, a folder that holds something else gives way to a numbered one."""
    sweep, text = recipe.sweep, recipe_text(recipe)
    assert sweep
    if or_next:
        folder = distributed.on_main(partial(numbered, folder, text))
    if distributed.on_main(lambda: objection(folder, text)):
        raise BeatimgError(
            f"{folder} already exists, and holds something other than this sweep. To resume "
            "a sweep, give the same recipe, budget and overrides. Or choose another --out."
        )
    design = design_of(sweep)
    trials = [t for row, levels in enumerate(design, 1) for t in trials_of(recipe, levels, row)]
    designed, trials = trials, trials + further_trials(recipe, len(design))
    for trial in trials[:: sweep.repeats]:
        _check(trial.recipe)
    distributed.on_main(lambda: write_text(folder / RECIPE, text))
    runner = _Trials(folder, smaller, workers)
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

    groups = _groups(trials, runs, sweep.repeats)
    comparison = comparison_of(groups)
    names = [entry.name for entries in groups.values() for entry in entries]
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
    distributed.on_main(lambda: _write(summary, folder, dict(zip(names, runs, strict=True))))
    return Run(folder, summary)


def _groups(trials: Sequence[Trial], runs: Sequence[Run], repeats: int) -> Groups:
    """Each row's repeats, in the trials' order. Few levels make a better name than a number."""
    groups: Groups = {}
    for k, (trial, run) in enumerate(zip(trials, runs, strict=True)):
        levels = ", ".join(trial.levels.values()) if len(trial.levels) <= 3 else ""
        if k % repeats == 0:
            stem = trial.name.rpartition("-")[0] if repeats > 1 else trial.name
            entries = groups[stem if levels in ("", *groups) else levels] = []
        seed = f" (seed {trial.recipe.seed})" * (repeats > 1)
        entries.append(of_run(run, (levels or trial.name) + seed))
    return groups


def _write(summary: dict[str, Any], folder: Path, runs: dict[str, Run]) -> None:
    save_comparison(summary["comparison"], folder)
    key = "accuracy" if summary["metric"] == "accuracy" else "macro_f1"
    curves = {name: _by_epoch(run, f"validation_{key}") for name, run in runs.items()}
    losses = {name: _by_epoch(run, "validation_loss") for name, run in runs.items()}
    write_text(folder / REPORT, sweep_report(summary, key, curves, losses))
    write_json(folder / SWEEP, summary)
    tidy(folder)


def _by_epoch(run: Run, column: str) -> list[float]:
    """The column's mean over the folds that reached each epoch."""
    epochs: dict[str, list[float]] = {}
    with suppress(OSError), (run.folder / HISTORY_CSV).open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file):
            epochs.setdefault(row["epoch"], []).append(float(row[column] or "nan"))
    return [float(np.mean(values)) for values in epochs.values()]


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
        "test_at_natural_shares": (run.metrics.get("natural_shares") or {}).get(metric),
        "recall": {name: own["sensitivity"] for name, own in run.metrics["classes"].items()},
        "beats_drawn": run.metrics["cost"]["beats_drawn"],
        "transfer": {
            key: (run.metrics["transfer"] or {}).get(key) for key in ("recordings", "retention")
        },
        "training_beats": sum(run.metrics["counts"]["train"].values()),
    }


class _Trials:
    """Runs the trials that are not done yet."""

    def __init__(self, folder: Path, smaller: Sequence[str], workers: Workers) -> None:
        self.folder, self.smaller, self.workers, self.load = folder, smaller, workers, LastBeats()

    def run(self, trials: Sequence[Trial]) -> list[Run]:
        folder = self.folder
        done = distributed.on_main(lambda: {t.name for t in trials if is_finished(folder / t.name)})
        if done:
            say(f"{len(done)} of {len(trials)} trials are done already.")
        # Levels that change nothing give the same run again.
        first: dict[str, Trial] = {}
        twins = {t.name: first.setdefault(t.recipe.model_dump_json(), t).name for t in trials}
        todo = [trial for trial in first.values() if trial.name not in done]
        if self.workers and todo:
            run_in_workers(
                [(t.recipe, folder / t.name) for t in todo], self.workers, [folder.parent]
            )
        else:
            self._in_turn(todo)
        for name, twin in twins.items():
            copy = name != twin and name not in done
            distributed.on_main(
                partial(_copy, folder / twin, folder / name)
                if copy
                else partial(tidy, folder / name)
            )
        return [Run.open(folder / trial.name) for trial in trials]

    def _in_turn(self, todo: Sequence[Trial]) -> None:
        began = time.perf_counter()
        for k, trial in enumerate(todo):
            levels = ", ".join(f"{factor}={level}" for factor, level in trial.levels.items())
            say(f"{trial.name} ({k + 1} of {len(todo)}): {levels}")
            so_far_s = time.perf_counter() - began

            def estimate(seconds: float, k: int = k, so_far_s: float = so_far_s) -> None:
                left_s = (so_far_s + seconds) / (k + 1) * (len(todo) - k)
                announce(left_s, todo[k].recipe, self.smaller)

            given = trial.recipe, self.folder / trial.name, self.load, [self.folder.parent]
            begin_from_source(*given, reuse=True).finish(estimate)


def _copy(source: Path, target: Path) -> None:
    for path in sorted(source.rglob("*"), key=lambda path: path.name == METRICS):
        if path.is_file():
            write_bytes(target / path.relative_to(source), path.read_bytes())
    tidy(target)
