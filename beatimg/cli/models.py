"""The commands that use a trained model."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from beatimg.cli.data import Records, split_names
from beatimg.cli.output import AsJson, figure, show, show_json, show_scores, show_table
from beatimg.console import duration, say
from beatimg.errors import BeatimgError

ModelFolder = Annotated[
    Path | None, typer.Option(help="A model's or a run's folder. Default: the bundled weights.")
]
Lead = Annotated[
    str | None, typer.Option(help="The lead's or column's name, or its number from 0.")
]
Leads = Annotated[
    list[str] | None,
    typer.Option(
        "--lead",
        help="A lead's or column's name, or its number from 0. Repeat it or use commas for "
        "several. Default: up to three ECG leads.",
    ),
]
Detector = Annotated[
    str, typer.Option(help="The library that backs our R-peak detector: sleepecg or biosppy.")
]
Device = Annotated[
    str, typer.Option(help="cpu, cuda, cuda:1 or mps. auto takes a GPU if there is one.")
]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace earlier results.")]


def classify(
    files: Annotated[list[Path], typer.Argument(help="ECG files of any format, or folders.")],
    fs: Annotated[float | None, typer.Option(help="The sampling rate in Hz.")] = None,
    lead: Leads = None,
    model: ModelFolder = None,
    detector: Detector = "sleepecg",
    precision: Annotated[
        str, typer.Option(help="auto takes short cuts on long recordings. fp32 takes none.")
    ] = "auto",
    out: Annotated[
        Path | None,
        typer.Option(help="The folder to write, with one inside it for each of several files."),
    ] = None,
    overwrite: Overwrite = False,
    jobs: Annotated[int, typer.Option(min=1, help="Files at a time, in processes.")] = 1,
    device: Device = "auto",
    as_json: AsJson = False,
) -> None:
    """Label the beats of your own recordings, and write a report on each.

    The limits are 50 to 20,000 Hz, and 6 seconds to 31 days (3 billion samples at most).
    """
    with _importing():
        from beatimg.analysis.batch import classify_files, holds_several
        from beatimg.analysis.classify import check_options
        from beatimg.measures.cohort import write_overview

    check_options(detector, precision, device)
    several = holds_several(files)
    done, failed, every = [], [], []
    outcomes = classify_files(
        files,
        out,
        several,
        overwrite,
        model,
        jobs,
        device=device,
        fs=fs,
        lead=_named(lead),
        detector=detector,
        precision=precision,
    )
    for path, outcome in outcomes:
        every.append((path, outcome))
        if not isinstance(outcome, BeatimgError):
            done.append(outcome)
            if not as_json:
                show_summary(outcome)
                show(f"Report: {outcome['report']}")
        elif several:
            failed.append({"file": str(path), "error": str(outcome)})
            say(f"Error: {outcome}")
        else:
            raise outcome
    table = write_overview(every, out or Path("runs"), overwrite) if several and done else None
    if as_json and several:
        show_json({**_totals(done), "table": table and str(table), "files": done, "failed": failed})
    elif as_json:
        show_json(done[0])
    elif table:
        show(f"One row for each recording: {table}")
    if failed:
        raise BeatimgError(f"{len(failed)} of {len(failed) + len(done)} files failed.")


@contextmanager
def _importing() -> Iterator[None]:
    """Imports make a million objects that last. Searching them for garbage costs half a second."""
    if "torch" in sys.modules or not gc.isenabled():
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def _named(leads: list[str] | None) -> str | list[str] | None:
    return leads[0] if leads and len(leads) == 1 else leads or None


def _totals(done: list[dict[str, Any]]) -> dict[str, Any]:
    rates = {summary["fs"] for summary in done}
    classes = done[0]["counts"] if done else ()
    return {
        "fs": rates.pop() if len(rates) == 1 else None,
        "beats": sum(summary["beats"] for summary in done),
        "counts": {name: sum(summary["counts"][name] for summary in done) for name in classes},
    }


def show_summary(summary: dict[str, Any]) -> None:
    counts = ", ".join(f"{name} {count:,}" for name, count in summary["counts"].items())
    show(f"{summary['name']}: {'; '.join(summary['notes'])}")
    show(f"  {summary['beats']:,} beats in {duration(summary['duration_s'])}: {counts}")
    show(f"  mean heart rate {figure(summary['heart_rate_bpm']['mean'], 0)} a minute")
    for name, own in summary["ectopy"].items():
        show(
            f"  {name}: burden {own['burden'] or 0:.1%}, couplets {own['couplets']}, "
            f"runs {own['runs']}"
        )
    if len(summary["leads"]) > 1:
        shares = (f"{own['name']} {own['share'] or 0:.0%}" for own in summary["leads"])
        show(f"  leads, with their share in the labels: {', '.join(shares)}")
    rhythms = {kind: own for kind, own in summary["rhythms"].items() if own}
    for kind, own in rhythms.items():
        if own["episodes"]:
            show(
                f"  {kind}: episodes {own['episodes']:,}, burden {own['burden'] or 0:.1%}, "
                f"longest {own['longest_s']:,.1f} s"
            )
    if absent := [kind for kind, own in rhythms.items() if not own["episodes"]]:
        show(f"  episodes not found: {', '.join(absent)}")
    if reasons := sorted({stretch["reason"] for stretch in summary["unreadable"]}):
        show(f"  unreadable for {summary['unreadable_s']:,.1f} s: {', '.join(reasons)}")


def evaluate(
    database: Annotated[
        str, typer.Argument(help="A name from `beatimg data list`, or an annotated folder.")
    ],
    model: ModelFolder = None,
    records: Records = "",
    peaks: Annotated[str, typer.Option(help="annotated or detected.")] = "annotated",
    lead: Leads = None,
    detector: Detector = "sleepecg",
    allow_partial: Annotated[
        bool, typer.Option("--allow-partial", help="Score the records at hand; download none.")
    ] = False,
    ec57: Annotated[
        bool, typer.Option("--ec57", help="Score as WFDB's bxb does. Use it with --peaks detected.")
    ] = False,
    device: Device = "auto",
    as_json: AsJson = False,
) -> None:
    """Score a model against the reference labels of annotated records."""
    import beatimg

    found = beatimg.evaluate(
        database,
        model=model,
        records=split_names(records),
        peaks=peaks,
        lead=_named(lead),
        detector=detector,
        allow_partial=allow_partial,
        ec57=ec57,
        device=device,
    )
    if as_json:
        return show_json(found)
    (_show_ec57 if ec57 else _show_evaluation)(found)
    if seen := found["seen_in_training"]:
        show(f"WARNING: the model was trained on the patients of {len(seen)} of these records.")


def _show_ec57(found: dict[str, Any]) -> None:
    figures, own = {"Se": "sensitivity", "+P": "positive_predictivity"}, found["ec57"]
    rows = [
        [name, *(figure(kind[key], 4) for kind in scores.values() for key in figures.values())]
        for name, scores in (
            *own["per_record"].items(),
            *((k, own[k]) for k in ("gross", "average")),
        )
    ]
    show_table([["record", *(f"{kind} {f}" for kind in own["gross"] for f in figures)], *rows])
    show("Sensitivity (Se) and positive predictivity (+P) after the first five minutes, as by bxb.")
    for note in found["notes"]:
        show(f"Note: {note}")


def _show_evaluation(found: dict[str, Any]) -> None:
    counts = ("missed", "extra", "unreadable") if "detection" in found else ()
    rows = [
        [
            record + " (seen in training)" * (record in found["seen_in_training"]),
            own["beats"],
            *(own["detection"][key] for key in counts),
            *(figure(scores["f1"]) for scores in own["classes"].values()),
        ]
        for record, own in found["per_record"].items()
    ]
    show_table(
        [["record", found["units"], *counts, *(f"F1 {name}" for name in found["classes"])], *rows]
    )
    where = f", at the {found['peaks']} peaks" * (found["units"] == "beats")
    show(f"\nAll {len(rows)} records together{where}:")
    if detection := found.get("detection"):
        show(
            f"beats found: sensitivity {figure(detection['sensitivity'], 4)}, precision "
            f"{figure(detection['precision'], 4)}, "
            + ", ".join(f"{key} {detection[key]:,}" for key in counts)
        )
    show_scores(found)


def export(
    model: ModelFolder = None,
    out: Annotated[Path, typer.Option(help="The ONNX file to write.")] = Path("model.onnx"),
    overwrite: Overwrite = False,
) -> None:
    """Write a model as ONNX, with its classes and preprocessing in the metadata."""
    from beatimg.classifier.bundled import get_model
    from beatimg.classifier.export import export_onnx

    path = out / "model.onnx" if out.is_dir() else out
    if path.exists() and not overwrite:
        raise BeatimgError(f"{path} already exists. Choose another --out, or pass --overwrite.")
    export_onnx(get_model(model), path)
    show(f"Wrote {path}")
