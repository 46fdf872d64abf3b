"""Reading the chosen columns of all rows, a block at a time."""

import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import islice

import numpy as np

from beatimg.errors import BeatimgError, warn
from beatimg.io.text import cells as cell
from beatimg.io.text.cells import Parser, is_remark
from beatimg.io.text.layout import Column, Layout
from beatimg.recording import MAX_DAYS, MAX_SAMPLES

_BLOCK_LINES = 20_000
_MOST_BAD_SHARE = 0.02
# A few empty lines only space the text out. More are samples that a spreadsheet left empty.
_EMPTY_LINES_IN_A_GAP = 4


def read_columns(
    lines: Iterator[str],
    layout: Layout,
    signals: Sequence[Column],
    time: Column | None,
    most: int,
    source: object,
) -> list[np.ndarray]:
    """The signals (float32), and then the time (float64). More than `most` rows are refused.

    A cell that is no number becomes a missing sample, with a warning. A footer is passed over.
    """
    columns = [*signals, time] if time else list(signals)
    kinds = [np.float32] * len(signals) + [np.float64]
    slow = _SlowRows(layout, columns, range(1, len(signals)))
    parts: list[list[np.ndarray]] = [[] for _ in columns]
    number, count = layout.first_line, 0
    while block := list(islice(lines, _BLOCK_LINES)):
        rows = None if slow.waiting else _fast_rows(block, layout, columns)
        rows = slow.read(block, number) if rows is None else rows
        for part, values, kind in zip(parts, rows.T, kinds, strict=False):
            with np.errstate(over="ignore"):
                part.append(values.astype(kind))
        number += len(block)
        count += len(rows)
        if count > most or number > 2 * most:
            raise BeatimgError(
                f"{source} is past the limit of {MAX_DAYS} days and {MAX_SAMPLES:,} samples. "
                "Split it."
            )
    if slow.bad:
        message = f"{source}: line {slow.first_bad:,} holds no number where one belongs"
        if slow.bad > max(3, _MOST_BAD_SHARE * number):
            raise BeatimgError(f"{message}, nor do {slow.bad - 1:,} more. Fix or remove them.")
        warn(f"{message}. Such lines ({slow.bad:,} in all) count as missing samples.")
    return [np.concatenate(parts.pop(0) or [np.empty(0)]) for _ in columns]


def _fast_rows(block: list[str], layout: Layout, columns: Sequence[Column]) -> np.ndarray | None:
    """numpy's parser, for a block that holds nothing but plain numbers."""
    marks, separator = {column.mark for column in columns}, layout.separator
    text = "".join(block)
    if ":" in marks or '"' in text or ("," in marks and ("." in text or separator == ",")):
        return None
    plain = text.replace(",", ".").split("\n") if "," in marks else block
    delimiter = {None: "\0", cell.WHITESPACE: None}.get(separator, separator)
    with suppress(ValueError), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        indices = [column.index for column in columns]
        rows = np.loadtxt(plain, delimiter=delimiter, usecols=indices, comments=None, ndmin=2)
        if len(rows) == len(block):
            return rows
    return None


def _or_missing(parse: Parser, text: str) -> float:
    try:
        return parse(text)
    except (ValueError, OverflowError):
        return math.nan


class _SlowRows:
    """Line by line. Lines without a value wait, because they may turn out to be a footer."""

    def __init__(self, layout: Layout, columns: Sequence[Column], further: range) -> None:
        self.separator = layout.separator
        # A bad cell of a further lead leaves a gap in that lead alone.
        self.parsers = [
            (column.index, partial(_or_missing, column.parser) if k in further else column.parser)
            for k, column in enumerate(columns)
        ]
        self.empty = 0
        self.faults: list[int] = []
        self.bad, self.first_bad = 0, 0

    @property
    def waiting(self) -> bool:
        return bool(self.empty or self.faults)

    def read(self, block: list[str], before: int) -> np.ndarray:
        rows: list[list[float]] = []
        for number, line in enumerate(block, before + 1):
            if not line.strip(" \t\r\n,;|"):
                self.empty += 1
            elif not is_remark(line):
                cells = cell.split(line, self.separator)
                try:
                    row = [parse(cells[k] if k < len(cells) else "") for k, parse in self.parsers]
                except (ValueError, OverflowError):
                    self.faults.append(number)
                    continue
                rows += self._release() if self.waiting else []
                rows.append(row)
        return np.array(rows, np.float64).reshape(-1, len(self.parsers))

    def _release(self) -> list[list[float]]:
        count = len(self.faults) + (self.empty if self.empty >= _EMPTY_LINES_IN_A_GAP else 0)
        self.first_bad = self.first_bad or next(iter(self.faults), 0)
        self.bad += len(self.faults)
        self.empty, self.faults = 0, []
        return [[math.nan] * len(self.parsers)] * count
