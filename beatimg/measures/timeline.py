"""`Timeline`: a result's beats in the order of time, with its events. Every measure starts here."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from beatimg.beats import UNREADABLE, Episode, Event, LabelledBeats
from beatimg.classes import count_classes
from beatimg.events import KINDS
from beatimg.intervals import spans, without
from beatimg.measures.clock import Clock
from beatimg.measures.hrv import plausible
from beatimg.measures.patterns import beyond_rate, supraventricular_runs, ventricular_pattern

# An event that is made of beats reaches this far beyond its first and last peaks.
_MARGIN_S = 0.1
_ROUNDING_S = 0.002  # A summary keeps times to the millisecond.
_SHORTEST_REMAINDER_S = 1.0
_OF_INTERVALS = ("pause", "bradycardia", "tachycardia")
_NOT_SINUS = ("AF", "VT", "VF", "paced")


def within(stretches: np.ndarray, times_s: np.ndarray) -> np.ndarray:
    """Which of `times_s` lie in the (n, 2) `stretches`, their ends included."""
    return meeting(stretches, times_s, times_s)


def meeting(stretches: np.ndarray, start_s: np.ndarray, stop_s: np.ndarray) -> np.ndarray:
    """Which of the intervals from `start_s` to `stop_s` meet the ordered (n, 2) `stretches`."""
    if not len(stretches):
        return np.zeros(len(start_s), bool)
    starts, stops = stretches.T
    return np.searchsorted(starts, stop_s, "right") > np.searchsorted(stops, start_s, "left")


def seconds_in(stretches: np.ndarray, periods: np.ndarray) -> np.ndarray:
    """(k,) how much of the ordered (n, 2) `stretches` lies in each of the (k, 2) `periods`."""
    if not len(stretches):
        return np.zeros(len(periods))
    so_far = np.cumsum(np.c_[np.zeros(len(stretches)), np.diff(stretches)])
    return np.diff(np.interp(periods, stretches.ravel(), so_far))[:, 0]


def _bounds(episodes: Iterable[Episode], kind: str) -> np.ndarray:
    found = sorted((e.start_s, e.stop_s) for e in episodes if e.kind == kind)
    return np.array(found, float).reshape(-1, 2)


class Timeline:
    """A caller's peaks may be out of order, repeated or inside VF. These beats are none of that.

    Attributes:
        rows: (n,) where each beat stands in the result.
        times_s, labels, readable: (n,) as in the result.
        measured_rr_s: (n,) the interval before each beat, or NaN across VF and unreadable time.
        unreadable: (k, 2) the starts and stops of the unreadable stretches.
    """

    def __init__(self, result: LabelledBeats) -> None:
        self.result, self.clock = result, Clock(result.recording)
        self.duration_s, self._vf = result.recording.duration_s, spans(result._vf)
        rows = np.unique(result.samples, return_index=True)[1]
        times_s = result.samples[rows] / result.recording.fs
        kept = ~within(self._vf, times_s)
        self.rows, self.times_s = rows[kept], times_s[kept]
        self.labels, self.readable = result.labels[self.rows], result.readable[self.rows]
        self.unreadable = spans(result.unreadable)
        self.measured_rr_s = result.rr_s[self.rows].astype(float)
        self.measured_rr_s[self._intervals_meeting(self._vf)] = self.measured_rr_s[:1] = np.nan

    def _intervals_meeting(self, stretches: np.ndarray) -> np.ndarray:
        before_s = np.r_[self.times_s[:1], self.times_s[:-1]]
        return meeting(stretches, before_s + _ROUNDING_S, self.times_s - _ROUNDING_S)

    def rejected(self, *kinds: str) -> np.ndarray:
        """(k, 2) where a person rejected an event of these kinds."""
        return spans(e for e in self.result._rejected if e.kind in kinds)

    def _unrejected(self, bounds: np.ndarray, kind: str) -> np.ndarray:
        kept = np.ones(len(bounds), bool)
        for rejected in _bounds(self.result._rejected, kind):
            kept &= np.abs(bounds - rejected).max(1) > _ROUNDING_S
        return bounds[kept]

    def episodes(self, kind: str) -> np.ndarray:
        """(k, 2) the result's episodes of one of their four kinds, but for rejected ones."""
        return self._unrejected(_bounds(self.result.episodes, kind), kind)

    @cached_property
    def rr_s(self) -> np.ndarray:
        """(n,) the interval before each beat. NaN too where a person rejected a pause or a rate."""
        return np.where(
            self._intervals_meeting(self.rejected(*_OF_INTERVALS)), np.nan, self.measured_rr_s
        )

    @cached_property
    def bounds(self) -> dict[str, np.ndarray]:
        """(k, 2) the starts and stops of each kind's events. A rejection moves no other event."""
        times_s, rr_s, options = self.times_s, self.measured_rr_s, self.result._options
        labels = np.where(self.readable, self.labels, UNREADABLE)
        found = {kind: _bounds(self.result.episodes, kind) for kind in ("AF", "paced", "pause")}
        found |= {"VF": self._vf, "VT": self._vt_without_vf()}
        for kind, rows in (
            ("SVT", supraventricular_runs(labels, times_s, rr_s)),
            ("bigeminy", ventricular_pattern(labels, rr_s, 2)),
            ("trigeminy", ventricular_pattern(labels, rr_s, 3)),
        ):
            found[kind] = (times_s[rows] + [-_MARGIN_S, _MARGIN_S]).clip(0, self.duration_s)
        named = np.any([self._intervals_meeting(found[kind]) for kind in ("AF", "VT", "SVT")], 0)
        for kind, limit_bpm, among_s in (
            ("bradycardia", options.bradycardia_bpm, rr_s),
            ("tachycardia", options.tachycardia_bpm, np.where(named, np.nan, rr_s)),
        ):
            rows = beyond_rate(times_s, among_s, limit_bpm, kind == "bradycardia", self.duration_s)
            found[kind] = times_s[rows]
        return {kind: self._unrejected(found[kind], kind) for kind in KINDS}

    def _vt_without_vf(self) -> np.ndarray:
        whole = _bounds(self.result.episodes, "VT")
        if not len(self._vf) or not len(whole):
            return whole
        left = without(whole, self._vf)
        beside = meeting(self._vf, *left.T)
        return left[~beside | (np.diff(left)[:, 0] >= _SHORTEST_REMAINDER_S)]

    def beats_and_rates(self, kind: str) -> tuple[np.ndarray, np.ndarray]:
        """(k,) twice: each event's beats, and their mean rate or NaN. A pause and VF have none."""
        bounds = self.bounds[kind]
        if kind in ("pause", "VF") or not len(bounds) or not len(self.rows):
            return np.zeros(len(bounds), int), np.full(len(bounds), np.nan)
        first = np.searchsorted(self.times_s, bounds[:, 0], "left")
        stop = np.searchsorted(self.times_s, bounds[:, 1], "right")
        readable, timed, total_s = self._running_sums
        second = np.minimum(first + 1, stop)
        with np.errstate(invalid="ignore", divide="ignore"):
            rates = 60 * (timed[stop] - timed[second]) / (total_s[stop] - total_s[second])
        return readable[stop] - readable[first], rates

    @cached_property
    def _running_sums(self) -> list[np.ndarray]:
        summed = self.readable, np.isfinite(self.rr_s), np.nan_to_num(self.rr_s)
        return [np.r_[0, np.cumsum(values)] for values in summed]

    @cached_property
    def events(self) -> tuple[Event, ...]:
        """In the order of their starts."""
        found = []
        for kind, bounds in self.bounds.items():
            beats, rates = self.beats_and_rates(kind)
            known = np.where(np.isfinite(rates), rates.round(1), None)  # type: ignore[call-overload]
            rows = zip(bounds.tolist(), beats.tolist(), known.tolist(), strict=True)
            found += [Event(start_s, stop_s, kind, n, bpm) for (start_s, stop_s), n, bpm in rows]
        return tuple(sorted(found, key=lambda event: event.start_s))

    @cached_property
    def paced(self) -> np.ndarray:
        """(n,) the readable Q beats inside a paced event."""
        inside = within(self.bounds["paced"], self.times_s)
        return inside & self.readable & (self.labels == UNREADABLE)

    @cached_property
    def nn(self) -> np.ndarray:
        """(n,) whether the interval before each beat is a normal-to-normal interval."""
        normal = (self.labels == "N") & self.readable
        found = normal & np.r_[False, normal[:-1]][: len(normal)]
        for kind in _NOT_SINUS:
            found &= ~self._intervals_meeting(self.bounds[kind])
        return plausible(np.where(found, self.rr_s, np.nan))

    def counts(self, rows: np.ndarray | slice) -> dict[str, int]:
        """Some of the beats, by class."""
        return count_classes(self.labels[rows], self.result._label_names)

    def in_result_order(self, values: np.ndarray) -> np.ndarray:
        """A flag of these beats for each of the result's. It is False for a beat inside VF."""
        return np.isin(self.result.samples, self.result.samples[self.rows[values]])

    def rhythms(self, otherwise: str) -> np.ndarray:
        """For each of the result's beats, the most urgent kind of event in which it lies."""
        times_s = self.result.samples / self.result.recording.fs
        inside = {k: within(bounds, times_s) for k, bounds in self.bounds.items() if k != "pause"}
        conditions = {"VF": inside["VF"], "unreadable": ~self.result.readable} | inside
        return np.select(list(conditions.values()), list(conditions), otherwise)
