"""A `beats.csv` whose labels a user has corrected. Only `sample` and `label` are needed."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from beatimg.classes import CLASS_OF, CLASSES
from beatimg.errors import BeatimgError, unknown
from beatimg.io.sheet import Row, read_sheet
from beatimg.io.text.cells import is_missing

COLUMNS = ("sample", "label")
_GROUPED = re.compile(r"\d{1,3}(?:[.,'\u2019\s]\d{3})+")
_DECIMAL = re.compile(r"(.+)[.,](0+)")
_TIME = re.compile(r"\d{1,9}(?:[.,]\d+)?")
_LEAST_TIMES = 5


@dataclass(frozen=True, eq=False)
class Labels:
    """Rows in the order of their samples. `texts` are as typed, and `lines` count from 1.

    An origin is "person", "spread" or "model". It is "" where the file does not say, and the
    label is the one that its probabilities give: a person may have checked it, or not.
    """

    samples: np.ndarray
    texts: list[str]
    lines: list[int]
    origins: list[str]


def read_labels(path: Path, fs: float | None = None) -> Labels:
    """`fs` is the recording's rate. It places a row that was added with only its `time_s`."""
    rows = list(read_sheet(path, COLUMNS))
    if not rows:
        raise BeatimgError(f"{path} holds no beats.")
    # 1.000 is a thousand, unless the whole column was formatted with decimals.
    with_decimals = all(_DECIMAL.fullmatch(row["sample"]) for _, row in rows if row["sample"])
    beats: dict[int, tuple[str, int, str]] = {}
    rates = []
    for line, row in rows:
        time = row.get("time_s", "")
        time_s = float(time.replace(",", ".")) if _TIME.fullmatch(time) else None
        if row["sample"] or time_s is None:
            sample = _whole(row["sample"], with_decimals, f"{path}, line {line:,}")
            rates += [sample / time_s] if time_s else []
        else:
            # Without a rate the beats are only counted, and each needs a distinct key.
            sample = round(time_s * fs) if fs else -line
        text = "" if is_missing(row["label"]) else row["label"]
        other, other_line, _ = beats.setdefault(sample, (text, line, _origin(row, text)))
        if other.casefold() != text.casefold():
            raise BeatimgError(
                f"{path}: lines {other_line:,} and {line:,} give the beat at sample {sample:,} "
                "different labels. Delete one."
            )
    if fs:
        _check_rate(np.array(rates), fs, path)
    samples = sorted(beats)
    texts, lines, origins = zip(*map(beats.__getitem__, samples), strict=True)
    return Labels(np.array(samples), list(texts), list(lines), list(origins))


def _origin(row: Row, text: str) -> str:
    """A label that the row's probabilities do not give was typed by a person."""
    probabilities = {}
    for key, cell in row.items():
        if key.startswith("p_"):
            with suppress(ValueError):
                probabilities[key[2:]] = float(cell.replace(",", "."))
    said = row.get("origin", "").casefold()
    if said in ("person", "spread") or not probabilities:
        return said if said in ("model", "spread") else "person"
    of_label = probabilities.get(
        text.casefold(), probabilities.get(CLASS_OF.get(text, "").casefold(), -1)
    )
    unchanged = of_label >= max(probabilities.values()) or text.upper() in ("", "Q")
    return ("model" if "origin" in row else "") if unchanged else "person"


def _whole(cell: str, with_decimals: bool, where: str) -> int:
    text = cell
    if (found := _DECIMAL.fullmatch(text)) and (with_decimals or len(found[2]) != 3):
        text = found[1]
    if _GROUPED.fullmatch(text):
        text = re.sub(r"\D", "", text)
    if not re.fullmatch(r"[0-9]{1,15}", text):
        raise BeatimgError(
            f"{where}: the sample {cell[:40]!r} is not a whole number. Format that column as "
            "plain numbers, and save the file again."
        )
    return int(text)


def _check_rate(rates: np.ndarray, fs: float, path: Path) -> None:
    """A spreadsheet in another locale can garble the times, so only a steady misfit counts."""
    if len(rates) < _LEAST_TIMES:
        return
    rate = float(np.median(rates))
    steady = (np.abs(rates - rate) <= 0.002 * rate).mean() > 0.95
    if steady and 0.02 < rate / fs < 50 and abs(rate / fs - 1) > 0.01:
        raise BeatimgError(
            f"{path} counts its samples at {rate:.5g} Hz, and the recording was read at {fs:g} Hz. "
            "Give the recording that it came from, with the same --fs."
        )


def classes_of(labels: Labels, classes: Sequence[str], source: Path) -> np.ndarray:
    """(n,) the class of each typed label: one of `classes` in any case, or a WFDB beat symbol."""
    named = {name.casefold(): name for name in ("", *CLASSES, *classes)}
    found = [named.get(text.casefold(), CLASS_OF.get(text)) for text in labels.texts]
    if None in found:
        row = found.index(None)
        raise BeatimgError(
            f"{source}, line {labels.lines[row]:,}: "
            f"{unknown('label', labels.texts[row][:40], filter(None, named.values()))} To train "
            "on classes of your own, list them all with --classes."
        )
    return np.array(found)
