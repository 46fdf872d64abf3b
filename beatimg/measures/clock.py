"""A recording's times as times of day. No date is known here."""

import numpy as np

from beatimg.io.clock import DAY_S, seconds_of
from beatimg.recording import Recording

HOUR_S = 3600
NIGHT_HOURS = (22, 6)


def elapsed(seconds: float) -> str:
    """Such as "0:01:07"."""
    whole = int(round(seconds, 3))
    return f"{whole // HOUR_S}:{whole // 60 % 60:02}:{whole % 60:02}"


class Clock:
    """Its methods take and give seconds from the recording's start.

    Attributes:
        start_s: the seconds from midnight to that start, or None if they are unknown.
    """

    def __init__(self, recording: Recording) -> None:
        self.start_s = None if recording.start_time is None else seconds_of(recording.start_time)
        self.duration_s = recording.duration_s

    def time_of_day(self, at_s: float) -> str | None:
        """Such as "03:14:07"."""
        if self.start_s is None:
            return None
        return elapsed(round(self.start_s + round(at_s, 3), 3) % DAY_S).zfill(8)

    def text(self, at_s: float) -> str:
        """The time of day, with the day's number if it occurs twice. Else the time elapsed."""
        if self.start_s is None:
            return elapsed(at_s)
        day = int(round(self.start_s + at_s, 3) // DAY_S) + 1
        return f"day {day} " * (self.duration_s > DAY_S) + str(self.time_of_day(at_s))

    def ticks(self, step_s: float) -> np.ndarray:
        """The moments at which the clock, or else the time elapsed, is a multiple of `step_s`."""
        return np.arange(-(self.start_s or 0) % step_s, self.duration_s, step_s, dtype=float)

    def hour_edges(self) -> np.ndarray:
        """The start, each full hour, and the end."""
        return np.unique(np.r_[0, self.ticks(HOUR_S), self.duration_s])

    def nights(self) -> np.ndarray:
        """(n, 2) the starts and stops of the nights. There are none without a clock."""
        if self.start_s is None:
            return np.empty((0, 2))
        midnights = np.arange(0, self.start_s + self.duration_s + DAY_S, DAY_S) - self.start_s
        around = np.array(NIGHT_HOURS) * HOUR_S - [DAY_S, 0]
        nights = (midnights[:, None] + around).clip(0, self.duration_s)
        return nights[nights[:, 1] > nights[:, 0]]
