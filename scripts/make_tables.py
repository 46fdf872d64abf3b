"""Write the docs' tables from the files in results/.

A table stands between `<!-- table KIND NAME... -->` and `<!-- end -->`. Each KIND is a function
below, and each NAME a file in results/.
"""

import json
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import yaml

from beatimg.console import duration
from beatimg.report.comparison import SCORES, markdown_table
from beatimg.report.page import number, percent

ROOT = Path(__file__).parents[1]
PAGES = ("README.md", "docs/results.md", "beatimg/inference/weights/MODEL_CARD.md")
PUBLISHED = yaml.safe_load((ROOT / "results/published.yaml").read_text("utf-8"))
SUPPORT, RECALL, PRECISION, F1 = range(4)
Result = dict[str, Any]


def load(name: str) -> Result:
    return json.loads((ROOT / "results" / f"{name}.json").read_text("utf-8"))


def shown(key: str, value: float | None) -> str:
    return percent(value) if key == "accuracy" else number(value)


def by_class(result: Result, figure: int, names: Sequence[str]) -> list[str]:
    found = [result["classes"].get(name, [0]) for name in names]
    return [number(own[figure]) if own[SUPPORT] else "absent" for own in found]


def command(result: Result) -> str:
    budget = "" if result["budget"] == "paper" else f" --budget {result['budget']}"
    return f"`beatimg run {result['recipe']}{budget}`"


def training(result: Result) -> str:
    cost = result["cost"]
    return duration(cost["training_cpu_s"]) if cost["beats_drawn"] else "none"


def budgets(results: Sequence[Result]) -> str:
    """Each note on a budget or on partial data once, with the recipes that it holds for."""
    notes: dict[str, list[str]] = {}
    for result in results:
        for note in filter(None, [result["budget_note"], *result["notes"]]):
            if not note.startswith("Source "):
                notes.setdefault(note, []).append(f"`{result['recipe']}`")
    lines = [f"- {', '.join(names)}: {note}\n" for note, names in notes.items()]
    return "\n" + "".join(lines) if lines else ""


def headline(*results: Result) -> str:
    header = ["Command", "Accuracy", "F1 S", "F1 V", "Macro F1 of N, S, V"]
    rows = [
        [command(r), percent(r["accuracy"]), *by_class(r, F1, "SV"), number(r["macro_f1_nsv"])]
        for r in results
    ]
    return markdown_table([header, *rows])


def runs(*results: Result) -> str:
    header = ["Command", "Test beats", *SCORES.values(), *(f"F1 {c}" for c in "NSVF"), "Training"]
    rows = [
        [
            *(command(r), number(r["beats"], 0), *(shown(key, r[key]) for key in SCORES)),
            *(*by_class(r, F1, "NSVF"), training(r)),
        ]
        for r in results
    ]
    return markdown_table([header, *rows]) + budgets(results)


def study(*results: Result) -> str:
    theirs = [PUBLISHED[result["recipe"]] for result in results]
    keys = [key for key in SCORES if any(key in figures for figures in theirs)]
    header = [f"{SCORES[key]}, {whose}" for key in keys for whose in ("ours", "published")]
    rows = [
        [
            command(r),
            *(shown(key, side.get(key)) for key in keys for side in (r, figures)),
            ", ".join(f"{name} {own[SUPPORT]:,}" for name, own in r["classes"].items()),
            training(r),
        ]
        for r, figures in zip(results, theirs, strict=True)
    ]
    return markdown_table([["Command", *header, "Test beats", "Training"], *rows]) + budgets(
        results
    )


def classes(result: Result) -> str:
    rows = [
        [name, number(own[SUPPORT], 0), *map(number, own[RECALL:])]
        for name, own in result["classes"].items()
    ]
    return markdown_table([["Class", "Test beats", "Sensitivity", "Precision", "F1"], *rows])


def change(result: Result) -> str:
    header = [command(result), "Accuracy", "Macro F1 of N, S, V", *(f"F1 {c}" for c in "NSVF")]
    rows = [
        [when, percent(r["accuracy"]), number(r["macro_f1_nsv"]), *by_class(r, F1, "NSVF")]
        for when, r in (("before", result["before"]), ("after", result))
    ]
    return markdown_table([header, *rows]) + budgets([result])


def _trials(result: Result, figure: int, word: str, names: Sequence[str]) -> str:
    key, theirs = result["metric"], PUBLISHED.get(result["recipe"], {})
    header = [command(result), SCORES[key], "95% interval", *["Published"] * bool(theirs)]
    header += [*(f"{word} {name}" for name in names), "Parameters", "Training"]
    rows = [
        [
            *(t["name"], shown(key, t[key]), " to ".join(shown(key, x) for x in t["interval"])),
            *[shown(key, theirs.get(t["name"], {}).get(key))] * bool(theirs),
            *(*by_class(t, figure, names), number(t["cost"]["parameters"], 0), training(t)),
        ]
        for t in result["trials"]
    ]
    return markdown_table([header, *rows]) + budgets([result])


def trials(result: Result) -> str:
    return _trials(result, F1, "F1", "NSV")


def recalls(result: Result) -> str:
    return _trials(result, RECALL, "Recall", "NSVFQ")


def grid(result: Result) -> str:
    """A sweep over two factors, with the first across."""
    key, cells = result["metric"], dict[str, dict[str, str]]()
    for trial in result["trials"]:
        across, down = trial["levels"]
        low, high = trial["interval"]
        cells.setdefault(down, {})[across] = f"{number(trial[key])} ({low:.2f}–{high:.2f})"
    rows = [[name, *row.values()] for name, row in cells.items()]
    table = markdown_table([[command(result), *next(iter(cells.values()))], *rows])
    return f"{table}{budgets([result])}- Test records: {result['test_records']}.\n"


def effects(result: Result) -> str:
    analysis, key = result["analysis"], result["metric"]
    rows = [
        [
            name.removeprefix("model."),
            " · ".join(
                f"{a}: {percent(b, 1)}" for a, b in zip(e["levels"], e["mean"], strict=True)
            ),
            e["levels"][e["best"]],
            percent(e["contribution"], 1),
        ]
        for name, e in analysis["factors"].items()
    ]
    ranked = sorted(result["trials"][:36], key=lambda trial: -trial["validation"])
    chosen = {
        "Best row by validation": ranked[0],
        "Worst": ranked[-1],
        "Row 21": result["trials"][20],
    }
    for trial in result["trials"]:
        if trial["name"] in analysis["confirmation"]:
            chosen["Best levels together"] = trial
    ends = [[k, t["name"], percent(t["validation"]), percent(t[key])] for k, t in chosen.items()]
    return (
        markdown_table([["Factor", "Validation accuracy by level", "Best", "Contribution"], *rows])
        + "\n"
        + markdown_table([[command(result), "Trial", "Validation", "Test"], *ends])
        + budgets([result])
    )


def detection(*results: Result) -> str:
    header = ["Records", "Peaks", "Beats found", "Precision", *(f"F1 {c}" for c in "NSV")]
    rows = []
    for r in results:
        found, records = r.get("detection") or {}, r["records"]
        count = len((records["test"] if isinstance(records, dict) else records).split())
        rows.append(
            [
                f"{count} of {r.get('database') or 'mitdb'}",
                r.get("peaks") or "annotated",
                *(percent(found.get(key)) for key in ("sensitivity", "precision")),
                *by_class(r, F1, "NSV"),
            ]
        )
    return markdown_table([header, *rows])


def speed(result: Result) -> str:
    rates = result["images_per_s"]
    ours = rates["beatimg.rasterize"]
    rows = [[name, number(x, 0), f"{ours / x:,.1f}×"] for name, x in rates.items()]
    return markdown_table([["Way", "Images a second", "Ours is"], *rows])


def machine(*results: Result) -> str:
    found = {
        "{processor} with {cores} cores and no GPU, Python {python}, torch {torch}".format(
            **result["hardware"]
        )
        for result in results
    }
    return f"Hardware: {'; '.join(sorted(found))}.\n"


KINDS: dict[str, Callable[..., str]] = {
    kind.__name__: kind
    for kind in (
        *(headline, runs, study, classes, change, trials, recalls),
        *(grid, effects, detection, speed, machine),
    )
}


def with_tables(text: str) -> str:
    def fill(found: re.Match[str]) -> str:
        kind, *names = found[1].split()
        return f"<!-- table {found[1]} -->\n{KINDS[kind](*map(load, names))}<!-- end -->"

    return re.sub(r"<!-- table ([\w -]+?) -->.*?<!-- end -->", fill, text, flags=re.S)


if __name__ == "__main__":
    for page in PAGES:
        (ROOT / page).write_text(with_tables((ROOT / page).read_text("utf-8")), "utf-8")
