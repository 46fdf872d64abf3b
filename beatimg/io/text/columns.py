"""Which column holds the signal, and which the time."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from beatimg.errors import BeatimgError
from beatimg.io.leads import best_lead, is_ecg, is_plain_lead, listing, words
from beatimg.io.text.clock_faults import filled_times, is_stamped_by_packet
from beatimg.io.text.layout import Column
from beatimg.io.text.rates import SECONDS
from beatimg.recording import MAX_FS, MIN_FS

_TIME = re.compile(r"time|zeit|temps|tiempo|tempo|tijd|elapsed|epoch|clock|время|时间|時間|^ts?$")
_COUNTER = {"sample", "samples", "index", "idx", "n", "no", "nr", "seq", "nseq", "counter", "row"}
_NOT_ECG = {
    *("hr", "rr", "bpm", "heartrate", "rate", "pulse", "ibi", "hrv", "spo", "ppg", "pleth", "resp"),
    *("acc", "accel", "gyro", "temp", "eda", "gsr", "emg", "eeg", "eog", "abp", "bp", "battery"),
    *("marker", "event", "label", "annotation", "quality", "status", "flag", "peak", "peaks"),
    *("respiratory", "respiration", "trigger"),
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


def named_time(column: Column) -> bool:
    named = any(_TIME.search(word) for word in words(column.name))
    return column.mark == ":" or named or column.unit.casefold() in SECONDS


def _named_other(column: Column) -> bool:
    return bool(_NOT_ECG & set(words(column.name)))


def _is_dense(column: Column) -> bool:
    return np.isfinite(column.values).mean() > 0.5


def _in_order(column: Column) -> Column | None:
    """The column as it would rise if its rows were in order, if it can be a time or a counter."""
    backwards = replace(column, values=column.values[::-1])
    for ordered in (column, backwards):
        if _is_steady(ordered) or (named_time(column) and _rises(ordered)):
            return ordered
    shuffled = replace(column, values=np.sort(column.values))
    return shuffled if named_time(column) and _is_steady(shuffled) else None


def _rising(columns: Sequence[Column]) -> list[Timing]:
    return [Timing(ordered, _unit_s(ordered)) for c in columns if (ordered := _in_order(c))]


def find_timing(columns: Sequence[Column], signals: Sequence[Column]) -> Timing | None:
    """The most regular of the time columns, or else a sample counter."""
    others = [column for column in columns if column not in signals and not _named_other(column)]
    rising = _rising([column for column in others if _is_dense(column)])
    if not any(timing.unit_s for timing in rising):
        by_packet = [c for c in others if named_time(c) and is_stamped_by_packet(c.values)]
        rising += _rising([replace(c, values=filled_times(c.values)) for c in by_packet])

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
    counts = np.median(steps) == 1 or not named_time(column)
    if (whole and counts) or (_COUNTER & set(words(column.name)) and not named_time(column)):
        return None
    # The limits on the rate are less than a thousandfold apart, so one unit fits at most.
    step = float(np.median(steps)) or float(steps.mean())
    return next((u for u in units if 1 / MAX_FS <= step * u <= 1 / MIN_FS), None)


def signal_like(column: Column) -> bool:
    """Whether a column is no time, no counter, and not named as another measurement."""
    if column.mark not in (".", ",") and not is_plain_lead(column.name):
        return False
    if is_ecg(column.name) and not is_plain_lead(column.name):
        unnamed = replace(column, name="", unit="")
        return not _in_order(unnamed) and not _wraps(column) and not _named_other(column)
    return not (named_time(column) or _in_order(column) or _wraps(column) or _named_other(column))


def find_signal(columns: Sequence[Column], shown: Sequence[str], source: object) -> int:
    """Lead II, else the first column that is named like an ECG, else the only candidate."""
    candidates = [column for column in columns if signal_like(column)]
    if (best := best_lead([column.name for column in candidates])) is not None:
        return candidates[best].index
    varied = [c for c in candidates if _is_dense(c) and len(np.unique(c.values)) > 8]
    if len(found := varied or candidates) == 1:
        return found[0].index
    cause = "several columns could be the ECG" if found else "no column looks like an ECG"
    raise BeatimgError(f"{source}: {cause}. Pass --lead with one of: {listing(shown)}.")


def _wraps(column: Column) -> bool:
    """A packet counter, which goes by one and starts again."""
    steps = _steps(column)
    return len(steps) > 0 and max((steps == 1).mean(), (steps == -1).mean()) > 0.8


def shown_name(column: Column, columns: Sequence[Column]) -> str:
    """A lone line above a lone column may be a title, with a person's name in it."""
    several = sum(bool(other.name) for other in columns) > 1
    of_shimmer = re.search(r"_(?:UN)?CAL$|BIT$", column.name)
    personal = is_ecg(column.name) and len(words(column.name)) > 3 and not of_shimmer
    return column.name if (several and not personal) or is_plain_lead(column.name) else ""


def rate_column(columns: Sequence[Column]) -> list[float]:
    """The rate that a column such as `fs` repeats on every row."""
    named = [c for c in columns if re.fullmatch(r"fs|sampl\w+(?:rate|freq\w*)", _key(c))]
    return sorted({v for c in named for v in c.values[np.isfinite(c.values)].tolist()})


def _key(column: Column) -> str:
    return "".join(word for word in words(column.name) if word != "hz")
