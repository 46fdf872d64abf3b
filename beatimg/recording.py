"""One lead of an ECG, its annotations, and the limits on both."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, time
from numbers import Real

import numpy as np

from beatimg.arrays import as_array, as_rate, kind_of
from beatimg.errors import BeatimgError

MIN_FS = 50.0
MAX_FS = 20_000.0
MAX_DAYS = 31
MAX_SAMPLES = 3_000_000_000


@dataclass(frozen=True, eq=False)
class Annotations:
    """Reference labels, as WFDB has them.

    Attributes:
        samples: (n,) positions in the signal, in rising order.
        symbols: (n,) WFDB symbols: "N", "V" and so on for a beat, "+" for a change of rhythm.
        notes: (n,) texts, or None. That of a "+" names the rhythm that begins, such as "(AFIB".
    """

    samples: np.ndarray
    symbols: np.ndarray
    notes: np.ndarray | None = None

    def __post_init__(self) -> None:
        samples = as_array(self.samples, "samples")
        if samples.ndim != 1 or (len(samples) and samples.dtype.kind not in "iu"):
            raise BeatimgError("The samples of annotations are a 1-D array of whole numbers.")
        order = np.argsort(samples, kind="stable")
        object.__setattr__(self, "samples", samples[order].astype(np.int64))
        for name in ("symbols", "notes"):
            if (texts := getattr(self, name)) is not None:
                if np.shape(texts) != samples.shape:
                    raise BeatimgError(f"Annotations need as many {name} as samples.")
                object.__setattr__(self, name, np.asarray(texts, str)[order])

    def __getitem__(self, rows: np.ndarray) -> "Annotations":
        notes = None if self.notes is None else self.notes[rows]
        return Annotations(self.samples[rows], self.symbols[rows], notes)


@dataclass(frozen=True, eq=False)
class Recording:
    """One lead of an ECG.

    Attributes:
        signal: (samples,) float32 in `units`; NaN where the recording has a gap.
        fs: the sampling rate in Hz.
        name: the record's or file's name.
        lead: the lead's or column's name, if the file gave one.
        units: such as "mV", if the file gave them.
        notes: what the reader found and took, in words.
        annotations: the reference annotations of a database record.
        start_time: the time of day of the first sample, if the file gave one. No date is kept.
    """

    signal: np.ndarray
    fs: float
    name: str = "signal"
    lead: str = ""
    units: str = ""
    notes: tuple[str, ...] = ()
    annotations: Annotations | None = None
    start_time: time | None = None

    def __post_init__(self) -> None:
        signal = as_array(self.signal, f"{self.name}: the signal")
        object.__setattr__(self, "fs", as_rate(self.fs))
        object.__setattr__(self, "start_time", as_time(self.start_time))
        if not isinstance(self.annotations, Annotations | None):
            raise BeatimgError(
                f"annotations takes a beatimg.Annotations(samples, symbols), not "
                f"{kind_of(self.annotations)}."
            )
        if signal.ndim == 2 and 1 in signal.shape:
            signal = signal.reshape(-1)
        if signal.ndim != 1 or signal.dtype.kind not in "iuf":
            raise BeatimgError(
                f"{self.name}: a signal is a 1-D array of real numbers, but this one has shape "
                f"{signal.shape} and type {signal.dtype}. Pass one lead."
            )
        check_size(self.name, len(signal), self.fs)
        with np.errstate(over="ignore"):
            signal = np.ma.filled(signal.astype(np.float32, copy=False), np.nan)
        object.__setattr__(self, "signal", np.asarray(signal))
        object.__setattr__(self, "fs", float(self.fs))

    @property
    def duration_s(self) -> float:
        """The length in seconds."""
        return len(self.signal) / self.fs


def as_time(value: object) -> time | None:
    """A time of day from "22:30", "22:30:05", a time or a datetime, without its date and zone."""
    if value is None:
        return None
    with suppress(ValueError):
        if isinstance(value, datetime):
            return value.time()
        if isinstance(value, time):
            return value.replace(tzinfo=None)
        if isinstance(value, str) and re.fullmatch(r"\s*\d\d?(:\d\d){1,2}(\.\d+)?\s*", value):
            hour, _, rest = value.strip().partition(":")
            if "." not in rest[:3]:
                return time.fromisoformat(f"{hour:0>2}:{rest}")
    raise BeatimgError(
        "A start time is a time of day on the 24-hour clock, such as 22:30 or 22:30:05, not "
        f"{value!r:.60}."
    )


def check_rate(source: object, fs: object) -> None:
    if not isinstance(fs, Real) or not math.isfinite(fs) or not MIN_FS <= float(fs) <= MAX_FS:
        shown = f"{float(fs):g} Hz" if isinstance(fs, Real) else repr(fs)
        raise BeatimgError(
            f"{source}: a sampling rate of {shown} is outside the limits of {MIN_FS:g} to "
            f"{MAX_FS:,.0f} Hz. If the rate is wrong, pass the right one with --fs."
        )


def check_size(source: object, samples: int, fs: float) -> None:
    """Refuse a rate or a length past the limits. Readers call this before they allocate."""
    check_rate(source, fs)
    if samples > MAX_SAMPLES or samples / fs > MAX_DAYS * 86400:
        raise BeatimgError(
            f"{source}: a length of {samples:,} samples ({samples / fs / 86400:,.1f} days) is past "
            f"the limit of {MAX_DAYS} days and {MAX_SAMPLES:,} samples. If that length is true, "
            "split the recording."
        )
