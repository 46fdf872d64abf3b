"""WFDB headers, after header(5) of the WFDB Applications Guide.

The wfdb package refuses a whole record for a date, a name or a spare line that no sample depends
on. So the fields that matter are read here, and the others are passed over.
"""

import re
from dataclasses import dataclass
from datetime import time
from pathlib import Path

from beatimg.errors import BeatimgError
from beatimg.io.clock import time_from_fields, unless_placeholder

_MAX_BYTES = 20_000_000
_LONGEST_LINE = 1000
_LINES_ABOVE = 5
# The compressed formats have no fixed size, and format 0 stores nothing.
BYTES_A_SAMPLE: dict[str, float | None] = {
    **{"8": 1, "80": 1, "16": 2, "61": 2, "160": 2, "24": 3, "32": 4},
    **{"212": 1.5, "310": 4 / 3, "311": 4 / 3, "508": None, "516": None, "524": None, "0": None},
}
_NUMBER = r"[-+]?(?:\d+(?:[.,]\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
_RECORD = re.compile(
    r"[^\s/]+(?: [^\d\s/][^\s/]*)*?(?:/(?P<segments>\d+))?\s+(?P<signals>\d+)"
    rf"(?:\s+(?P<fs>{_NUMBER})(?:/\S*)?(?:\s+(?P<length>\d+)(?:\.0*)?)?(?P<start>\s.*)?)?"
)
_SIGNAL = re.compile(
    rf"(?P<file>\S+(?: [^\d\s]\S*)*?)\s+(?P<format>{'|'.join(BYTES_A_SAMPLE)})"
    r"(?:x(?P<per_frame>\d+))?(?::(?P<skew>\d+))?(?:\+(?P<offset>\d+))?"
    rf"(?:\s+(?P<gain>{_NUMBER})(?:\((?P<baseline>{_NUMBER})\))?(?:/(?P<units>\S*))?"
    rf"(?P<numbers>(?:\s+(?:{_NUMBER}|nan)){{0,5}}))?(?:\s+(?P<name>[^\t]*).*)?"
)
_START = re.compile(r"\s+(?:(\d\d?):)?(\d\d?):(\d\d?(?:\.\d+)?)(?!\S)\s*(0?[1-9]\d?/)?")
_SEGMENT = re.compile(r"(\S+)\s+(\d+)")
# What the format takes where a header gives no gain.
_DEFAULT_GAIN = 200.0


@dataclass(frozen=True)
class Signal:
    """One signal line. A physical value is (stored - baseline) / gain."""

    file: str
    format: str
    per_frame: int
    skew: int
    offset: int
    gain: float
    baseline: float
    units: str
    first_value: int
    checksum: int
    name: str


@dataclass(frozen=True)
class Header:
    """`fs` and `length` count frames, and are 0 where the header does not state them."""

    fs: float
    length: int
    signals: tuple[Signal, ...]
    segments: tuple[tuple[str, int], ...]
    comments: tuple[str, ...]
    start_time: time | None = None

    def files(self) -> list[str]:
        """The signal files and the segments' headers that this header names."""
        named = [signal.file for signal in self.signals if signal.file != "~"]
        named += [f"{name}.hea" for name, _ in self.segments if name != "~"]
        return list(dict.fromkeys(named))


def with_extension(base: Path, extension: str) -> Path:
    """Unlike `Path.with_suffix`, this keeps a dot in the record's name."""
    return base.with_name(f"{base.name}.{extension}")


def read_header(base: Path, needs_rate: bool = True) -> Header:
    """The header of the record `base`, which is a path without an extension."""
    path = with_extension(base, "hea")
    if not path.is_file():
        raise BeatimgError(f"{path} is missing. A WFDB record needs its header beside it.")
    with path.open("rb") as file:
        header = parse_header(file.read(min(path.stat().st_size, _MAX_BYTES) + 1), path)
    if needs_rate and not header.fs:
        raise BeatimgError(f"{path} states no sampling rate. Pass it with --fs.")
    return header


def parse_header(content: bytes, path: Path) -> Header:
    try:
        return _parse(content, path)
    except (ValueError, OverflowError) as error:
        raise BeatimgError(
            f"{path} is corrupt or not a WFDB header ({error}). Get a fresh copy."
        ) from error


def _parse(content: bytes, path: Path) -> Header:
    if len(content) > _MAX_BYTES:
        raise ValueError("it is too large for one")
    wide = content[:2] in (b"\xff\xfe", b"\xfe\xff")
    text = content.decode("utf-16" if wide else "utf-8-sig", "ignore")
    lines = [line.strip() for line in re.sub("[\0\x1a]", " ", text).splitlines()]
    comments = tuple(line.strip(" \t#") for line in lines if line[:1] == "#")
    lines = [line[:_LONGEST_LINE] for line in lines if line and line[0] != "#"]
    starts = [k for k, line in enumerate(lines[:_LINES_ABOVE]) if _RECORD.fullmatch(line)]
    record = _RECORD.fullmatch(lines[starts[0]]) if starts else None
    if not record:
        raise ValueError("its first line is malformed")
    below = lines[starts[0] + 1 :]
    fs, length = max(0.0, _number(record["fs"])), int(record["length"] or 0)
    start = _start_time(record["start"] or "")
    if record["segments"]:
        found = [(_file_name(m[1]), int(m[2])) for m in map(_SEGMENT.match, below) if m]
        if not 0 < (count := int(record["segments"])) <= len(found):
            raise ValueError(f"it does not name its {count} segments")
        return Header(fs, length, (), tuple(found[:count]), comments, start)
    signals = [_signal(m) for m in map(_SIGNAL.fullmatch, below) if m]
    if len(signals) < (count := int(record["signals"])):
        raise ValueError(f"it does not describe its {count} signals")
    if len(signals) > count and not _fill_their_file(signals, length, path.parent):
        signals = signals[:count]
    return Header(fs, length, tuple(signals), (), comments, start)


def _start_time(text: str) -> time | None:
    """The base time, `[HH:]MM:SS[.fff]`, which the base date may follow."""
    if not (found := _START.match(text)):
        return None
    start = time_from_fields(int(found[1] or 0), int(found[2]), float(found[3]))
    return unless_placeholder(start, bool(found[4]))


def _number(text: str | None) -> float:
    return float(text.replace(",", ".")) if text and text != "nan" else 0.0


def _file_name(text: str) -> str:
    """A header can name only the files beside it."""
    return re.split(r"[/\\]", text)[-1]


def _signal(line: re.Match[str]) -> Signal:
    numbers = [round(_number(text)) for text in (line["numbers"] or "").split()]
    _, zero, first_value, checksum, _ = [*numbers, 0, 0, 0, 0, 0][:5]
    return Signal(
        file=_file_name(line["file"]),
        format=line["format"],
        per_frame=int(line["per_frame"] or 1) or 1,
        skew=int(line["skew"] or 0),
        offset=int(line["offset"] or 0),
        gain=_number(line["gain"]) or _DEFAULT_GAIN,
        baseline=_number(line["baseline"]) if line["baseline"] else zero,
        units=line["units"] or "mV",
        first_value=first_value if len(numbers) > 2 else zero,
        checksum=checksum,
        name=(line["name"] or "").strip(),
    )


def _fill_their_file(signals: list[Signal], length: int, folder: Path) -> bool:
    """Whether the spare lines are signals after all, and it is the count that is too low."""
    first, width = signals[0], BYTES_A_SAMPLE[signals[0].format]
    if not width or any(s.file != first.file for s in signals):
        return False
    size = first.offset + length * width * sum(s.per_frame for s in signals)
    return (folder / first.file).is_file() and abs((folder / first.file).stat().st_size - size) < 3
