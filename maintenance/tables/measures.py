"""Tables of the events and HRV: results/measures.json."""

import statistics

from beatimg.report.comparison import markdown_table
from beatimg.report.page import number, percent
from tables.common import Result

_SOURCES = {"labels": "reference labels", "file": "the file"}
_FIGURES = {"sdnn_ms": "SDNN", "rmssd_ms": "RMSSD"}


def patterns(result: Result) -> str:
    rows, records = [], dict[str, list[str]]()
    for kind, sources in result["patterns"].items():
        for source, found in sources.items():
            both, noted, ours, met, episodes = found["counts"]
            scores = both / noted, both / ours if ours else None, 2 * both / (noted + ours)
            names = found["records"].split()
            rows.append(
                [kind, _SOURCES[source], len(names), *map(number, scores), f"{met} of {episodes}"]
            )
            if source == "file":
                records.setdefault(", ".join(names), []).append(kind)
    header = ["Event", "From", "Records", "Sensitivity", "Precision", "F1", "Episodes found"]
    lists = "".join(
        f"- From the file, {' and '.join(k)}: {names}.\n" for names, k in records.items()
    )
    return f"{markdown_table([header, *([str(cell) for cell in row] for row in rows)])}\n{lists}"


def variability(result: Result) -> str:
    titles = {"nsrdb": "Healthy, first hour (NSRDB)", "svdb": f"SVDB, {result['part']} patients"}
    rows = []
    for database, records in result["hrv"].items():
        for key, name in _FIGURES.items():
            pairs = [figures[key] for figures in records.values()]
            errors = [abs(ours / theirs - 1) for theirs, ours in pairs if ours is not None]
            within = (f"{sum(e <= most for e in errors)} of {len(pairs)}" for most in (0.03, 0.1))
            rows.append([titles[database], name, *within, percent(statistics.median(errors), 1)])
    return markdown_table([["Records", "Figure", "Within 3%", "Within 10%", "Median error"], *rows])
