import json
import statistics
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import yaml

from beatimg.console import duration
from beatimg.report.page import number, percent

ROOT = Path(__file__).parents[2]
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


def mean_and_sd(values: Sequence[float]) -> str:
    """The mean and the standard deviation."""
    return f"{statistics.mean(values):.3f} ± {statistics.stdev(values):.3f}"
