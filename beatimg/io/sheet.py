"""A small table with named columns, as any spreadsheet saves it."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path

from beatimg.errors import BeatimgError
from beatimg.io.text.cells import is_remark
from beatimg.io.text.decode import open_text

_SEPARATORS = ",;\t|"
_LINES_ABOVE = 20
_LONGEST_LINE = 10_000

Row = dict[str, str]


def _key(cell: str) -> str:
    return re.sub(r"[\W_]+", "_", cell.casefold()).strip("_")


def _find_header(lines: Iterable[str], needed: Sequence[str]) -> tuple[int, str, list[str]] | None:
    for number, line in enumerate(islice(lines, _LINES_ABOVE), 1):
        # A header of one name fits any separator, so the one that it holds goes first.
        for separator in sorted(_SEPARATORS, key=lambda separator: separator not in line):
            names = [_key(cell) for cell in line.split(separator)]
            if set(needed) <= set(names):
                return number, separator, names
    return None


def has_columns(path: Path, needed: Sequence[str]) -> bool:
    with open_text(path) as file:
        return bool(_find_header(iter(lambda: file.readline(_LONGEST_LINE), ""), needed))


def read_sheet(path: Path, needed: Sequence[str], spill: str = "") -> Iterator[tuple[int, Row]]:
    """Each filled row with its line number. Names are in lower case, and cells are stripped.

    Cells beyond the named columns are added to the column `spill`.
    """
    with open_text(path) as file:
        found = _find_header(iter(lambda: file.readline(_LONGEST_LINE), ""), needed)
        if not found:
            raise BeatimgError(
                f"{path} has no line that names the columns {' and '.join(needed)}. Keep the "
                "header, and save the file as CSV."
            )
        above, separator, names = found
        if twice := [name for name in needed if names.count(name) > 1]:
            raise BeatimgError(f"{path} has two columns named {twice[0]}. Rename one.")
        # Strict, or one stray quote would swallow the rest of the file without a word.
        reader = csv.reader(
            (line.strip(" \r\n\x1a") + "\n" for line in file),
            delimiter=separator,
            skipinitialspace=True,
            strict=True,
        )
        line = above
        try:
            for cells in reader:
                line, cells = above + reader.line_num, [c.strip().strip("'") for c in cells]
                if any(cells) and not is_remark(cells[0]):
                    row = dict.fromkeys(names, "") | dict(zip(names, cells, strict=False))
                    if spill:
                        beyond = (c for k, c in enumerate(cells) if not any(names[k : k + 1]))
                        row[spill] = " ".join([row.get(spill, ""), *beyond]).strip()
                    yield line, row
        except csv.Error as error:
            raise BeatimgError(
                f"{path}, line {line + 1:,}: not valid CSV ({error}). Check its quotes."
            ) from error
