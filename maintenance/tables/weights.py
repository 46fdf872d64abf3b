"""Tables of the bundled weights: results/scorecard.json and results/weights.json."""

import json

from beatimg.classifier.bundled import RECIPE_OF
from beatimg.report.comparison import markdown_table
from beatimg.report.page import number, percent
from beatimg.scorecard.lines import LINES, shown
from beatimg.scorecard.scoring import EARLIER, EARLIER_SCORES
from tables.common import (
    Result,
)

HEADLINE = (
    *("hand_held_v", "hand_held_ectopic", "healthy_false", "exercise_s"),
    *("af_beats", "af_recordings", "resting_af", "resting_af_false", "s_runs"),
    *("svdb_S", "svdb_V", "asystole", "asystole_false", "hum_ectopic"),
)


def scorecard(result: Result) -> str:
    before = json.loads(EARLIER_SCORES.read_text("utf-8"))
    sides = before[result["part"]], result
    rows = [[x.title, *(shown(x, side["lines"][x.key]) for side in sides)] for x in LINES]
    table = markdown_table([["Patients held out", f"Version {EARLIER}", "Now"], *rows])
    records = "; ".join(f"{name} {names}" for name, names in result["records"].items())
    return f"{table}\n- Records: {records}.\n"


def short_scorecard(result: Result) -> str:
    rows = [[x.title, shown(x, result["lines"][x.key])] for x in LINES if x.key in HEADLINE]
    return markdown_table([["Patients held out", "Score"], *rows])


def reliability(result: Result) -> str:
    rows = [
        [f"{low:.2f} to {high:.2f}", number(beats, 0), percent(right, 0)]
        for low, high, beats, right in result["reliability"]
    ]
    error = result["calibration_error"]
    return (
        f"{markdown_table([['Probability of an S, V or F label', 'Beats', 'Right'], *rows])}\n"
        f"- The temperature is {number(result['temperature'], 2)}.\n"
        f"- Expected calibration error, in 15 bins: {number(error['all'])} over all beats, and "
        f"{number(error['ectopic'])} over those not called N.\n"
    )


def noise(result: Result) -> str:
    kinds = {"bw": "baseline wander", "em": "electrode motion", "ma": "muscle"}
    levels, found = (12, 6), result["noise"]
    rows = [
        [
            words,
            *(
                number(found[key]["macro_f1_nsv"])
                for key in ("none", *(f"{kind} {db}" for db in levels))
            ),
        ]
        for kind, words in kinds.items()
    ]
    return markdown_table(
        [["Macro F1 of N, S, V", "No noise", *(f"{db} dB" for db in levels)], *rows]
    )


def ready(*results: Result) -> str:
    """The ready weights, in the order of `RECIPE_OF`."""
    rows = [["Name", "Recipe", "Split", "Accuracy", "Macro F1", "Macro F1 of N, S, V"]]
    for name, x in zip(RECIPE_OF, results, strict=True):
        link = f"[`{name}`](../beatimg/classifier/ready/{name}/MODEL_CARD.md)"
        scores = percent(x["accuracy"]), number(x["macro_f1"]), number(x["macro_f1_nsv"])
        rows.append([link, f"`{x['recipe']}`", f"`{x['protocol']}`", *scores])
    return markdown_table(rows)
