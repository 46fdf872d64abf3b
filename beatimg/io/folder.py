"""Which files of a folder or an archive are recordings, and why the others are not."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from beatimg.errors import BeatimgError
from beatimg.io.formats import ONE_CELL, PDF, TEXT, UNKNOWN, Format, format_of, holds_samples
from beatimg.io.readers.pdf import has_traces
from beatimg.io.readers.rdann import is_listing
from beatimg.io.readers.wfdb_header import parse_header
from beatimg.io.text.bids import sidecar_name
from beatimg.io.text.decode import PROBE_BYTES, as_text

_HEADER_BYTES = 20_000_000
_ABOUT = ("README", "SHA256SUMS", "LICENSE", "MD5SUMS", "RECORDS", "ANNOTATORS")
_TABLES = {"beats.csv": ("sample", "label"), "patients.csv": ("record", "patient")}

# So many first bytes of the file of that name.
Head = Callable[[str, int], bytes]


@dataclass(frozen=True)
class Sorted:
    """A file that is part of a recording, such as a WFDB record's signal, is in neither."""

    recordings: list[str]
    skipped: dict[str, str]


def sort_folder(folder: Path) -> Sorted:
    """What lies directly in `folder`."""

    def head(name: str, size: int) -> bytes:
        with suppress(OSError), (folder / name).open("rb") as file:
            return file.read(min(size, (folder / name).stat().st_size))
        return b""

    entries = sorted(folder.iterdir())
    found = sort_files([p.name for p in entries if p.is_file()], head, in_archive=False)
    others = {
        p.name: "a folder, which is read only if it is named" if p.is_dir() else "not a file"
        for p in entries
        if not p.is_file()
    }
    pdfs = [name for name in found.recordings if format_of(name, head(name, PROBE_BYTES)) is PDF]
    # Among other recordings a PDF is often a printout of one of them, or a manual.
    if stems := {Path(name).stem for name in found.recordings if name not in pdfs}:
        for name in pdfs:
            if Path(name).stem in stems:
                others[name] = "a printout of another recording"
            elif not has_traces(folder / name):
                others[name] = "a PDF without a trace that can be read"
    return Sorted([name for name in found.recordings if name not in others], found.skipped | others)


def sort_files(names: Sequence[str], head: Head, in_archive: bool) -> Sorted:
    """In a folder any text file is tried, and in an archive one that is mostly numbers."""
    headers = [name for name in names if name.endswith(".hea") and not _is_hidden(name)]
    parts, records = _parts_of_records(headers, head), {name[:-4] for name in headers}
    parts |= {found for name in names if (found := _companion(name))}
    kinds, skipped = dict[str, Format | None](), {}
    for name in names:
        stem, _, suffix = name.rpartition(".")
        if name in parts:
            continue
        if _is_hidden(name):
            skipped[name] = "hidden"
        elif suffix == "hea":
            kinds[name] = None
        elif stem in records and suffix in ("dat", "mat", "atr"):
            continue
        elif isinstance(kind := _kind(name, head(name, PROBE_BYTES), in_archive), Format):
            kinds[name] = kind
        else:
            skipped[name] = kind
    # A wearable's export holds steps and sleep as tables of numbers too.
    ecgs = [n for n, kind in kinds.items() if kind is ONE_CELL or "electrocardiograms/" in n]
    if in_archive and ecgs:
        skipped |= {n: "no ECG" for n, kind in kinds.items() if kind is TEXT and n not in ecgs}
    if in_archive and any(kind is not PDF for kind in kinds.values()):
        skipped |= {n: "a PDF beside samples" for n, kind in kinds.items() if kind is PDF}
    return Sorted([name for name in kinds if name not in skipped], skipped)


def _companion(name: str) -> str | None:
    """The file that may lie beside this one, as a part of the same recording."""
    stem, _, suffix = name.rpartition(".")
    return {"mat": f"{stem}.info", "set": f"{stem}.fdt"}.get(suffix) or sidecar_name(name)


def _is_hidden(name: str) -> bool:
    return any(part.startswith((".", "~$", "__MACOSX")) for part in name.split("/"))


def files_of_header(name: str, head: Head) -> list[str]:
    """The files that a WFDB header names. A broken one is reported when its turn comes."""
    with suppress(BeatimgError):
        header = parse_header(head(name, _HEADER_BYTES), Path(name))
        return [str(PurePosixPath(name).parent / file) for file in header.files()]
    return []


def _parts_of_records(headers: Sequence[str], head: Head) -> set[str]:
    return {file for name in headers for file in files_of_header(name, head) if file != name}


def _kind(name: str, head: bytes, in_archive: bool) -> Format | str:
    """The format of a recording, or what the file is instead."""
    file = PurePosixPath(name)
    if file.stem.upper().startswith(_ABOUT[:4]) or file.name in _ABOUT:
        return "no recording"
    found = format_of(name, head)
    if not isinstance(found, Format):
        lone_signal = found is UNKNOWN and file.suffix == ".dat"
        return "binary, without a WFDB header" if lone_signal else found.name
    if found is not TEXT:
        return found
    text = as_text(head) or ""
    if is_listing(text) or _is_table(file.name, text):
        return "labels, and no signal"
    tried = file.suffix.lower() in TEXT.suffixes and not in_archive
    return TEXT if tried or holds_samples(text) else "text without samples"


def _is_table(name: str, text: str) -> bool:
    """Whether this is one of the tables of labels or patients that lie beside recordings."""
    needed = next((columns for end, columns in _TABLES.items() if name.endswith(end)), None)
    lines = (set(re.findall(r"\w+", line.casefold())) for line in text.splitlines()[:20])
    return bool(needed and any(set(needed) <= cells for cells in lines))
