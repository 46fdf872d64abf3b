"""A database's published list of files with their SHA-256 sums."""

import hashlib
import re
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

SUMS = "SHA256SUMS.txt"
# Plain names only: no drive, no backslash, no root and no "..".
_INSIDE = re.compile(r"(?:\w[\w.+-]*/)*\w[\w.+-]*", re.ASCII)


def parse_sums(text: str) -> dict[str, str]:
    """Each file's sum. A name that could lead out of the database's folder is left out."""
    pairs = (line.split(maxsplit=1) for line in text.splitlines())
    found = {pair[1].strip().lstrip("*"): pair[0].lower() for pair in pairs if len(pair) == 2}
    return {name: checksum for name, checksum in found.items() if _INSIDE.fullmatch(name)}


def sums_in(folder: Path) -> dict[str, str]:
    if not (path := folder / SUMS).is_file():
        return {}
    return _read(path, path.stat().st_mtime_ns, path.stat().st_size)


@lru_cache(maxsize=4)
def _read(path: Path, *_changed: int) -> dict[str, str]:
    return parse_sums(path.read_text("utf-8", "replace"))


def sum_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def damaged_files(folder: Path, files: Sequence[str]) -> list[str]:
    """Those of `files` that differ from the folder's own list of checksums, if it has one."""
    sums = sums_in(folder)
    present = (file for file in files if file in sums and (folder / file).is_file())
    return [file for file in present if sum_of(folder / file) != sums[file]]
