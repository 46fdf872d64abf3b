"""A page's scale: the printed one, corrected for zoom and checked against what is drawn."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import isclose

import numpy as np

from beatimg.io.pdf.grid import grid_spacings
from beatimg.io.pdf.page import Box, NoScaleError, Page, UncertainError
from beatimg.io.pdf.traces import Pulse
from beatimg.io.pdf.wording import TimeAxis, printed_gains, printed_speeds

# A grid has squares of 1 mm or 5 mm, so within these bounds only one zoom explains a spacing.
_LEAST_ZOOM, _MOST_ZOOM = 0.39, 1.95
_TOLERANCE = 0.03


@dataclass(frozen=True)
class Scale:
    """`speed` and `gains` are as printed. A printed millimetre is `zoom` (x, y) on the page."""

    speed: float
    gains: tuple[float, ...]
    zoom: tuple[float, float]
    checked_by: str

    @property
    def mm_a_second(self) -> float:
        return self.speed * self.zoom[0]

    def mm_a_millivolt(self, lead: str) -> float:
        """Of two gains, the second is that of the chest leads."""
        return self.gains[-1 if lead.startswith("V") else 0] * self.zoom[1]


def find_scale(
    page: Page,
    document_text: str,
    area: Box,
    pulses: Sequence[Pulse],
    axes: Sequence[TimeAxis],
    before: Scale | None,
) -> Scale:
    """`area` holds the traces. A page that prints no scale has that of the document.

    `before` is the scale of the page before, which may be the only one with a calibration pulse.
    """
    where = f"page {page.number}"
    speeds = printed_speeds(page.text) or printed_speeds(document_text)
    if len(speeds) != 1:
        cause = "several paper speeds" if speeds else "no paper speed, such as 25 mm/s, as text"
        raise NoScaleError(f"{where} prints {cause}, so its time scale is not certain")
    speed, gains = speeds.pop(), printed_gains(page.text) or printed_gains(document_text)
    heights = [pulse.height for pulse in pulses]
    if len(gains) > 2 or not (gains or heights):
        cause = "several gains" if gains else "no gain, such as 10 mm/mV, and no calibration pulse"
        raise UncertainError(f"{where} prints {cause}, so its voltage scale is not certain")
    by_pulse = [height / gain for gain in gains for height in heights]
    by_axes = [axis.mm_a_second / speed for axis in axes if axis.mm_a_second]
    across, up = (_grid_zoom(grid_spacings(page, area, k), by_pulse + by_axes) for k in (0, 1))
    if across:
        # A grid that is restarted in each row has no period from top to bottom.
        zoom, checked_by = (across, up if up and abs(up / across - 1) < 0.3 else across), "grid"
    elif by_axes:
        zoom, checked_by = (_snapped(float(np.median(by_axes)), 0.01),) * 2, "time axis"
    elif by_pulse and 0.55 < (nearest := min(by_pulse, key=lambda z: abs(z - 1))) < 1.8:
        # A pulse of half or twice the height may as well mean a gain that is misprinted.
        zoom, checked_by = (_snapped(nearest, 0.015),) * 2, "calibration pulse"
    elif by_pulse:
        raise UncertainError(f"the calibration pulse on {where} contradicts the printed gain")
    elif before and printed_speeds(page.text) == {before.speed}:
        zoom, checked_by = before.zoom, before.checked_by
    else:
        raise NoScaleError(f"{where} has no grid or calibration pulse to check its scale against")
    if not _LEAST_ZOOM < zoom[0] < _MOST_ZOOM or not _agree(by_axes, zoom[0], checked_by):
        raise UncertainError(f"the time axis on {where} contradicts the printed {speed:g} mm/s")
    if by_pulse and not any(isclose(z, zoom[1], rel_tol=_TOLERANCE) for z in by_pulse):
        raise UncertainError(
            f"the calibration pulse on {where} contradicts its {checked_by} and the printed gain"
        )
    return Scale(speed, tuple(gains or [float(np.median(heights)) / zoom[1]]), zoom, checked_by)


def _agree(by_axes: Sequence[float], zoom: float, checked_by: str) -> bool:
    # Without a grid, an axis of half the printed speed may be a zoom or a misprint.
    unsure = checked_by == "time axis" and isclose(zoom, 0.5, rel_tol=0.1)
    return not unsure and all(isclose(z, zoom, rel_tol=_TOLERANCE) for z in by_axes)


def _snapped(zoom: float, tolerance: float) -> float:
    """Most pages are true to size, and their coordinates are only rounded."""
    return 1.0 if abs(zoom - 1) < tolerance else zoom


def _grid_zoom(spacings: Sequence[float], others: Sequence[float]) -> float | None:
    """The zoom that the grid shows. `others` are those that pulses and time axes suggest."""
    zooms = [s / size for s in spacings for size in (1, 5) if _LEAST_ZOOM < s / size < _MOST_ZOOM]
    for zoom in sorted(zooms, key=lambda zoom: abs(zoom - 1)):
        # Squares of 2 mm or 2.5 mm look like those of 5 mm on a smaller page.
        has_both = any(isclose(s, zoom, rel_tol=0.01) for s in spacings)
        if zoom > 0.55 or has_both or any(isclose(z, zoom, rel_tol=_TOLERANCE) for z in others):
            return _snapped(zoom, 0.0005)
    return None
