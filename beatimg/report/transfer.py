"""The scores of a transfer that stand beside those of its test beats, as a table's cells."""

from typing import Any

from beatimg.report.page import number, percent


def further_scores(transfer: dict[str, Any] | None, when: str) -> dict[str, str]:
    """Titles and figures for "before" or "after": by recording, and of what may be forgotten."""
    cells = {}
    if own := ((transfer or {}).get("recordings") or {}).get(when):
        cells["Normal recordings with an ectopic beat"] = percent(
            own["normal_with_ectopic_beat"], 1
        )
        cells["Other recordings with one"] = percent(own["others_with_ectopic_beat"], 1)
        if own["af_f1"] is not None:
            cells["F1 of AF"] = number(own["af_f1"])
    retention = (transfer or {}).get("retention") or {}
    if own := retention.get(when):
        title = f"Macro F1 of N, S, V on {', '.join(retention['records'])}"
        cells[title] = number(own["macro_f1_nsv"])
    return cells


def further_table(rows: dict[str, dict[str, str]]) -> list[list[str]]:
    """A header and a line for each of `rows` that has such scores, or nothing."""
    titles = list(dict.fromkeys(title for cells in rows.values() for title in cells))
    lines = [[name, *(cells.get(t, "") for t in titles)] for name, cells in rows.items() if cells]
    return [["", *titles], *lines] if lines else []


def table_of_run(metrics: dict[str, Any]) -> list[list[str]]:
    return further_table({x: further_scores(metrics["transfer"], x) for x in ("before", "after")})


def table_of_sweep(summary: dict[str, Any]) -> list[list[str]]:
    pairs = zip(summary["comparison"]["rows"], summary["trials"], strict=True)
    return further_table(
        {row["run"]: further_scores(t.get("transfer"), "after") for row, t in pairs}
    )
