"""`beatimg.read`: a path to a `Recording`, whatever its format."""

import os
import re
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from beatimg.errors import BeatimgError
from beatimg.files import PathLike
from beatimg.io.archives import Zip, stream_head, unpacked_stream
from beatimg.io.contents import Contents
from beatimg.io.folder import sort_folder
from beatimg.io.formats import MATLAB, ONE_CELL, STREAM, SUFFIXES, UNKNOWN, ZIP, Format, format_of
from beatimg.io.leads import Leads
from beatimg.io.readers.wfdb import open_wfdb, read_annotations, samples_per_frame
from beatimg.io.readers.wfdb_header import with_extension
from beatimg.io.text.bids import copy_description
from beatimg.io.text.decode import PROBE_BYTES
from beatimg.io.text.one_cell import count_ecgs, open_row
from beatimg.io.unread import Unread
from beatimg.recording import Recording, check_rate

_DEEPEST = 3
_OF_WFDB = (".hea", ".atr", ".dat", ".mat")


def read(
    path: PathLike, fs: float | None = None, lead: Leads = None, *, annotations: str | None = None
) -> Recording:
    """Read one lead of an ECG file.

    Args:
        path: a file in any format that docs/inputs.md lists, a WFDB record by any of its files'
            names or its bare name, or a file in an archive, such as `export.zip/ecg_1.csv`.
        fs: the sampling rate in Hz. It overrides the file's, and is needed where there is none.
        lead: a lead's or column's name, or its position counted from 0. The default is lead II,
            else the first channel that is named like an ECG, else the only candidate. Of several
            leads, the first is read.
        annotations: the extension of a WFDB annotation file beside the recording, such as "atr".

    Returns:
        A `Recording`. Its `notes` say what was taken from the file.

    Example:
        >>> recording = beatimg.read("my-folder/r0.hea", annotations="atr")
        >>> recording.fs, "N" in recording.annotations.symbols
        (360.0, True)
    """
    recording = _read(path, fs, lead, 1)[0]
    if annotations is None:
        return recording
    if not isinstance(annotations, str) or not re.fullmatch(r"\.?[\w-]+", annotations):
        raise BeatimgError(
            f"annotations takes an extension such as 'atr', not {annotations!r:.60}."
        )
    file = Path(os.path.expanduser(path))
    base = wfdb_base(file)
    per_frame = samples_per_frame(base, lead) if base else 1
    with _reporting(file):
        found = read_annotations(
            base or file.with_name(name_of(file)), recording.fs, annotations.lstrip("."), per_frame
        )
    return replace(recording, annotations=found)


def read_leads(
    path: PathLike, fs: float | None = None, lead: Leads = None
) -> tuple[Recording, ...]:
    """Read several leads of an ECG file. They begin at the same instant, and the first is `read`'s.

    Args:
        path: as for `read`.
        fs: the first lead's sampling rate in Hz. The others' rates keep their ratio to it.
        lead: a name or number, a list of them, or several with commas between. The default is up
            to three leads that are surely ECG: II, V1 and V5, or those nearest to them.
    """
    return _read(path, fs, lead, None)


def _read(path: PathLike, fs: float | None, lead: Leads, most: int | None) -> tuple[Recording, ...]:
    if not isinstance(path, str | os.PathLike):
        raise BeatimgError(f"read takes a file's path, not a {type(path).__name__}.")
    file = Path(os.path.expanduser(path))
    if fs is not None:
        check_rate(file, fs)
    with opened(file) as contents:
        found = contents.load(contents.choose(lead)[:most], fs)
    return tuple(replace(recording, name=name_of(file)) for recording in found)


@contextmanager
def opened(path: Path) -> Iterator[Contents]:
    """What a path holds. Its samples can be loaded inside the block."""
    with _reporting(path), ExitStack() as stack:
        file, inner = _split(path)
        contents = _open(file, inner, stack, 0)
        stack.enter_context(contents.resources)
        yield contents


@contextmanager
def _reporting(path: Path) -> Iterator[None]:
    try:
        with np.errstate(all="ignore"):
            yield
    except OSError as error:
        raise BeatimgError(f"Cannot read {path}: {error.strerror or error}.") from error
    except MemoryError:
        raise BeatimgError(f"{path} does not fit in this machine's memory. Split it.") from None


def _split(path: Path) -> tuple[Path, tuple[str, ...]]:
    """The file on disk, and the rest of a path that leads into it."""
    if not path.exists() and (file := next((p for p in path.parents if p.is_file()), None)):
        return file, path.relative_to(file).parts
    return path, ()


def _open(file: Path, inner: tuple[str, ...], stack: ExitStack, depth: int) -> Contents:
    if not inner and (base := wfdb_base(file)):
        return open_wfdb(base)
    found = _format(file, depth)
    if found is STREAM:
        unpacked = stack.enter_context(unpacked_stream(file))
        copy_description(file, unpacked)
        return _open(unpacked, inner, stack, depth + 1)
    if found is ZIP:
        archive = stack.enter_context(closing(Zip(file)))
        name, rest = archive.find(inner)
        return _open(stack.enter_context(archive.unpacked(name)), rest, stack, depth + 1)
    if found is ONE_CELL and len(inner) == 1 and inner[0].isdecimal() and len(inner[0]) < 10:
        return open_row(file, int(inner[0]) or -1)
    if inner:
        raise BeatimgError(f"{file.joinpath(*inner)} does not exist: {file} holds no other files.")
    assert found.open
    return found.open(file)


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(PROBE_BYTES)


def _format(path: Path, depth: int) -> Format:
    if path.is_dir():
        raise BeatimgError(f"{path} is a folder. Name one of its files.")
    if not path.is_file():
        raise BeatimgError(f"{path} does not exist, as a file or as a WFDB record.")
    if not (head := _head(path)):
        raise BeatimgError(f"{path} is empty.")
    found = format_of(path.name, head)
    if found is UNKNOWN and path.suffix == ".dat":
        raise BeatimgError(
            f"{path} is a binary file, and {path.with_suffix('.hea')} is missing. A WFDB record "
            "needs its header beside it."
        )
    if isinstance(found, Unread):
        raise BeatimgError(f"{path} is {found.name}. beatimg does not read that. {found.advice}.")
    if not found.open and depth >= _DEEPEST:
        raise BeatimgError(f"{path} lies in {depth} archives and is one too. Unpack it.")
    return found


def wfdb_base(path: Path) -> Path | None:
    """The record, without an extension, if `path` is a WFDB record's name or one of its files."""
    if not path.name or path.suffix.lower() in SUFFIXES - set(MATLAB.suffixes):
        return None
    if not path.is_file() and with_extension(path, "hea").is_file():
        return path
    if path.suffix in (".hea", ".atr"):
        return path.with_suffix("") if not _split(path)[1] else None
    if not path.suffix or not path.with_suffix(".hea").is_file():
        return None
    # An annotation file may have any suffix, and so may a file of another format.
    other = path.suffix not in _OF_WFDB and path.is_file() and format_of("", _head(path))
    return None if isinstance(other, Format) and other.signed(_head(path)) else path.with_suffix("")


def exists(path: Path) -> bool:
    """Whether `path` names a file, a WFDB record, or something inside a file."""
    return path.exists() or bool(wfdb_base(path) or _split(path)[1])


def name_of(path: Path) -> str:
    """The name of the recording at `path`."""
    if base := wfdb_base(path):
        return base.name
    if path.name.isdecimal() and path.parent.suffix and _split(path)[1]:
        return f"{name_of(path.parent)}-{path.name}"
    return Path(path.stem).stem if path.suffix.lower() in STREAM.suffixes else path.stem


def recordings_in(folder: Path) -> list[Path]:
    """The recordings that lie directly in `folder`: each WFDB record once, without its segments."""
    return [folder / name for name in sort_folder(folder).recordings]


@dataclass(frozen=True)
class Inside:
    """The paths of a file's recordings, and how many other files an archive holds beside them."""

    paths: list[Path]
    others: int = 0


def recordings_inside(path: Path) -> Inside:
    """A file that holds one recording gives itself, and so does one that cannot be opened."""
    try:
        with _reporting(path):
            found = Inside([path]) if _split(path)[1] else _inside(path, path, 0)
    except BeatimgError:
        return Inside([path])
    return found if len(found.paths) > 1 else Inside([path], found.others)


def _inside(file: Path, shown: Path, depth: int) -> Inside:
    found = None if wfdb_base(file) else _format(file, depth)
    if found is ONE_CELL and (count := count_ecgs(file)) > 1:
        return Inside([shown / str(number) for number in range(1, count + 1)])
    if found is STREAM and _may_hold_several(file.stem, stream_head(file)):
        with unpacked_stream(file) as inner:
            return _inside(inner, shown, depth + 1)
    if found is not ZIP:
        return Inside([shown])
    with closing(Zip(file)) as archive:
        members = archive.sorted()
        paths, others = list[Path](), len(members.skipped)
        for name in members.recordings:
            in_member = Inside([shown / name])
            if _may_hold_several(name, archive.head(name, PROBE_BYTES)):
                with suppress(BeatimgError), archive.unpacked(name) as inner:
                    in_member = _inside(inner, shown / name, depth + 1)
            paths, others = paths + in_member.paths, others + in_member.others
    return Inside(paths, others)


def _may_hold_several(name: str, head: bytes) -> bool:
    return format_of(name, head) in (ZIP, STREAM, ONE_CELL)
