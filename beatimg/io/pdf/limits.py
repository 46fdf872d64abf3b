"""The limits on a PDF. They are checked before a page is drawn, which takes far longer."""

import io
import re
import zlib
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import Any

from pdfminer.lzw import LZWDecoder
from pdfminer.pdfdocument import PDFDocument
from pdfminer.pdfpage import PDFPage
from pdfminer.pdfparser import PDFParser
from pdfminer.pdftypes import (
    LITERALS_FLATE_DECODE,
    LITERALS_LZW_DECODE,
    LITERALS_RUNLENGTH_DECODE,
    PDFStream,
    dict_value,
    resolve1,
    stream_value,
)
from pdfminer.psparser import LIT

from beatimg.io.pdf.page import UncertainError

MOST_PAGES = 200
MOST_POINTS = 1_000_000
MOST_GLYPHS = 1_000_000
MOST_BYTES = 40_000_000
_DEEPEST_FORM = 16
# Starting a form takes about as long as interpreting so many bytes.
_BYTES_A_FORM = 400
_POINT = re.compile(rb"\s[mlcvy](?=\s)")
_RECTANGLE = re.compile(rb"\sre(?=\s)")
_FORM_CALL = re.compile(rb"/([^\s/\[\]()<>]{1,127})\s+Do\b")


class _BoundedStream(PDFStream):
    """Applies its filters one by one, since pdfminer unpacks a stream of any size."""

    def decode(self) -> None:
        data = self.rawdata or b""
        if self.decipher:
            data = self.decipher(self.objid or 0, self.genno or 0, data, self.attrs)
        for name, parameters in self.get_filters():
            _check_bytes(_unpacked_size(name, data))
            data = PDFStream({"Filter": name, "DecodeParms": parameters or {}}, data).get_data()
        self.data, self.rawdata = data, None


def _unpacked_size(name: object, data: bytes) -> int:
    """Counts no further than the limit."""
    size = 0
    for length in _block_lengths(name, data):
        if (size := size + length) > MOST_BYTES:
            break
    return size


def _block_lengths(name: object, data: bytes) -> Iterator[int]:
    if name in LITERALS_FLATE_DECODE:
        stream = zlib.decompressobj()
        try:
            while block := stream.decompress(data, 1 << 20):
                data = stream.unconsumed_tail
                yield len(block)
        except zlib.error as error:
            # pdfminer would go on with the part before the damage, and lose rows unnoticed.
            raise ValueError("A stream is damaged.") from error
    elif name in LITERALS_LZW_DECODE:
        yield from map(len, LZWDecoder(io.BytesIO(data)).run())
    else:
        yield len(data) * (64 if name in LITERALS_RUNLENGTH_DECODE else 1)


class BoundedParser(PDFParser):
    def push(self, *entries: Any) -> None:
        for position, value in entries:
            if type(value) is PDFStream:
                value = _BoundedStream(value.attrs, value.rawdata or b"", value.decipher)
            super().push((position, value))


def _check_bytes(size: int) -> None:
    if size > MOST_BYTES:
        raise UncertainError(f"its drawing is past the limit of {MOST_BYTES // 10**6} MB")


def checked_pages(document: PDFDocument) -> list[PDFPage]:
    pages = list(islice(PDFPage.create_pages(document), MOST_PAGES + 1))
    if len(pages) > MOST_PAGES:
        raise UncertainError(f"it is past the limit of {MOST_PAGES} pages")
    points = size = 0
    forms: dict[int, tuple[int, int]] = {}
    for page in pages:
        more_points, more_bytes = _cost(page.contents, page.resources, forms, 0)
        points, size = points + more_points, size + more_bytes
        if points > MOST_POINTS:
            raise UncertainError(f"it is past the limit of {MOST_POINTS:,} path points")
        _check_bytes(size)
    return pages


def _cost(
    streams: Sequence[object], resources: object, forms: dict[int, tuple[int, int]], depth: int
) -> tuple[int, int]:
    """The points and bytes of some content. A form counts each time that it is drawn."""
    if depth > _DEEPEST_FORM:
        raise ValueError("A form draws itself.")
    points = size = 0
    objects = dict_value(dict_value(resources).get("XObject"))
    for stream in streams:
        content = stream_value(stream).get_data()
        _check_bytes(size := size + len(content))
        points += _POINT.subn(b"", content)[1] + 4 * _RECTANGLE.subn(b"", content)[1]
        for name, calls in Counter(_FORM_CALL.findall(content)).items():
            plain = re.sub(rb"#([0-9a-fA-F]{2})", lambda code: bytes([int(code[1], 16)]), name)
            form = resolve1(objects.get(plain.decode(errors="replace")))
            if isinstance(form, PDFStream) and form.get("Subtype") is LIT("Form"):
                if id(form) not in forms:
                    inner = form.get("Resources") or resources
                    forms[id(form)] = _cost([form], inner, forms, depth + 1)
                points += calls * forms[id(form)][0]
                _check_bytes(size := size + calls * (forms[id(form)][1] + _BYTES_A_FORM))
    return points, size


def check_font(spec: Any) -> None:
    """pdfminer lists each code of a range, so a damaged range would never end."""
    for key in ("W", "W2"):
        widths = resolve1(spec.get(key))
        numbers = map(resolve1, widths if isinstance(widths, list) else ())
        if any(isinstance(value, int | float) and abs(value) > 0xFFFF for value in numbers):
            raise ValueError("A range of widths is too long.")
    if isinstance(mapping := resolve1(spec.get("ToUnicode")), PDFStream):
        for section in re.split(rb"begin(?:bf|cid)range", mapping.get_data())[1:]:
            for first, last in re.findall(rb"(?m)^\s*<(\w+)>\s*<(\w+)>", section.split(b"end")[0]):
                with suppress(ValueError):
                    if int(last, 16) - int(first, 16) > 0xFFFF:
                        raise OverflowError("A range of characters is too long.")
