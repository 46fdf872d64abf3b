"""Tables of results/benchmark.json."""

from beatimg.report.comparison import markdown_table
from beatimg.report.page import number, percent
from tables.common import (
    Result,
)


def drawing(result: Result) -> str:
    rates = result["drawing"]
    ours = rates["beatimg.rasterize"]
    rows = [[name, number(x, 0), f"{ours / x:,.1f}×"] for name, x in rates.items()]
    return markdown_table([["Way", "Images a second", "Ours is"], *rows])


def classifying(result: Result) -> str:
    strip, day = result["strip"], result["day"]

    def row(work: str, ours_s: float, against: str, baseline_s: float) -> list[str]:
        return [
            work,
            f"{ours_s:.1f} s",
            against,
            f"{baseline_s:.1f} s",
            f"{ours_s / baseline_s:.2f}",
        ]

    plain, cohort = ("Plain forward passes", day["baseline_s"]), result["cohort"]
    rows = [
        ["Work", "beatimg", "Baseline", "Its time", "Ratio"],
        row("30 seconds", strip["ours_s"], "Importing torch", strip["baseline_s"]),
        row("24 hours, one lead", day["ours_s"], *plain),
        row("24 hours, two leads", day["two_leads_s"], *plain),
        row("Opening their review", day["review_s"], "Classifying them", day["two_leads_s"]),
        row(
            f"{cohort['files']} files of 30 s, `--jobs 2`",
            *(cohort["ours_s"], "`--jobs 1`", cohort["baseline_s"]),
        ),
    ]
    exact, same, ours = day["events"]
    return (
        f"{markdown_table(rows)}\n- With two leads, {percent(day['same_labels'], 3)} of the "
        f"{day['beats']:,} labels are those of `--precision fp32`. Of its {exact:,} events "
        f"{same:,} are exactly the same, among {ours:,}.\n"
    )


def encoding(result: Result) -> str:
    libraries = {"scalogram": "PyWavelets", "gaf": "pyts"}
    rows = [
        [f"`{name}`", number(x["ours"], 0), libraries[name], f"{x['ratio']:.1f}×"]
        for name, x in result["encodings"].items()
    ]
    return markdown_table([["Encoding", "Images a second", "Against", "Ours is"], *rows])


def rates(result: Result) -> str:
    rows = [
        [
            f"`{name}`",
            number(r["baseline"], 1),
            number(r["ours"], 1),
            f"{r['ours'] / r['baseline']:.2f}",
        ]
        for name, r in result["training"].items()
    ]
    return markdown_table([["Network", "Baseline, beats a second", "beatimg", "Ratio"], *rows])


def growth(result: Result) -> str:
    rows = [
        [
            name,
            f"{r['seconds']:.1f} s",
            *(number(x, 0) for x in (r["peak_mb"], r["signal_mb"], r["peak_mb"] - r["signal_mb"])),
        ]
        for name, r in result["growth"].items()
    ]
    return markdown_table([["Work", "Time", "Peak, MB", "Of that the signal", "The rest"], *rows])
