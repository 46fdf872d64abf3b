"""A PDF's pages as lines and text, through pdfminer.six. No image is ever decoded."""

import logging
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any

from pdfminer.pdfdevice import PDFTextDevice
from pdfminer.pdfdocument import PDFDocument, PDFEncryptionError
from pdfminer.pdffont import PDFUnicodeNotDefined
from pdfminer.pdfinterp import PDFPageInterpreter, PDFResourceManager
from pdfminer.pdfpage import PDFPage
from pdfminer.psparser import LIT
from pdfminer.utils import apply_matrix_pt, mult_matrix

from beatimg.errors import BeatimgError
from beatimg.io.contents import blaming
from beatimg.io.pdf.limits import MOST_GLYPHS, BoundedParser, check_font, checked_pages
from beatimg.io.pdf.page import Box, Glyph, Page, Point, Subpath, UncertainError, upright_page

_MM_A_POINT = 25.4 / 72
# A page whose shorter side exceeds that of A3 is measured in pixels, and is taken for A4.
_WIDEST_PAPER_MM, _A4_MM = 320, 210
_FARTHEST_MM = 1e7


def read_pages(path: Path) -> list[Page]:
    with _quiet(), blaming(path, "a PDF"), path.open("rb") as file:
        try:
            document = PDFDocument(BoundedParser(file))
        except PDFEncryptionError:
            raise BeatimgError(f"{path} is a PDF with a password. Save a copy without.") from None
        fonts, pages, glyphs = _Fonts(), [], count()
        for number, page in enumerate(checked_pages(document), 1):
            canvas = _Canvas(fonts, page, glyphs)
            _Interpreter(fonts, canvas).process_page(page)
            pages.append(upright_page(number, canvas.subpaths, canvas.glyphs, canvas.has_image))
        if not pages:
            raise ValueError("There is no page.")
    return pages


@contextmanager
def _quiet() -> Iterator[None]:
    """pdfminer's log may quote the page, and so a patient's name."""
    log = logging.getLogger("pdfminer")
    level = log.level
    log.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        log.setLevel(level)


class _Fonts(PDFResourceManager):
    def get_font(self, objid: object, spec: Any) -> Any:
        """A damaged font loses its text, and not the traces."""
        try:
            check_font(spec)
            return super().get_font(objid, spec)
        except BeatimgError:
            raise
        except Exception:
            return super().get_font(objid, {"Subtype": LIT("Type1"), "BaseFont": LIT("Symbol")})


class _Canvas(PDFTextDevice):
    """Collects what is drawn. A clipping path is kept as its bounding box."""

    def __init__(self, fonts: PDFResourceManager, page: PDFPage, counter: Iterator[int]) -> None:
        super().__init__(fonts)
        self.counter = counter
        x0, y0, x1, y1 = page.mediabox
        sides = [abs(x1 - x0), abs(y1 - y0)][:: -1 if page.rotate in (90, 270) else 1]
        in_pixels = min(sides) * _MM_A_POINT > _WIDEST_PAPER_MM
        self.unit = _A4_MM / min(sides) if in_pixels else _MM_A_POINT
        self.clip: Box = (0, 0, sides[0] * self.unit, sides[1] * self.unit)
        self.subpaths, self.glyphs, self.has_image = list[Subpath](), list[Glyph](), False
        self.outside: list[tuple[Any, Box]] = []

    def _points(self, numbers: Sequence[Any], matrix: Any) -> list[Point]:
        a, b, c, d, e, f = matrix
        points = [
            ((a * x + c * y + e) * self.unit, (b * x + d * y + f) * self.unit)
            for x, y in zip(numbers[::2], numbers[1::2], strict=True)
        ]
        if not all(abs(x) + abs(y) < _FARTHEST_MM for x, y in points):
            raise ValueError("A point is out of range.")
        return points

    def clip_to(self, numbers: Sequence[Any], matrix: Any) -> None:
        """`numbers` are x and y in turns. Writers say "no clipping" with huge ones."""
        corners = [
            apply_matrix_pt(matrix, p) for p in zip(numbers[::2], numbers[1::2], strict=True)
        ]
        if corners:
            xs, ys = ([value * self.unit for value in axis] for axis in zip(*corners, strict=True))
            left, bottom, right, top = self.clip
            self.clip = (
                *(max(left, min(xs)), max(bottom, min(ys))),
                *(min(right, max(xs)), min(top, max(ys))),
            )

    def begin_figure(self, name: str, bbox: Any, matrix: Any) -> None:
        self.outside.append((self.ctm, self.clip))
        self.clip_to(bbox, mult_matrix(matrix, self.ctm or (1, 0, 0, 1, 0, 0)))

    def end_figure(self, name: str) -> None:
        self.ctm, self.clip = self.outside.pop()

    def render_image(self, name: str, stream: Any) -> None:
        self.has_image = True

    def paint_path(
        self, graphicstate: Any, stroke: bool, fill: bool, evenodd: bool, path: Sequence[Any]
    ) -> None:
        style = str(graphicstate.scolor if stroke else graphicstate.ncolor), graphicstate.linewidth
        subpath = None
        for operator, *numbers in path:
            points = self._points(numbers, self.ctm)
            if operator == "m":
                self.subpaths.append(subpath := Subpath(points, style, self.clip, stroke))
            elif subpath and operator == "h":
                subpath.closed = True
            elif subpath:
                if operator != "l":
                    # `v` leaves out the first control point, and `y` the second.
                    first = subpath.points[-1] if operator == "v" else points[0]
                    second = points[0] if operator == "v" else points[1]
                    subpath.controls[len(subpath.points)] = first, second
                subpath.points.append(points[-1])

    def render_char(  # type: ignore[override]
        self, matrix: Any, font: Any, size: float, scaling: float, rise: float, cid: int, *_: Any
    ) -> float:
        if next(self.counter) > MOST_GLYPHS:
            raise UncertainError(f"it is past the limit of {MOST_GLYPHS:,} characters")
        try:
            text = font.to_unichr(cid)
        except PDFUnicodeNotDefined:
            text = "\ufffd"
        advance = font.char_width(cid) * size * scaling
        start, end, along = self._points((0, 0, advance, 0, size, 0), matrix)
        angle = math.atan2(along[1] - start[1], along[0] - start[0])
        left, bottom, right, top = self.clip
        # Text that is clipped away is not on the page. A glyph's origin may lie just outside.
        if (em := math.dist(start, along)) and (
            left - em <= start[0] <= right + em and bottom - em <= start[1] <= top + em
        ):
            self.glyphs.append(Glyph(text, start, end, em, round(angle / (math.pi / 2)) % 4))
        return float(advance)


class _Interpreter(PDFPageInterpreter):
    """Adds clipping, which pdfminer ignores. A row may be a window on the whole signal."""

    device: _Canvas

    def get_current_state(self) -> Any:
        return super().get_current_state(), self.device.clip

    def set_current_state(self, state: Any) -> None:
        super().set_current_state(state[0])
        self.device.clip = state[1]

    def pop(self, n: int) -> Any:
        """Operands that no operator took are dropped, or each later one would copy them."""
        operands, self.argstack = self.argstack[-n:] if n else [], []
        return operands

    def do_W(self) -> None:
        self.device.clip_to([value for segment in self.curpath for value in segment[1:]], self.ctm)

    do_W_a = do_W
