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

    table = markdown_table(
        [
            ["File", "beatimg", "Baseline", "Its time", "Ratio"],
            row("30 seconds", strip["ours_s"], "Importing torch", strip["baseline_s"]),
            row(
                f"24 hours, {day['beats']:,} beats",
                day["ours_s"],
                "Plain forward passes",
                day["baseline_s"],
            ),
            row("24 hours, two leads", day["two_leads_s"], "One lead", day["ours_s"]),
        ]
    )
    share = percent(day["same_labels"], 3)
    return f"{table}\n- Of the day's labels, {share} are those of `--precision fp32`.\n"


def release(result: Result) -> str:
    lines = (
        ("classify_s", "Seconds to label one lead of MIT-BIH record 100, in a warm process", 2),
        ("images_a_cpu_s", "Images a CPU second from the input pipeline of `inter-patient`", 0),
    )
    then, now = result["release"]["release"], result["release"]["ours"]
    rows = [
        [title, number(then[key], digits), number(now[key], digits), f"{now[key] / then[key]:.2f}"]
        for key, title, digits in lines
    ]
    return markdown_table([["", "Version 0.1", "Now", "Ratio"], *rows])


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
