"""Time three ways to draw the same 128×128 RGB plot images. Run it on an idle machine.

python scripts/benchmark.py [--beats N] [--rounds N] [--json]
"""

import argparse
import json
import statistics
import time
from collections.abc import Callable

import cv2
import numpy as np

import beatimg
from beatimg.databases.catalogue import get_card
from beatimg.datasets.records import record_segments
from beatimg.experiments.provenance import commit, hardware
from beatimg.raster.plot import MARGIN
from beatimg.segments.preparation import Preparation
from beatimg.segments.traces import traces

SIZE = 128
MATPLOTLIB_BEATS = 30
SUBPIXEL_BITS = 4


def load_beats(count: int) -> tuple[np.ndarray, str]:
    """Real beats where MIT-BIH is at hand, and simulated ones where it is not."""
    card, record = get_card("mitdb"), "208"
    if card.missing_files([record]):
        card, record = get_card("simulated"), "sim00"
    (beats,) = traces(record_segments(card, record, Preparation()), Preparation())
    return np.resize(beats, (count, beats.shape[1])), f"{card.name}/{record}"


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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--beats", type=int, default=4096, help="the size of the batch")
    parser.add_argument("--rounds", type=int, default=15, help="the median of these is taken")
    parser.add_argument("--json", action="store_true")
    options = parser.parse_args()
    beats, source = load_beats(options.beats)
    ways: dict[str, Callable[[], np.ndarray]] = {
        "beatimg.rasterize": lambda: beatimg.rasterize(beats, SIZE),
        "cv2.polylines, anti-aliased": lambda: with_polylines(beats),
        "matplotlib savefig and resize": lambda: beatimg.rasterize(
            beats[:MATPLOTLIB_BEATS], SIZE, backend="matplotlib"
        ),
    }
    rates: dict[str, list[float]] = {name: [] for name in ways}
    # The ways take turns, so that a slow moment of the machine hits all. The first round warms up.
    for _ in range(options.rounds + 1):
        for name, draw in ways.items():
            began = time.perf_counter()
            rates[name].append(len(draw()) / (time.perf_counter() - began))
    medians = {name: round(statistics.median(found[1:]), 1) for name, found in rates.items()}
    if options.json:
        setting = {"beats": options.beats, "rounds": options.rounds, "source": source}
        found = {"images_per_s": medians, "commit": commit(), "hardware": hardware("cpu")}
        print(json.dumps(setting | found, indent=1))
        return
    print(f"{options.beats:,} beats of {source}, the median of {options.rounds} rounds")
    for name, rate in medians.items():
        print(
            f"{name:31}{rate:>10,.0f} images/s, ours is {medians['beatimg.rasterize'] / rate:,.1f}×"
        )


if __name__ == "__main__":
    main()
