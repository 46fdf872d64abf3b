"""The commands that use a trained model."""

from pathlib import Path
from typing import Annotated, Any

import typer

from beatimg.cli.data import Records, split_names
from beatimg.cli.output import AsJson, figure, show, show_json, show_scores, show_table
from beatimg.errors import BeatimgError

ModelFolder = Annotated[
    Path | None,
    typer.Option(help="Ready weights such as ds1, or a model's or run's folder. Default: bundled."),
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
    str, typer.Option(help="The library that decides on doubtful R peaks: sleepecg or biosppy.")
]
Device = Annotated[
    str, typer.Option(help="cpu, cuda, cuda:1 or mps. auto takes a GPU if there is one.")
]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace earlier results.")]


def lead_option(leads: list[str] | None) -> str | list[str] | None:
    return leads[0] if leads and len(leads) == 1 else leads or None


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
    predictions: Annotated[
        Path | None, typer.Option(help="A new CSV file for each beat's prediction.")
    ] = None,
    device: Device = "auto",
    as_json: AsJson = False,
) -> None:
    """Score a model against the reference labels of annotated records."""
    import beatimg
    from beatimg.files import write_csv

    if predictions and predictions.exists():
        raise BeatimgError(f"{predictions} already exists. Choose another --predictions.")
    found = beatimg.evaluate(
        database,
        model=model,
        records=split_names(records),
        peaks=peaks,
        lead=lead_option(lead),
        detector=detector,
        allow_partial=allow_partial,
        ec57=ec57,
        predictions=bool(predictions),
        device=device,
    )
    if predictions:
        table = found.pop("predictions").round(6)
        write_csv(predictions, list(table), table.astype(object).fillna("").to_numpy().tolist())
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
