"""Text exports whose header is no row of names: AcqKnowledge, LabChart, Bard and Arduino."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import time
from itertools import repeat

from beatimg.errors import BeatimgError
from beatimg.io.clock import DAY_S, time_at
from beatimg.io.text import cells as cell
from beatimg.io.text.preamble import stated_start
from beatimg.io.text.rates import stated_rates
from beatimg.recording import MAX_FS

_LINES_ABOVE = 12
# A pause between blocks keeps its length if the file gives it, and if it is no longer than this.
_LONGEST_PAUSE_S = 3600
_UNKNOWN_PAUSE_S = 2.0
_LABCHART_KEY = re.compile(r'"?([A-Za-z]+)="?[\t,; ]?')
_STAMP = re.compile(r"(\d\d?:\d\d:\d\d[.,]\d+) -> ?")
_LABEL = re.compile(r">?([^\W\d][\w ]{0,30}?) ?[:=] ?(?=[-+]?\.?\d|nan)")


@dataclass
class Dialect:
    """`names` and `units` are those of the last columns, which a time may precede.

    `rewrite` turns the file's lines into those of a plain table.
    """

    name: str = "text"
    rewrite: Callable[[Iterator[str]], Iterator[str]] = iter
    names: Sequence[str] = ()
    units: Sequence[str] = ()
    fs: float | None = None
    start_time: time | None = None
    # Whether `names` are those of all columns.
    names_all: bool = False
    notes: list[str] = field(default_factory=list)


def find_dialect(head: Sequence[str], source: object) -> Dialect:
    found = _acqknowledge(head) or _labchart(head, source) or _bard(head) or _arduino(head)
    return found or Dialect()


def _plain(line: str) -> str:
    return line.strip(" \t\r\n,;").strip('"')


def _acqknowledge(head: Sequence[str]) -> Dialect | None:
    """The step, the count of channels, two lines a channel, their numbers, and their lengths."""
    for at in range(1, min(_LINES_ABOVE, len(head))):
        count = re.fullmatch(r"(\d{1,3}) channels?", _plain(head[at]))
        if count and "/sample" in head[at - 1] and (rates := stated_rates(head[at - 1 : at])):
            break
    else:
        return None
    end = at + 1 + 2 * int(count[1])
    described = [_plain(line) for line in head[at + 1 : end]]
    numbers, lengths, first = [*head[end : end + 3], "", "", ""][:3]
    if re.search(r"CH\d", numbers):
        counts = re.fullmatch(r'(?:[\s,;"]*\d+(?![\d])(?: samples?)?)+[\s,;"]*', lengths[:2000])
        # Under the horizontal axis the row of lengths is empty. Whole samples need a closer look.
        apart = "sample" in lengths or lengths[:1] in "\t,;" or not _all_whole(first)
        end += 2 if counts and apart and not re.match(r"0\b", lengths) else 1
    return Dialect(
        "BIOPAC text",
        _blanking(end),
        described[::2],
        described[1::2],
        rates[0],
        stated_start(head[:at]),
    )


def _all_whole(line: str) -> bool:
    return not re.search(r"\d\.\d" if "\t" not in line else r"\d[.,]\d", line)


def _labchart_header(lines: Sequence[str]) -> dict[str, list[str]]:
    header = {}
    for line in lines:
        if found := _LABCHART_KEY.match(line):
            separator = next((mark for mark in "\t;," if mark in line[: found.end()]), "\t")
            header[found[1]] = cell.split(line[found.end() :].rstrip("\t;, \n"), separator)
    return header


def _labchart(head: Sequence[str], source: object) -> Dialect | None:
    top = [line for line in head[:_LINES_ABOVE] if line.strip()]
    size = next((k for k, line in enumerate(top) if not _LABCHART_KEY.match(line)), len(top))
    first = _labchart_header(top[:size])
    if "ChannelTitle" not in first or not (rates := _labchart_rates(first)):
        return None
    names, fs = first["ChannelTitle"], rates[0]
    ranges = [text.rpartition(" ")[2] for text in first.get("Range", ())]
    named = [*first.get("UnitName", ()), *["*"] * len(ranges)]
    units = [name if name != "*" else unit for name, unit in zip(named, ranges, strict=False)]
    dialect = Dialect(
        "LabChart text", names=names, units=units, fs=fs, start_time=time_at(_start_s(first))
    )

    def rewrite(lines: Iterator[str]) -> Iterator[str]:
        """Each block repeats the header. The pause before it becomes rows without values."""
        header, keys, rows, gap_row = first, list[str](), 0, ""
        dialect.notes.clear()
        for line in lines:
            if "=" in line[:20] and _LABCHART_KEY.match(line):
                keys.append(line)
                yield from ["\n"] * (not rows)
                continue
            if keys and rows and line.strip():
                later = {"ChannelTitle": names, "Interval": first["Interval"]} | _labchart_header(
                    keys
                )
                if later["ChannelTitle"] != names or _labchart_rates(later) != rates:
                    raise BeatimgError(
                        f"{source}: its blocks differ in their rate or their channels. Export each "
                        "block to a file of its own."
                    )
                pause_s = _start_s(later) - _start_s(header) - rows / fs
                if not 0.1 <= pause_s <= _LONGEST_PAUSE_S:
                    pause_s = _UNKNOWN_PAUSE_S
                    dialect.notes[:] = [f"blocks set {pause_s:g} s apart"]
                yield from repeat(gap_row, round(pause_s * min(fs, MAX_FS)))
                header, rows = later, 0
            if line.strip():
                separator = next((mark for mark in "\t;," if mark in line), " ")
                gap_row = gap_row or separator.join(["nan"] * len(line.split(separator))) + "\n"
                keys, rows = [], rows + 1
            # A comment stands behind the values of its row.
            yield line.partition("#")[0].rstrip("\t \n") + "\n" if "#" in line else line

    dialect.rewrite = rewrite
    return dialect


def _labchart_rates(header: dict[str, list[str]]) -> list[float]:
    return stated_rates([f"Interval={text}" for text in header.get("Interval", ())[:1]])


def _start_s(header: dict[str, list[str]]) -> float:
    try:
        return float(header["ExcelDateTime"][0].replace(",", ".")) * DAY_S
    except (KeyError, IndexError, ValueError):
        return float("nan")


def _bard(head: Sequence[str]) -> Dialect | None:
    """Bard LabSystem Pro: `[Header]`, a block with a `Label:` for each channel, and `[Data]`."""
    lines = [_plain(line) for line in head]
    if "[Header]" not in lines[:_LINES_ABOVE] or "[Data]" not in lines:
        return None
    end = lines.index("[Data]")
    names = [line[6:].strip() for line in lines[:end] if line.startswith("Label:")]
    rates = stated_rates(lines[:end])
    if not names or len(rates) != 1:
        return None
    start = stated_start(lines[:end])
    return Dialect("Bard text", _blanking(end + 1), names, (), rates[0], start, names_all=True)


def _blanking(count: int) -> Callable[[Iterator[str]], Iterator[str]]:
    """The header's lines become empty, so that the others keep their numbers."""
    return lambda lines: ("\n" if number < count else line for number, line in enumerate(lines))


def _arduino(head: Sequence[str]) -> Dialect | None:
    """The monitor's stamps, as in `10:00:00.032 -> 512`, and the plotter's labels, `ecg:512`."""
    rows = [line[:500] for line in head[len(head) // 2 :][:200] if line.strip()]
    stamped = sum(bool(_STAMP.match(line)) for line in rows) > len(rows) / 2
    labels = [tuple(_LABEL.findall(line)) for line in rows if _is_labelled(line)]
    names = max(set(labels), key=labels.count, default=())
    names = names if labels.count(names) > max(20, len(rows) / 2) else ()
    if not stamped and not names:
        return None

    def as_row(line: str) -> str:
        stamp = _STAMP.match(line)
        rest = line[stamp.end() :] if stamp else line
        rest = _LABEL.sub(" ", rest) if names else rest
        if not rest.strip() or not (stamp or (names and rest != line)):
            return rest
        cells = re.split(r"\s*[,;\t]\s*|(?<=\d) +(?=[-+]?\d)", rest.strip())
        return "\t".join([stamp[1], *cells] if stamp else cells) + "\n"

    return Dialect("Arduino text", lambda lines: map(as_row, lines), [n.strip() for n in names])


def _is_labelled(line: str) -> bool:
    rest = _STAMP.sub("", line, 1)
    return bool(_LABEL.match(rest) and re.fullmatch(r"[-+\d.,;\s]+", _LABEL.sub(" ", rest)))
