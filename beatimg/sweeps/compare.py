"""Runs side by side."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from beatimg.errors import BeatimgError
from beatimg.evaluation.bootstrap import intervals
from beatimg.experiments.folder import METRICS, Run
from beatimg.files import PathLike, write_bytes, write_csv, write_text
from beatimg.report.comparison import SCORES, comparison_markdown, comparison_png

FILES = ("comparison.md", "comparison.csv", "comparison.png")


def compare(folders: Sequence[PathLike]) -> dict[str, Any]:
    """Compare run folders. A sweep's folder stands for all its trials."""
    runs = [one for run in map(Run.open, folders) for one in run.trials or [run]]
    names = [run.folder.resolve().name for run in runs]
    return comparison_of(
        runs, names if len(set(names)) == len(runs) else [str(r.folder) for r in runs]
    )


def comparison_of(runs: Sequence[Run], names: Sequence[str]) -> dict[str, Any]:
    rows, dummies = [], dict[str, dict[str, Any]]()
    for run, name in zip(runs, names, strict=True):
        try:
            rows.append({"run": name, **_row(run.metrics)})
            if majority := run.metrics["majority"]:
                dummy = {"run": f"majority class, beside {name}", **_scores(majority)}
                dummies.setdefault(run.metrics["test_digest"], dummy)
        except (LookupError, TypeError, ValueError, AttributeError) as error:
            raise BeatimgError(
                f"{run.folder / METRICS} is incomplete or corrupt ({error!r})."
            ) from error
    warnings = []
    for key, what in (("test_digest", "test beats"), ("budget", "budgets")):
        groups: dict[str, list[str]] = {}
        for row in rows:
            groups.setdefault(row[key], []).append(row["run"])
        if len(groups) > 1:
            listed = " | ".join("; ".join(group) for group in groups.values())
            warnings.append(f"The runs' {what} differ. Compare only within these groups: {listed}.")
    if len({row["test_digest"] for row in rows}) == 1:
        dummies = {key: dummy | {"run": "majority class"} for key, dummy in dummies.items()}
    return {"rows": rows, "dummies": list(dummies.values()), "warnings": warnings}


def _scores(found: dict[str, Any]) -> dict[str, Any]:
    over_folds = (found["fold_mean"] or {}).get("macro_f1") or {}
    return {
        **{key: found[key] for key in ("beats", *SCORES)},
        **{f"macro_f1_fold_{key}": over_folds.get(key) for key in ("mean", "sd")},
        **{f"f1_{name}": own["f1"] for name, own in found["classes"].items()},
    }


def _row(metrics: dict[str, Any]) -> dict[str, Any]:
    by_patient: dict[str, np.ndarray] = {}
    for record, own in metrics["per_record"].items():
        patient = own["patient"] or record
        by_patient[patient] = by_patient.get(patient, 0) + np.pad(own["confusion"], (0, 1))
    found = intervals(list(by_patient.values()), list(metrics["classes"]), list(SCORES))
    row = {key: metrics[key] for key in ("model", "protocol", "budget", "seed")} | _scores(metrics)
    for key in SCORES:
        row[f"{key}_low"], row[f"{key}_high"] = found[key] or (None, None)
    costs = (
        "parameters",
        "beats_drawn",
        "training_s",
        "training_beats_per_s",
        "prediction_beats_per_s",
    )
    return (
        row | {key: metrics["cost"][key] for key in costs} | {"test_digest": metrics["test_digest"]}
    )


def save_comparison(comparison: dict[str, Any], folder: Path) -> None:
    rows = comparison["rows"] + comparison["dummies"]
    header = list(dict.fromkeys(key for row in rows for key in row))
    write_text(folder / FILES[0], comparison_markdown(comparison))
    write_csv(folder / FILES[1], header, ([row.get(key) for key in header] for row in rows))
    write_bytes(folder / FILES[2], comparison_png(comparison))
