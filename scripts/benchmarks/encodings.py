"""The scalogram and the Gramian field beside PyWavelets and pyts, as the same RGB bytes."""

from collections.abc import Callable
from functools import partial

import cv2
import numpy as np
import pywt

import beatimg
from beatimg.raster.time_frequency import WAVELET, wavelet_scales
from benchmarks.common import medians
from benchmarks.drawing import SIZE, some_beats

FS, BATCH, BATCHES = 250, 128, 8


def with_pywavelets(beats: np.ndarray, method: str) -> np.ndarray:
    centred = beats - beats.mean(1, keepdims=True)
    magnitudes = np.abs(pywt.cwt(centred, wavelet_scales(FS), WAVELET, method=method)[0])
    images = np.empty((len(beats), SIZE, SIZE, 3), np.uint8)
    for k, image in enumerate(images):
        resized = cv2.resize(magnitudes[:, k], (SIZE, SIZE))
        grey = cv2.convertScaleAbs(resized, alpha=255 / float(resized.max()))
        cv2.cvtColor(grey, cv2.COLOR_GRAY2RGB, image)
    return images


def with_pyts(beats: np.ndarray) -> np.ndarray:
    from pyts.image import GramianAngularField

    images = np.empty((len(beats), SIZE, SIZE, 3), np.uint8)
    for image, field in zip(images, GramianAngularField(SIZE).transform(beats), strict=True):
        grey = cv2.convertScaleAbs(field, alpha=127.5, beta=127.5)
        cv2.cvtColor(grey, cv2.COLOR_GRAY2RGB, image)
    return images


def measure() -> dict[str, dict[str, float]]:
    """Images a second, in batches of 128. PyWavelets gets the faster of its two methods."""
    batches = np.split(some_beats(BATCH * BATCHES), BATCHES)

    def rates(**ways: Callable[[np.ndarray], np.ndarray]) -> dict[str, float]:
        def over_batches(way: Callable[[np.ndarray], np.ndarray]) -> None:
            for batch in batches:
                way(batch)

        seconds = medians({name: partial(over_batches, way) for name, way in ways.items()}, 7)
        return {name: BATCH * BATCHES / value for name, value in seconds.items()}

    def ours(encoding: str) -> Callable[[np.ndarray], np.ndarray]:
        return partial(beatimg.encode, encoding=encoding, fs=FS, size=SIZE)

    methods = {method: partial(with_pywavelets, method=method) for method in ("conv", "fft")}
    wavelets = rates(ours=ours("scalogram"), **methods)
    found = {
        "scalogram": {"ours": wavelets.pop("ours"), "baseline": max(wavelets.values())},
        "gaf": rates(ours=ours("gaf"), baseline=with_pyts),
    }
    return {name: x | {"ratio": x["ours"] / x["baseline"]} for name, x in found.items()}
