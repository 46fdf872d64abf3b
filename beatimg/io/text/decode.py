"""Finding a text file's encoding."""

import codecs
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from beatimg.errors import BeatimgError
from beatimg.io.unread import unread_kind

PROBE_BYTES = 1 << 16
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")


def find_encoding(path: Path) -> str:
    """The encoding of a text file. A binary file is refused, by its kind where that is known."""
    try:
        with path.open("rb") as file:
            head = file.read(PROBE_BYTES)
    except OSError as error:
        raise BeatimgError(f"Cannot read {path}: {error.strerror}.") from error
    if head.startswith((b"PK\x03\x04", b"\x1f\x8b")):
        raise BeatimgError(
            f"{path} is not text: it is a ZIP or gzip archive, or an Excel workbook. Unpack it, or "
            "save it as CSV."
        )
    if head.startswith(b"%PDF"):
        raise BeatimgError(f"{path} is not text: it is a PDF document. Save it as CSV.")
    if kind := unread_kind(path.name, head, None):
        raise BeatimgError(f"{path} is not text: it is {kind.name}. Save it as CSV.")
    if as_text(head) is None:
        raise BeatimgError(f"{path} is not text: it is a binary file. Save it as CSV.")
    return _encoding(head)


def _encoding(head: bytes) -> str:
    return next((name for mark, name in _MARKS if head.startswith(mark)), None) or _guess(head)


def as_text(head: bytes) -> str | None:
    """The start of a file as text, or None for that of a binary file."""
    text = head.decode(_encoding(head), "replace")
    return None if len(_CONTROL.findall(text)) > len(text) / 100 else text


def _guess(head: bytes) -> str:
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > 0.4 * len(head) and min(even, odd) < 0.01 * len(head):
        encoding = "utf-16-be" if even > odd else "utf-16-le"
        if head.decode(encoding, "replace").count("\ufffd") <= 1:
            return encoding
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


@contextmanager
def open_text(path: Path) -> Iterator[TextIO]:
    with path.open(encoding=find_encoding(path), errors="replace") as file:
        yield file
