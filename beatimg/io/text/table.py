"""From columns to recordings. Text and named arrays share this rule for signal, time and rate."""

import datetime
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from beatimg.errors import BeatimgError, warn
from beatimg.io.clock import DAY_S, time_at
from beatimg.io.contents import Channel, Contents, check_gaps
from beatimg.io.text.clock_faults import filled_times, first_interleaved_row
from beatimg.io.text.columns import Timing, find_timing, rate_column
from beatimg.io.text.layout import Column
from beatimg.io.text.timing import Grid, find_grid, time_order
from beatimg.recording import MAX_DAYS, MAX_FS, MAX_SAMPLES, Recording, check_rate, check_size

# A header's rate is nominal. A clock that is off by more than this contradicts it.
_RATE_TOLERANCE = 0.03
_LEAST_COUNTED = 100


class Table(Contents, ABC):
    """`columns` hold their first values only, and stand in the order of `channels`."""

    def __init__(
        self, path: Path, name: str, channels: Sequence[Channel], columns: Sequence[Column]
    ) -> None:
        super().__init__(path, name, channels, noun="column")
        self.columns = columns

    @abstractmethod
    def stated_rates(self, index: int, timed: bool) -> list[float]:
        """The rates that the file gives for a column. `timed` says that it has a clock too."""

    @abstractmethod
    def beside(self, index: int) -> Sequence[Column]:
        """The columns that may hold this one's times."""

    @abstractmethod
    def whole(self, signals: Sequence[Column], time: Column | None, most: int) -> list[np.ndarray]:
        """All values of the signals as float32, and then of the time as float64."""

    def remarks(self) -> list[str]:
        return []

    def load(self, chosen: Sequence[int], fs: float | None) -> list[Recording]:
        path, columns = self.path, [self.columns[k] for k in chosen]
        beside = self.beside(chosen[0])
        timing = find_timing(beside, columns)
        timed = bool(timing and timing.unit_s)
        rates = [] if fs else self.stated_rates(chosen[0], timed) or rate_column(beside)
        # Refuse now, before a long file is read.
        highest = fs or (MAX_FS if timed else _header_rate(rates, timing, path, self.rate_hint))
        most = min(MAX_SAMPLES, int(highest * MAX_DAYS * 86400))
        signals = _without_count(self.whole(columns, timing.column if timing else None, most))
        grid, notes, first_row_s = None, self.remarks(), 0.0
        if timing:
            times = signals.pop()
            stamped = float(np.isfinite(times).mean()) if len(times) else 1.0
            signals, times = _with_times(signals, times)
            if (order := time_order(times, timing.column.mark == ":")) is not None:
                first_row_s = (times[0] - times[order][0]) * (timing.unit_s or np.nan)
                signals, times = [signal[order] for signal in signals], times[order]
                notes.append("rows put in order of time")
            _check_not_interleaved(times, signals[0], fs is not None, path)
            if grid := _grid(times, timing, fs is not None, path):
                grid = replace(grid, uncertainty=grid.uncertainty / stamped)
                changed = f"rows in file order, across jumps of the clock: {grid.clock_changes:,}"
                notes += [changed] * bool(grid.clock_changes)
        rate, origin = (fs, "--fs") if fs else _rate(rates, self.rate_from, timing, grid, path)
        self.start_time = _start_time(beside, columns[0], first_row_s, rate) or self.start_time
        if grid and (missing := int(grid.missing.sum(dtype=np.float64))):
            count = np.count_nonzero(grid.missing)
            notes.append(f"gaps in time: {count}, of {missing / rate:.2f} s")
            check_size(f"{path}, with the gaps in its times", len(signals[0]) + missing, rate)
            check_gaps(path, missing, len(signals[0]), rate)
            signals = [_with_gaps(signal, grid) for signal in signals]
        return [
            self.recording(k, signal, rate, origin, *notes)
            for k, signal in zip(chosen, signals, strict=True)
        ]


def _start_time(
    columns: Sequence[Column], signal: Column, first_row_s: float, fs: float
) -> datetime.time | None:
    """From the first wall clock. The file's first row lies `first_row_s` into the recording."""
    for column in columns:
        if column.clock_offset_s is not None and np.isfinite(column.values).any():
            row = int(np.isfinite(column.values).argmax())
            earlier = np.isfinite(signal.values[:row]).sum()
            start_s = column.values[row] - earlier / fs - first_row_s
            # A clock without a date that starts at zero counts elapsed time.
            if min(abs(start_s), abs(start_s - DAY_S)) > 0.5:
                return time_at(start_s + column.clock_offset_s)
    return None


def _without_count(columns: list[np.ndarray]) -> list[np.ndarray]:
    """Drop a first row that says how many rows follow, and is unlike them."""
    for values in columns:
        if len(values) > _LEAST_COUNTED and values[0] == np.float32(len(values) - 1):
            rest = values[1:100_000][np.isfinite(values[1:100_000])]
            if len(rest) < 2:
                continue
            is_whole = (rest == np.rint(rest)).mean() > 0.5
            outside = not rest.min() <= values[0] <= rest.max()
            jumps = abs(values[0] - rest[0]) > 2 * np.abs(np.diff(rest)).max()
            if jumps or (outside and not is_whole and abs(values[0] - rest[0]) > 1):
                return [column[1:] for column in columns]
    return columns


def _with_times(
    signals: list[np.ndarray], times: np.ndarray
) -> tuple[list[np.ndarray], np.ndarray]:
    """A row with neither is no sample. One that lacks only its time lies between its neighbours."""
    timed = np.isfinite(times)
    if timed.all() or timed.sum() < 2:
        return signals, times
    rows = timed | np.isfinite(signals[0])
    return [signal[rows] for signal in signals], filled_times(times[rows])


def _check_not_interleaved(
    times: np.ndarray, signal: np.ndarray, rate_given: bool, path: Path
) -> None:
    if (row := first_interleaved_row(times, signal)) is None:
        return
    message = (
        f"{path}: from about sample {row:,} on, stretches with the same times are interleaved, as "
        "when rows are sorted after a clock stepped back. Use the file as it was recorded."
    )
    if not rate_given:
        raise BeatimgError(message)
    warn(message)


def _grid(times: np.ndarray, timing: Timing, rate_given: bool, path: Path) -> Grid | None:
    try:
        grid = find_grid(times, timing.column.mark == ":", path)
    except BeatimgError:
        if timing.unit_s and not rate_given:
            raise
        return None
    # A column without a unit that starts again may count anything.
    return grid if timing.unit_s or not grid.clock_changes else None


def _header_rate(rates: list[float], timing: Timing | None, path: Path, hint: str = "") -> float:
    if len(rates) > 1:
        listed = " and ".join(f"{rate:g}" for rate in rates[:4])
        raise BeatimgError(f"{path} states several rates ({listed} Hz). Pass the ECG's with --fs.")
    if not rates:
        why = ": its rising column may count samples, not time" if timing else ""
        raise BeatimgError(f"{path} gives no sampling rate{why}. Pass it with --fs, in Hz.{hint}")
    check_rate(path, rates[0])
    return rates[0]


def _rate(
    rates: list[float], origin: str, timing: Timing | None, grid: Grid | None, path: Path
) -> tuple[float, str]:
    if not (timing and timing.unit_s and grid):
        return _header_rate(rates, timing, path), origin
    rate = 1 / (grid.step * timing.unit_s or 1e-300)
    check_rate(f"{path}, by its time column", rate)
    if rates:
        nearest = min(rates, key=lambda stated: abs(stated - rate))
        if not abs(nearest / rate - 1) <= _RATE_TOLERANCE:
            raise BeatimgError(
                f"{path}: {origin} says {nearest:g} Hz, and the time column {rate:.5g} Hz. Pass "
                "the right one with --fs."
            )
        if abs(nearest / rate - 1) <= grid.uncertainty:
            return nearest, origin
    rate = round(rate) if abs(round(rate) / rate - 1) <= grid.uncertainty else round(rate, 6)
    unit = {1.0: "s", 1e-3: "ms", 1e-6: "µs", 1e-9: "ns"}.get(timing.unit_s)
    read_as = f", read as {unit}" if unit and timing.column.mark != ":" else ""
    return rate, f"the times in column {timing.column.index}{read_as}"


def _with_gaps(signal: np.ndarray, grid: Grid) -> np.ndarray:
    shifts = np.r_[0, np.cumsum(grid.missing)]
    filled = np.full(len(signal) + shifts[-1], np.nan, np.float32)
    for start, stop, shift in zip([0, *grid.rows], [*grid.rows, len(signal)], shifts, strict=True):
        filled[start + shift : stop + shift] = signal[start:stop]
    return filled
