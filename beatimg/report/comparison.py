"""A comparison of runs as a table and as a plot."""

import re
from collections.abc import Sequence
from typing import Any

from beatimg.console import duration, printable
from beatimg.report.page import figure_png, literal, new_figure, number

SCORES = {
    "accuracy": "Accuracy",
    "macro_f1": "Macro F1",
    "macro_f1_nsv": "Macro F1 of N, S, V",
    "kappa": "Kappa",
}
INTERVAL_NOTE = (
    "Scores are pooled over any folds. In brackets: 95% intervals from a bootstrap over the test "
    "patients. They do not cover the spread between seeds. Beats/s is the rate of prediction, "
    "drawing included."
)


def with_interval(row: dict[str, Any], key: str) -> str:
    low, high = row.get(f"{key}_low"), row.get(f"{key}_high")
    return number(row[key]) + ("" if low is None else f" ({low:.3f}–{high:.3f})")


def _over_folds(row: dict[str, Any]) -> str:
    mean, sd = row["macro_f1_fold_mean"], row["macro_f1_fold_sd"]
    return number(mean) + ("" if sd is None else f" ± {sd:.3f}")


def comparison_table(comparison: dict[str, Any]) -> list[list[str]]:
    """The header, and then one row of texts a run or dummy. An empty column is left out."""
    rows = comparison["rows"] + comparison["dummies"]
    # The first class is the normal one, which tells least.
    names = list(dict.fromkeys(key[3:] for row in rows for key in row if key[:3] == "f1_"))[1:]
    columns = {
        "Run": [row["run"] for row in rows],
        "Budget": [row.get("budget", "–") for row in rows],
        **{title: [with_interval(row, key) for row in rows] for key, title in SCORES.items()},
        "Macro F1, mean of folds": [_over_folds(row) for row in rows],
        **{f"F1 {name}": [number(row.get(f"f1_{name}")) for row in rows] for name in names},
        "Parameters": [number(row.get("parameters"), 0) for row in rows],
        "Training": [duration(row["training_s"]) if "training_s" in row else "–" for row in rows],
        "Beats/s": [number(row.get("prediction_beats_per_s"), 0) for row in rows],
    }
    filled = ([title, *cells] for title, cells in columns.items() if set(cells) != {"–"})
    return [list(row) for row in zip(*filled, strict=True)]


def _as_text(text: str) -> str:
    text = re.sub(r"([\\`*_\[\]|!])", r"\\\1", " ".join(printable(text).split()))
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def markdown_table(table: Sequence[Sequence[str]]) -> str:
    lines = [table[0], ["---"] * len(table[0]), *table[1:]]
    return "".join(f"| {' | '.join(cells)} |\n" for cells in lines)


def comparison_markdown(comparison: dict[str, Any]) -> str:
    table = [[_as_text(cell) for cell in row] for row in comparison_table(comparison)]
    warnings = "".join(f"\n**Warning.** {_as_text(text)}\n" for text in comparison["warnings"])
    return f"{markdown_table(table)}\n{INTERVAL_NOTE}\n{warnings}"


def comparison_png(comparison: dict[str, Any]) -> bytes:
    rows = comparison["rows"]
    macro = "macro_f1" if any(row["macro_f1_nsv"] is None for row in rows) else "macro_f1_nsv"
    figure = new_figure(10, min(60, 1.1 + 0.27 * len(rows)))
    panels = figure.subplots(1, 3, sharey=True)
    for axes, key in zip(panels, ("accuracy", macro), strict=False):
        for k, row in enumerate(rows):
            axes.plot([row[f"{key}_low"], row[f"{key}_high"]], [k, k], "-", color="#9cc5de", lw=3)
            axes.plot([row[key]], [k], "o", color="#0072b2")
        axes.set_xlabel(SCORES[key])
    panels[2].barh(range(len(rows)), [row["training_s"] / 60 for row in rows], 0.6, color="#999999")
    panels[2].set_xlabel("Training (minutes)")
    panels[0].set_yticks(range(len(rows)), [literal(row["run"][-45:]) for row in rows])
    panels[0].set_ylim(len(rows) - 0.4, -0.6)
    return figure_png(figure)
