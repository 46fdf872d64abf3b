"""What the lines above the samples say: column names, units, the lead and the time of day.

Nothing but these and the rate is taken from them, because they often hold a person's name and birth
date.
"""

import json
import re
from collections.abc import Iterator, Sequence
from datetime import time
from typing import Any

from beatimg.errors import BeatimgError
from beatimg.io.clock import time_in_text
from beatimg.io.leads import is_ecg, is_plain_lead, words
from beatimg.io.text import cells as cell
from beatimg.io.text.rates import SECONDS, stated_rates

VOLTS = {"v": "V", "mv": "mV", "uv": "µV", "μv": "µV", "microvolts": "µV", "millivolts": "mV"}
_OTHER_UNITS = (
    r"h*:?m+:ss.*|y{4}\W.*|[\d.]+ ?[mu]?s(?:ec)?|bpm|mmhg|adu|a\.?u\.?|counts?|samples?|%|g|-|"
    r"no.?units?|n/a|none|m?secs?\*?|mvolts\*?|ticks|k?ohms?|kpa|degrees.*|deg/s.*|m/\(?s.*|"
    r"local.flux|[uμ]siemens|"
)
PERSONAL = re.compile(
    r"(?<![a-z])(?:(?:first|last|full|sur|vor|nach)?name|naam|nom(?:bre|e)?|namn|navn|patient\w*|"
    r"paciente|paziente|subject|proband|participant|dob|born|geb\w*)(?![a-z])|birth|naissance|"
    r"nacimiento|nascita|姓名|名前|氏名|имя",
    re.I,
)
_SETTING = re.compile(r"(?:units?|einheit|unit[éà]|unidad|lead|ableitung|d[ée]rivation)$", re.I)
_START_KEY = re.compile(r"start|begin|record|acqui|aufnahme|^\W*(?:date|time|datum|uhrzeit)", re.I)
_NOT_THE_START = re.compile(r"end|stop|export|print|duration|dauer|length|elapsed|total", re.I)
# Apple's exports write the start like this, under a key in any language.
_ZONED = re.compile(r"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d [-+]\d{4}")
# Shimmer says under each name whether its values are calibrated.
_CALIBRATION = {"CAL", "RAW", "UNCAL"}


def find_header(
    preamble: Sequence[str], separator: str | None, used: int, width: int, source: object
) -> tuple[list[str], list[str]]:
    """The names and units of `width` columns, of which the first `used` reach the last value."""
    names, units = [""] * width, [""] * width
    lines = [line.strip(" \r\n").lstrip("#%/") for line in preamble if line.strip(" \t\r\n,;|#")]
    rows = [_header_cells(line, separator, used) for line in lines[-3:]]
    rows = [row for row in rows if not row or not set(row) <= _CALIBRATION][-2:]
    if len(rows) == 2 and len(rows[1]) <= width and _are_units(rows[1]):
        given = rows.pop()
        units[: len(given)] = [text.strip("()[]") for text in given]
    listed = next((v for v in _json_values(preamble, "columns?") if len(v) >= used), None)
    row = listed or (rows[-1] if rows else [])
    is_setting = len(row) == 2 and (_SETTING.match(row[0]) or stated_rates([" ".join(row)]))
    # Above a lone column, a line such as "Interval: 4 ms" gives the rate and names nothing.
    has_rate = lines and (stated_rates(lines[-1:]) or re.search(r"(?i)\d ?k?hz", lines[-1]))
    is_rate = used == 1 and has_rate and not is_ecg(lines[-1])
    is_personal = any(PERSONAL.search(text) for text in row[: 1 if len(row) == 2 else 0])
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


def is_header_line(above: Sequence[str], row: Sequence[str]) -> bool:
    """Whether a row under `above` gives names, units or a setting, or `above` is a setting."""
    line = " ".join(row)
    is_setting = any(
        _SETTING.match(cells[0]) or PERSONAL.search(cells[0]) for cells in (above, row)
    )
    is_known = _are_units(row) or set(row) <= _CALIBRATION or any(map(is_ecg, row))
    return bool(
        is_setting or is_known or stated_rates([line]) or re.search(r"[,;:=\t\[(]|\w \w", row[0])
    )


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


def _are_units(row: Sequence[str]) -> bool:
    """Among many units, a few may be of kinds that are not known here."""
    known = [_is_unit(text) for text in row]
    has_volts = any(text.strip("()[]").casefold() in VOLTS for text in row)
    others = [text for text, is_unit in zip(row, known, strict=True) if not is_unit]
    return all(known) or (has_volts and sum(known) > len(row) / 2 and not any(map(is_ecg, others)))


def _is_unit(text: str) -> bool:
    text = text.strip("()[]").casefold()
    return text in VOLTS or text in SECONDS or bool(re.fullmatch(_OTHER_UNITS, text))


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
        if len(parts) > 1 and not PERSONAL.search(parts[0]):
            units = units or VOLTS.get(parts[1].casefold(), "")
            lead = lead or (parts[1] if is_plain_lead(parts[1]) and parts[1] != "V" else "")
    return lead, units


def stated_start(preamble: Sequence[str]) -> time | None:
    """The time of day in a line such as `Start time: 22:30:05`, or in a JSON header's `time`."""
    for line in preamble:
        if in_json := re.search(r'"(?:start.?)?time"\s*:\s*"([^"]*)"', line):
            return time_in_text(in_json[1])
        key = re.split(r"\d", line[:200], maxsplit=1)[0]
        if PERSONAL.search(key) or _NOT_THE_START.search(key):
            continue
        # "Recording time" may be a length, so a time without a date needs a key that says start.
        dated = re.search(r"\d{4}", line) and _START_KEY.search(key)
        named = re.search(r"(?i)start|begin|^\W*time\W*$", key)
        if (dated or named or _ZONED.search(line)) and (start := time_in_text(line[len(key) :])):
            return start
    return None
