"""WFDB records and annotation files.

The wfdb package decodes their labels and samples, but for the common formats 16 and 212. Importing
it takes longer than labelling a short recording.
"""

import os
import shutil
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from beatimg.errors import BeatimgError, warn
from beatimg.io.contents import CHUNK_VALUES, Channel, Contents, blaming, library, warn_of_length
from beatimg.io.leads import Leads, choose_lead
from beatimg.io.readers.wfdb_header import (
    BYTES_A_SAMPLE,
    Header,
    Signal,
    read_header,
    with_extension,
)
from beatimg.recording import MAX_FS, MIN_FS, Annotations, Recording, check_size

# The lowest value of so many bits marks a missing sample.
_BITS = {
    **{"80": 8, "508": 8, "310": 10, "311": 10, "212": 12},
    **{"16": 16, "61": 16, "160": 16, "516": 16, "24": 24, "524": 24, "32": 32},
}
# Writers round a file up to a whole word, or with zeros to a whole block.
_WORD_BYTES, _BLOCK_BYTES = 8, 8192

Part = tuple[Path, Header]


def _parts(base: Path, header: Header) -> dict[str, Part]:
    """The single-segment records that make up a record. The first one names all the signals."""
    if not header.segments:
        return {base.name: (base, header)}
    names = dict.fromkeys(name for name, _ in header.segments if name not in ("~", ""))
    parts = {n: (base.parent / n, read_header(base.parent / n, needs_rate=False)) for n in names}
    if not parts or any(part.segments for _, part in parts.values()):
        raise BeatimgError(f"{with_extension(base, 'hea')} is corrupt: it has no plain segment.")
    return parts


def _signals(base: Path) -> tuple[Signal, ...]:
    return next(iter(_parts(base, read_header(base, needs_rate=False)).values()))[1].signals


def lead_names(base: Path) -> list[str]:
    return [signal.name for signal in _signals(base)]


def samples_per_frame(base: Path, lead: Leads) -> int:
    signals = _signals(base)
    return signals[choose_lead([signal.name for signal in signals], lead, base)].per_frame


def _frames(base: Path, header: Header, signal: Signal, strict: bool) -> int:
    """How many frames of `signal` to read: those in its file, whatever the header claims."""
    path, claimed = base.parent / signal.file, header.length
    if signal.file == "~" or signal.format == "0":
        return claimed
    if not path.is_file():
        raise BeatimgError(f"{path} is missing. The header {base.name}.hea names it.")
    together = [other for other in header.signals if other.file == signal.file]
    if width := BYTES_A_SAMPLE[together[0].format]:
        frame, start = width * sum(other.per_frame for other in together), together[0].offset
        size = path.stat().st_size - start
        held = max(0, int(size / frame + 1e-6))
        if strict and signal.format == "212" and claimed * frame % 3 and held == claimed - 1 > 0:
            return held  # Samples are packed in pairs, and some publishers left an odd one out.
        if 0 < claimed < held and _is_padding(path, start + int(claimed * frame), signal):
            return claimed
    else:
        import soundfile

        with blaming(path, "a WFDB signal"), path.open("rb") as file:
            held = max(0, soundfile.info(file).frames - signal.offset) // signal.per_frame
    if not held or (strict and held < claimed):
        raise BeatimgError(
            f"{path} is truncated: it holds {held * signal.per_frame:,} samples, and "
            f"{base.name}.hea claims {claimed * signal.per_frame:,}. Get a fresh copy."
        )
    if claimed and strict:
        return claimed
    if claimed and held != claimed:
        warn_of_length(path, held * signal.per_frame, claimed * signal.per_frame)
    return held


def _is_padding(path: Path, end: int, signal: Signal) -> bool:
    with path.open("rb") as file:
        file.seek(end)
        rest = file.read(_BLOCK_BYTES)
    # These formats pack several samples into a word, of which the last may be partly used.
    spare = 3 if signal.format in ("212", "310", "311") else 0
    spare = _WORD_BYTES - 1 if signal.file.endswith(".mat") else spare
    return len(rest) < _BLOCK_BYTES and not any(rest[spare:])


@contextmanager
def _tidy_record(file: Path, signals: list[Signal], frames: int) -> Iterator[str]:
    """A record that the wfdb package accepts: a plain header and a link, under a plain name."""
    with tempfile.TemporaryDirectory() as folder:
        link = Path(folder, "r.dat")
        for make in (os.symlink, os.link, shutil.copyfile):
            with suppress(OSError):
                make(file.absolute(), link)
                break
        lines = [f"r {len(signals)} 250 {frames}"] + [
            f"r.dat {s.format}x{s.per_frame}:{s.skew}+{s.offset} 1 0 0 {s.first_value} 0 0 s{k}"
            for k, s in enumerate(signals)
        ]
        Path(folder, "r.hea").write_text("\n".join(lines) + "\n")
        yield os.path.join(folder, "r")


def _by_library(name: str, channel: int, coding: str, start: int, stop: int) -> np.ndarray:
    """The stored numbers of a record of `_tidy_record`, whose gain is 1."""
    # wfdb 4.3 fails on the digital values of the big-endian format 61.
    wfdb, physical = library("wfdb", Path(name)), coding == "61"
    record = wfdb.rdrecord(name, start, stop, [channel], physical=physical, smooth_frames=False)
    if physical:
        return np.nan_to_num(record.e_p_signal[0], nan=-(2**15)).astype(np.int64)
    return record.e_d_signal[0]


def _directly(path: Path, signals: list[Signal], channel: int, start: int, stop: int) -> np.ndarray:
    """The stored numbers of these frames of a file in format 16 or 212."""
    first, count, offset = start * len(signals), (stop - start) * len(signals), signals[0].offset
    if signals[0].format == "16":
        return np.fromfile(path, "<i2", count, offset=offset + 2 * first)[channel :: len(signals)]
    # Three bytes hold two samples, whose upper four bits share the middle byte.
    size = 3 * ((first % 2 + count + 1) // 2)
    packed = np.fromfile(path, np.uint8, size, offset=offset + 3 * (first // 2))
    low, both, high = np.pad(packed, (0, size - len(packed))).reshape(-1, 3).T.astype(np.int16)
    values = np.stack([low << 4 | both << 12, high << 4 | both >> 4 << 12], 1).ravel() >> 4
    return values[first % 2 :][channel : count : len(signals)]


@contextmanager
def _stored(
    path: Path, signals: list[Signal], channel: int, frames: int
) -> Iterator[Callable[[int, int], np.ndarray]]:
    """A function from a first frame and a stop to the stored numbers of one of a file's signals."""
    if {(s.format, s.per_frame, s.skew) for s in signals} in ({("16", 1, 0)}, {("212", 1, 0)}):
        yield partial(_directly, path, signals, channel)
        return
    if max(signal.skew for signal in signals) > frames:
        raise ValueError("The skew is longer than the signal.")
    with _tidy_record(path, signals, frames) as name:
        yield partial(_by_library, name, channel, signals[channel].format)


def _decode(part: Part, channel: int, frames: int, out: np.ndarray, strict: bool) -> None:
    """Fill `out` with the start of a signal whose file holds `frames` frames."""
    base, header = part
    signal = header.signals[channel]
    if signal.file == "~" or signal.format == "0":
        out[:] = np.nan
        return
    path, total, wanted = base.parent / signal.file, 0, len(out) // signal.per_frame
    members = [k for k, other in enumerate(header.signals) if other.file == signal.file]
    together = [header.signals[k] for k in members]
    # Format 8 stores differences, which add up only from the start.
    width = sum(other.per_frame for other in together)
    step = max(1, wanted if signal.format == "8" else CHUNK_VALUES // width)
    with (
        blaming(path, "a WFDB signal"),
        _stored(path, together, members.index(channel), frames) as read,
    ):
        for start in range(0, wanted, step):
            stop = min(start + step, wanted)
            stored = read(start, stop)
            total += int(stored.sum(dtype=np.int64))
            values = np.subtract(stored, signal.baseline, dtype=np.float64)
            values /= signal.gain
            if bits := _BITS.get(signal.format):
                values[stored == -(2 ** (bits - 1))] = np.nan
            out[start * signal.per_frame : stop * signal.per_frame] = values
    summed = signal.format in ("16", "212", "80") and signal.per_frame == 1 and not signal.skew
    whole = wanted == header.length and not signal.file.endswith(".mat")
    if signal.checksum and summed and whole and (total - signal.checksum) % 65536:
        message = f"{path} does not match the checksum in {base.name}.hea: it may be corrupt."
        if strict:
            raise BeatimgError(f"{message} Get a fresh copy.")
        warn(message)


class _Record(Contents):
    """With `strict`, a short file or a wrong checksum is an error. `first_s` cuts the signal."""

    def __init__(self, base: Path, first_s: float | None = None, strict: bool = False) -> None:
        self.header = read_header(base, needs_rate=False)
        self.parts, self.first_s, self.strict = _parts(base, self.header), first_s, strict
        self.layout = next(iter(self.parts.values()))
        self.frames: dict[str, int] = {}
        self.frame_fs = fs = self.header.fs
        channels = [
            Channel(
                s.name, fs * s.per_frame or None, self.header.length * s.per_frame or None, s.units
            )
            for s in self.layout[1].signals
        ]
        super().__init__(
            with_extension(base, "hea"), "WFDB", channels, start_time=self.header.start_time
        )

    def load(self, chosen: Sequence[int], fs: float | None) -> list[Recording]:
        if fs:
            self.frame_fs = fs / self.layout[1].signals[chosen[0]].per_frame
            self.channels = [
                replace(channel, fs=self.frame_fs * signal.per_frame)
                for channel, signal in zip(self.channels, self.layout[1].signals, strict=True)
            ]
        return super().load(chosen, fs)

    def samples(self, index: int) -> np.ndarray:
        signal, segments = self.layout[1].signals[index], self.header.segments
        if segments:
            frames = sum(length for _, length in segments)
        elif (frames := self.frames.get(signal.file, 0)) == 0:
            frames = self.frames[signal.file] = _frames(*self.layout, signal, self.strict)
        rate = min(max(self.frame_fs * signal.per_frame, MIN_FS), MAX_FS)
        check_size(self.path, frames * signal.per_frame, rate)
        wanted = min(frames, round(self.first_s * self.frame_fs)) if self.first_s else frames
        out = np.empty(wanted * signal.per_frame, np.float32)
        if segments:
            self._join(index, out)
        else:
            _decode(self.layout, index, frames, out, self.strict)
        return out

    def _join(self, index: int, out: np.ndarray) -> None:
        """A segment that lacks the signal, or is short, leaves a gap."""
        wanted, start = self.layout[1].signals[index], 0
        # A first segment of no length lists the signals, and the others hold any of them.
        by_name = self.header.segments[0][1] == 0
        twin = self.names[:index].count(wanted.name)
        out[:] = np.nan
        for name, length in self.header.segments:
            stretch = out[start : start + length * wanted.per_frame]
            start += length * wanted.per_frame
            if name not in self.parts or not len(stretch):
                continue
            signals = self.parts[name][1].signals
            named = [k for k, signal in enumerate(signals) if signal.name == wanted.name]
            for k in named[twin : twin + 1] if by_name else range(len(signals))[index : index + 1]:
                if signals[k].per_frame != wanted.per_frame:
                    raise BeatimgError(f"{self.path} is corrupt: its segments differ in rate.")
                frames = _frames(*self.parts[name], signals[k], self.strict)
                part = stretch[: frames * wanted.per_frame]
                _decode(self.parts[name], k, frames, part, self.strict)


def open_wfdb(base: Path) -> Contents:
    """The record `base`, which is a path without an extension."""
    return _Record(base)


def read_wfdb(
    base: Path,
    fs: float | None = None,
    lead: Leads = None,
    *,
    first_s: float | None = None,
    strict: bool = False,
) -> Recording:
    """One lead of the record `base`. With `strict`, a short file or wrong checksum is an error."""
    record = _Record(base, first_s, strict)
    return record.load(record.choose(lead)[:1], fs)[0]


def read_annotations(
    base: Path, fs: float | None = None, extension: str = "atr", per_frame: int | None = None
) -> Annotations:
    """A record's annotations, at the samples of a lead that was read at the rate `fs`.

    An annotation counts frames, unless its file states a finer clock. So a rate that the user
    gave moves no label. `per_frame` is the lead's samples a frame, if `fs` does not tell them.
    """
    path, wfdb = with_extension(base, extension), library("wfdb", base)
    if not path.is_file():
        raise BeatimgError(f"{path} is missing. It holds the record's beat labels.")
    content = path.read_bytes()
    if len(content) % 2 or not content.endswith(b"\0\0"):
        raise BeatimgError(f"{path} is truncated: its end mark is missing. Get a fresh copy.")
    # A copy has no header beside it, so `found.fs` is the rate that the file states, or None.
    with blaming(path, "WFDB annotations"), tempfile.TemporaryDirectory() as folder:
        Path(folder, "r.ann").write_bytes(content)
        found = wfdb.rdann(os.path.join(folder, "r"), "ann")
    scale = _annotation_scale(base, fs, per_frame, found.fs, int(found.sample.max(initial=0)))
    samples = np.rint(found.sample * scale).astype(np.int64)
    # Only a rhythm's name is kept: one long comment would widen every row of the array.
    notes = [
        (note or "").strip("\0 ")[:12] if (note or "")[:1] == "(" else "" for note in found.aux_note
    ]
    return Annotations(samples, np.array(list(map(str, found.symbol)), str), np.array(notes, str))


def _annotation_scale(
    base: Path, fs: float | None, per_frame: int | None, clock: float | None, last: int
) -> float:
    """The lead's samples in one tick of the annotations' clock."""
    if not with_extension(base, "hea").is_file():
        return fs / clock if fs and clock else 1.0
    header = read_header(base, needs_rate=False)
    if per_frame is None:
        ratio = fs / header.fs if fs and header.fs else 1
        signals = _signals(base) if ratio > 1 else ()
        per_frame = next((s.per_frame for s in signals if abs(s.per_frame - ratio) < 1e-6), 1)
    if not clock:
        return per_frame
    if not header.fs:
        return fs / clock if fs else per_frame
    # Labels that were made at the user's rate, under a header that is wrong, stay where they are.
    if clock == fs and (not header.length or last <= header.length * per_frame):
        return 1.0
    return per_frame * header.fs / clock
