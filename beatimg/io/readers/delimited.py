"""One reader for delimited text, whichever device or spreadsheet wrote it."""

import re
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np

from beatimg.errors import BeatimgError
from beatimg.io.contents import Channel, Contents
from beatimg.io.leads import Leads, best_lead, find_leads, with_further_leads
from beatimg.io.readers.beat_table import refuse_cut_beats
from beatimg.io.readers.rdann import is_listing, listing_beside, read_listing
from beatimg.io.text.bids import bids_dialect
from beatimg.io.text.body import read_columns
from beatimg.io.text.cells import WHITESPACE, is_gap, is_remark
from beatimg.io.text.columns import find_signal, shown_name, signal_like
from beatimg.io.text.decode import find_encoding, open_text
from beatimg.io.text.dialects import find_dialect
from beatimg.io.text.layout import Column, Layout, find_layout
from beatimg.io.text.preamble import VOLTS, sensors, stated, stated_start
from beatimg.io.text.rates import channel_rates, stated_rates
from beatimg.io.text.table import Table

_HEAD_LINES = 3000
_HEAD_CHARACTERS = 2_000_000
_MOST_LINES_OF_GAP = 1_000_000
_LONGEST_LINE = 100_000
_CELLS_IN_A_SIGNAL_ROW = 500
_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", WHITESPACE: "spaces"}

Lines = Callable[[], Generator[str, None, None]]


class TextTable(Table):
    """`lines` starts at the top each time. `elsewhere` are further lines that may give the rate."""

    def __init__(
        self, path: Path, lines: Lines, name: str = "", elsewhere: Sequence[str] = ()
    ) -> None:
        with closing(lines()) as found:
            head = _head(found)
        refuse_cut_beats(head, path)
        if is_listing("".join(head[:6])):
            raise BeatimgError(f"{path} lists annotations. Name the recording that they belong to.")
        self.lines, self.elsewhere = lines, elsewhere
        self.dialect = bids_dialect(path) or find_dialect(head, path)
        self.layout = layout = find_layout(_head(self.dialect.rewrite(iter(head))), path)
        self.lead, units = stated(layout.preamble)
        columns = self._named(layout, path)
        lone = sum(column.mark in (".", ",") for column in columns) == 1
        channels = [
            Channel(
                column.name if self.dialect.names else shown_name(column, columns),
                self.dialect.fs,
                units=VOLTS.get(column.unit.casefold(), units),
            )
            for column in columns
        ]
        channels = [
            replace(channel, name=channel.name or self.lead) if lone and c.mark != ":" else channel
            for channel, c in zip(channels, columns, strict=True)
        ]
        super().__init__(path, name or self._described(path), channels, columns)
        self.start_time = self.dialect.start_time or stated_start([*layout.preamble, *elsewhere])

    def _named(self, layout: Layout, path: Path) -> list[Column]:
        columns, dialect = list(layout.columns), self.dialect
        last = max(k for k, column in enumerate(columns) if column.mark)
        first = max(0, last + 1 - len(dialect.names))
        # A last channel may be empty in the first rows, so the names start after the time.
        if dialect.names and first == 0 and columns and not signal_like(columns[0]):
            first = int(len(columns) > len(dialect.names))
        if dialect.names_all:
            if not last < len(dialect.names) <= len(columns):
                raise BeatimgError(
                    f"{path} has {last + 1} columns, and its description names "
                    f"{len(dialect.names)}. Export it again."
                )
            first = 0
        units = [*dialect.units, *[""] * len(dialect.names)]
        for k, name, unit in zip(range(first, len(columns)), dialect.names, units, strict=False):
            columns[k] = replace(columns[k], name=name, unit=unit)
        return columns

    def _described(self, path: Path) -> str:
        parts = [
            find_encoding(path).removesuffix("-sig"),
            _SEPARATORS.get(self.layout.separator or "", ""),
            "decimal comma" * any(column.mark == "," for column in self.layout.columns),
            f"samples from line {self.layout.first_line + 1}",
        ]
        return f"{self.dialect.name} ({', '.join(filter(None, parts))})"

    def choose(self, lead: Leads) -> list[int]:
        columns, shown = self.columns, self.names
        if lead is not None:
            # A name that is not shown is still known to the user who types it.
            names = [c.name if c.name == lead else shown[c.index] for c in columns]
            chosen = find_leads(names, lead, self.path)
            if clocks := [k for k in chosen if columns[k].mark == ":"]:
                raise BeatimgError(
                    f"{self.path}: column {clocks[0]} holds times. Pass another --lead."
                )
            return chosen
        kinds = sensors(self.layout.preamble)
        if best_lead(shown) is None:
            kinds["cardiac"] = "ECG"  # The name that BIDS recommends.
        named = [replace(c, name=kinds.get(c.name, c.name)) for c in columns]
        first = find_signal(named, shown, self.path)
        if self.lead and not shown[first]:
            self.channels = [
                replace(channel, name=self.lead) if k == first else channel
                for k, channel in enumerate(self.channels)
            ]
        names = [c.name if c.index == first or (c.mark and signal_like(c)) else "" for c in named]
        return with_further_leads(names, first)

    def stated_rates(self, index: int, timed: bool) -> list[float]:
        if self.dialect.fs:
            return [self.dialect.fs]
        preamble = self.layout.preamble
        if (rates := stated_rates(preamble) or stated_rates(self.elsewhere)) or timed:
            return rates
        if (listing := listing_beside(self.path)) and (fs := read_listing(listing).fs):
            self.rate_from = f"the times in {listing.name}"
            return [fs]
        return channel_rates(preamble)

    def beside(self, index: int) -> Sequence[Column]:
        # These programs compute their times from the rate, round them, and restart them.
        return () if self.dialect.fs else self.columns

    def whole(self, signals: Sequence[Column], time: Column | None, most: int) -> list[np.ndarray]:
        with closing(self.lines()) as lines:
            body = islice(self.dialect.rewrite(lines), self.layout.first_line, None)
            return read_columns(body, self.layout, signals, time, most, self.path)

    def remarks(self) -> list[str]:
        above = self.layout.preamble[-1:]
        unused = above and above[0].strip() and not (any(self.names) or stated_rates(above))
        unread = f"line {self.layout.first_line} taken for a header, and not for a sample"
        return [*self.dialect.notes, *[unread] * bool(unused and not is_remark(above[0]))]


def open_delimited(path: Path) -> Contents:
    return TextTable(path, partial(_lines, path))


def _head(lines: Iterator[str]) -> list[str]:
    """The first lines. Those of a gap do not count, so that a file may begin with a long one."""
    head, counted, size = [], 0, 0
    for line in islice(lines, _MOST_LINES_OF_GAP):
        head.append(line)
        if line.strip() and not is_gap(line):
            counted, size = counted + 1, size + len(line)
        if counted >= _HEAD_LINES or size > _HEAD_CHARACTERS:
            break
    return head


def _lines(path: Path) -> Generator[str, None, None]:
    """The file's lines. A file that is one long row of numbers gives one of them a line."""
    with open_text(path) as file:
        first = file.readline(_LONGEST_LINE)
        row = re.fullmatch(r"\[?[-+\d.eE\s,;]*+\]?\s*", first)
        if not row or len(re.split(r"[\s,;]+", first)) < _CELLS_IN_A_SIGNAL_ROW:
            yield first
            yield from iter(lambda: file.readline(_LONGEST_LINE), "")
            return
        text = first if first.endswith("\n") else first + file.readline()
        if file.read(_LONGEST_LINE).strip():
            raise BeatimgError(f"{path} has a signal in each row. Save it with one sample a line.")
    separator = next((mark for mark in (";", "\t", ",") if mark in text), r"\s")
    yield from (f"{found[0]}\n" for found in re.finditer(rf"[^{separator}\[\]\n]+", text))
