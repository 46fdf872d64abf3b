"""What the lines above the samples say: column names, units, the lead and the sampling rate.

Nothing else is taken from them, because they often hold a person's name and birth date.
"""

import json
import re
from collections.abc import Iterator, Sequence
from typing import Any

from beatimg.errors import BeatimgError
from beatimg.io.leads import is_ecg, is_plain_lead
from beatimg.io.text import cells as cell
from beatimg.recording import MAX_FS, MIN_FS

VOLTS = {"v": "V", "mv": "mV", "uv": "µV", "μv": "µV", "microvolts": "µV", "millivolts": "mV"}
SECONDS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds", "sek", "sekunden"), 1.0),
    **dict.fromkeys(("ms", "msec", "millis", "millisecond", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "μs", "usec", "micros", "microsecond", "microseconds"), 1e-6),
    **dict.fromkeys(("ns", "nsec", "nanos", "nanosecond", "nanoseconds"), 1e-9),
    **dict.fromkeys(("min", "minutes"), 60.0),
}
_OTHER_UNITS = r"h*:?m+:ss.*|[\d.]+ ?[mu]?s(?:ec)?|bpm|mmhg|adu|a\.?u\.?|counts?|samples?|%|g|-|"
_PERSONAL = re.compile(
    r"(?<![a-z])(?:(?:first|last|full|sur|vor|nach)?name|naam|nom(?:bre|e)?|namn|navn|patient\w*|"
    r"paciente|paziente|subject|proband|participant|dob|born|geb\w*)(?![a-z])|birth|naissance|"
    r"nacimiento|nascita|姓名|名前|氏名|имя",
    re.I,
)
_SETTING = re.compile(r"(?:units?|einheit|unit[éà]|unidad|lead|ableitung|d[ée]rivation)$", re.I)
_VALUE = r"(\d+(?:[.,]\d+)*(?:e[-+]?\d+)?)"
_RATE_KEY = (
    r"sampl\w*[ _-]?(?:rate|freq\w*)|samples?[ _](?:per|a)[ _]sec\w*|sampled at|(?<!\w)(?:fs|sfreq|"
    r"srate|sps)(?![a-z])|abtast\w+|messrate|[ée]chantillonnage|muestreo|campionamento|amostragem"
)
_BETWEEN = r"[\s\"':=,;|_()\[\]]*"
_KEYED_RATE = re.compile(
    rf"(?:{_RATE_KEY})(?:{_BETWEEN}(?:in )?(k?hz))?{_BETWEEN}{_VALUE}{_BETWEEN}(khz)?", re.I
)
_KEYED_STEP = re.compile(
    rf"(?:sampl\w*[ _-]?(?:interval|period)|^\W*interval){_BETWEEN}(ms|s)?{_BETWEEN}{_VALUE}"
    rf"{_BETWEEN}(ms|s)?",
    re.I,
)
_ANY_RATE = re.compile(rf"(?<![\d.-]){_VALUE} ?(k?)(?:hz|hertz|hercios|гц|赫兹|ヘルツ|sps)", re.I)
_OTHER_HERTZ = re.compile(r"filt|notch|pass|mains|netz|band|cut.?off|line|power|[hl]pf", re.I)


def find_header(
    preamble: Sequence[str], separator: str | None, used: int, width: int, source: object
) -> tuple[list[str], list[str]]:
    """The names and units of `width` columns, of which the first `used` reach the last value."""
    names, units = [""] * width, [""] * width
    lines = [line.strip(" \r\n").lstrip("#%/") for line in preamble if line.strip(" \t\r\n,;|#")]
    rows = [_header_cells(line, separator, used) for line in lines[-2:]]
    if len(rows) == 2 and len(rows[1]) <= width and all(map(_is_unit, rows[1])):
        given = rows.pop()
        units[: len(given)] = [text.strip("()[]") for text in given]
    listed = next((v for v in _json_values(preamble, "columns?") if len(v) >= used), None)
    row = listed or (rows[-1] if rows else [])
    is_setting = len(row) == 2 and (_SETTING.match(row[0]) or _KEYED_RATE.search(" ".join(row)))
    # Above a lone column, a line such as "Interval: 4 ms" gives the rate and names nothing.
    is_rate = used == 1 and stated_rates(lines[-1:]) and not is_ecg(lines[-1])
    is_personal = any(_PERSONAL.search(text) for text in row[: 1 if len(row) == 2 else 0])
    has_numbers = listed is None and any(map(cell.is_number, row[1:]))
    if is_setting or is_rate or is_personal or has_numbers:
        return names, units
    if len(row) == used - 1 > 1 and separator == ",":
        # Either R's row names, or decimal commas between commas. Only the user knows.
        raise BeatimgError(
            f"{source}: the header names {len(row)} columns, and the rows have {used}. Give every "
            "column a name, and save decimal commas with another separator."
        )
    if used <= len(row):
        names[: len(row)] = row
    return names[:width], [unit or unit_in(name) for name, unit in zip(names, units, strict=False)]


def _header_cells(line: str, separator: str | None, used: int) -> list[str]:
    row = cell.split(line, separator)
    if separator == cell.WHITESPACE and len(row) > used:
        # Names with spaces in them stand two spaces or a tab apart, or end in a unit.
        row = re.split(r"\s{2,}|\t", line.strip())
        row = row if len(row) == used else re.findall(r"\S+(?: [(\[][^)\]]*[)\]])?", line)
        row = row if len(row) == used else []
    while row and not row[-1]:
        row.pop()
    return row


def _is_unit(text: str) -> bool:
    text = text.strip("()[]").casefold()
    return text in VOLTS or text in SECONDS or bool(re.fullmatch(_OTHER_UNITS, text))


def words(name: str) -> list[str]:
    """`timeMs` and `time [ms]` both become ["time", "ms"]."""
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name).casefold())


def unit_in(name: str) -> str:
    found = words(name)
    last = found[-1] if found and not re.search(r"(?i)v\d", name[-3:]) else ""
    return last if last in VOLTS or last in SECONDS else ""


def _json_values(preamble: Sequence[str], key: str) -> Iterator[list[str]]:
    for line in preamble:
        for found in re.finditer(rf'"{key}"\s*:\s*(\[[^\[\]]*\])', line):
            try:
                values: list[Any] = json.loads(found[1])
            except (ValueError, RecursionError):
                continue
            yield [str(value) for value in values]


def sensors(preamble: Sequence[str]) -> dict[str, str]:
    """The sensor behind each column's name, where a JSON header lists both."""
    labels, kinds = (next(_json_values(preamble, key), []) for key in ("labels?", "sensors?"))
    return dict(zip(labels, kinds, strict=False))


def stated(preamble: Sequence[str]) -> tuple[str, str]:
    """The lead and the units that key and value lines give, in whatever language the keys are."""
    lead = units = ""
    for line in preamble:
        parts = [part.strip(" \"'\r\n") for part in re.split(r"[,;:=\t]", line)]
        if len(parts) > 1 and not _PERSONAL.search(parts[0]):
            units = units or VOLTS.get(parts[1].casefold(), "")
            lead = lead or (parts[1] if is_plain_lead(parts[1]) and parts[1] != "V" else "")
    return lead, units


def stated_rates(preamble: Sequence[str]) -> list[float]:
    """The distinct sampling rates that the preamble gives. A filter's hertz are not among them."""
    keyed, loose = [], []
    for line in preamble:
        for found in _KEYED_RATE.finditer(line):
            kilo = "khz" in f"{found[1]}{found[3]}".casefold()
            keyed.append(_rate(found[2], 1000 if kilo else 1))
        for found in _KEYED_STEP.finditer(line):
            if (unit := found[1] or found[3]) and (step := _readings(found[2])[0]):
                keyed.append(1 / (step * SECONDS[unit.casefold()]))
        if not _OTHER_HERTZ.search(line):
            loose += [_rate(m[1], 1000 if m[2] else 1) for m in _ANY_RATE.finditer(line)]
    # Without a key that says so, 50 or 60 Hz is the mains.
    return sorted(set(keyed or [rate for rate in loose if rate > 60]))


def _readings(text: str) -> list[float]:
    """The number with its last mark as a decimal one, and then as a grouping one."""
    whole, fraction = re.fullmatch(r"(.*?)(?:[.,](\d+(?:e.*)?))?", text, re.I).groups()  # type: ignore[union-attr]
    whole = re.sub("[.,]", "", whole)
    if fraction is None:
        return [float(whole)]
    return [float(f"{whole}.{fraction}"), *[float(whole + fraction)] * (len(fraction) == 3)]


def _rate(text: str, factor: int) -> float:
    """`500.000 Hz` is 500 and `1,000 Hz` is 1000: the limits leave room for one reading only."""
    rates = [reading * factor for reading in _readings(text)]
    return next((rate for rate in rates if MIN_FS <= rate <= MAX_FS), rates[0])
