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
    record, day = result["record"], result["day"]

    def row(work: str, own: Result, ratio: str) -> list[str]:
        baseline, ours, whole = (
            f"{own[key]:.1f} s" for key in ("baseline_s", "ours_s", "command_s")
        )
        return [work, baseline, ours, ratio, whole]

    share = percent(day["same_labels"], 3)
    same = f"\n- Of the day's labels, {share} are those of `--precision fp32`.\n"
    table = markdown_table(
        [
            ["Work", "Baseline", "beatimg", "Ratio", "The command, from a cold start"],
            row(
                "30 minutes", record, f"{record['baseline_s'] / record['ours_s']:.0f} times as fast"
            ),
            row(
                f"24 hours, {day['beats']:,} beats",
                day,
                f"{day['ours_s'] / day['baseline_s']:.2f} times the time",
            ),
        ]
    )
    return table + same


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


def runtimes(result: Result) -> str:
    rows = [
        [name, number(r["beats_per_s"], 0), f"{r['setting_up_s']:.1f} s", percent(r["same_labels"])]
        for name, r in result["runtimes"].items()
    ]
    return markdown_table([["Way", "Beats a second", "Setting up", "Same labels"], *rows])
