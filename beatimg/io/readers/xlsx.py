"""Excel workbooks, through openpyxl. A sheet has titles and units as text does, and is read so."""

import datetime
import zipfile
from collections.abc import Generator
from contextlib import ExitStack, closing
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

from beatimg.errors import BeatimgError, warn
from beatimg.io.contents import Contents, blaming, library
from beatimg.io.leads import best_lead
from beatimg.io.readers.delimited import TextTable
from beatimg.io.unpacking import check_unpacked
from beatimg.io.xml_tree import entity_error

_MOST_SHEETS = 32
_MOST_COLUMNS = 300
_MOST_ROWS = 1 << 20
# A sheet shorter than this holds settings.
_LEAST_ROWS = 100


def open_xlsx(path: Path) -> Contents:
    openpyxl = library("openpyxl", path)
    with blaming(path, "an Excel workbook"), ExitStack() as resources:
        _check_parts(path)
        file = resources.enter_context(path.open("rb"))
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        resources.callback(book.close)
        sheets, settings = [], []
        for number, sheet in enumerate(book.worksheets[:_MOST_SHEETS], 1):
            sheet.reset_dimensions()  # Some writers state a size that is wrong.
            with closing(_lines(sheet, path)) as lines:
                top = list(islice(lines, _LEAST_ROWS))
            if len(top) < _LEAST_ROWS:
                settings += top + _by_column(top)
            sheets.append((len(top) == _LEAST_ROWS, number, sheet))
        long = [entry for entry in sheets if entry[0]] or sheets[:1]
        contents = _with_the_ecg(path, [(number, sheet) for _, number, sheet in long], settings)
        contents.resources = resources.pop_all()
    return contents


def _check_parts(path: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        parts = archive.infolist()
        check_unpacked(path, sum(part.file_size for part in parts), path.stat().st_size)
        for part in (part for part in parts if part.filename.endswith((".xml", ".rels"))):
            with archive.open(part) as file:
                if b"<!ENTITY" in file.read(1 << 16):
                    raise entity_error(path)


def _with_the_ecg(path: Path, sheets: list[tuple[int, Any]], settings: list[str]) -> Contents:
    """The first sheet with a column that is named like an ECG, or else the first of numbers."""
    tables, errors = [], []
    for number, sheet in sheets:
        # A sheet's title is not shown, since it may be a patient's name.
        name = f"Excel workbook, sheet {number}"
        try:
            tables.append(TextTable(path, partial(_lines, sheet, path), name, settings))
        except BeatimgError as error:
            errors.append(error)
    named = [table for table in tables if best_lead(table.names) is not None] or tables
    if not named:
        raise errors[0]
    if len(named) > 1:
        warn(f"{path} has {len(named)} sheets that could hold an ECG, and only the first is read.")
    return named[0]


def _by_column(lines: list[str]) -> list[str]:
    """Settings that stand under their names, as lines of a name and a value."""
    rows = [line.rstrip("\n").split("\t") for line in lines[:2]]
    return [f"{a}\t{b}" for a, b in zip(*rows, strict=False)] if len(rows) == 2 else []


def _lines(sheet: Any, path: Path) -> Generator[str, None, None]:
    rows = islice(sheet.iter_rows(values_only=True), _MOST_ROWS)
    while True:
        with blaming(path, "an Excel workbook"):
            block = ["\t".join(map(_text, row[:_MOST_COLUMNS])) + "\n" for row in islice(rows, 500)]
        if not block:
            return
        yield from block


def _text(value: object) -> str:
    if isinstance(value, datetime.datetime | datetime.time):
        return value.isoformat(timespec="microseconds")
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes:.0f}:{seconds:09.6f}"
    if isinstance(value, float):
        # Three decimals, as in 1.234, could be taken for a thousand and more.
        return repr(value) + "0" * (len(repr(value).partition(".")[2]) == 3)
    return "" if value is None else " ".join(str(value).split())
