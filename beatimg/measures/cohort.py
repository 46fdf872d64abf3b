"""`recordings.csv`: one row for each of several recordings that were classified together."""

from collections.abc import Sequence
from itertools import count
from pathlib import Path
from typing import Any

from beatimg.errors import BeatimgError
from beatimg.files import write_csv

# A recording's summary, or the reason that it has none.
Outcome = dict[str, Any] | BeatimgError


def _row(path: Path, s: Outcome) -> dict[str, Any]:
    if isinstance(s, BeatimgError):
        return {"file": str(path), "error": str(s)}
    rhythms = {kind: own or {} for kind, own in s["rhythms"].items()}
    return {
        **{key: s[key] for key in ("file", "duration_s", "fs", "beats")},
        **{f"beats_{name}": number for name, number in s["counts"].items()},
        "heart_rate_bpm": s["heart_rate_bpm"]["mean"],
        **{f"burden_{name}": own["burden"] for name, own in s["ectopy"].items()},
        **{f"episodes_{kind}": own.get("episodes") for kind, own in rhythms.items()},
        "burden_AF": rhythms["AF"].get("burden"),
        "unreadable_s": s["unreadable_s"],
        "report": s["report"],
        "warnings": " ".join(s["warnings"]),
        "error": "",
    }


def write_overview(outcomes: Sequence[tuple[Path, Outcome]], folder: Path, overwrite: bool) -> Path:
    """Without `overwrite`, an earlier table stays, and this one is numbered."""
    rows = [_row(*pair) for pair in outcomes]
    paths = (folder / f"recordings{f'-{k}' * (k > 1)}.csv" for k in count(1))
    path = next(path for path in paths if overwrite or not path.exists())
    header = max((list(row) for row in rows), key=len)
    write_csv(path, header, ([row.get(key) for key in header] for row in rows))
    return path
