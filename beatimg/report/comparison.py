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
SEEDS_NOTE = "The mean ± the standard deviation over the seeds."
PAIRS_NOTE = (
    "The model's score less the baseline's on the same beats, each a mean over its seeds. In "
    "brackets: 95% intervals from a bootstrap over the test patients. p is from a permutation test "
    "over them, and is not corrected for the number of pairs."
)
_LATEX = {char: rf"\{char}" for char in "&%$#_{}"} | {
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"},
    # At the start of a row, these would be read as arguments of the line break before it.
    **{"[": "{[}", "*": "{*}"},
    **{"±": r"$\pm$", "–": "--", "−": "$-$"},
}
Table = list[list[str]]


def with_interval(row: dict[str, Any], key: str) -> str:
    low, high = row.get(f"{key}_low"), row.get(f"{key}_high")
    return number(row[key]) + ("" if low is None else f" ({low:.3f}–{high:.3f})")


def _mean_and_sd(row: dict[str, Any], key: str) -> str:
    mean, sd = row.get(f"{key}_mean"), row.get(f"{key}_sd")
    return number(mean) + ("" if sd is None else f" ± {sd:.3f}")


def _difference(pair: dict[str, Any], key: str) -> str:
    value, low, high, p = (pair[f"{key}_{part}"] for part in ("difference", "low", "high", "p"))
    if value is None:
        return "–"
    text = f"{value:+.3f}" + ("" if low is None else f" ({low:+.3f} to {high:+.3f})")
    return text + ("" if p is None else ", p < 0.001" if p < 0.001 else f", p = {p:.3f}")


def _filled(columns: dict[str, list[str]]) -> Table:
    """The header and the rows. An empty column is left out."""
    filled = ([title, *cells] for title, cells in columns.items() if set(cells) != {"–"})
    return [list(row) for row in zip(*filled, strict=True)]


def _class_names(comparison: dict[str, Any]) -> list[str]:
    """Without the first class, which is the normal one and tells least."""
    keys = (key for row in comparison["rows"] for key in row if key.startswith("f1_"))
    return [key.removeprefix("f1_") for key in dict.fromkeys(keys)][1:]


def comparison_tables(comparison: dict[str, Any]) -> list[tuple[str, Table, str]]:
    """The title, texts and note of the runs, and of any groups of seeds and any pairs."""
    tables = [("Runs", _runs_table(comparison), INTERVAL_NOTE)]
    groups, pairs = comparison.get("groups", ()), comparison.get("pairs", ())
    if any(group["seeds"] > 1 for group in groups):
        titles = SCORES | {f"f1_{name}": f"F1 {name}" for name in _class_names(comparison)}
        columns = {
            "Model": [group["group"] for group in groups],
            "Seeds": [str(group["seeds"]) for group in groups],
            **{title: [_mean_and_sd(g, key) for g in groups] for key, title in titles.items()},
        }
        tables.append(("Over seeds", _filled(columns), SEEDS_NOTE))
    if pairs:
        columns = {
            **{key.capitalize(): [pair[key] for pair in pairs] for key in ("model", "baseline")},
            "Patients": [number(pair["patients"], 0) for pair in pairs],
            **{SCORES[key]: [_difference(pair, key) for pair in pairs] for key in [*SCORES][:3]},
        }
        tables.append(("Paired differences", _filled(columns), PAIRS_NOTE))
    return tables


def _runs_table(comparison: dict[str, Any]) -> Table:
    rows, names = comparison["rows"] + comparison["dummies"], _class_names(comparison)
    times = [row.get("training_s") for row in rows]
    columns = {
        "Run": [row["run"] for row in rows],
        "Budget": [row.get("budget") or "–" for row in rows],
        **{title: [with_interval(row, key) for row in rows] for key, title in SCORES.items()},
        "Macro F1, mean of folds": [_mean_and_sd(row, "macro_f1_fold") for row in rows],
        **{f"F1 {name}": [number(row.get(f"f1_{name}")) for row in rows] for name in names},
        "Parameters": [number(row.get("parameters"), 0) for row in rows],
        "Training": ["–" if seconds is None else duration(seconds) for seconds in times],
        "Beats/s": [number(row.get("prediction_beats_per_s"), 0) for row in rows],
    }
    return _filled(columns)


def _as_text(text: str) -> str:
    text = re.sub(r"([\\`*_\[\]|!])", r"\\\1", " ".join(printable(text).split()))
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def markdown_table(table: Sequence[Sequence[str]]) -> str:
    lines = [table[0], ["---"] * len(table[0]), *table[1:]]
    return "".join(f"| {' | '.join(cells)} |\n" for cells in lines)


def comparison_markdown(comparison: dict[str, Any]) -> str:
    parts = [
        f"{markdown_table([[_as_text(cell) for cell in row] for row in table])}\n{note}\n"
        for _, table, note in comparison_tables(comparison)
    ]
    return "\n".join([*parts, *(f"**Warning.** {_as_text(x)}\n" for x in comparison["warnings"])])


def _as_latex(text: str) -> str:
    text = re.sub(r"(?<![\w-])-(?=\d\.\d)", "−", " ".join(printable(text).split()))
    return "".join(_LATEX.get(char, char) for char in text)


def comparison_latex(comparison: dict[str, Any]) -> str:
    """One `table` environment for each of `comparison_tables`."""
    lines = ["% These tables need the packages booktabs and graphicx."]
    for title, (header, *rows), note in comparison_tables(comparison):
        head, *body = (" & ".join(map(_as_latex, row)) + r" \\" for row in (header, *rows))
        caption = _as_latex(" ".join([f"{title}.", note, *comparison["warnings"]]))
        lines += ["", r"\begin{table}", r"\centering", rf"\caption{{{caption}}}"]
        lines += [r"\resizebox{\linewidth}{!}{%", rf"\begin{{tabular}}{{l{'r' * len(header[1:])}}}"]
        lines += [r"\toprule", head, r"\midrule", *body, r"\bottomrule"]
        lines += [r"\end{tabular}}", r"\end{table}"]
    return "\n".join(lines) + "\n"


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
    minutes = [(row["training_s"] or 0) / 60 for row in rows]
    panels[2].barh(range(len(rows)), minutes, 0.6, color="#999999")
    panels[2].set_xlabel("Training (minutes)")
    panels[0].set_yticks(range(len(rows)), [literal(row["run"][-45:]) for row in rows])
    panels[0].set_ylim(len(rows) - 0.4, -0.6)
    return figure_png(figure)
