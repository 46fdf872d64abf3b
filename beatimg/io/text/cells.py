"""What one cell of delimited text holds: a number, a time, nothing, or words."""

import csv
import math
import re
from collections.abc import Callable, Sequence
from datetime import UTC, datetime, timedelta

# A parser returns NaN for a cell that says "no value", and raises ValueError for anything else.
Parser = Callable[[str], float]

WHITESPACE = " "
MISSING = {"", "nan", "-nan", "na", "n/a", "#n/a", "#nv", "null", "none", "-", "--", "?", "!"}
_NUMBER = re.compile(r"[-+]?(?:\d+(?:[.,]\d+)*[.,]?|[.,]\d+)(?:e[-+]?\d+)?|[-+]?inf", re.I)
_ERROR = re.compile(r"#(?:N/A|NV|[A-Z/0]+[!?])")
_CLOCK = re.compile(r"(?:(\d+):)?(\d+):(\d\d(?:[.,]\d+)?)")
_DATED = re.compile(
    r"\d{1,4}[./-]\d\d?[./-]\d{1,4}|\d\d?\.?[ -][^\W\d]{3,9}\.?[ -]\d{2,4}|"
    r"[^\W\d]{3,9}\.? \d\d?,? \d{4}"
)
# Typeset and full-width minus signs, other decimal marks, and marks that group or direct digits.
_TIDY = str.maketrans(
    {"\u2212": "-", "\uff0d": "-", "\u066b": ".", "\uff0e": "."}
    | dict.fromkeys("\xa0\u202f\u2019'\u200e\u200f\u061c", "")
)
# The sketch of the AD8232 board prints "!" while an electrode is off.
_GAP = re.compile(r"(?i)(?:(?:!|nan)[\s,;|]*)+")


def split(line: str, separator: str | None) -> list[str]:
    """The cells of a line, without quotes. With no separator the line is one cell."""
    line = line.strip("\r\n\x1a\ufeff")
    if separator is None:
        cells = [line.strip().rstrip(",;")]
    elif separator == WHITESPACE:
        cells = re.findall(r'"[^"]*"|\[[^\]]*\]|\S+', line)
    elif '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            cells = [line]
    else:
        cells = line.split(separator)
    return [cell.strip().strip("\"'").strip() for cell in cells]


def is_remark(line: str) -> bool:
    """Whether a line is a comment. A spreadsheet's error, such as #DIV/0!, is a value gone bad."""
    return line.lstrip().startswith(("#", "%", "//")) and not _ERROR.match(line)


def is_missing(cell: str) -> bool:
    return cell.casefold() in MISSING or bool(_ERROR.fullmatch(cell))


def is_gap(line: str) -> bool:
    """Whether a whole line says that its sample is missing."""
    return bool(_GAP.fullmatch(line))


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(_tidy(cell)))


def _tidy(cell: str) -> str:
    return re.sub(r"(?<=\d) (?=\d{3}(?!\d))", "", cell.translate(_TIDY))


def is_clock(cell: str) -> bool:
    try:
        return ":" in cell and not math.isnan(parse_clock(cell))
    except ValueError:
        return False


def parse_clock(cell: str) -> float:
    """Seconds, from `1:02.5`, `09:15:00.004` or a date with a time.

    Only an ISO date is counted. In any other, day and month could be either way round.
    """
    if is_missing(cell):
        return math.nan
    if found := _CLOCK.fullmatch(cell):
        return (
            float(found[1] or 0) * 3600 + float(found[2]) * 60 + float(found[3].replace(",", "."))
        )
    try:
        moment = datetime.fromisoformat(cell)
    except ValueError:
        rest = _DATED.sub("", cell.strip("[]"), 1).strip(" ,")
        if not (found := re.fullmatch(rf"({_CLOCK.pattern})\s*([AP]M)?", rest, re.I)):
            raise
        seconds, half = parse_clock(found[1]), (found[5] or "").upper()
        return seconds % 43200 + 43200 * (half == "PM") if half else seconds
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def wall_clock_offset(cell: str) -> float | None:
    """What to add to `parse_clock` for the time of day as written, or None for an elapsed time."""
    if found := _CLOCK.fullmatch(cell):
        # An elapsed time has no hours, or a lone zero for them.
        return 0.0 if found[1] and found[1] != "0" and parse_clock(cell) < 86400 else None
    try:
        return (datetime.fromisoformat(cell).utcoffset() or timedelta()).total_seconds()
    except ValueError:
        return 0.0


def decimal_mark(cells: Sequence[str]) -> str:
    """The decimal mark of a column of numbers. The other of "." and "," then groups digits."""
    cells = [_tidy(cell) for cell in cells]
    if both := next((cell for cell in cells if "." in cell and "," in cell), None):
        return "." if both.rfind(".") > both.rfind(",") else ","
    mark, other = max(
        [(".", ","), (",", ".")], key=lambda pair: sum(pair[0] in cell for cell in cells)
    )
    marked = [cell for cell in cells if mark in cell]
    grouped = all(re.fullmatch(rf"[-+]?[1-9]\d?\d?(?:[{mark}]\d{{3}})+", cell) for cell in marked)
    # 1,234 among many plain numbers such as 987 is a thousand and more. Among its like it is not.
    return other if marked and grouped and len(marked) < 0.9 * len(cells) else mark


def number_parser(mark: str) -> Parser:
    grouping = "," if mark == "." else "."
    grouped = re.compile(rf"[-+]?\d{{1,3}}(?:[{grouping}]\d{{3}})+(?:[{mark}]\d*)?")

    def parse(cell: str) -> float:
        if grouping not in cell:
            try:
                return float(cell.replace(mark, "."))
            except ValueError:
                if is_missing(cell):
                    return math.nan
        cell = _tidy(cell)
        if grouped.fullmatch(cell):
            cell = cell.replace(grouping, "")
        return float(cell.replace(",", "."))

    return parse
