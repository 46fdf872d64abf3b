"""Files inside ZIP, gzip, bzip2 and xz. Each is unpacked to a folder that is removed afterwards."""

import bz2
import gzip
import lzma
import os
import re
import tempfile
import warnings
import zipfile
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager
from io import BufferedReader
from pathlib import Path, PurePosixPath
from typing import IO, Any

from beatimg.errors import BeatimgError
from beatimg.io.contents import blaming
from beatimg.io.folder import Sorted, files_of_header, sort_files
from beatimg.io.readers.rdann import listing_names
from beatimg.io.text.bids import sidecar_name
from beatimg.io.unpacking import blocks_of, check_unpacked

_STREAMS: dict[bytes, Any] = {b"\x1f": gzip.open, b"B": bz2.open, b"\xfd": lzma.open}
_ENCRYPTED = 1


@contextmanager
def _scratch(shown: str, name: str = "") -> Iterator[Path]:
    """A folder to unpack to. Messages say `shown` for it, or for its file `name`."""
    with tempfile.TemporaryDirectory() as folder:

        def with_shown_path(message: object) -> str:
            return str(message).replace(os.path.join(folder, name) if name else folder, shown)

        caught: list[warnings.WarningMessage] = []
        try:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                yield Path(folder)
        except BeatimgError as error:
            raise BeatimgError(with_shown_path(error)) from None
        finally:
            for warning in caught:
                warnings.warn(with_shown_path(warning.message), warning.category, stacklevel=2)


@contextmanager
def unpacked_stream(path: Path) -> Iterator[Path]:
    """The one file in a gzip, bzip2 or xz file."""
    name = re.sub(r"(?i)(?<=.)\.(?:gz|bz2|xz)$", "", path.name)
    with _scratch(str(path), name) as folder:
        with path.open("rb") as packed, (folder / name).open("wb") as out:
            for block in _stream_blocks(packed, path):
                check_unpacked(path, out.tell() + len(block), packed.tell())
                out.write(block)
        yield folder / name


def stream_head(path: Path) -> bytes:
    with path.open("rb") as packed, closing(_stream_blocks(packed, path)) as blocks:
        return next(blocks, b"")


def _stream_blocks(packed: BufferedReader, path: Path) -> Generator[bytes, None, None]:
    opener = _STREAMS.get(packed.peek(1)[:1], gzip.open)
    return _read(opener(packed), path, "a gzip, bzip2 or xz file")


def _read(file: IO[bytes], path: Path, kind: str) -> Generator[bytes, None, None]:
    """A fault in reading is the archive's. One in writing, such as a full disk, is not."""
    blocks = blocks_of(file)
    with file:
        while True:
            with blaming(path, kind):
                block = next(blocks, None)
            if block is None:
                return
            yield block


class Zip:
    """Members go by their path without any "..", and are unpacked under their last name alone."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with blaming(path, "a ZIP archive"):
            self.archive = zipfile.ZipFile(path)
        self.members = {
            name: info
            for info in sorted(self.archive.infolist(), key=lambda info: info.filename)
            if (name := _plain_name(info.filename)) and not info.filename.endswith(("/", "\\"))
        }

    def close(self) -> None:
        self.archive.close()

    def _open(self, name: str) -> IO[bytes]:
        if self.members[name].flag_bits & _ENCRYPTED:
            raise BeatimgError(f"{self.path} has a password. Unpack it, and name the recording.")
        with blaming(self.path, "a ZIP archive"):
            try:
                return self.archive.open(self.members[name])
            except NotImplementedError:
                raise BeatimgError(
                    f"{self.path} is a ZIP archive whose compression Python cannot undo. Unpack "
                    "it, and name the recording."
                ) from None

    def head(self, name: str, size: int) -> bytes:
        info = self.members[name]
        # These two unpack a whole block for any read, however large that is.
        if info.compress_type in (zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA):
            check_unpacked(self.path, info.file_size, info.compress_size)
        with self._open(name) as file, blaming(self.path, "a ZIP archive"):
            return file.read(size)

    def sorted(self) -> Sorted:
        found = sort_files(list(self.members), self.head, in_archive=True)
        if not found.recordings:
            for info in self.members.values():
                check_unpacked(self.path, info.file_size, info.compress_size)
            kinds = "; ".join(sorted(set(found.skipped.values()))[:5]) or "none"
            raise BeatimgError(
                f"{self.path} is a ZIP archive without a recording that beatimg reads. Its files "
                f"are: {kinds}. Unpack it, and name the ECG's file."
            )
        return found

    def find(self, inner: tuple[str, ...]) -> tuple[str, tuple[str, ...]]:
        """The member that a path inside the archive names, and what is left of that path."""
        if not inner:
            found = self.sorted().recordings
            if len(found) > 1:
                raise BeatimgError(
                    f"{self.path} holds {len(found):,} recordings. Name one, as in "
                    f"{self.path / found[0]}. `beatimg info` lists them, and `beatimg classify` "
                    "takes them all."
                )
            return found[0], ()
        for count in range(len(inner), 0, -1):
            wanted = "/".join(inner[:count])
            for name in (wanted, f"{wanted}.hea"):
                # The folder that holds everything may be left out.
                ends = [member for member in self.members if member.partition("/")[2] == name]
                if name in self.members or len(ends) == 1:
                    return name if name in self.members else ends[0], inner[count:]
        raise BeatimgError(
            f"{self.path} holds no file {'/'.join(inner)}. `beatimg info` lists its recordings."
        )

    def _with_companions(self, name: str) -> list[str]:
        """A member, and those beside it that its reader looks for."""
        file = PurePosixPath(name)
        beside = [f"{file.stem}.hea", f"{file.stem}.info", *listing_names(file.name)]
        beside += [f"{file.stem}.fdt", *filter(None, [sidecar_name(file.name)])]
        found = dict.fromkeys([name, *(str(file.parent / other) for other in beside)])
        # A header names segments' headers, and those name signal files.
        for _ in range(2):
            for header in [
                member for member in found if member.endswith(".hea") and member in self.members
            ]:
                found |= dict.fromkeys(files_of_header(header, self.head))
        return [member for member in found if member in self.members]

    @contextmanager
    def unpacked(self, name: str) -> Iterator[Path]:
        names = self._with_companions(name)
        sizes = [
            (self.members[member].file_size, self.members[member].compress_size) for member in names
        ]
        packed = min(sum(size for _, size in sizes), self.path.stat().st_size)
        check_unpacked(self.path / name, sum(size for size, _ in sizes), packed)
        with _scratch(str((self.path / name).parent)) as folder:
            for member in names:
                with (folder / PurePosixPath(member).name).open("wb") as out:
                    out.writelines(_read(self._open(member), self.path, "a ZIP archive"))
            yield folder / PurePosixPath(name).name


def _plain_name(name: str) -> str:
    parts = (
        part.replace(":", "_") if os.name == "nt" else part for part in re.split(r"[/\\]", name)
    )
    return "/".join(part for part in parts if part not in ("", ".", ".."))
