"""The commands that train and compare."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from beatimg.cli.classify import show_summary
from beatimg.cli.models import Device
from beatimg.cli.output import AsJson, figure, show, show_json, show_scores, show_table
from beatimg.errors import BeatimgError, warn

if TYPE_CHECKING:
    from beatimg.experiments.folder import Run

RecipeName = Annotated[str, typer.Argument(help="A name from `beatimg recipes`, or a YAML file.")]
Overrides = Annotated[
    list[str] | None, typer.Argument(help="Changes to the recipe, such as train.epochs=5.")
]
Budget = Annotated[
    str | None, typer.Option(help="smoke (seconds), cpu (two cores) or paper (the default).")
]
Seed = Annotated[int | None, typer.Option(help="The seed of the weights and the sampling.")]
Out = Annotated[Path | None, typer.Option(help="The folder to write. Default: a new one in runs/.")]
Jobs = Annotated[int, typer.Option(min=1, help="Trials and folds at a time, in local processes.")]
Scheduler = Annotated[
    str | None,
    typer.Option(help="A Dask scheduler's address. Its workers run the trials and folds."),
]


def demo(out: Out = None, device: Device = "auto") -> None:
    """Train on simulated patients and classify a real ECG, in about a minute and offline."""
    from sleepecg import get_toy_ecg

    import beatimg

    show("1. Training a small DenseNet. The data is simulated, so its scores mean nothing.")
    done = beatimg.run("demo", out=out, device=device)
    show_run(done)
    show("\n2. Classifying five minutes of real ECG with the bundled weights. It is part of")
    show("MIT-BIH record 208, which those weights were trained on: a new patient is harder.")
    signal, fs = get_toy_ecg()
    notes = ("part of MIT-BIH record 208, a training record of this model", f"{fs:g} Hz")
    result = beatimg.classify(
        beatimg.Recording(signal, fs, "mitdb-208", "MLII", "mV", notes), device=device
    )
    report = result.save(done.folder / "real-ecg")
    show_summary(result.summary())
    show(f"Report: {report}")


def recipes(name: Annotated[str | None, typer.Argument(help="A recipe to print.")] = None) -> None:
    """List the built-in recipes, or print one to copy and change."""
    from beatimg.recipes.files import built_in, find_recipe, read_recipe
    from beatimg.recipes.yaml_text import dump_yaml

    if name:
        values = read_recipe(find_recipe(name))
        # A copy takes its name from its own file.
        return show(dump_yaml({k: v for k, v in values.items() if k != "name"}).rstrip())
    show_table([[name, read_recipe(path)["title"]] for name, path in built_in().items()], left=2)


def run(
    recipe: RecipeName,
    overrides: Overrides = None,
    budget: Budget = None,
    seed: Seed = None,
    out: Out = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    device: Device = "auto",
    as_json: AsJson = False,
) -> None:
    """Train and score what a recipe describes. The same command resumes it."""
    import beatimg

    done = beatimg.run(
        recipe,
        overrides,
        budget=budget,
        seed=seed,
        out=out,
        jobs=jobs,
        scheduler=scheduler,
        device=device,
    )
    show_run(done, as_json)


def sweep(
    recipe: RecipeName,
    overrides: Overrides = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(help="A recipe key and its levels: train.lr=0.001,0.01. Repeat for more."),
    ] = None,
    array: Annotated[
        str | None,
        typer.Option(help="L4, L8, L9, L12, L16, L18, L25, L27 or L36. Default: the full grid."),
    ] = None,
    repeats: Annotated[
        int | None, typer.Option(help="Runs of each row, with rising seeds.")
    ] = None,
    budget: Budget = None,
    seed: Seed = None,
    out: Out = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    device: Device = "auto",
    as_json: AsJson = False,
) -> None:
    """Run a recipe over a grid or an orthogonal array. The same command resumes it."""
    import beatimg
    from beatimg.recipes.files import parse_overrides
    from beatimg.recipes.resolve import resolve

    changes: dict[str, Any] = parse_overrides(overrides)
    for text in vary or ():
        key, equals, levels = text.partition("=")
        if not equals:
            raise BeatimgError(f"--vary {text} gives no levels. Write --vary train.lr=0.001,0.01.")
        found = parse_overrides([f"sweep.factors.{key}=[{levels}]"])
        # Levels that are written as one list are not a single level.
        changes |= {
            k: v[0] if len(v) == 1 and isinstance(v[0], list) else v for k, v in found.items()
        }
    options = {"sweep.array": array, "sweep.repeats": repeats}
    changes |= {key: value for key, value in options.items() if value is not None}
    if not resolve(recipe, changes, budget, seed)[0].sweep:
        raise BeatimgError(f"{recipe} has nothing to vary. Pass --vary key=a,b or --repeats.")
    done = beatimg.run(
        recipe,
        changes,
        budget=budget,
        seed=seed,
        out=out,
        jobs=jobs,
        scheduler=scheduler,
        device=device,
    )
    show_run(done, as_json)


def show_run(done: "Run", as_json: bool = False) -> None:
    from beatimg.recipes.schema import at_budget
    from beatimg.report.transfer import table_of_run, table_of_sweep

    metrics = done.metrics
    if as_json:
        return show_json({"folder": str(done.folder), **metrics})
    budget = at_budget(metrics["budget"])
    show(f"Results of {metrics['recipe']}{budget}. {metrics['budget_note']}".rstrip())
    if "trials" not in metrics:
        show(metrics["protocol_text"])
        show_scores(metrics)
        if before := (metrics["transfer"] or {}).get("before"):
            _show_change(before, metrics)
    else:
        _show_comparison(metrics["comparison"])
        classes = list(dict.fromkeys(name for t in metrics["trials"] for name in t["recall"]))
        recalls = [
            [row["run"], *(figure(trial["recall"].get(name)) for name in classes)]
            for row, trial in zip(metrics["comparison"]["rows"], metrics["trials"], strict=True)
        ]
        show_table([["Recall", *classes], *recalls])
        natural = [
            [row["run"], figure(trial["test_at_natural_shares"])]
            for row, trial in zip(metrics["comparison"]["rows"], metrics["trials"], strict=True)
            if trial.get("test_at_natural_shares") is not None
        ]
        if natural:
            show_table([["At the classes' natural shares", metrics["metric"]], *natural])
        if analysis := metrics["analysis"]:
            best = (f"{name}={e['levels'][e['best']]}" for name, e in analysis["factors"].items())
            show(f"Best levels by validation {metrics['metric']}: {' '.join(best)}")
            show(f"Predicted validation score: {figure(analysis['predicted']['mean'])}")
    if further := (table_of_sweep if "trials" in metrics else table_of_run)(metrics):
        show_table(further)
    show(f"Report: {done.report}")


def _show_change(before: dict[str, Any], after: dict[str, Any]) -> None:
    rows = [
        [
            when,
            *map(figure, [x["accuracy"], x["macro_f1"], *(c["f1"] for c in x["classes"].values())]),
        ]
        for when, x in (("before", before), ("after", after))
    ]
    show(f"Fine-tuning, on the {after['beats']:,} beats that were held back:")
    show_table([["", "accuracy", "macro F1", *(f"F1 {name}" for name in after["classes"])], *rows])


def _show_comparison(comparison: dict[str, Any]) -> None:
    from beatimg.report.comparison import comparison_tables

    for _, table, note in comparison_tables(comparison):
        show_table(table, left=2)
        show(f"{note}\n")
    for warning in comparison["warnings"]:
        warn(warning)


def compare(
    runs: Annotated[
        list[Path], typer.Argument(help="Run folders, a sweep's, or CSV files of predictions.")
    ],
    baseline: Annotated[
        str | None, typer.Option(help="The model that every other is paired with.")
    ] = None,
    out: Out = None,
    as_json: AsJson = False,
) -> None:
    """Compare runs over their seeds and in pairs. Writes Markdown, CSV, LaTeX and a plot."""
    import beatimg
    from beatimg.files import free_path

    folder = out or free_path(Path("runs", "comparison"))
    comparison = beatimg.compare(runs, baseline=baseline, out=folder)
    if as_json:
        return show_json({"folder": str(folder), **comparison})
    _show_comparison(comparison)
    show(f"Written to {folder}: {', '.join(sorted(x.name for x in folder.glob('comparison*')))}")


def render(
    recipe: RecipeName = "inter-patient",
    overrides: Overrides = None,
    limit: Annotated[
        int | None,
        typer.Option(min=1, help="A random few of each class in each split. Default: every beat."),
    ] = None,
    model: Annotated[
        Path | None, typer.Option(help="Draw the images that this model sees.")
    ] = None,
    fold: Annotated[int, typer.Option(min=1, help="Which fold's splits, counted from 1.")] = 1,
    budget: Budget = None,
    seed: Seed = None,
    out: Out = None,
) -> None:
    """Write a recipe's beats as PNGs by split and class, with a manifest and a contact sheet."""
    from beatimg.experiments.render import SHEET, render
    from beatimg.files import free_path
    from beatimg.recipes.resolve import resolve

    folder = out or free_path(Path("runs", "images"))
    found = render(resolve(recipe, overrides, budget, seed)[0], folder, limit, fold, model)
    for split, counts in found.items():
        show(
            f"Wrote {', '.join(f'{n:,} {name}' for name, n in counts.items())} to {folder / split}"
        )
    show(f"Contact sheet: {folder / SHEET}")
