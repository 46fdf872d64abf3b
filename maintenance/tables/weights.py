"""Tables of results/weights.json."""

from beatimg.report.comparison import markdown_table
from beatimg.report.page import number, percent
from tables.common import (
    F1,
    Result,
    by_class,
)


def databases(result: Result) -> str:
    header = ["Database", "Test beats", *(f"F1 {c}" for c in "NSV"), "Macro F1 of N, S, V"]
    rows = [
        [name, number(r["beats"], 0), *by_class(r, F1, "NSV"), number(r["macro_f1_nsv"])]
        for name, r in result["databases"].items()
    ]
    error, af = result["calibration_error"], result["fibrillation"]
    return (
        f"{markdown_table([header, *rows])}\n"
        f"- Expected calibration error, in 15 bins: {number(error['all'])} over all beats, and "
        f"{number(error['ectopic'])} over those not called N.\n"
        f"- Of {af['beats']:,} normal beats in atrial fibrillation (record "
        f"{', '.join(af['records'])}), {percent(af['called_n'], 1)} are called N.\n"
    )


def noise(result: Result) -> str:
    kinds = {"bw": "baseline wander", "em": "electrode motion", "ma": "muscle"}
    levels, found = (24, 12, 6), result["noise"]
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
