"""What is taken from a page's text: the scale, the leads' names and the time axes.

Only what matches these patterns leaves this module, so no patient's name or number can.
"""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from beatimg.io.leads import standard_name
from beatimg.io.pdf.page import Page, Phrase

_NUMBER = r"(?<![\d.,])(\d{1,3}(?:[.,]\d{1,3})?)"
_PER = r"\s{0,2}(mm|cm|мм|毫米|公釐|公厘|ミリ)\s{0,2}(?:[/∕⁄]|per|pro)\s{0,2}1?\s?"
_SPEED = re.compile(rf"{_NUMBER}{_PER}(?:s|с|秒|초)", re.I)
_GAIN = re.compile(rf"(?:{_NUMBER}\s?/\s?)?{_NUMBER}{_PER}(?:mv|мв|毫伏)", re.I)
_CHEST = re.compile(r"chest|brust|pr[eé]cord|thora|v1", re.I)
_LEAD_WORD = (
    r"lead|ableitung|abl\.?|d[ée]riva\w+|deriva\w+|afleiding|avledning|odprowadzenie|отведение|"
    r"导联|導程|誘導|유도|리드"
)
_AROUND_A_LABEL = re.compile(rf"{_LEAD_WORD}|rh?ythm\w*|strip|[:()\[\],*]", re.I)
_OTHER_LEAD = re.compile(r"-aVR|V[1-9]R?|V[EXYZ]|[XYZ]|MCL[1-6]?|C[MCSH][1-6]|MV[1-6]", re.I)
_CHANNEL = re.compile(r"(?:ch|chan|channel|kanal|canal|ecg|ekg)\.? ?([1-9])", re.I)
_STATED_LEAD = re.compile(rf"(?i:{_LEAD_WORD}):? ?(I{{1,3}})\b|\b(I{{1,3}}) ?(?:导联|導程|誘導)")
_SECONDS = re.compile(r"(\d{1,5}(?:[.,]\d+)?) ?(?:s|se[ckg]\w*|с|сек|秒|초)\.?", re.I)
_CLOCK = re.compile(r"(?<![\d:])(?:(\d\d?):)?(\d\d?):(\d\d)(?![\d:])")
_PAGE_NUMBER = re.compile(
    r"(?:page|seite|p[áa]gina|sida|side|strona|стр\.?) ?:? ?(\d{1,3})\b",
    re.I,
)


class TimeAxis(NamedTuple):
    """Times that are printed in a line. `mm_a_second` is None if there are under three."""

    x: float
    y: float
    seconds: float
    mm_a_second: float | None


def _value(number: str, unit: str = "") -> float:
    return float(number.replace(",", ".")) * (10 if unit.casefold() == "cm" else 1)


def printed_speeds(text: str) -> set[float]:
    """In mm/s."""
    return {speed for found in _SPEED.findall(text) if 1 <= (speed := _value(*found)) <= 400}


def printed_gains(text: str) -> list[float]:
    """The distinct gains in mm/mV. That of the limb leads comes before that of the chest leads."""
    found = []
    for match in _GAIN.finditer(text):
        of_chest = bool(_CHEST.search(text[max(0, match.start() - 14) : match.start()]))
        found += [(of_chest, _value(number, match[3])) for number in match.group(1, 2) if number]
    return list(dict.fromkeys(gain for _, gain in sorted(found, key=lambda f: f[0]) if gain > 0))


def lead_name(text: str) -> str:
    """The lead that a label names, or "". A lone V is not one, since it also marks beats."""
    bare = _AROUND_A_LABEL.sub("", _GAIN.sub("", _SPEED.sub("", text[:60]))).strip()
    bare = bare.replace("\u2212", "-")
    if channel := _CHANNEL.fullmatch(bare):
        return f"ECG {channel[1]}"
    if _OTHER_LEAD.fullmatch(bare := bare.replace(" ", "")) and not bare.islower():
        return "-aVR" if bare[0] == "-" else bare.upper()
    return standard_name(bare) if bare.isalnum() and not bare.islower() else ""


def stated_lead(text: str) -> str:
    """The one lead that running text names, as in "25 mm/s, 10 mm/mV, Lead I", or ""."""
    names = {before or after for before, after in _STATED_LEAD.findall(text)}
    return names.pop() if len(names) == 1 else ""


def is_caption(text: str) -> bool:
    """Whether a phrase could name a signal: it is short, and no time or scale."""
    measures = (_SECONDS, _CLOCK, _SPEED, _GAIN, re.compile(r"(?i)mv|bpm|/min"))
    wordy = re.search(r"[^\W\d]|\ufffd", text)
    return bool(wordy) and len(text) <= 16 and not any(m.search(text) for m in measures)


def _clock_s(match: re.Match[str]) -> float:
    return 3600 * int(match[1] or 0) + 60 * int(match[2]) + int(match[3])


def _seconds(text: str) -> float | None:
    if found := _SECONDS.fullmatch(text):
        return _value(found[1])
    return _clock_s(clock) if (clock := _CLOCK.fullmatch(text)) else None


def time_axes(phrases: Sequence[Phrase]) -> list[TimeAxis]:
    """From top to bottom."""
    lines: dict[int, list[tuple[float, float, float]]] = {}
    for phrase in phrases:
        if (seconds := _seconds(phrase.text)) is not None:
            lines.setdefault(round(2 * phrase.y), []).append((phrase.x, phrase.y, seconds))
    axes = []
    for _, marks in sorted(lines.items(), reverse=True):
        x, y, times = np.array(sorted(marks)).T
        if len(marks) < 3:
            axes.append(TimeAxis(x[0], y[0], times[0], None))
        elif (np.diff(times) > 0).all():
            slope, origin = np.polyfit(times - times[0], x, 1)
            if slope > 0.1 and np.abs(origin + slope * (times - times[0]) - x).max() < 3:
                axes.append(TimeAxis(origin, y[0], times[0], slope))
    return axes


def differ_in_recording(pages: Sequence[Page], headers: Sequence[Sequence[Phrase]]) -> bool:
    """Whether the text around the traces shows that pages are not in order, or not of one ECG."""
    numbers = [_PAGE_NUMBER.search(page.text) for page in pages]
    if any(a and b and int(b[1]) != int(a[1]) + 1 for a, b in pairwise(numbers)):
        return True
    for first, second in pairwise(headers):
        before, after = ({(round(p.x), round(p.y)): p.text for p in h} for h in (first, second))
        # Only pages of one template are compared: a first page often has a longer header.
        if before.keys() == after.keys() and any(
            _identity(before[at]) != _identity(after[at]) for at in before
        ):
            return True
    return False


def _identity(text: str) -> list[str]:
    """The words, dates and long numbers. Short numbers count pages, seconds or beats."""
    return re.findall(r"[^\W\d]{2,}|\d+[./-]\d+[./-]\d+|\d{5,}", text)


def clock_shift_s(first: Sequence[Phrase], second: Sequence[Phrase]) -> float | None:
    """By how much a time of day that both headers print at one position differs, if any does."""
    before = {(round(p.x), round(p.y)): _CLOCK.search(p.text) for p in first}
    for phrase in second:
        one, two = before.get((round(phrase.x), round(phrase.y))), _CLOCK.search(phrase.text)
        if one and two and one[0] != two[0]:
            return (_clock_s(two) - _clock_s(one)) % 86400
    return None
