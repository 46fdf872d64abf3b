"""Annotations as the text that WFDB's `rdann` prints.

Kaggle's copy of MIT-BIH keeps them so, in a `100annotations.txt` beside each `100.csv`.
"""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from beatimg.errors import BeatimgError
from beatimg.io.text.cells import parse_clock
from beatimg.io.text.decode import open_text
from beatimg.recording import Annotations

_ENDINGS = ("annotations.txt", "_annotations.txt", ".annotations.txt")
_ROW = re.compile(
    r"\s*(?:(?P<time>[\d:]{1,12}\.\d{1,9})|\[[^\]]*\])\s+(?P<sample>\d{1,15})\s+(?P<symbol>\S)"
    r"(?:\s+-?\d+){3}\s*(?P<note>.*?)\s*"
)
# `rdann` rounds its times to a millisecond.
_ROUNDING_S = 0.0011


@dataclass(frozen=True, eq=False)
class Listed:
    """`fs` is the rate at which the listed samples fall on the listed times, if one does."""

    annotations: Annotations
    fs: float | None


def listing_names(name: str) -> list[str]:
    """The names that the annotations of the file `name` may have."""
    return [Path(name).stem + ending for ending in _ENDINGS]


def listing_beside(file: Path) -> Path | None:
    beside = (file.with_name(name) for name in listing_names(file.name))
    return next((path for path in beside if path.is_file()), None)


def is_listing(text: str) -> bool:
    """Whether the start of a text is such a list."""
    lines = [line for line in text.splitlines()[:6] if line.strip()]
    return len(lines) > 1 and all(_ROW.fullmatch(line[:200]) for line in lines[1:5])


def read_listing(path: Path) -> Listed:
    rows = []
    with open_text(path) as file:
        for number, line in enumerate(file, 1):
            if row := _ROW.fullmatch(line[:200].rstrip()):
                rows.append(row)
            elif line.strip() and (rows or re.search(r"\d", line)):
                raise BeatimgError(
                    f"{path}, line {number:,}: an annotation has a time, a sample, a symbol and "
                    "three numbers, as `rdann` prints them. Fix or remove the line."
                )
    if not rows:
        raise BeatimgError(f"{path} holds no annotations.")
    samples = np.array([int(row["sample"]) for row in rows])
    notes = [row["note"].strip("\0")[:12] if row["note"][:1] == "(" else "" for row in rows]
    annotations = Annotations(samples, np.array([row["symbol"] for row in rows]), np.array(notes))
    return Listed(annotations, _rate(samples, [row["time"] or "" for row in rows]))


def _rate(samples: np.ndarray, texts: list[str]) -> float | None:
    try:
        times = np.array([parse_clock(text) if ":" in text else float(text) for text in texts])
    except ValueError:
        return None
    if not times.max() > 1 or not samples.max():
        return None
    exact = float(samples.max() / times.max())
    rates = (rate for rate in (float(round(exact)), round(exact, 4)) if rate)
    return next((r for r in rates if np.abs(samples / r - times).max() < _ROUNDING_S), None)
