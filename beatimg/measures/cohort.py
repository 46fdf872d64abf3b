"""The tables of several recordings: `recordings.csv` with a row for each, and `events.csv`."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from beatimg.files import write_csv
from beatimg.io.results import REPORT

_EVENT_COLUMNS = ("kind", "start_s", "stop_s", "duration_s", "clock", "beats", "rate_bpm")


@dataclass(frozen=True, eq=False)
class Outcome:
    """A recording's summary, or the `error` that it gave. Its folder's name is its id."""

    file: Path
    folder: Path
    summary: dict[str, Any] = field(default_factory=dict)
    error: str = ""

    @property
    def report(self) -> Path:
        return self.folder / REPORT


def table_paths(folder: Path, number: int) -> tuple[Path, Path]:
    suffix = f"-{number}" * (number > 1)
    return folder / f"recordings{suffix}.csv", folder / f"events{suffix}.csv"


def is_table(path: Path) -> bool:
    """Whether `write_tables` wrote this file, by its name and its first columns."""
    if not re.fullmatch(r"(recordings|events)(-\d+)?\.csv", path.name) or not path.is_file():
        return False
    with suppress(OSError), path.open("rb") as file:
        return file.read(64).startswith((b"file,duration_s,fs,", b"id,file,kind,"))
    return False


def write_tables(outcomes: Sequence[Outcome], folder: Path, number: int) -> Path:
    """Returns the path of the recordings' table. Both tables have the `number`, if it is over 1."""
    recordings, events = table_paths(folder, number)
    write_csv(
        events,
        ("id", "file", *_EVENT_COLUMNS),
        (
            (x.folder.name, str(x.file), *(event.get(key) for key in _EVENT_COLUMNS))
            for x in outcomes
            for event in x.summary.get("events", ())
        ),
    )
    rows = [_row(outcome) for outcome in outcomes]
    keys = dict.fromkeys(key for row in sorted(rows, key=len, reverse=True) for key in row)
    # A group that is null in one summary has columns only if another summary fills it.
    header = [key for key in keys if not any(other.startswith(f"{key}.") for other in keys)]
    header = list(dict.fromkeys([*_headline(next(x for x in outcomes if not x.error)), *header]))
    write_csv(recordings, header, ([row.get(key) for key in header] for row in rows))
    return recordings


def _row(outcome: Outcome) -> dict[str, Any]:
    if outcome.error:
        return {"file": str(outcome.file), "error": outcome.error, "id": outcome.folder.name}
    return _headline(outcome) | dict(_scalars(outcome.summary))


def _headline(outcome: Outcome) -> dict[str, Any]:
    """The columns of release 0.2 in their order, and the id."""
    summary = outcome.summary
    rhythms = {kind: figures or {} for kind, figures in summary["rhythms"].items()}
    return {
        "file": str(outcome.file),
        **{key: summary[key] for key in ("duration_s", "fs", "beats")},
        **{f"beats_{name}": number for name, number in summary["counts"].items()},
        "heart_rate_bpm": summary["heart_rate_bpm"]["mean"],
        **{f"burden_{name}": figures["burden"] for name, figures in summary["ectopy"].items()},
        **{f"episodes_{kind}": figures.get("episodes") for kind, figures in rhythms.items()},
        "burden_AF": rhythms["AF"].get("burden"),
        "unreadable_s": summary["unreadable_s"],
        "report": str(outcome.report),
        "warnings": " ".join(summary["warnings"]),
        "error": "",
        "id": outcome.folder.name,
    }


def _scalars(values: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Each number and text that is in no list, under its path of keys, such as `hrv.sdnn_ms`."""
    for key, value in values.items():
        if isinstance(value, dict):
            yield from _scalars(value, f"{prefix}{key}.")
        elif not isinstance(value, list):
            yield prefix + key, value
