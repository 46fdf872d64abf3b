"""`beatimg.read`: a path to a `Recording`, whatever its format."""

import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import edfio

from beatimg.errors import BeatimgError
from beatimg.files import PathLike
from beatimg.io.edf import read_edf
from beatimg.io.leads import Leads, choose_leads
from beatimg.io.npy import read_npy
from beatimg.io.sheet import has_columns
from beatimg.io.text.reader import read_text
from beatimg.io.wfdb import lead_names, read_header, read_wfdb, with_extension
from beatimg.recording import Recording, check_rate

Reader = Callable[[Path, float | None, str | int | None], Recording]

_BY_SUFFIX: dict[str, Reader] = {
    **{".edf": read_edf, ".npy": read_npy},
    **dict.fromkeys((".csv", ".tsv", ".txt"), read_text),
}
_BY_MAGIC: dict[bytes, Reader] = {b"\x93NUMPY": read_npy, b"0       ": read_edf}


def read(path: PathLike, fs: float | None = None, lead: str | int | None = None) -> Recording:
    """Read one lead of an ECG file.

    Args:
        path: an EDF, .npy or delimited text file, or a WFDB record by any of its files' names or
            its bare name.
        fs: the sampling rate in Hz. It overrides the file's, and is needed where there is none.
        lead: a lead's or column's name, or its position counted from 0. The default is lead II,
            else the first channel that is named like an ECG, else the only candidate.

    Returns:
        A `Recording`. Its `notes` say what was taken from the file.
    """
    if not isinstance(path, str | os.PathLike):
        raise BeatimgError(f"read takes a file's path, not a {type(path).__name__}.")
    file = Path(os.path.expanduser(path))
    if fs is not None:
        check_rate(file, fs)
    try:
        if base := wfdb_base(file):
            return read_wfdb(base, fs, lead)
        return _reader_for(file)(file, fs, lead)
    except OSError as error:
        raise BeatimgError(f"Cannot read {file}: {error.strerror or error}.") from error
    except MemoryError:
        raise BeatimgError(f"{file} does not fit in this machine's memory. Split it.") from None


def read_leads(
    path: PathLike, fs: float | None = None, lead: Leads = None
) -> tuple[Recording, ...]:
    """Read the leads that `lead` names, or else up to three ECG leads. The first is `read`'s."""
    names: list[str] = []
    if isinstance(path, str | os.PathLike):
        file = Path(os.path.expanduser(path))
        if base := wfdb_base(file):
            names = lead_names(base)
        elif file.suffix.lower() == ".edf":
            with suppress(Exception):
                names = [signal.label for signal in edfio.read_edf(file).signals]
    if names:
        return tuple(read(path, fs, k) for k in choose_leads(names, lead, path))
    if lead is None or isinstance(lead, int):
        return (read(path, fs, lead),)
    return tuple(read(path, fs, k) for k in (lead.split(",") if isinstance(lead, str) else lead))


def exists(path: Path) -> bool:
    """Whether `path` names a file, a WFDB record, or a recording inside a file."""
    return path.exists() or bool(wfdb_base(path)) or any(p.is_file() for p in path.parents)


def name_of(path: Path) -> str:
    """The name of the recording at `path`."""
    return base.name if (base := wfdb_base(path)) else path.stem


def wfdb_base(path: Path) -> Path | None:
    if not path.name or path.suffix.lower() in _BY_SUFFIX:
        return None
    if not path.is_file() and with_extension(path, "hea").is_file():
        return path
    has_header = path.suffix and path.with_suffix(".hea").is_file()
    return path.with_suffix("") if has_header or path.suffix in (".hea", ".atr") else None


def _reader_for(path: Path) -> Reader:
    if path.is_dir():
        raise BeatimgError(f"{path} is a folder. Name one of its files.")
    if not path.is_file():
        raise BeatimgError(f"{path} does not exist, as a file or as a WFDB record.")
    with path.open("rb") as file:
        head = file.read(256)
    if not head:
        raise BeatimgError(f"{path} is empty.")
    for magic, reader in _BY_MAGIC.items():
        if head.startswith(magic) and (reader is not read_edf or b"\n" not in head):
            return reader
    if path.suffix == ".dat" and any(byte < 9 for byte in head):
        raise BeatimgError(
            f"{path} is a binary file, and {path.with_suffix('.hea')} is missing. A WFDB record "
            "needs its header beside it."
        )
    return _BY_SUFFIX.get(path.suffix.lower(), read_text)


def recordings_in(folder: Path) -> list[Path]:
    """The recordings that lie directly in `folder`: each WFDB record once, without its segments."""
    files = sorted(p for p in folder.iterdir() if p.is_file() and not p.name.startswith("."))
    segments: set[str] = set()
    for header in (file for file in files if file.suffix == ".hea"):
        # A broken header is reported when its turn comes.
        with suppress(BeatimgError):
            found = read_header(header.with_suffix(""), needs_rate=False)
            segments.update(name for name, _ in found.segments)
    return [
        file
        for file in files
        if file.suffix.lower() in _BY_SUFFIX
        or (file.suffix == ".hea" and file.stem not in segments)
        if not file.stem.upper().startswith(("README", "SHA256SUMS", "LICENSE", "MD5SUMS"))
        if not _is_table(file) and not file.name.endswith("annotations.txt")
    ]


def _is_table(file: Path) -> bool:
    """Whether this is one of the tables of labels or patients that lie beside recordings."""
    with suppress(BeatimgError):
        if file.name.endswith("beats.csv"):
            return has_columns(file, ("sample", "label"))
        return file.name == "patients.csv" and has_columns(file, ("record", "patient"))
    return False
