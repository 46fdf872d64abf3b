"""WFDB records and annotation files, through the wfdb package."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import wfdb

from beatimg.errors import BeatimgError, warn
from beatimg.files import write_bytes
from beatimg.io.leads import choose_lead
from beatimg.recording import Annotations, Recording, check_size

_CHUNK_VALUES = 4_000_000
_MAX_HEADER_BYTES = 20_000_000
# The compressed formats (508, 516, 524) have no fixed size.
_BYTES_A_SAMPLE = {
    **{"8": 1, "80": 1, "16": 2, "61": 2, "160": 2, "24": 3, "32": 4},
    **{"212": 1.5, "310": 4 / 3, "311": 4 / 3},
}
_RECORD_LINE = re.compile(r"\S+\s+\d+(?:\s+(\d*\.?\d+|\d+\.)(?:/\S+)?(?:\s+\d+(?:\s.*)?)?)?")


def with_extension(base: Path, extension: str) -> Path:
    """Unlike `Path.with_suffix`, this keeps a dot in the record's name."""
    return base.with_name(f"{base.name}.{extension}")


@contextmanager
def _blame(path: Path, what: str) -> Iterator[None]:
    # wfdb reports a bad file with whatever exception its parser happens to meet.
    try:
        yield
    except (BeatimgError, MemoryError):
        raise
    except Exception as error:
        raise BeatimgError(
            f"{path} is corrupt or not a WFDB {what} ({error}). Get a fresh copy."
        ) from error


def read_header(base: Path, needs_rate: bool = True) -> Any:
    """The header of the record `base` (a path without extension), as wfdb's object."""
    path = with_extension(base, "hea")
    if not path.is_file():
        raise BeatimgError(f"{path} is missing. A WFDB record needs its header beside it.")
    with _blame(path, "header"):
        if path.stat().st_size > _MAX_HEADER_BYTES:
            raise ValueError("it is too large for one")
        lines = [line.strip() for line in path.read_text("ascii", "ignore").splitlines()]
        # wfdb reads as much of a malformed first line as it can, and assumes 250 Hz for the rest.
        first = _RECORD_LINE.fullmatch(next((x for x in lines if x and x[0] != "#"), ""))
        if not first:
            raise ValueError("its first line is malformed")
        if needs_rate and not first[1]:
            raise BeatimgError(f"{path} states no sampling rate. Pass it with --fs.")
        header = wfdb.rdheader(str(base.absolute()))
        if isinstance(header, wfdb.Record) and len(header.file_name or []) != header.n_sig:
            raise ValueError(f"it does not describe its {header.n_sig} signals")
        return header


def _parts(base: Path, header: Any) -> list[tuple[Path, Any]]:
    """The single-segment headers that make up a record, with their own paths."""
    if not isinstance(header, wfdb.MultiRecord):
        return [(base, header)]
    bases = [base.parent / name for name in dict.fromkeys(header.seg_name) if name != "~"]
    parts = [(part, read_header(part, needs_rate=False)) for part in bases]
    if not parts or any(isinstance(part, wfdb.MultiRecord) for _, part in parts):
        raise BeatimgError(f"{with_extension(base, 'hea')} is corrupt: it has no plain segment.")
    return parts


def _names(header: Any) -> list[str]:
    return [name or "" for name in header.sig_name or []]


def lead_names(base: Path, needs_rate: bool = True) -> list[str]:
    return _names(_parts(base, read_header(base, needs_rate))[0][1])


def _frames_on_disk(base: Path, header: Any) -> int | None:
    """Check that the signal files are there and long enough. Returns the frames they hold."""
    held = None
    for name in dict.fromkeys(header.file_name or []):
        if name == "~":
            continue
        path = base.parent / name
        if not path.is_file():
            raise BeatimgError(f"{path} is missing. The header {base.name}.hea names it.")
        channels = [i for i, file in enumerate(header.file_name) if file == name]
        if width := _BYTES_A_SAMPLE.get(header.fmt[channels[0]]):
            frame = width * sum(header.samps_per_frame[i] or 1 for i in channels)
            size = path.stat().st_size - (header.byte_offset[channels[0]] or 0)
            held = max(0, int(size / frame + 1e-6))
            if held < (header.sig_len or 0):
                raise BeatimgError(
                    f"{path} is truncated: it holds {held:,} samples, and {base.name}.hea claims "
                    f"{header.sig_len:,}. Get a fresh copy."
                )
    return held


def read_wfdb(
    base: Path,
    fs: float | None = None,
    lead: str | int | None = None,
    *,
    first_s: float | None = None,
    strict: bool = False,
) -> Recording:
    """One lead of the record `base`. With `strict`, a wrong checksum is an error."""
    header = read_header(base, needs_rate=fs is None)
    source = with_extension(base, "hea")
    rate = header.fs if fs is None else fs
    check_size(source, header.sig_len or 0, rate)
    parts = _parts(base, header)
    layout = parts[0][1]
    if not (names := _names(layout)):
        raise BeatimgError(f"{source} describes no signal.")
    channel = choose_lead(names, lead, source)
    held = [_frames_on_disk(*part) for part in parts]
    total = header.sig_len or held[0] or 0
    check_size(source, total, rate)
    length = total if first_s is None else min(total, round(first_s * rate))

    data = base.parent / layout.file_name[channel] if layout is header else source
    signal = np.empty(length, np.float32)
    # wfdb reads a part of a record only if the header gives its length, and format 8 stores
    # differences, which add up only from the start.
    whole = not header.sig_len or "8" in layout.fmt
    step = max(total, 1) if whole else _CHUNK_VALUES // len(names)
    with _blame(data, "signal"):
        for start in range(0, length, step):
            stop = min(start + step, length)
            span = {} if whole else {"sampfrom": start, "sampto": stop}
            part = wfdb.rdrecord(str(base.absolute()), channels=[channel], **span).p_signal
            signal[start:stop] = np.nan if part is None else part[: stop - start, 0]
    if layout is header and length == total and not _checksum_fits(signal, header, channel):
        message = f"{data} does not match the checksum in {source.name}: it may be corrupt."
        if strict:
            raise BeatimgError(f"{message} Get a fresh copy.")
        warn(message)
    origin = "the header" if fs is None else "--fs"
    notes = ("WFDB", f"lead {names[channel] or channel}", f"{rate:g} Hz from {origin}")
    return Recording(signal, rate, base.name, names[channel], layout.units[channel] or "", notes)


def _checksum_fits(signal: np.ndarray, header: Any, channel: int) -> bool:
    """True too where the stored samples cannot be rebuilt exactly, or no checksum is given."""
    stated = header.checksum[channel]
    exact = header.fmt[channel] in ("16", "212", "80") and header.samps_per_frame[channel] == 1
    if (
        not stated
        or not exact
        or header.skew[channel]
        or header.file_name[channel].endswith(".mat")
    ):
        return True
    missing = {"16": -32768, "212": -2048, "80": -128}[header.fmt[channel]]
    total = 0
    for start in range(0, len(signal), _CHUNK_VALUES):
        part = signal[start : start + _CHUNK_VALUES].astype(np.float64)
        stored = np.rint(part * header.adc_gain[channel] + header.baseline[channel])
        total += int(np.nan_to_num(stored, nan=missing).sum())
    return (total - stated) % 65536 == 0


def read_annotations(base: Path, fs: float, extension: str = "atr") -> Annotations:
    """The annotations of a record whose signal has the rate `fs`."""
    path = with_extension(base, extension)
    if not path.is_file():
        raise BeatimgError(f"{path} is missing. It holds the record's beat labels.")
    with _blame(path, "annotation file"):
        content = path.read_bytes()
        if len(content) % 2 or not content.endswith(b"\0\0"):
            raise BeatimgError(f"{path} is truncated: its end mark is missing. Get a fresh copy.")
        found = wfdb.rdann(str(base.absolute()), extension)
        samples = np.rint(found.sample * (fs / (found.fs or fs))).astype(np.int64)
    # Only a rhythm's name is kept: one long comment would widen every row of the array.
    notes = [
        (note or "").strip("\0 ")[:12] if (note or "")[:1] == "(" else "" for note in found.aux_note
    ]
    return Annotations(samples, np.array(list(map(str, found.symbol)), str), np.array(notes, str))


def write_annotations(path: Path, annotations: Annotations, fs: float) -> None:
    """Write a file that `wfdb.rdann` reads."""
    samples, symbols = annotations.samples, annotations.symbols.tolist()
    texts = None if annotations.notes is None else annotations.notes.tolist()
    with tempfile.TemporaryDirectory() as folder:
        wfdb.wrann("beats", "ann", samples, symbols, aux_note=texts, fs=fs, write_dir=folder)
        write_bytes(path, Path(folder, "beats.ann").read_bytes())
