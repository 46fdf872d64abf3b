"""Tables of single runs."""

import statistics

import numpy as np

from beatimg.evaluation import metrics
from beatimg.report.comparison import SCORES, markdown_table
from beatimg.report.page import number, percent
from beatimg.report.transfer import further_scores, further_table
from tables.common import (
    F1,
    PUBLISHED,
    RECALL,
    SUPPORT,
    Result,
    budgets,
    by_class,
    command,
    mean_and_sd,
    shown,
    training,
)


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


def macro_means(*results: Result) -> str:
    """The means over the classes, from each run's confusion matrix, beside the published ones."""
    names = ("precision", "recall", "specificity")
    rows = [["Recipe", *(f"Macro {name}, ours / published" for name in names)]]
    for r in results:
        sides = (
            metrics.scores(np.pad(r["confusion"], (0, 1)), list(r["classes"])),
            PUBLISHED[r["recipe"]],
        )
        cells = (" / ".join(number(x.get(f"macro_{name}")) for x in sides) for name in names)
        rows.append([f"`{r['recipe']}`", *cells])
    return markdown_table(rows)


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


def machine(*results: Result) -> str:
    found = {
        "{processor} with {cores} cores and no GPU, Python {python}, torch {torch}".format(
            **result["hardware"]
        )
        for result in results
    }
    return f"Hardware: {'; '.join(sorted(found))}.\n"


def headline(*results: Result) -> str:
    """Runs of one recipe are its seeds, and share a row."""
    rows = [["Command", "Seeds", "Accuracy", "F1 S", "F1 V", "Macro F1 of N, S, V"]]
    for name in dict.fromkeys(map(command, results)):
        own = [r for r in results if command(r) == name]
        scores = [[r["classes"][c][F1] for r in own] for c in "SV"]
        scores.append([r["macro_f1_nsv"] for r in own])
        accuracy = percent(statistics.mean(r["accuracy"] for r in own))
        cells = [mean_and_sd(x) if x[1:] else number(x[0]) for x in scores]
        rows.append([name, str(len(own)), accuracy, *cells])
    return markdown_table(rows)


def seeds(*results: Result) -> str:
    """Runs with different seeds, and `evaluate` on both leads of each."""
    header = ["Leads", "Seed", *(f"F1 {c}" for c in "NSVF"), "Macro F1", "Macro F1 of N, S, V"]
    one = [r for r in results if "recipe" in r]
    both, rows = [r for r in results if "recipe" not in r], []
    for leads, own in (("one", one), ("both", both)):
        scores = [
            [*(r["classes"][c][F1] for c in "NSVF"), r["macro_f1"], r["macro_f1_nsv"]] for r in own
        ]
        rows += [[leads, str(one[k]["seed"]), *map(number, x)] for k, x in enumerate(scores)]
        if len(scores) > 1:
            means = (f"**{mean_and_sd(x)}**" for x in zip(*scores, strict=True))
            rows.append([f"**{leads}**", "mean ± sd", *means])
    return markdown_table([header, *rows]) + budgets(one[:1])


def retention(result: Result) -> str:
    """A transfer's further scores: of each trial of a sweep, or before and after in a run."""
    if "trials" in result:
        cells = {t["name"]: further_scores(t["transfer"], "after") for t in result["trials"]}
    else:
        cells = {when: further_scores(result["transfer"], when) for when in ("before", "after")}
        for when, own in (("before", result["before"]), ("after", result)):
            tested = {f"F1 {c}": number(own["classes"][c][F1]) for c in "NSV"}
            cells[when] = tested | {"Recall N": percent(own["classes"]["N"][RECALL])} | cells[when]
    header, *rows = further_table(cells)
    return markdown_table([[command(result), *header[1:]], *rows]) + budgets([result])
