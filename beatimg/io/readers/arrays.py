"""Finding the signal, time and rate among named arrays, whichever format holds them.

Each vector, and each lead of a matrix, is a column, and those are chosen as in a text file. The
rate, the leads' names and the units come from the nearest values that are named as such.
"""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from beatimg.errors import BeatimgError
from beatimg.io.contents import CHUNK_VALUES, Channel, blaming
from beatimg.io.leads import (
    Leads,
    find_leads,
    is_ecg,
    is_plain_lead,
    listing,
    with_further_leads,
    words,
)
from beatimg.io.readers.npy import MOST_CHANNELS
from beatimg.io.text.columns import find_signal, named_time, signal_like
from beatimg.io.text.layout import Column
from beatimg.io.text.preamble import PERSONAL, VOLTS, unit_in
from beatimg.io.text.rates import SECONDS, rate_of_step
from beatimg.io.text.table import Table
from beatimg.recording import MAX_DAYS, MAX_FS, MIN_FS, Recording, check_size

MOST_ARRAYS = 5000
_HEAD = 3000
_NONE = np.empty(0)
_LEAST_SAMPLES = 17
# Beside a signal, a vector under this share of its length holds beats, features or settings.
_LEAST_SHARE = 0.02
_GENERIC = re.compile(
    r"data|signals?|sig|values?|val|samples|raw|[xy]|arr_?\d|trace|waveform", re.I
)
_RATE = re.compile(
    r"(?:fs|sfreq|srate|sr|fsample|samp(?:le|ling)?(?:rate|freq|frequency)|samplespersec(?:ond)?)"
    r"(?:(?:in)?hz)?"
)
_PLAIN_RATE = re.compile(r"hz|(?:rate|freq|frequency)(?:hz)?")
_STEP = re.compile(r"(?:dt|isi|ts|interval|samp(?:le|ling)?(?:interval|period))(s|sec|ms|us)?")
_LABELS = re.compile(
    r"(?:ch|chan|channel|lead|sig|signal|col|column)s?(?:names?|labels?|order)?|labels?|titles|"
    r"items|sensors?|chanlocslabels"
)
_UNITS = re.compile(r"units?")
# In the standard order of twelve leads, these are II, V1 and V5.
_OF_TWELVE = (1, 6, 10)


@dataclass(frozen=True, eq=False)
class Named:
    """`values` has a shape and a dtype and is sliced like an array, which it need not be.

    `path` leads through groups or structs. An attribute lies one step below its owner.
    """

    path: tuple[str, ...]
    values: Any
    # For wall-clock times that are stored in UTC or as durations, the local offset.
    clock_offset_s: float | None = None

    @property
    def sizes(self) -> list[int]:
        return [size for size in self.values.shape if size != 1]

    def small(self) -> np.ndarray:
        """All values in a row, or none if they are too many for a setting."""
        few = math.prod(self.values.shape) <= MOST_CHANNELS
        return np.asarray(self.values[...]).ravel() if few else np.empty(0, self.values.dtype)


def with_fields(path: tuple[str, ...], values: np.ndarray) -> Iterator[Named]:
    """An array, or each field of a record array."""
    for name in values.dtype.names or ():
        yield Named((*path, name), values[name])
    if not values.dtype.names:
        yield Named(path, values)


@dataclass(frozen=True, eq=False)
class _Series:
    """A vector, or one of the `count` leads of a matrix."""

    array: Named
    row: int
    count: int
    length: int

    def part(self, start: int, stop: int) -> np.ndarray:
        shape = self.array.values.shape
        axis = shape.index(self.length)
        where = [self.row if size > 1 else 0 for size in shape]
        return np.asarray(
            self.array.values[(*where[:axis], slice(start, stop), *where[axis + 1 :])]
        )

    def numbers(self, stop: int, kind: type) -> np.ndarray:
        """The first values. Dates become seconds since 1970, and durations seconds."""
        out: np.ndarray = np.empty(min(stop, self.length), kind)
        for start in range(0, len(out), CHUNK_VALUES):
            part = self.part(start, min(start + CHUNK_VALUES, len(out)))
            if part.dtype.kind == "M":
                part = part - np.datetime64(0, "s")
            is_time = part.dtype.kind == "m"
            out[start : start + CHUNK_VALUES] = part / np.timedelta64(1, "s") if is_time else part
        return out


def _series_of(array: Named) -> list[_Series]:
    sizes = sorted(array.sizes)
    if array.values.dtype.kind not in "iufMm" or not 1 <= len(sizes) <= 2:
        return []
    count = sizes[0] if len(sizes) == 2 else 1
    fits = sizes[-1] >= _LEAST_SAMPLES and count <= MOST_CHANNELS and count < sizes[-1]
    return [_Series(array, row, count, sizes[-1]) for row in range(count * fits)]


class Arrays(Table):
    """With `in_order` the channels keep the arrays' order. Otherwise time arrays come last."""

    def __init__(
        self, path: Path, name: str, arrays: Sequence[Named], in_order: bool = False
    ) -> None:
        self.path, self.arrays = path, arrays
        found = [series for array in arrays for series in _series_of(array)]
        longest = max((series.length for series in found), default=0)
        self.series = [s for s in found if s.length >= _LEAST_SHARE * longest]
        if not self.series or len(self.series) > MOST_ARRAYS:
            raise BeatimgError(self._no_signal(name))
        self.signal_paths = {series.array.path for series in self.series}
        self.settings = [array for array in arrays if array.path not in self.signal_paths]
        check_size(path, longest, MAX_FS)
        pairs = [(series, self._column(series)) for series in self.series]
        pairs = pairs if in_order else sorted(pairs, key=lambda pair: named_time(pair[1]))
        self.series = [series for series, _ in pairs]
        columns = [replace(column, index=k) for k, (_, column) in enumerate(pairs)]
        channels = []
        for series, column in pairs:
            rates, units = self._rates(series), VOLTS.get(column.unit.casefold(), "")
            fs = rates[0] if len(rates) == 1 else None
            channels.append(Channel(self._shown(column.name), fs, series.length, units))
        super().__init__(path, name, channels, columns)
        self.rate_from = "the file"

    def _no_signal(self, name: str) -> str:
        shapes = [a.values.shape for a in self.arrays if len(a.sizes) > 1 and min(a.sizes) > 0]
        if self.series or any(math.prod(shape) > MOST_CHANNELS**2 for shape in shapes):
            found = f"an array of shape {max(shapes, key=math.prod)}" if shapes else "many arrays"
            return (
                f"{self.path} ({name}) holds {found}, as for many recordings or cut beats. Save "
                "one recording a file, as (samples,) or (samples, leads)."
            )
        return (
            f"{self.path} ({name}) holds no array of numbers that could be a signal. Save the ECG "
            "as a plain array, of (samples,) or (samples, leads)."
        )

    def _nearest(self, series: _Series, key: re.Pattern[str], kinds: str) -> list[Named]:
        """The settings whose name is `key`, of those that belong most closely to a series."""
        path, ranked = series.array.path, dict[tuple[int, bool], list[Named]]()
        signal_words = {word for part in path for word in _tokens(part)}
        signal_words |= (
            {"ecg", "ekg"} if _GENERIC.fullmatch(path[-1]) or is_plain_lead(path[-1]) else set()
        )
        for array in self.settings:
            tokens, owner = _tokens(array.path[-1]), array.path[:-1]
            rest = [token for token in tokens if token not in signal_words]
            plain = key.fullmatch("".join(tokens))
            qualified = key is not _PLAIN_RATE and rest != tokens and key.fullmatch("".join(rest))
            if array.values.dtype.kind not in kinds or not (plain or qualified):
                continue
            if owner == path[: len(owner)]:
                ranked.setdefault((len(owner), not plain), []).append(array)
            else:
                # Settings in another group apply too, unless that group holds a signal.
                shared = next(k for k, part in enumerate(owner) if path[k : k + 1] != (part,))
                branch = owner[: shared + 1]
                if not any(other[: len(branch)] == branch for other in self.signal_paths):
                    ranked.setdefault((shared - 100, not plain), []).append(array)
        return ranked[max(ranked)] if ranked else []

    def _texts(self, series: _Series, key: re.Pattern[str]) -> str:
        """What a list with a text for each lead says of this one."""
        for array in self._nearest(series, key, "US"):
            if len(texts := array.small()) == series.count or (key is _UNITS and len(texts) == 1):
                text = texts[series.row % len(texts)]
                return (text.decode(errors="replace") if isinstance(text, bytes) else text).strip()
        return ""

    def _rates(self, series: _Series) -> list[float]:
        for key in (_RATE, _STEP, _PLAIN_RATE):
            found = self._nearest(series, key, "iufUS")
            rates = {rate for array in found for rate in self._as_rates(array, series, key)}
            if rates := {rate for rate in rates if math.isfinite(rate) and rate > 0}:
                return sorted(rates)
        return []

    def _as_rates(self, array: Named, series: _Series, key: re.Pattern[str]) -> list[float]:
        texts = [re.sub(r"(?i)\s*hz$", "", text) for text in array.small().astype(str).tolist()]
        texts = texts[series.row :][:1] if len(texts) == series.count else texts
        values = [float(t) for t in texts if re.fullmatch(r"\d+\.?\d*(?:e[-+]?\d+)?", t)]
        if key is not _STEP:
            # 50 or 60 Hz under a name that does not say "sampling" is the mains.
            return [value for value in values if key is _RATE or value > 60]
        # The limits on the rate are less than a thousandfold apart, so one unit fits at most.
        named = SECONDS.get(unit_in(array.path[-1]))
        steps = [value * unit_s for value in values for unit_s in ([named] if named else (1, 1e-3))]
        return [rate_of_step(step) for step in steps if 1 / MAX_FS <= step <= 1 / MIN_FS]

    def _column(self, series: _Series) -> Column:
        *above, leaf = series.array.path
        label, is_time = self._texts(series, _LABELS), series.array.values.dtype.kind in "Mm"
        if _GENERIC.fullmatch(leaf) and above and (is_ecg(above[-1]) or len(self.signal_paths) > 1):
            leaf = above[-1] if not _GENERIC.fullmatch(above[-1]) else leaf
        if series.count == 1 and not is_ecg(leaf) and named_time(Column(0, leaf, "", ".", _NONE)):
            name = leaf  # A lead's name nearby is not that of the time axis.
        elif series.count > 1:
            name = label or (f"ECG {series.row}" if is_ecg(leaf) else "")
        else:
            name = label if is_plain_lead(label) and len(self.signal_paths) == 1 else leaf
            is_attribute = any(
                a.path[:-1] == series.array.path for a in self._nearest(series, _LABELS, "US")
            )
            name = label if is_attribute and label else name
        offset_s = series.array.clock_offset_s
        if offset_s is None and series.array.values.dtype.kind == "M":
            offset_s = 0.0
        column = Column(0, name, unit_in(name), ".", series.numbers(_HEAD, np.float64), offset_s)
        unit = "s" if is_time else self._texts(series, _UNITS)
        fits = unit.casefold() in (SECONDS if is_time or named_time(column) else VOLTS)
        return replace(column, unit=unit) if fits else column

    def _shown(self, name: str) -> str:
        """A variable is sometimes called after its patient."""
        if is_plain_lead(name) or _GENERIC.fullmatch(name):
            return name
        wordy = is_ecg(name) and len(words(name)) > 2 and "(" not in name
        personal = PERSONAL.search(name) or re.search(r"\d{4}", name) or wordy
        return "" if personal or len(self.series) == 1 else name

    def choose(self, lead: Leads) -> list[int]:
        if lead is not None:
            full = ["/".join(series.array.path) for series in self.series]
            names = [
                lead if lead in (c.name, path, f"/{path}", path.replace("/", ".")) else shown
                for c, path, shown in zip(self.columns, full, self.names, strict=True)
            ]
            return find_leads([str(name) for name in names], lead, self.path)
        first = self._first()
        signal, name = self.series[first], self.columns[first].name
        together = [
            k
            for k, series in enumerate(self.series)
            if series.length == signal.length and signal_like(self.columns[k])
            if series.array.path[:-1] == signal.array.path[:-1] or self._are_leads(first, k)
        ]
        others = [k for k, c in enumerate(self.columns) if c.name == name != ""]
        if any(self.series[k].array is not signal.array for k in others):
            raise BeatimgError(
                f"{self.path} holds several ECGs of the same name. Pass --lead with the number of "
                f"one: {listing(list(map(str, others)))}."
            )
        if signal.count == 12 and name == "ECG 0":
            return [first + row for row in _OF_TWELVE]
        names = [c.name if c.index in together else "" for c in self.columns]
        return with_further_leads(names, first)

    def _are_leads(self, first: int, other: int) -> bool:
        """Whether two series lie in groups that are named as leads, side by side."""
        one, two = self.series[first].array.path, self.series[other].array.path
        return len(one) > 1 and one[:-2] == two[:-2] and is_plain_lead(two[-2:][0])

    def _first(self) -> int:
        candidates = [column for column in self.columns if signal_like(column)]
        generic = [column for column in candidates if _GENERIC.fullmatch(column.name)]
        named = [column for column in generic if len(column.name) > 1]
        if len(named) == 1 and not any(is_ecg(c.name) or not c.name for c in candidates):
            return named[0].index
        return find_signal(self.columns, self.names, self.path)

    def stated_rates(self, index: int, timed: bool) -> list[float]:
        return self._rates(self.series[index])

    def beside(self, index: int) -> Sequence[Column]:
        signal = self.series[index]
        alike = [c for c in self.columns if self.series[c.index].length == signal.length]
        near = [c for c in alike if self.series[c.index].array.path[:-1] == signal.array.path[:-1]]
        # An array not named as a time is one only in the signal's matrix, or if no rate is given.
        found = [c for c in near if named_time(c) or self.series[c.index].array is signal.array]
        found += [c for c in near if c not in found and not self.channels[index].fs]
        return found if any(map(named_time, found)) else found + list(filter(named_time, alike))

    def whole(self, signals: Sequence[Column], time: Column | None, most: int) -> list[np.ndarray]:
        length = self.series[signals[0].index].length
        check_size(self.path, length, MAX_FS if length <= most else most / (MAX_DAYS * 86400))
        wanted = [(c, np.float32) for c in signals] + [(time, np.float64)] * bool(time)
        with blaming(self.path, self.format):
            return [self.series[c.index].numbers(length, kind) for c, kind in wanted if c]

    def load(self, chosen: Sequence[int], fs: float | None) -> list[Recording]:
        """Arrays may differ in their lengths and rates, so each is read by itself."""
        first, recordings = self.channels[chosen[0]], list[Recording]()
        for k in chosen:
            recordings += super().load([k], fs and self._rate(self.channels[k], first, fs))
        return recordings


def _tokens(name: str) -> list[str]:
    """`ecgFs` and `ECG_fs` both become ["ecg", "fs"]."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name).casefold())
