"""The image styles by name."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from beatimg.raster.context import draw_context
from beatimg.raster.plot import rasterize
from beatimg.segments.preparation import Preparation


@dataclass(frozen=True)
class Style:
    draw: Callable[[Sequence[np.ndarray], int, float, np.ndarray], np.ndarray]
    background: float
    legend: str


def _draw_plot(
    traces: Sequence[np.ndarray], size: int, line_width: float, degrees: np.ndarray
) -> np.ndarray:
    return rasterize(traces[0], size, line_width=line_width, rotation_deg=degrees)


STYLES = {
    "plot": Style(_draw_plot, 1.0, "Each picture is one segment, scaled to fill it."),
    "context": Style(
        draw_context,
        0.0,
        "Red is the beat, green the recording's usual beat (yellow where they agree), and blue "
        "the rhythm around the beat.",
    ),
}


def draw(
    traces: Sequence[np.ndarray], preparation: Preparation, degrees: np.ndarray | float = 0.0
) -> np.ndarray:
    """(n, size, size, 3) uint8 images in the preparation's style."""
    angles = np.zeros(len(traces[0])) + degrees
    return STYLES[preparation.style].draw(traces, preparation.size, preparation.line_width, angles)


def legend(preparation: Preparation) -> str:
    """How to read the pictures, for a report."""
    below = " Below that, the blue steps are the RR intervals around it: low is short."
    return STYLES[preparation.style].legend + below * preparation.tachogram


def normalisation(preparation: Preparation) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """The mean and std for pixels in 0..1. By default the background becomes 0, as padding is."""
    return preparation.mean or (STYLES[preparation.style].background,), preparation.std or (1.0,)
