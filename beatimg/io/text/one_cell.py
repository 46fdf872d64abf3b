"""Tables with a whole ECG in one cell and one ECG a row, as Withings and Fitbit export them."""

import re
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np

from beatimg.errors import BeatimgError
from beatimg.io.clock import time_in_text
from beatimg.io.contents import Channel, Contents
from beatimg.io.leads import is_plain_lead, words
from beatimg.io.text import cells as cell
from beatimg.io.text.decode import open_text

_LEAST_SAMPLES = 300
_LINES_ABOVE = 10
_LONGEST_LINE = 50_000_000
# Such a cell has quotes or brackets, unless it stands between tabs or semicolons.
_PACKED = re.compile(
    r"""(?<![^,;\t]) {0,3}(?:"\[?|\[)([-+\d.eE,; ]{600,}+)(?:\]?"|\]|$)|"""
    r"(?<=[;\t])([-+\d.eE, ]{600,}+)(?![^;\t])"
)
_MARK = "\x01"
_RATE = re.compile(r"(?:sampl(?:e|ing))?(?:frequency|rate)(?:hz)?|fs")


def has_one_cell_signals(text: str) -> bool:
    """Whether the start of a text is a line of names, and then rows with such a cell."""
    lines = text.splitlines()[: _LINES_ABOVE + 1]
    first = next((k for k, line in enumerate(lines) if _packed(line)), 0)
    return any(re.search(r"[^\W\d]{3}", line) for line in lines[:first])


def _packed(line: str) -> list[re.Match[str]]:
    found = _PACKED.finditer(line.rstrip("\r\n"))
    return [m for m in found if len(re.findall(r"\d[,; ]", m[0][:20_000])) >= _LEAST_SAMPLES]


def _rows(path: Path) -> Iterator[tuple[dict[str, str], dict[str, str]]]:
    """Each ECG's short cells and its signals, by their columns' names."""
    header, seen = "", False
    with open_text(path) as file:
        for line in iter(partial(file.readline, _LONGEST_LINE), ""):
            if not (packed := _packed(line)):
                header = (
                    line
                    if not seen and re.search(r"\w", line) and not cell.is_remark(line)
                    else header
                )
                continue
            seen, separator = True, max(",;\t", key=header.count)
            for found in reversed(packed):
                line = line[: found.start()] + _MARK + line[found.end() :]
            names = [*cell.split(header, separator), *[""] * len(packed)]
            cells = cell.split(line, separator)
            short = {"".join(words(name)): text for name, text in zip(names, cells, strict=False)}
            positions = [k for k, text in enumerate(cells[: len(names)]) if text == _MARK]
            signals = {
                names[k]: found[1] or found[2] for k, found in zip(positions, packed, strict=False)
            }
            # Withings' blood pressure monitor also lists the sounds of its stethoscope.
            if signals and short.get("type", "").casefold() not in ("pcg", "stetho", "ppg"):
                yield short, signals


def count_ecgs(path: Path) -> int:
    return sum(1 for _ in _rows(path))


def open_row(path: Path, number: int | None = None) -> Contents:
    """The ECG of that number, counted from 1. A file with only one needs none."""
    count = count_ecgs(path)
    if not count:
        raise BeatimgError(f"{path} holds no ECG: none of its rows has the samples of one.")
    if not 1 <= (number or (count == 1)) <= count:
        raise BeatimgError(
            f"{path} holds {count:,} ECGs, one a row. Name one by its number from 1, as in "
            f"{path / str(count)}. The command `beatimg classify` takes them all."
        )
    short, signals = next(islice(_rows(path), (number or 1) - 1, None))
    fs = None
    with suppress(ValueError, StopIteration):
        fs = float(next(v for k, v in short.items() if _RATE.fullmatch(k)).replace(",", "."))
    channels = []
    for name, text in signals.items():
        values = _numbers(text, path)
        shown = name if len(signals) > 1 or is_plain_lead(name) else ""
        channels.append(Channel(shown, fs or None, len(values), load=values.copy))
    row = Contents(path, "text with the signal in one cell", channels, rate_from="its row")
    row.rate_hint = " Fitbit's watches record at 250 Hz." * ("waveformsamples" in short)
    row.start_time = time_in_text(short.get("date") or short.get("readingtime", ""))
    return row


def _numbers(text: str, path: Path) -> np.ndarray:
    cells = re.split(r"\s*;\s*", text.replace(",", ".")) if ";" in text else re.split("[, ]+", text)
    try:
        with np.errstate(over="ignore"):
            return np.array([value for value in cells if value.strip()], np.float32)
    except ValueError:
        raise BeatimgError(
            f"{path}: the cell of samples holds something that is no number. Export it again."
        ) from None
