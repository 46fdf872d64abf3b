"""Which column holds the signal, and which the time."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from beatimg.errors import BeatimgError
from beatimg.io.leads import best_lead, find_lead, is_ecg, is_plain_lead, listing
from beatimg.io.text.layout import Column, Layout
from beatimg.io.text.preamble import SECONDS, sensors, words
from beatimg.recording import MAX_FS, MIN_FS

_TIME = re.compile(r"time|zeit|temps|tiempo|tempo|tijd|elapsed|epoch|clock|время|时间|時間|^ts?$")
_COUNTER = {"sample", "samples", "index", "idx", "n", "no", "nr", "seq", "nseq", "counter", "row"}
_NOT_ECG = {
    *("hr", "rr", "bpm", "heartrate", "rate", "pulse", "ibi", "hrv", "spo", "ppg", "pleth", "resp"),
    *("acc", "accel", "gyro", "temp", "eda", "gsr", "emg", "eeg", "eog", "abp", "bp", "battery"),
    *("marker", "event", "label", "annotation", "quality", "status", "flag", "peak", "peaks"),
}
# Seconds since 1970, for the years 2001 to 2096.
_EPOCH_S = (1e9, 4e9)


@dataclass(frozen=True, eq=False)
class Timing:
    """A rising column, and the seconds in one of its units: None for a mere counter."""

    column: Column
    unit_s: float | None


def _steps(column: Column) -> np.ndarray:
    return np.diff(column.values[np.isfinite(column.values)])


def _rises(column: Column) -> bool:
    steps = _steps(column)
    return bool((steps > 0).any() and (steps < 0).sum() <= (steps > 0).sum() / 8 + 1)


def _is_steady(column: Column) -> bool:
    steps = _steps(column)
    return _rises(column) and (steps > 0).mean() > 0.98


def _named_time(column: Column) -> bool:
    named = any(_TIME.search(word) for word in words(column.name))
    return column.mark == ":" or named or column.unit.casefold() in SECONDS


def _named_other(column: Column) -> bool:
    return bool(_NOT_ECG & set(words(column.name)))


def _is_dense(column: Column) -> bool:
    return np.isfinite(column.values).mean() > 0.5


def find_timing(layout: Layout, signal: Column) -> Timing | None:
    """The most regular of the time columns, or else a sample counter."""
    rising = [
        Timing(column, _unit_s(column))
        for column in layout.columns
        if column is not signal and _is_dense(column) and not _named_other(column)
        if _is_steady(column) or (_named_time(column) and _rises(column))
    ]

    def roughness(timing: Timing) -> tuple[bool, float]:
        steps = _steps(timing.column)
        return timing.unit_s is None, round(float(steps.std() / np.abs(steps).mean()), 3)

    return min(rising, key=roughness, default=None)


def _unit_s(column: Column) -> float | None:
    if column.mark == ":":
        return 1.0
    unit = column.unit.casefold()
    if unit in SECONDS:
        return SECONDS[unit]
    if interval := re.fullmatch(r"(\d*\.?\d+) ?(ms|us|s|sec)", unit):
        return float(interval[1]) * SECONDS[interval[2]] or None
    values, steps = column.values[np.isfinite(column.values)], _steps(column)
    units = (1.0, 1e-3, 1e-6, 1e-9)
    if epoch := [u for u in units if _EPOCH_S[0] <= values[0] * u <= _EPOCH_S[1]]:
        step_s = float(np.clip(steps, 0, np.percentile(steps, 99.9)).mean()) * epoch[0]
        if 1 / MAX_FS <= step_s <= 1 / MIN_FS:
            return epoch[0]
    # Whole numbers may count samples, above all in steps of one.
    whole = (values == np.rint(values)).all()
    counts = np.median(steps) == 1 or not _named_time(column)
    if (whole and counts) or (_COUNTER & set(words(column.name)) and not _named_time(column)):
        return None
    # The limits on the rate are less than a thousandfold apart, so one unit fits at most.
    step = float(np.median(steps)) or float(steps.mean())
    return next((u for u in units if 1 / MAX_FS <= step * u <= 1 / MIN_FS), None)


def find_signal(layout: Layout, lead: str | int | None, stated_lead: str, source: object) -> Column:
    columns = layout.columns
    numeric = [column for column in columns if column.mark in (".", ",")]
    if lead is not None:
        names = [shown_name(column, layout) for column in columns]
        if len(numeric) == 1:
            only = numeric[0]
            names[only.index] = only.name if only.name == lead else names[only.index] or stated_lead
        chosen = columns[find_lead(names, lead, source)]
        if chosen.mark == ":":
            raise BeatimgError(f"{source}: column {chosen.index} holds times. Pass another --lead.")
        return chosen
    candidates = [
        column
        for column in columns
        if (column in numeric or is_plain_lead(column.name)) and not _named_other(column)
        if not _is_steady(column) and not _named_time(column) and not _wraps(column)
    ]
    kinds = sensors(layout.preamble)
    names = [kinds.get(column.name, column.name) for column in candidates]
    if (best := best_lead(names)) is not None:
        return candidates[best]
    varied = [c for c in candidates if _is_dense(c) and len(np.unique(c.values)) > 8]
    if len(found := varied or candidates) == 1:
        return found[0]
    listed = listing([shown_name(column, layout) for column in columns])
    cause = "several columns could be the ECG" if found else "no column looks like an ECG"
    raise BeatimgError(f"{source}: {cause}. Pass --lead with one of: {listed}.")


def _wraps(column: Column) -> bool:
    """A packet counter, which goes up by one and starts again."""
    steps = _steps(column)
    return len(steps) > 0 and (steps == 1).mean() > 0.8


def shown_name(column: Column, layout: Layout) -> str:
    """A lone line above a lone column may be a title, with a person's name in it."""
    several = sum(bool(other.name) for other in layout.columns) > 1
    personal = is_ecg(column.name) and len(words(column.name)) > 3
    return column.name if (several and not personal) or is_plain_lead(column.name) else ""


def rate_column(columns: Sequence[Column]) -> list[float]:
    """The rate that a column such as `fs` repeats on every row."""
    named = [c for c in columns if re.fullmatch(r"fs|sampl\w+(?:rate|freq\w*)", _key(c))]
    return sorted({v for c in named for v in c.values[np.isfinite(c.values)].tolist()})


def _key(column: Column) -> str:
    return "".join(word for word in words(column.name) if word != "hz")
