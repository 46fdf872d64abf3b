"""Three ways to draw the same 128×128 RGB plot images."""

import cv2
import numpy as np

import beatimg
from beatimg.databases.catalogue import get_card
from beatimg.datasets.records import record_segments
from beatimg.raster.plot import MARGIN
from beatimg.segments.preparation import Preparation
from beatimg.segments.traces import traces
from benchmarks.common import medians

SIZE, BEATS, MATPLOTLIB_BEATS = 128, 4096, 30
SUBPIXEL_BITS = 4


def with_polylines(beats: np.ndarray) -> np.ndarray:
    """OpenCV at its fastest: one pixel wide, in grey, with the scaling done for all at once."""
    low, spread = beats.min(1, keepdims=True), np.ptp(beats, axis=1, keepdims=True)
    first, extent = (SIZE * MARGIN - 0.5, SIZE * (1 - 2 * MARGIN))
    points = np.empty((*beats.shape, 2), np.int32)
    points[..., 0] = (first + np.linspace(0, extent, beats.shape[1])) * 2**SUBPIXEL_BITS
    points[..., 1] = (first + extent * (1 - (beats - low) / spread)) * 2**SUBPIXEL_BITS
    images, grey = np.empty((len(beats), SIZE, SIZE, 3), np.uint8), np.empty((SIZE, SIZE), np.uint8)
    for image, line in zip(images, points, strict=True):
        grey.fill(255)
        cv2.polylines(grey, [line], False, (0,), 1, cv2.LINE_AA, SUBPIXEL_BITS)
        cv2.cvtColor(grey, cv2.COLOR_GRAY2RGB, image)
    return images


def some_beats(count: int) -> np.ndarray:
    """Real beats at 250 Hz where MIT-BIH is at hand, and else simulated ones."""
    card, record = get_card("mitdb"), "208"
    if card.missing_files([record]):
        card, record = get_card("simulated"), "sim00"
    (beats,) = traces(record_segments(card, record, Preparation()), Preparation())
    return np.resize(beats, (count, beats.shape[1]))


def measure() -> dict[str, float]:
    """Images a second."""
    beats, slow = some_beats(BEATS), "matplotlib savefig and resize"
    ways = {
        "beatimg.rasterize": lambda: beatimg.rasterize(beats, SIZE),
        "cv2.polylines, anti-aliased": lambda: with_polylines(beats),
        slow: lambda: beatimg.rasterize(beats[:MATPLOTLIB_BEATS], SIZE, backend="matplotlib"),
    }
    found = medians(ways, 9)
    return {way: (MATPLOTLIB_BEATS if way == slow else BEATS) / s for way, s in found.items()}
