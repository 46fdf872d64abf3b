"""Beats that are already cut, in the layout of the popular `mitbih_train.csv`.

A row holds 187 values within 0..1 and a class number. Nothing names a record or a patient.
"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from beatimg.errors import BeatimgError
from beatimg.io.text.cells import is_remark
from beatimg.io.text.decode import open_text

POINTS = 187
_CLASSES = np.array(list("NSVFQ"))


def read_beat_table(path: Path) -> tuple[np.ndarray, np.ndarray]:
    """The beats (n, 187) and their classes (n,). A first row of names is passed over."""
    rows = []
    with open_text(path) as file:
        lines = ((n, x) for n, x in enumerate(file, 1) if x.strip(" \t\n,;") and not is_remark(x))
        for position, (number, line) in enumerate(x for x in lines if x[1][:4] != "sep="):
            cells = _cells(line)
            if len(cells) != POINTS + 1:
                raise BeatimgError(
                    f"{path}, line {number}: a beat table has {POINTS} values and a class a row, "
                    f"and this line has {len(cells)} cells."
                )
            try:
                row = np.array(cells, np.float32)
            except ValueError as error:
                if position == 0 and not cells[-1][:1].isdigit():
                    continue
                raise BeatimgError(f"{path}, line {number}: {str(error)[:80]}.") from error
            if position == 0 and row[-1] >= POINTS:
                continue  # pandas names the columns by their numbers.
            if row[-1] not in range(len(_CLASSES)) or not np.all(np.abs(row[:-1] - 0.5) < 0.501):
                raise BeatimgError(
                    f"{path}, line {number}: a beat's values lie within 0..1, and its class is 0, "
                    "1, 2, 3 or 4 (N, S, V, F, Q)."
                )
            rows.append(row)
    if not rows:
        raise BeatimgError(f"{path} holds no beats.")
    table = np.array(rows)
    return table[:, :-1], _CLASSES[table[:, -1].astype(int)]


def refuse_cut_beats(head: Sequence[str], path: Path) -> None:
    """Say what to do with such a table, if these are the first lines of one."""
    rows = [_cells(line) for line in head[:12] if line.strip(" \t\n,;")][1:]
    try:
        table = np.array([row for row in rows if len(row) == POINTS + 1], np.float64)
    except ValueError:
        return
    if len(table) > len(rows) / 2 and (np.abs(table[:, :-1] - 0.5) < 0.501).all():
        raise BeatimgError(
            f"{path} holds beats that are already cut, one a row with its class, and no recording. "
            "`classify` judges a beat against its neighbours, so it cannot label them. To train on "
            f'them, run `beatimg run mansar-mitbih "data.databases=[{path}]" '
            "split.test_per_class=null`, or pass the rows to "
            "`beatimg.BeatDataset.from_beats(beats, labels, fs=125)`."
        )


def _cells(line: str) -> list[str]:
    separator = next((mark for mark in ";\t," if mark in line), None)
    cells = line.strip().rstrip(";,").split(separator)
    return [cell.strip(" \"'").replace(",", ".") for cell in cells]
