"""Which strips continue each other, and which were recorded at the same time."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from beatimg.io.pdf.page import UncertainError
from beatimg.io.pdf.strips import Sheet, Strip
from beatimg.io.pdf.wording import clock_shift_s, differ_in_recording

_ENVELOPE_HZ = 200
# Correlations of QRS envelopes. Two leads of 10 s nearly always pass the lowest, and one lead's
# next 10 s seldom do.
_MAY_COINCIDE, _COINCIDE, _MUST_COINCIDE = 0.5, 0.65, 0.8
# A row that ends this many millimetres before the others is the recording's last.
_RAGGED = 2.0
_LONGEST_GAP_S = 600.0


@dataclass(frozen=True, eq=False)
class Lead:
    """Strips in order of time. `gaps_s[k]` lies between strip k and the next."""

    name: str
    strips: list[Strip]
    gaps_s: list[float]

    @property
    def duration_s(self) -> float:
        return sum(strip.duration_s for strip in self.strips) + sum(self.gaps_s)


def find_leads(sheets: Sequence[Sheet]) -> list[Lead]:
    """A lead that is printed several times, as in a rhythm strip, is taken where it is longest."""
    sections: list[list[Sheet]] = []
    for sheet in sheets:
        before = sections[-1][-1] if sections else None
        _name_unlabelled(sheet, before)
        if before and _layout(before) == _layout(sheet):
            sections[-1].append(sheet)
        elif any(_layout(section[0]) == _layout(sheet) for section in sections):
            raise _several_ecgs(sections[0][0], sheet)
        else:
            sections.append([sheet])
    longest: dict[str, Lead] = {}
    for lead in (lead for section in sections for lead in _leads_of(section)):
        if lead.name not in longest or lead.duration_s > longest[lead.name].duration_s + 0.1:
            longest[lead.name] = lead
    return list(longest.values())


def _names(sheet: Sheet) -> list[str]:
    return list(dict.fromkeys(strip.lead for strip in sheet.strips))


def _layout(sheet: Sheet) -> tuple[list[str], bool]:
    return _names(sheet), sheet.has_columns


def _name_unlabelled(sheet: Sheet, before: Sheet | None) -> None:
    """Labels may be printed on the first rows only. Later rows repeat their order."""
    strips = sheet.strips
    named = [strip.lead for strip in strips if strip.labelled]
    if len(named) == len(strips) or sheet.has_columns:
        return
    cycle = list(dict.fromkeys(named)) or (_names(before) if before else [""])
    if not named and before and before.has_columns:
        cycle = [""]
    repeated = cycle * (len(strips) // len(cycle))
    if len(repeated) != len(strips) or any(
        strip.labelled and strip.lead != name for strip, name in zip(strips, repeated, strict=True)
    ):
        raise UncertainError(f"some rows on page {sheet.page.number} have no lead's name")
    for strip, name in zip(strips, repeated, strict=True):
        strip.lead = name


def _several_ecgs(first: Sheet, second: Sheet) -> UncertainError:
    return UncertainError(
        f"page {second.page.number} does not continue page {first.page.number}, so it holds "
        "several ECGs or its pages are out of order"
    )


def _leads_of(section: Sequence[Sheet]) -> list[Lead]:
    for first, second in pairwise(section):
        adjacent = second.page.number == first.page.number + 1
        shift_s = clock_shift_s(first.header, second.header)
        page_s = sum(s.duration_s for s in first.strips if s.lead == first.strips[0].lead)
        if (
            first.has_columns
            or not adjacent
            or differ_in_recording((first.page, second.page), (first.header, second.header))
            or (shift_s is not None and abs(shift_s - page_s) > 1.5)
            or _is_copy(first.strips[0], second.strips[0])
        ):
            raise _several_ecgs(first, second)
    if section[0].has_columns:
        return _leads_beside_columns(section[0])
    leads = []
    for name in _names(section[0]):
        strips = []
        for sheet in section:
            rows = [strip for strip in sheet.strips if strip.lead == name]
            full = [axis for axis in sheet.axes if axis.mm_a_second]
            if len(rows) == len(axes := full if len(full) == len(rows) else sheet.axes):
                for strip, axis in zip(rows, axes, strict=True):
                    strip.axis, strip.anchors["axis"] = axis, axis.y
            strips += rows
        leads.append(_joined(name, strips))
    return leads


def _leads_beside_columns(sheet: Sheet) -> list[Lead]:
    """Only rhythm strips, which fill their rows, can continue each other."""
    widest = max(strip.row.width for strip in sheet.strips)
    rhythms = [s for s in sheet.strips if s.row.width > 0.9 * widest and s.labelled]
    has_rhythms = len(rhythms) < sum(strip.labelled for strip in sheet.strips)
    leads = [Lead(s.lead, [s], []) for s in sheet.strips if s.labelled]
    for name in dict.fromkeys(strip.lead for strip in rhythms if has_rhythms):
        leads.append(_joined(name, [strip for strip in rhythms if strip.lead == name]))
    unlabelled = [strip for strip in sheet.strips if not strip.labelled]
    if any(strip is not sheet.strips[-1] for strip in unlabelled):
        raise UncertainError(f"some rows on page {sheet.page.number} have no lead's name")
    return leads + [Lead("", [strip], []) for strip in unlabelled]


def _joined(name: str, strips: list[Strip]) -> Lead:
    if len(strips) == 1:
        return Lead(name, strips, [])
    if len({strip.scale.speed for strip in strips}) > 1:
        raise UncertainError("the paper speed changes from page to page")
    if lead := _by_time_axes(name, strips):
        return lead
    if not all(strip.labelled for strip in strips):
        _check_one_lead(strips)
    _check_full_rows(strips)
    return Lead(name, strips, [0.0] * (len(strips) - 1))


def _by_time_axes(name: str, strips: Sequence[Strip]) -> Lead | None:
    """The order and the gaps that printed times give, if each row has some."""
    axes = [strip.axis for strip in strips if strip.axis]
    # The same lone time on each page is that of the recording, and not of its rows.
    is_header = len({axis.seconds for axis in axes}) == 1 and not axes[0].mm_a_second
    if len(axes) < len(strips) or is_header:
        return None
    exact = all(axis.mm_a_second for axis in axes[:-1])
    starts = np.array(
        [
            axis.seconds + exact * (strip.row.left - axis.x) / strip.scale.mm_a_second
            for strip, axis in zip(strips, axes, strict=True)
        ]
    )
    order = np.argsort(starts, kind="stable")
    ordered = [strips[k] for k in order]
    durations = np.array([strip.duration_s for strip in ordered[:-1]])
    steps = np.diff(starts[order])
    # A lone 22:31 may be hours and minutes.
    steps *= 60 if not exact and np.allclose(60 * steps, durations, atol=1.2) else 1
    gaps = np.where(np.abs(steps - durations) < (0.15 if exact else 1.2), 0, steps - durations)
    if (gaps < (-durations / 2 if exact else 0)).any() or gaps.max() > _LONGEST_GAP_S:
        raise UncertainError("by their printed times, its rows do not follow each other")
    if not all(strip.labelled for strip in strips) and gaps.max() > 0 and not exact:
        raise UncertainError("by their printed times, its rows do not follow each other")
    return Lead(name, ordered, gaps.tolist())


def _check_one_lead(strips: Sequence[Strip]) -> None:
    """Rows without names are several leads if they show the same beats, in groups of any size."""
    if len({strip.row.style for strip in strips}) > 1:
        raise UncertainError("its rows have no names and differ in colour, so they may be leads")
    scores = np.array(
        [
            _coincidence([[first]], [[second]])
            if _same_extent(first, second) and not _look_alike(first, second)
            else 0
            for first, second in pairwise(strips)
        ]
    )
    for size in (size for size in range(2, len(strips) + 1) if len(strips) % size == 0):
        within = scores[np.arange(1, len(strips)) % size > 0]
        # Of several leads, one may be too flat or noisy to show the beats.
        if np.mean(within > _MAY_COINCIDE) >= 0.7 or np.mean(within > _MUST_COINCIDE) >= 0.5:
            raise UncertainError("its rows show the same beats, so they are leads without names")


def _look_alike(first: Strip, second: Strip) -> bool:
    """Under a very regular rhythm the rows of one lead coincide too, but then their waves agree."""
    one, two = (y - y.mean() for y in _heights((first, second)))
    reach, length = _ENVELOPE_HZ // 10, min(len(one), len(two))
    if length < 4 * reach:
        return False
    windows = np.lib.stride_tricks.sliding_window_view(two[:length], length - 2 * reach)
    return bool((windows - one[reach : length - reach]).std(1).min() < 0.2 * one.std())


def _check_full_rows(strips: Sequence[Strip]) -> None:
    """Without printed times, rows follow each other only if no room is left between them."""
    left, right = min(s.row.left for s in strips), max(s.row.right for s in strips)
    pitches = []
    for first, second in pairwise(strips):
        indented = second.row.left > left + _RAGGED and not second.after_pulse
        if first.row.right < right - _RAGGED or indented:
            raise UncertainError(
                f"a row on page {first.page} is not full, so the next may not continue it"
            )
        if first.page == second.page and second.duration_s > 2:
            pitches.append(first.row.level - second.row.level)
    if pitches and max(pitches) > 1.7 * min(pitches):
        raise UncertainError("its rows are unevenly spaced, so one may be missing")


def _same_extent(first: Strip, second: Strip) -> bool:
    return max(abs(first.row.left - second.row.left), abs(first.row.right - second.row.right)) < 1


def _heights(strips: Sequence[Strip]) -> list[np.ndarray]:
    return [
        s.row.at(np.arange(s.row.left, s.row.right, s.scale.mm_a_second / _ENVELOPE_HZ))
        for s in strips
    ]


def _is_copy(first: Strip, second: Strip) -> bool:
    one, two = _heights((first, second))
    return len(one) == len(two) and np.ptp(one) > 1 and np.ptp(one - two) < 0.01


def _envelope(leads: Sequence[Sequence[Strip]]) -> np.ndarray:
    """The slope's magnitude over 100 ms, summed over leads. It peaks at each QRS complex."""
    slopes = [np.abs(np.concatenate([np.diff(y) for y in _heights(lead)])) for lead in leads]
    length = min(map(len, slopes))
    total = np.r_[np.sum([slope[:length] for slope in slopes], 0), 0]
    return np.convolve(total, np.hanning(_ENVELOPE_HZ // 8))


def _coincidence(first: Sequence[Sequence[Strip]], second: Sequence[Sequence[Strip]]) -> float:
    """How well two sets of leads show their beats at the same times."""
    one, two = _envelope(first), _envelope(second)
    length = min(len(one), len(two))
    return float(np.corrcoef(one[:length], two[:length])[0, 1])


def simultaneous_groups(leads: Sequence[Lead]) -> list[list[int]]:
    """Leads above each other were recorded together, and so were others whose beats agree."""
    columns: list[list[int]] = []
    for k, lead in enumerate(leads):
        if above := next((c for c in columns if _above_each_other(leads[c[0]], lead)), None):
            above.append(k)
        else:
            columns.append([k])
    groups: list[list[int]] = []
    for column in columns:
        strips = [leads[k].strips for k in column]
        for group in groups:
            as_long = abs(leads[group[0]].duration_s - leads[column[0]].duration_s) < 0.2
            if as_long and _coincidence([leads[k].strips for k in group], strips) > _COINCIDE:
                group += column
                break
        else:
            groups.append(column)
    return groups


def _above_each_other(one: Lead, two: Lead) -> bool:
    return len(one.strips) == len(two.strips) and all(
        first.page == second.page and _same_extent(first, second)
        for first, second in zip(one.strips, two.strips, strict=True)
    )
