"""The time of day at which a recording starts. A field that holds none gives None, not an error."""

import math
import re
from datetime import datetime, time, timedelta

DAY_S = 86400
_IN_TEXT = re.compile(
    r"(?<![\d:+])(\d\d?):(\d\d?)(?::(\d\d?(?:[.,]\d+)?))?(?![\d:])(?:\s*([AP])\.?M\b)?", re.I
)
_COMPACT = re.compile(r"(\d\d)(\d\d)(\d\d(?:\.\d+)?)?(?:[-+]\d{4})?")


def time_at(seconds: float) -> time | None:
    """The time of day so many seconds after any midnight, to a millisecond."""
    if not math.isfinite(seconds):
        return None
    return (datetime.min + timedelta(seconds=round(seconds % DAY_S, 3))).time()


def seconds_of(moment: time) -> float:
    return 3600 * moment.hour + 60 * moment.minute + moment.second + moment.microsecond / 1e6


def later(start: time | None, seconds: float) -> time | None:
    return None if start is None else time_at(seconds_of(start) + seconds)


def time_from_fields(hour: float, minute: float, second: float) -> time | None:
    valid = 0 <= hour < 24 and 0 <= minute < 60 and 0 <= second < 61
    return time_at(3600 * hour + 60 * minute + second) if valid else None


def time_in_text(text: str) -> time | None:
    """The first time in a text, such as `2024-05-01 22:30:05 +0200` or `10:30 PM`, as written."""
    if not (found := _IN_TEXT.search(text[:200])):
        return None
    hour = int(found[1])
    if found[4] and hour <= 12:
        hour = hour % 12 + 12 * (found[4].upper() == "P")
    return time_from_fields(hour, int(found[2]), float((found[3] or "0").replace(",", ".")))


def compact_time(text: str) -> time | None:
    """`HHMM[SS[.fff]][+ZZZZ]`, which DICOM and HL7 write alone or after a date of eight digits."""
    found = _COMPACT.fullmatch(text.strip())
    return time_from_fields(int(found[1]), int(found[2]), float(found[3] or 0)) if found else None


def unless_placeholder(start: time | None, has_date: bool) -> time | None:
    """Writers fill an unknown start with zeros, so midnight counts only together with a date."""
    return start if has_date or start != time() else None
