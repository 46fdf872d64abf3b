"""The journal of a review: one line of JSON for each step, on disk before the step is shown."""

import json
import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from beatimg.errors import BeatimgError
from beatimg.files import cannot_write, check_version, write_bytes, write_text

FORMAT_VERSION = 2


def _line(entry: dict[str, Any]) -> str:
    return json.dumps(entry, separators=(",", ":"), allow_nan=False) + "\n"


class Journal:
    """The first line is a header. A last line without its line end was never confirmed."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._end = 0

    def begin(self, entries: Iterable[dict[str, Any]]) -> None:
        """Write the journal anew, from its header on."""
        write_text(self.path, "".join(map(_line, entries)))

    def copy(self, path: Path, entry: dict[str, Any]) -> None:
        """Write it elsewhere with one more entry, to be put in its place with other files."""
        self.check()
        write_bytes(path, self.path.read_bytes()[: self._end] + _line(entry).encode())

    def adopt(self, entry: dict[str, Any]) -> None:
        """Go on after the copy with that entry has taken the journal's place."""
        self._end += len(_line(entry).encode())

    def read(self) -> Iterator[tuple[str, dict[str, Any]]]:
        """Each entry from the header on, after its place in the words of an error message."""
        content = self.path.read_bytes()
        self._end = content.rfind(b"\n") + 1
        for number, line in enumerate(content[: self._end].splitlines() or [b""], 1):
            where, entry = f"{self.path}, line {number:,}", None
            with suppress(ValueError, RecursionError):
                entry = json.loads(line)
            if not isinstance(entry, dict):
                raise damaged(where, "it is not valid JSON")
            if number == 1:
                check_version(entry.get("format_version"), FORMAT_VERSION, self.path)
            yield where, entry

    def check(self) -> None:
        if not self.path.is_file():
            raise BeatimgError(
                f"{self.path} is gone, so nothing more can be saved. The folder was moved or "
                "classified anew. Start `beatimg review` again."
            )

    def append(self, entry: dict[str, Any]) -> None:
        """Write over whatever a kill or a full disk left after the last whole line."""
        content = _line(entry).encode()
        self.check()
        try:
            with self.path.open("rb+") as file:
                file.truncate(self._end)
                file.seek(self._end)
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            with suppress(OSError):
                os.truncate(self.path, self._end)
            raise cannot_write(self.path, error) from error
        self._end += len(content)


def damaged(where: str, reason: str) -> BeatimgError:
    return BeatimgError(
        f"{where} is damaged: {reason}. Delete the lines from there on to keep the edits before "
        "it, or rename the journal's folder to begin again from beats.csv."
    )
