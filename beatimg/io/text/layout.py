"""The shape of a text file, found from its first lines: separator, preamble and columns."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np

from beatimg.errors import BeatimgError
from beatimg.io.leads import is_plain_lead
from beatimg.io.text import cells as cell
from beatimg.io.text.cells import WHITESPACE, Parser, is_remark
from beatimg.io.text.preamble import find_header, is_header_line

_ROWS_IN_A_RUN = 5


@dataclass(frozen=True, eq=False)
class Column:
    index: int
    name: str
    unit: str
    mark: str  # The decimal mark, or ":" for clock times, or "" for a column without values.
    values: np.ndarray  # From the first lines only.
    # For a wall clock, what turns a value into seconds after a local midnight.
    clock_offset_s: float | None = None

    @property
    def parser(self) -> Parser:
        return cell.parse_clock if self.mark == ":" else cell.number_parser(self.mark or ".")


@dataclass(frozen=True, eq=False)
class Layout:
    separator: str | None
    first_line: int  # Of the samples, counted from 0.
    preamble: Sequence[str]
    columns: Sequence[Column]


def find_layout(lines: Sequence[str], source: object) -> Layout:
    numbered = [
        (n, line)
        for n, line in enumerate(lines)
        if line.strip(" \t\n,;|") and not is_remark(line) and not cell.is_gap(line)
    ]
    # The later half is past any preamble.
    body = [line.strip("\r\n") for _, line in numbered[len(numbered) // 2 :]]
    separator = _separator(body, [line for _, line in numbered])
    rows = [cell.split(line, separator) for _, line in numbered]
    kinds = [_kind(column) for column in zip_longest(*rows[len(rows) // 2 :], fillvalue="")]
    is_data = [_fits(row, kinds) for row in rows]
    first = next((k for k in range(len(rows)) if all(is_data[k : k + _ROWS_IN_A_RUN])), None)
    if first is None or "number" not in kinds:
        raise BeatimgError(
            f"{source} holds no column of numbers. beatimg reads text with one sample a line."
        )
    # A stray line among the first samples does not turn those before it into a preamble.
    while first >= 2 and is_data[first - 2] and not is_data[first - 1]:
        first -= 2
        while first and is_data[first - 1]:
            first -= 1
    first -= _is_bad_first_row(rows, first, kinds)
    data = [row for row, fits in zip(rows[first:], is_data[first:], strict=True) if fits]
    width = max(Counter(map(len, data)).most_common(1)[0][0], _last_used(kinds))
    # The samples may begin with a gap.
    above = range(numbered[first - 1][0] + 1 if first else 0, numbered[first][0])
    preamble = lines[: next((n for n in above if cell.is_gap(lines[n])), above.stop)]
    names, units = find_header(preamble, separator, _last_used(kinds), width, source)
    columns = [
        _column(k, names[k], units[k], kind, [row[k] if k < len(row) else "" for row in data])
        for k, kind in enumerate(kinds[:width])
    ]
    return Layout(separator, len(preamble), preamble, columns)


def _is_bad_first_row(rows: Sequence[Sequence[str]], first: int, kinds: Sequence[str]) -> bool:
    """Whether the row above the samples is one of them, with a word in place of a number."""
    if not first or len(rows) < first + 2 or len(row := rows[first - 1]) != len(rows[first]):
        return False
    for k, kind in enumerate(kinds[: len(row)]):
        texts = [r[k] if k < len(r) else "" for r in rows[first - 1 : first + 6]]
        values = _column(k, "", "", kind, texts).values
        steps = np.diff(values)
        # Its time, or its count, leads up to those below.
        if len(steps) > 4 and steps[1] and (np.abs(steps / steps[1] - 1) < 0.55).all():
            return True
    above = rows[first - 2] if first > 1 else ()
    under_names = len(above) == len(row) and any(map(is_plain_lead, above[-1:] or ()))
    words = [text for text in row if not (cell.is_number(text) or cell.is_clock(text))]
    return under_names and len(words) == 1 and not is_header_line(above, row)


def _last_used(kinds: Sequence[str]) -> int:
    return max(k for k, kind in enumerate(kinds, 1) if kind in ("number", "clock"))


def _separator(body: Sequence[str], lines: Sequence[str]) -> str | None:
    def mostly(pattern: str, texts: Sequence[str]) -> bool:
        return sum(bool(re.search(pattern, text)) for text in texts) > len(texts) / 2

    bare = [re.sub(r'"[^"]*"', "x", line).strip(" ") for line in body]
    if mostly(r"\d +[-+]?\d", bare) and not mostly(r"[;|]|,\s|\d[-/]\d", bare):
        spaced = [cell.split(line, WHITESPACE) for line in body]
        whole = [all(cell.is_number(c) or cell.is_clock(c) for c in row) for row in spaced]
        if sum(whole) > 0.9 * len(body):
            return WHITESPACE
    for mark in ";\t|":
        if mostly(re.escape(mark), bare):
            return mark
    if mostly(r"^[-+\u2212]?\d+(?:\.\d{3})*,\d+(?:[eE][-+]?\d+)?,*$", bare):
        return None if _commas_are_decimal(bare, lines) else ","
    if mostly(r"\d\s+[-+]?\d", bare) and not mostly(",", bare):
        return WHITESPACE
    if mostly(",", bare):
        return ","
    # Whole numbers with a decimal comma now and then, or a last column that is seldom filled.
    return "," if any(re.search(r",[^\d]|\..*,", text) for text in bare) else None


def _commas_are_decimal(body: Sequence[str], lines: Sequence[str]) -> bool:
    """Is `-85,057` one number or two? A whole number is not written 057, or -0."""
    pairs = [
        m.groups() for text in body if (m := re.fullmatch(r"(\S+?),(\d+)(?:[eE]\S+)?,*", text))
    ]
    if any(re.fullmatch(r"0\d+", right) or left in ("-0", "\u22120") for left, right in pairs):
        return True
    if any(re.fullmatch(r"\W*[^\W\d][^,]*,\W*[^\W\d][^,]*", line) for line in lines[:1]):
        # Under a lone line of two names, they are two columns.
        return len(lines) > 1 and not re.match(r"\s*[-+\d]", lines[1]) and _tenths(pairs)
    return _tenths(pairs)


def _tenths(pairs: Sequence[Sequence[str]]) -> bool:
    rights = {right for _, right in pairs}
    counting = len({left for left, _ in pairs}) == len(pairs)
    return all(len(right) == 1 for right in rights) and len(rights) > 6 and not counting


def _kind(cells: Sequence[str]) -> str:
    filled = [text for text in cells if not cell.is_missing(text)]
    if not filled:
        return "empty"
    for kind, test in (("number", cell.is_number), ("clock", cell.is_clock)):
        if sum(map(test, filled)) >= 0.8 * len(filled):
            return kind
    return "text"


def _fits(row: Sequence[str], kinds: Sequence[str]) -> bool:
    tests = {"number": cell.is_number, "clock": cell.is_clock}
    typed = [(text, tests[kind]) for text, kind in zip(row, kinds, strict=False) if kind in tests]
    filled = [text for text, _ in typed if text]
    return bool(filled) and all(cell.is_missing(text) or test(text) for text, test in typed)


def _column(index: int, name: str, unit: str, kind: str, texts: Sequence[str]) -> Column:
    numbers = [text for text in texts if cell.is_number(text)]
    mark = {"number": cell.decimal_mark(numbers), "clock": ":"}.get(kind, "")
    parse = Column(index, name, unit, mark, np.empty(0)).parser
    values = np.full(len(texts), np.nan)
    for k, text in enumerate(texts if mark else ()):
        try:
            values[k] = parse(text)
        except ValueError:
            continue
    stamps = np.flatnonzero(np.isfinite(values))
    elapsed = re.search(r"(?i)elapsed|relative|duration", name)
    if mark == ":" and len(stamps) and not elapsed:
        return Column(index, name, unit, mark, values, cell.wall_clock_offset(texts[stamps[0]]))
    return Column(index, name, unit, mark, values)
