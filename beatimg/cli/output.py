"""What the commands print on standard output."""

import json
import sys
from collections.abc import Sequence
from typing import Annotated, Any

import typer

from beatimg.console import printable
from beatimg.distributed import is_main

AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]

_MACRO = ("precision", "recall", "specificity")


def show(text: str = "") -> None:
    encoding = sys.stdout.encoding or "utf-8"
    if is_main():
        print(printable(text).encode(encoding, "replace").decode(encoding))


def show_json(value: Any) -> None:
    if is_main():
        print(json.dumps(value, indent=1, allow_nan=False))


def show_table(rows: Sequence[Sequence[object]], left: int = 1) -> None:
    """The first `left` columns stand to the left, and the rest to the right."""
    texts = [[f"{cell:,}" if isinstance(cell, int) else str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*texts, strict=True)]
    for row in texts:
        cells = (c.ljust(widths[k]) if k < left else c.rjust(widths[k]) for k, c in enumerate(row))
        show("  ".join(cells).rstrip())


def figure(value: float | None, digits: int = 3) -> str:
    return "-" if value is None else f"{value:.{digits}f}"


def _in_a_line(found: dict[str, Any]) -> str:
    main = found["macro_f1_nsv"]
    return (
        f"accuracy {figure(found['accuracy'], 4)}, macro F1 {figure(found['macro_f1'])}, "
        + f"macro F1 of N, S, V {figure(main)}, " * (main is not None)
        + f"kappa {figure(found['kappa'])}"
    )


def show_scores(metrics: dict[str, Any]) -> None:
    keys = ["sensitivity", "precision", "specificity", "f1"]
    keys += ["auroc", "average_precision"] * (metrics.get("macro_auroc") is not None)
    rows = [
        [name, row["support"], *(figure(row[key]) if row["support"] else "absent" for key in keys)]
        for name, row in metrics["classes"].items()
    ]
    show_table([["class", metrics["units"], *keys], *rows])
    show(_in_a_line(metrics))
    macro = (f"{key} {figure(metrics[f'macro_{key}'])}" for key in _MACRO)
    show(f"macro {', '.join(macro)}")
    if natural := metrics.get("natural_shares"):
        show(f"At the classes' natural shares: {_in_a_line(natural)}")
    if over_folds := metrics.get("fold_mean"):
        means = {key: score and score["mean"] for key, score in over_folds.items()}
        show(f"That is pooled. The mean of {len(metrics['folds'])} folds: {_in_a_line(means)}")
    if majority := metrics.get("majority"):
        show(f"Always calling the majority class: {_in_a_line(majority)}")
    for note in metrics["notes"]:
        show(f"Note: {note}")
