"""A page's rows as strips: each holds one lead, and has the name that is printed beside it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from beatimg.io.pdf.page import Box, NoScaleError, Page, Phrase, UncertainError
from beatimg.io.pdf.scale import Scale, find_scale
from beatimg.io.pdf.traces import Pulse, Row, find_rows
from beatimg.io.pdf.wording import TimeAxis, is_caption, lead_name, printed_speeds, time_axes

# All lengths are in millimetres. A label lies this near to its row's level, and to its ends.
_LABEL_ABOVE, _LABEL_BESIDE = 24.0, 30.0
# Rows that are narrower hold one averaged beat each.
_NARROWEST_RHYTHM = 45.0


@dataclass(eq=False)
class Strip:
    """`lead` is "" without a label. `anchors` are heights that move with the row's baseline."""

    row: Row
    page: int
    scale: Scale
    lead: str = ""
    labelled: bool = False
    after_pulse: bool = False
    axis: TimeAxis | None = None
    anchors: dict[str, float] = field(default_factory=dict)

    @property
    def duration_s(self) -> float:
        return self.row.width / self.scale.mm_a_second


@dataclass(frozen=True, eq=False)
class Sheet:
    """A page with traces. `header` is the text above and below them."""

    page: Page
    strips: list[Strip]
    has_columns: bool
    axes: list[TimeAxis]
    header: list[Phrase]


def find_sheets(pages: Sequence[Page]) -> tuple[list[Sheet], list[NoScaleError]]:
    """The pages with traces, and why any later ones were left out. A cover's preview is neither."""
    text = "  ".join(page.text for page in pages)
    sheets, covers, left_out = list[Sheet](), list[NoScaleError](), list[NoScaleError]()
    for page in pages:
        try:
            before = sheets[-1].strips[0].scale if sheets else None
            sheets += filter(None, [_sheet(page, text, before)])
        except NoScaleError as error:
            (left_out if sheets or printed_speeds(page.text) else covers).append(error)
    if not sheets and (left_out or covers):
        raise [*left_out, *covers][0]
    if len(sheets) > 1 and not printed_speeds(sheets[0].page.text):
        first, second = (_area([s.row for s in sheet.strips], 0) for sheet in sheets[:2])
        if first[2] - first[0] < 0.7 * (second[2] - second[0]):
            del sheets[0]
    return sheets, left_out


def _sheet(page: Page, document_text: str, before: Scale | None) -> Sheet | None:
    rows, pulses = find_rows(page)
    labels = [p._replace(text=name) for p in page.phrases if (name := lead_name(p.text))]
    rows = _without_drawings(rows, labels)
    if not rows:
        return None
    area = _area(rows, 15)
    pulses = [pulse for pulse in pulses if _is_beside(pulse, rows, area)]
    axes = [axis for axis in time_axes(page.phrases) if _is_of_the_rows(axis, rows)]
    scale = find_scale(page, document_text, area, pulses, axes, before)
    levels = [row.level for row in rows]
    for (upper, high), (lower, low) in pairwise(zip(rows, levels, strict=True)):
        if high - low < 2 and min(upper.right, lower.right) - max(upper.left, lower.left) > 2:
            raise UncertainError(f"two traces on page {page.number} lie on top of each other")
    by_row = _labels_by_row(rows, labels, page.number)
    others = _other_signals(rows, by_row, page)
    strips = []
    for k, (row, found) in enumerate(zip(rows, by_row, strict=True)):
        if k in others:
            continue
        for part, label in _columns(row, found, page.number):
            strip = Strip(part, page.number, scale, label.text if label else "", bool(label))
            strip.anchors = {"label": label.y} if label else {}
            for pulse in pulses:
                if -2 < part.left - pulse.right < 15 and abs(pulse.base - levels[k]) < 10:
                    strip.after_pulse, strip.anchors["pulse"] = True, pulse.base
            strips.append(strip)
    if not strips:
        return None
    header = [phrase for phrase in page.phrases if not area[1] < phrase.y < area[3]]
    return Sheet(page, strips, len(strips) > len(rows) - len(others), axes, header)


def _area(rows: Sequence[Row], margin: float) -> Box:
    levels = [row.level for row in rows]
    left, right = min(row.left for row in rows), max(row.right for row in rows)
    return left - margin, min(levels) - margin, right + margin, max(levels) + margin


def _is_beside(pulse: Pulse, rows: Sequence[Row], area: Box) -> bool:
    near_an_end = any(
        min(abs(pulse.left - row.left), abs(pulse.left - row.right)) < 35 for row in rows
    )
    return near_an_end and area[1] - 15 < pulse.base < area[3] + 15


def _is_of_the_rows(axis: TimeAxis, rows: Sequence[Row]) -> bool:
    """A lone time counts only at the start of a row, since a header may hold one too."""
    if axis.mm_a_second:
        return any(abs(axis.y - row.level) < 35 for row in rows)
    return any(abs(axis.y - row.level) < 22 and abs(axis.x - row.left) < 25 for row in rows)


def _is_near(label: Phrase, row: Row) -> bool:
    beside = row.left - _LABEL_BESIDE < label.x < row.right + _LABEL_BESIDE / 2
    return beside and abs(label.y - row.level) < _LABEL_ABOVE


def _without_drawings(rows: list[Row], labels: Sequence[Phrase]) -> list[Row]:
    """Leave out logos and small plots. A page of averaged beats keeps no row."""
    if not rows:
        return []
    widest = max(rows, key=lambda row: row.width)
    left = min(row.left for row in rows if row.width > widest.width / 2)
    top = max(row.level for row in rows if row.width > widest.width / 2)
    kept = [
        row
        for row in rows
        if row.width > widest.width / 2
        or (row.style == widest.style and abs(row.left - left) < 20 and row.level < top)
        or any(_is_near(label, row) and abs(label.x - row.left) < 12 for label in labels)
    ]
    longest = max(trace.width for row in kept for trace in row.traces)
    several = any(len(row.traces) > 2 for row in kept)
    return [] if longest < _NARROWEST_RHYTHM and several and len(labels) > len(kept) else kept


def _labels_by_row(rows: Sequence[Row], labels: Sequence[Phrase], page: int) -> list[list[Phrase]]:
    """Each row's labels from left to right. They may stand above it, or below it."""
    if len(labels) > 500:
        raise UncertainError(f"page {page} has too many labels to tell the leads")
    near = [label for label in labels if any(_is_near(label, row) for row in rows)]
    lines: list[list[Phrase]] = []
    for label in sorted(near, key=lambda label: -label.y):
        if not lines or lines[-1][0].y - label.y > 3:
            lines.append([])
        lines[-1].append(label)
    levels = np.array([row.level for row in rows])
    if len(lines) == len(rows):
        offsets = levels - [line[0].y for line in lines]
        pitch = -np.diff(levels).max() if len(rows) > 1 else np.inf
        if np.ptp(offsets) < pitch and np.abs(offsets).max() < _LABEL_ABOVE:
            return [sorted(line, key=lambda label: label.x) for line in lines]
    by_row: list[list[Phrase]] = [[] for _ in rows]
    for label in sorted(near, key=lambda label: label.x):
        distances = np.where([_is_near(label, row) for row in rows], abs(levels - label.y), np.inf)
        first, second = np.sort(np.r_[distances, np.inf])[:2]
        if second < 1.4 * first:
            raise UncertainError(f"a lead's name on page {page} could belong to either of two rows")
        by_row[int(distances.argmin())].append(label)
    return by_row


def _other_signals(rows: Sequence[Row], by_row: Sequence[Sequence[Phrase]], page: Page) -> set[int]:
    """The rows whose caption names no lead, such as "Resp"."""
    captions = [p for p in page.phrases if is_caption(p.text) and not lead_name(p.text)][:500]

    def caption_at(x: float, y: float) -> str:
        return next((p.text for p in captions if abs(p.x - x) < 3 and abs(p.y - y) < 5), "")

    if model := next(((r, f[0]) for r, f in zip(rows, by_row, strict=True) if f), None):
        above = model[1].y - model[0].level
        return {
            k
            for k, row in enumerate(rows)
            if not by_row[k] and caption_at(model[1].x, row.level + above)
        }
    levels = [row.level for row in rows]
    for first in (p for p in captions if _is_near(p, rows[0]) and p.x < rows[0].left + 5):
        texts = [caption_at(first.x, first.y + level - levels[0]) for level in levels]
        # The marks of beats, such as N and V, are single letters too.
        if all(texts) and len(set(texts)) > 1 and not set(texts) <= set("NSVFQ"):
            raise UncertainError(f"the rows on page {page.number} have names that are no leads")
    return set()


def _columns(row: Row, labels: Sequence[Phrase], page: int) -> list[tuple[Row, Phrase | None]]:
    """Cut a row wherever its lead changes."""
    labels = [p for k, p in enumerate(labels) if not k or p.text != labels[k - 1].text]
    if len(labels) < 2:
        return [(row, labels[0] if labels else None)]
    breaks = np.array([x for t in row.traces for x in (t.x[0], *t.breaks)])
    equal = row.left + row.width * np.arange(len(labels)) / len(labels)
    at = np.array([label.x for label in labels])
    evenly = np.ptp(at - equal) < 5
    edges = []
    for expected in (equal if evenly else at)[1:]:
        nearest = float(breaks[np.abs(breaks - expected).argmin()])
        if abs(nearest - expected) < (5 if evenly else 15):
            edges.append((nearest - 1e-6, nearest))
        elif evenly:
            # One line runs through both leads, so the points around the change are left out.
            edges.append((expected - 0.3, expected + 0.3))
        else:
            raise UncertainError(f"it is not certain where the leads change on page {page}")
    starts, stops = [row.left, *(e[1] for e in edges)], [*(e[0] for e in edges), row.right]
    parts = [row.between(start, stop) for start, stop in zip(starts, stops, strict=True)]
    if not all(part.traces for part in parts):
        raise UncertainError(f"it is not certain where the leads change on page {page}")
    return list(zip(parts, labels, strict=True))
