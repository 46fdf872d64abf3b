"""One reader for delimited text, whichever device or spreadsheet wrote it."""

import re
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path
from typing import TextIO

import numpy as np

from beatimg.errors import BeatimgError
from beatimg.io.text.body import read_columns
from beatimg.io.text.cells import WHITESPACE
from beatimg.io.text.columns import Timing, find_signal, find_timing, rate_column, shown_name
from beatimg.io.text.decode import open_text
from beatimg.io.text.layout import Layout, find_layout
from beatimg.io.text.preamble import VOLTS, stated, stated_rates
from beatimg.io.text.timing import Grid, find_grid
from beatimg.recording import Recording, check_rate, check_size

_HEAD_LINES = 3000
_LONGEST_LINE = 100_000
_CELLS_IN_A_SIGNAL_ROW = 500
# A header's rate is nominal. A clock that is off by more than this contradicts it.
_RATE_TOLERANCE = 0.03
_MOST_MISSING = 200_000_000
_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", WHITESPACE: "spaces"}


def read_text(path: Path, fs: float | None = None, lead: str | int | None = None) -> Recording:
    with open_text(path) as file, np.errstate(all="ignore"):
        lines = _lines(file, path)
        head = list(islice(lines, _HEAD_LINES))
        layout = find_layout(head, path)
        stated_lead, stated_units = stated(layout.preamble)
        column = find_signal(layout, lead, stated_lead, path)
        timing = find_timing(layout, column)
        rates = [] if fs else stated_rates(layout.preamble) or rate_column(layout.columns)
        if not fs and not (timing and timing.unit_s):
            _header_rate(rates, timing, path)  # Refuse now, before a long file is read.
        body = chain(head[layout.first_line :], lines)
        wanted = [column, timing.column] if timing else [column]
        signal, *times = read_columns(body, layout, wanted, path)
        grid = None
        if timing:
            signal, grid = _on_grid(signal, times.pop(), timing, fs is not None, path)
        encoding = file.encoding
    rate, origin = (fs, "--fs") if fs else _rate(rates, timing, grid, path)
    name = shown_name(column, layout) or stated_lead
    units = VOLTS.get(column.unit.casefold(), stated_units)
    notes = [
        f"text ({encoding.removesuffix('-sig')}{_describe(layout, column.mark)})",
        f"column {name or column.index}" + (f" in {units}" if units else ""),
        f"{rate:g} Hz from {origin}",
    ]
    if grid and (missing := int(grid.missing.sum())):
        notes.append(f"gaps in time: {np.count_nonzero(grid.missing)}, of {missing / rate:.2f} s")
        signal = _with_gaps(signal, grid, rate, path)
    check_size(path, len(signal), rate)
    return Recording(signal, rate, path.stem, name, units, tuple(notes))


def _lines(file: TextIO, path: Path) -> Iterator[str]:
    """The file's lines. A file that is one long row of numbers gives one of them a line."""
    first = file.readline(_LONGEST_LINE)
    row = re.fullmatch(r"\[?[-+\d.eE\s,;]*\]?\s*", first)
    if not row or len(re.split(r"[\s,;]+", first)) < _CELLS_IN_A_SIGNAL_ROW:
        yield first
        yield from iter(lambda: file.readline(_LONGEST_LINE), "")
        return
    text = first if first.endswith("\n") else first + file.readline()
    if file.read(_LONGEST_LINE).strip():
        raise BeatimgError(f"{path} has a signal in each row. Save it with one sample a line.")
    separator = next((mark for mark in (";", "\t", ",") if mark in text), r"\s")
    yield from (f"{found[0]}\n" for found in re.finditer(rf"[^{separator}\[\]\n]+", text))


def _on_grid(
    signal: np.ndarray, times: np.ndarray, timing: Timing, rate_given: bool, path: Path
) -> tuple[np.ndarray, Grid | None]:
    timed = np.isfinite(times)
    if not timed.all():
        # A row with neither is no sample. One that lacks only its time lies between its neighbours.
        rows = timed | np.isfinite(signal)
        signal, times, timed = signal[rows], times[rows], timed[rows]
        known, lacking = np.flatnonzero(timed), np.flatnonzero(~timed)
        step = np.median(np.diff(times[known]) / np.diff(known))
        beyond = lacking - np.clip(lacking, known[0], known[-1])
        times[lacking] = np.interp(lacking, known, times[known]) + beyond * step
    try:
        return signal, find_grid(times, timing.column.mark == ":", path)
    except BeatimgError:
        if timing.unit_s and not rate_given:
            raise
        return signal, None


def _header_rate(rates: list[float], timing: Timing | None, path: Path) -> float:
    if len(rates) > 1:
        listed = " and ".join(f"{rate:g}" for rate in rates[:4])
        raise BeatimgError(f"{path} states several rates ({listed} Hz). Pass the ECG's with --fs.")
    if not rates:
        why = ": its rising column may count samples, not time" if timing else ""
        raise BeatimgError(f"{path} gives no sampling rate{why}. Pass it with --fs, in Hz.")
    check_rate(path, rates[0])
    return rates[0]


def _rate(
    rates: list[float], timing: Timing | None, grid: Grid | None, path: Path
) -> tuple[float, str]:
    if not (timing and timing.unit_s and grid):
        return _header_rate(rates, timing, path), "the header"
    rate = 1 / (grid.step * timing.unit_s)
    check_rate(f"{path}, by its time column", rate)
    if rates:
        nearest = min(rates, key=lambda stated: abs(stated - rate))
        if abs(nearest / rate - 1) > _RATE_TOLERANCE:
            raise BeatimgError(
                f"{path}: the header says {nearest:g} Hz, and the time column {rate:.5g} Hz. Pass "
                "the right one with --fs."
            )
        if abs(nearest / rate - 1) <= grid.uncertainty:
            return nearest, "the header"
    rate = round(rate) if abs(round(rate) / rate - 1) <= grid.uncertainty else round(rate, 6)
    unit = {1.0: "s", 1e-3: "ms", 1e-6: "µs", 1e-9: "ns"}.get(timing.unit_s)
    read_as = f", read as {unit}" if unit and timing.column.mark != ":" else ""
    return rate, f"the times in column {timing.column.index}{read_as}"


def _with_gaps(signal: np.ndarray, grid: Grid, rate: float, path: Path) -> np.ndarray:
    missing = int(grid.missing.sum(dtype=np.float64))
    check_size(f"{path}, with the gaps in its time column", len(signal) + missing, rate)
    if missing > max(_MOST_MISSING, len(signal)):
        raise BeatimgError(
            f"{path}: the gaps in its time column last {missing / rate / 3600:,.0f} hours. Split "
            "the file at them."
        )
    filled = np.full(len(signal) + missing, np.nan, np.float32)
    shifts = np.r_[0, np.cumsum(grid.missing)]
    for start, stop, shift in zip([0, *grid.rows], [*grid.rows, len(signal)], shifts, strict=True):
        filled[start + shift : stop + shift] = signal[start:stop]
    return filled


def _describe(layout: Layout, mark: str) -> str:
    parts = [_SEPARATORS.get(layout.separator or "", ""), "decimal comma" * (mark == ",")]
    parts.append(f"samples from line {layout.first_line + 1}")
    return "".join(f", {part}" for part in parts if part)
