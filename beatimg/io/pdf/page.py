"""What a PDF page shows: lines and text, upright, in millimetres from its lower left corner."""

import math
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from beatimg.errors import BeatimgError

Point = tuple[float, float]
# Left, bottom, right, top.
Box = tuple[float, float, float, float]
# The colour and the width of a line.
Style = tuple[str, float]

# A curve that advances less than this joins two samples. A wider one also says what lies between.
_WIDEST_PLAIN_CURVE_MM = 0.27
_STEPS_IN_A_CURVE = 8


class UncertainError(BeatimgError):
    """The cause for which a PDF is refused. It never quotes the page's text."""


class NoScaleError(UncertainError):
    """A page may show something other than the rhythm, such as a trend or averaged beats."""


@dataclass(eq=False)
class Subpath:
    """`controls[k]` are the two control points of the Bézier curve that ends at point k."""

    points: list[Point]
    style: Style
    clip: Box
    stroked: bool
    closed: bool = False
    controls: dict[int, tuple[Point, Point]] = field(default_factory=dict)


class Glyph(NamedTuple):
    """`direction` counts the quarter turns of the baseline, anticlockwise."""

    text: str
    start: Point
    end: Point
    size: float
    direction: int


class Phrase(NamedTuple):
    """Words that were drawn together. (x, y) is the left end of their baseline."""

    text: str
    x: float
    y: float


@dataclass(frozen=True, eq=False)
class Page:
    number: int
    subpaths: Sequence[Subpath]
    phrases: Sequence[Phrase]
    has_image: bool

    @property
    def text(self) -> str:
        return "  ".join(phrase.text for phrase in self.phrases)


def upright_page(
    number: int, subpaths: list[Subpath], glyphs: list[Glyph], has_image: bool
) -> Page:
    """Turn a page so that most of its text reads from left to right, and flatten its curves."""
    directions = Counter(glyph.direction for glyph in glyphs)
    turns = max(directions, key=directions.__getitem__, default=0)
    cos, sin = ((1, 0), (0, 1), (-1, 0), (0, -1))[turns]

    def turned(point: Point) -> Point:
        return point[0] * cos + point[1] * sin, point[1] * cos - point[0] * sin

    for subpath in subpaths:
        if turns:
            (x0, y0), (x1, y1) = turned(subpath.clip[:2]), turned(subpath.clip[2:])
            subpath.clip = min(x0, x1), min(y0, y1), max(x0, x1), max(y0, y1)
            subpath.points = list(map(turned, subpath.points))
            subpath.controls = {k: (turned(a), turned(b)) for k, (a, b) in subpath.controls.items()}
        if subpath.controls and subpath.stroked:
            subpath.points = list(_flattened(subpath))
    level = [
        glyph._replace(start=turned(glyph.start), end=turned(glyph.end))
        for glyph in glyphs
        if glyph.direction == turns
    ]
    return Page(number, subpaths, _phrases(level), has_image)


def _flattened(subpath: Subpath) -> Iterator[Point]:
    for k, end in enumerate(subpath.points):
        start = subpath.points[k - 1]
        if k in subpath.controls and abs(end[0] - start[0]) > _WIDEST_PLAIN_CURVE_MM:
            corners = (start, *subpath.controls[k], end)
            for step in range(1, _STEPS_IN_A_CURVE):
                t = step / _STEPS_IN_A_CURVE
                weights = ((1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t**2 * (1 - t), t**3)
                x, y = (
                    math.fsum(w * p[axis] for w, p in zip(weights, corners, strict=True))
                    for axis in (0, 1)
                )
                yield x, y
        yield end


def _phrases(glyphs: Sequence[Glyph]) -> list[Phrase]:
    """Glyphs belong together if they follow each other both in the file and on one line."""
    groups: list[tuple[Point, list[str]]] = []
    last, spaced = None, False
    for glyph in glyphs:
        if glyph.text.isspace():
            spaced = True
            continue
        gap = (glyph.start[0] - last.end[0]) / last.size if last else math.inf
        if not last or not -0.5 < gap < 1.2 or abs(glyph.start[1] - last.start[1]) > last.size / 2:
            groups.append((glyph.start, []))
        elif spaced or gap > 0.2:
            groups[-1][1].append(" ")
        groups[-1][1].append(glyph.text)
        last, spaced = glyph, False
    # NFKC turns Roman numerals, subscripts and full-width forms into ASCII.
    return [
        Phrase(unicodedata.normalize("NFKC", "".join(texts)), *start) for start, texts in groups
    ]
