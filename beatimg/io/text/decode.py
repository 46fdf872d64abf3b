"""Finding a text file's encoding."""

import codecs
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from beatimg.errors import BeatimgError

_PROBE_BYTES = 1 << 16
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BINARY_KINDS = {
    b"PK\x03\x04": "a ZIP archive or an Excel workbook. Unpack it, or save it as CSV",
    b"\xd0\xcf\x11\xe0": "an Excel or Word file. Save it as CSV",
    b"\x1f\x8b": "a gzip archive. Unpack it",
    b"%PDF": "a PDF document. Export the samples as CSV",
    b"\x89PNG": "a PNG image. Export the samples as CSV",
    b"\xff\xd8\xff": "a JPEG image. Export the samples as CSV",
    b"\x89HDF": "an HDF5 file. Save the signal as .npy or CSV",
    b"MATLAB ": "a MATLAB file without a WFDB header. Save the signal as .npy or CSV",
    b"RIFF": "a sound or video file. Save the signal as .npy or CSV",
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")


def find_encoding(path: Path) -> str:
    """The encoding of a text file. A binary file is refused, by its kind where that is known."""
    try:
        with path.open("rb") as file:
            head = file.read(_PROBE_BYTES)
    except OSError as error:
        raise BeatimgError(f"Cannot read {path}: {error.strerror}.") from error
    for magic, kind in _BINARY_KINDS.items():
        if head.startswith(magic):
            raise BeatimgError(f"{path} is not text: it is {kind}.")
    encoding = next((name for mark, name in _MARKS if head.startswith(mark)), None) or _guess(head)
    text = head.decode(encoding, "replace")
    if len(_CONTROL.findall(text)) > len(text) / 100:
        raise BeatimgError(
            f"{path} is not text: it is a binary file of a kind that beatimg does not read. The "
            "formats are WFDB, EDF, .npy and delimited text."
        )
    return encoding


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
