"""Keep what the docs need of a run in results/, a few kilobytes each.

python maintenance/keep_results.py runs/inter-patient runs/taguchi-l36
"""

import argparse
import json
from pathlib import Path
from typing import Any

import beatimg

RESULTS = Path(__file__).parents[1] / "results"
SCORES = ("beats", "accuracy", "macro_f1", "macro_f1_nsv", "kappa")
SETTING = ("recipe", "budget", "budget_note", "seed", "notes")


def scores_of(metrics: dict[str, Any]) -> dict[str, Any]:
    keys = ("support", "sensitivity", "precision", "f1")
    classes = {name: [own[key] for key in keys] for name, own in metrics["classes"].items()}
    kept = {key: metrics[key] for key in SCORES} | {"classes": classes}
    if natural := metrics.get("natural_shares"):
        kept["natural_shares"] = {key: natural[key] for key in SCORES}
    return kept


def further_scores(metrics: dict[str, Any]) -> dict[str, Any]:
    """Those of a trial that say something for its protocol and data."""
    key, databases, found = "macro_f1_nsv", metrics["per_database"], {}
    if metrics["fold_mean"]:
        found["fold_mean"] = metrics["fold_mean"]["macro_f1"]
        found["majority"] = {name: metrics["majority"][name] for name in ("accuracy", "macro_f1")}
        found["majority"]["fold_mean"] = metrics["majority"]["fold_mean"]["macro_f1"]
    if metrics["before_pooling"]:
        found["before_pooling"] = scores_of(metrics["before_pooling"])
    if len(databases) > 1:
        found["per_database"] = {name: own[key] for name, own in databases.items()}
    return found


def transfer_of(metrics: dict[str, Any]) -> dict[str, Any]:
    """A transfer's scores by recording and of what it may have forgotten, where it has any."""
    transfer = metrics.get("transfer") or {}
    found = {key: transfer[key] for key in ("recordings", "retention") if transfer.get(key)}
    if retention := found.get("retention"):
        sides = {
            when: retention[when] and scores_of(retention[when]) for when in ("before", "after")
        }
        found["retention"] = retention | sides
    return {"transfer": found} if found else {}


def of_run(metrics: dict[str, Any]) -> dict[str, Any]:
    kept = {key: metrics[key] for key in (*SETTING, "protocol", "commit", "hardware", "confusion")}
    before = (metrics.get("transfer") or {}).get("before")
    return {
        **kept,
        **scores_of(metrics),
        "before": scores_of(before) if before else None,
        **transfer_of(metrics),
        "records": {part: " ".join(names) for part, names in metrics["records"].items()},
        "cost": metrics["cost"],
    }


def of_sweep(run: beatimg.Run) -> dict[str, Any]:
    metrics, trials = run.metrics, [trial.metrics for trial in run.trials]
    rows = zip(metrics["comparison"]["rows"], metrics["trials"], trials, strict=True)
    costs = ("parameters", "beats_drawn", "training_cpu_s")
    return {
        **{key: metrics[key] for key in (*SETTING, "metric", "analysis")},
        **{key: trials[-1][key] for key in ("commit", "hardware")},
        "test_records": " ".join(trials[0]["records"]["test"]),
        "trials": [
            {
                "name": row["run"],
                "levels": list(entry["levels"].values()),
                "validation": entry["validation"],
                "interval": [row[f"{metrics['metric']}_{end}"] for end in ("low", "high")],
                **scores_of(own),
                **further_scores(own),
                **transfer_of(own),
                "cost": {key: own["cost"][key] for key in costs},
            }
            for row, entry, own in rows
        ],
    }


def as_text(kept: dict[str, Any]) -> str:
    """One line a key or trial, with six decimals."""

    def line(value: Any) -> str:
        rounded = json.loads(json.dumps(value), parse_float=lambda text: round(float(text), 6))
        return json.dumps(rounded, ensure_ascii=False)

    lines = [f' "{key}": {line(value)}' for key, value in kept.items() if key != "trials"]
    if "trials" in kept:
        lines.append(' "trials": [\n  ' + ",\n  ".join(map(line, kept["trials"])) + "\n ]")
    return "{\n" + ",\n".join(lines) + "\n}\n"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", nargs="+", help="run or sweep folders, or `evaluate --json` files")
    for path in map(Path, parser.parse_args().runs):
        if path.is_file():
            found, name = json.loads(path.read_text()), path.stem
            kept = {key: found.get(key) for key in ("database", "peaks", "model", "detection")}
            kept |= scores_of(found) | {"records": " ".join(found["records"])}
        else:
            run = beatimg.Run.open(path)
            name, kept = run.metrics["recipe"], of_sweep(run) if run.trials else of_run(run.metrics)
            name += f"-seed-{kept['seed']}" if kept["seed"] else ""
        (RESULTS / f"{name}.json").write_text(as_text(kept), "utf-8")


if __name__ == "__main__":
    main()
