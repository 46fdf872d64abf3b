"""The lists that give whole recordings their labels, and perhaps their patients and folds."""

import csv
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from beatimg.errors import BeatimgError
from beatimg.io.text.decode import open_text


@dataclass(frozen=True)
class Listed:
    codes: tuple[str, ...]
    patient: str = ""
    fold: int = 0


def read_listing(path: Path, layout: str) -> dict[str, Listed]:
    """Each record's row. `layout` is "pairs" (a record and its label a line), or a database's."""
    status = path.stat()
    return _read(path, layout, status.st_mtime_ns, status.st_size)


@lru_cache(maxsize=4)
def _read(path: Path, layout: str, *_changed: int) -> dict[str, Listed]:
    with open_text(path) as file:
        reader = csv.reader(file)
        try:
            return {"pairs": _pairs, "ptbxl": _ptbxl, "ludb": _ludb}[layout](filter(None, reader))
        except (csv.Error, ValueError, KeyError) as error:
            raise BeatimgError(
                f"{path} is corrupt at line {reader.line_num:,} ({error!r}). Get a fresh copy."
            ) from error


def _pairs(rows: Iterable[list[str]]) -> dict[str, Listed]:
    return {name.rpartition("/")[2]: Listed((code.strip(),)) for name, code in rows}


def _ptbxl(rows: Iterable[list[str]]) -> dict[str, Listed]:
    rows, found = iter(rows), dict[str, Listed]()
    header = next(rows, [])
    for cells in rows:
        row = dict(zip(header, cells, strict=True))
        # A likelihood of 0 means that none was given, so every statement counts.
        codes = tuple(re.findall(r"'([^']+)'\s*:", row["scp_codes"]))
        listed = Listed(codes, row["patient_id"].removesuffix(".0"), int(row["strat_fold"]))
        found |= {row[key].rpartition("/")[2]: listed for key in ("filename_lr", "filename_hr")}
    return found


def _ludb(rows: Iterable[list[str]]) -> dict[str, Listed]:
    """A cell holds a diagnosis a line. Its code is its words up to a comma or colon."""
    found = {}
    for name, _sex, _age, *cells in list(rows)[1:]:
        lines = (re.split("[,:]", line)[0] for cell in cells for line in cell.splitlines())
        found[name] = Listed(tuple("_".join(line.lower().split()) for line in lines if line))
    return found
