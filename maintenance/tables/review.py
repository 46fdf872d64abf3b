"""Tables of the recipe `review`, whose metrics.json is kept as it is, and of the page's speed."""

from beatimg.report.comparison import markdown_table
from beatimg.report.page import number, percent
from tables.common import Result


def answers(result: Result) -> str:
    review = result["review"]
    curves, key, counts = review["curves"], review["metric"], review["answers"]
    rows = [[title, *map(number, curves[way][key])] for way, title in review["ways"].items()]
    asked = curves["questions"]
    rows += [
        [f"F1 of {c} alone, with the review's questions", *map(number, asked[f"f1_{c}"])]
        for c in "SV"
    ]
    before, after = asked[key][0], asked[key][counts.index(review["headline"])]
    removed = percent((after - before) / (1 - before), 0)
    records = "; ".join(f"`{name}` {' '.join(each)}" for name, each in result["records"].items())
    notes = [
        f"{review['headline']} answers a patient remove {removed} of what the macro F1 lacks.",
        f"{result['beats']:,} beats at the {review['peaks']} peaks of {records}.",
        *result["notes"],
    ]
    table = markdown_table(
        [["Macro F1 of N, S, V after so many answers", *map(str, counts)], *rows]
    )
    return table + "\n" + "".join(f"- {note}\n" for note in notes)


def reviewing(result: Result) -> str:
    times = result["review"]

    edits = {
        "beat": "Relabelling a beat",
        "template": "Relabelling the largest template, or undoing that",
        "event": "Rejecting, retyping or accepting an event",
    }

    def keyed(name: str) -> str:
        return f"{times[name]['median_s']:.2f} s, and {times[name]['slowest_s']:.2f} s at most"

    return markdown_table(
        [
            [f"24 hours, two leads, {times['beats']:,} beats", "Measured"],
            ["Classifying the file and preparing the review", f"{times['preparing_s']:.0f} s"],
            ["From then until the page shows its first question", f"{times['usable_s']:.1f} s"],
            ["An answer, with the next question", keyed("answer")],
            *([title, keyed(name)] for name, title in edits.items() if name in times),
            ["A page on through the signal", keyed("step")],
            ["A jump to the next beat of a class", keyed("jump")],
            ["Showing the templates", f"{times['templates_s']:.2f} s"],
            ["Export", f"{times['export_s']:.1f} s"],
            ["The server's peak of memory, classifying included", f"{times['peak_mb']:,.0f} MB"],
        ]
    )
