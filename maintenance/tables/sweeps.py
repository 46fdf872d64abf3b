"""Tables of sweeps."""

from collections.abc import Sequence

from beatimg.report.comparison import SCORES, markdown_table
from beatimg.report.page import number, percent
from tables.common import (
    F1,
    PUBLISHED,
    RECALL,
    Result,
    budgets,
    by_class,
    command,
    mean_and_sd,
    shown,
    training,
)


def _trials(
    result: Result, figure: int, word: str, names: Sequence[str], balanced: bool = False
) -> str:
    key, theirs = result["metric"], PUBLISHED.get(result["recipe"], {})
    natural = balanced and "natural_shares" in result["trials"][0]
    header = [command(result), SCORES[key], "95% interval", *["At natural shares"] * natural]
    header += ["Published"] * bool(theirs)
    header += [*(f"{word} {name}" for name in names), "Parameters", "Training"]
    rows = [
        [
            *(t["name"], shown(key, t[key]), " to ".join(shown(key, x) for x in t["interval"])),
            *[shown(key, t.get("natural_shares", {}).get(key))] * natural,
            *[shown(key, theirs.get(t["name"], {}).get(key))] * bool(theirs),
            *(*by_class(t, figure, names), number(t["cost"]["parameters"], 0), training(t)),
        ]
        for t in result["trials"]
    ]
    return markdown_table([header, *rows]) + budgets([result])


def trials(result: Result) -> str:
    return _trials(result, F1, "F1", "NSV")


def recalls(result: Result) -> str:
    """Trials on a balanced test set, with their score at the classes' natural shares too."""
    return _trials(result, RECALL, "Recall", "NSVFQ", balanced=True)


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


def folds(result: Result) -> str:
    """Cross-validated trials, beside the majority-class dummy and the published figures."""
    theirs, names = PUBLISHED.get(result["recipe"], {}), list(result["trials"][0]["classes"])
    header = [command(result), "Tested", "Macro F1, pooled", "Mean ± sd of folds"]
    header += [*["Published"] * bool(theirs), *(f"F1 {name}" for name in names), "Training"]

    def scores(own: Result, name: str) -> list[str]:
        mean = f"{own['fold_mean']['mean']:.3f} ± {own['fold_mean']['sd']:.3f}"
        published = number(theirs.get(name, {}).get("macro_f1"))
        return [number(own["macro_f1"]), mean, *[published] * bool(theirs)]

    rows, dummies = [], {}
    for t in result["trials"]:
        tested = number(t["beats"], 0)
        rows.append(
            [t["name"], tested, *scores(t, t["name"]), *by_class(t, F1, names), training(t)]
        )
        dummies[tested] = [
            "majority class",
            tested,
            *scores(t["majority"], ""),
            *"–" * (len(names) + 1),
        ]
    return markdown_table([header, *rows, *dummies.values()]) + budgets([result])


def ablation(result: Result) -> str:
    """Each level's seeds, without pooling and with it."""
    levels: dict[str, list[Result]] = {}
    for trial in result["trials"]:
        levels.setdefault(trial["levels"][0], []).append(trial)
    rows = [[command(result), "F1 N", "F1 S", "F1 V", "Macro F1 of N, S, V", "With pooling"]]
    rows[0] += ["on DS1", "on SVDB"]
    for name, own in levels.items():
        alone = [t["before_pooling"] for t in own]
        rows.append(
            [
                name,
                *(mean_and_sd([t["classes"][c][F1] for t in alone]) for c in "NSV"),
                *(mean_and_sd([t["macro_f1_nsv"] for t in these]) for these in (alone, own)),
                *(mean_and_sd([t["per_database"][key] for t in own]) for key in ("mitdb", "svdb")),
            ]
        )
    return markdown_table(rows)


def encodings(result: Result) -> str:
    """Each encoding's seeds, in context and for the lone beat."""
    cells: dict[str, dict[str, list[Result]]] = {}
    for trial in result["trials"]:
        style, encoding = trial["levels"]
        cells.setdefault(encoding, {}).setdefault(style, []).append(trial)
    styles = list(next(iter(cells.values())))
    rows = [["Encoding"]]
    rows[0] += [f"{x.capitalize()}: {y}" for x in styles for y in ("macro F1 of N, S, V", "F1 S")]
    for encoding, by_style in cells.items():
        rows.append([encoding])
        for runs in by_style.values():
            rows[-1].append(mean_and_sd([t["macro_f1_nsv"] for t in runs]))
            rows[-1].append(mean_and_sd([t["classes"]["S"][F1] for t in runs]))
    return markdown_table(rows)
