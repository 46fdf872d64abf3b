"""Stretches of a recording in which no beat can be read."""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy import ndimage

from beatimg.beats import Stretch
from beatimg.intervals import runs_of, spans, touched
from beatimg.preprocess.signal import BLOCK, blocks, butterworth, move_samples, resample

_MISSING_S = 0.1
_FLAT_S = 1.5
_WINDOW_S = 2.0
_CLIPPED_SHARE = 0.15
# A lead that has come off leaves a trace of noise, far below the recording's typical amplitude.
_FAINT, _FAINT_WINDOWS = 0.04, 2

_FS = 100
_NEIGHBOURS = 4
# Chosen on DS1 and SVDB, where they take fewer than one beat in a thousand for noise.
_FLOOR, _LIKENESS = 0.16, 0.82
_VOTERS = 7
_NO_RELIEF, _CROSSINGS_A_BEAT, _LEAST_CROSSINGS_A_S = 0.45, (1.4, 5.0), 3.0
_CLEARLY_ALIKE, _LEAST_CLEAR_BEATS = 0.9, 6


def without_signal(dead: Iterable[Stretch]) -> np.ndarray:
    """The spans that a detector must skip. A clipped stretch still shows where its beats are."""
    return spans(stretch for stretch in dead if stretch.reason != "clipped")


def find_dead(signal: np.ndarray, fs: float) -> list[Stretch]:
    """The missing, flat and clipped stretches."""
    found: dict[str, list[Stretch]] = {"missing": [], "flat": [], "clipped": []}

    def add(reason: str, runs: np.ndarray, least: float = 0) -> None:
        runs = runs[runs[:, 1] - runs[:, 0] >= least]
        found[reason] += [Stretch(start / fs, stop / fs, reason) for start, stop in runs.tolist()]

    width = round(_WINDOW_S * fs)
    amplitudes, railed = [], []
    for wide, block in blocks(len(signal), BLOCK // width * width, width):
        part = signal[wide]
        add("missing", runs_of(~np.isfinite(part)) + wide.start, _MISSING_S * fs)
        same = (part[1:] == part[:-1]) & np.isfinite(part[1:])
        add("flat", runs_of(same) + np.array([0, 1]) + wide.start, _FLAT_S * fs)
        windows = signal[block][: (block.stop - block.start) // width * width].reshape(-1, width)
        low, high = windows.min(1, keepdims=True), windows.max(1, keepdims=True)
        with np.errstate(invalid="ignore", over="ignore"):
            amplitudes.append((high - low)[:, 0])
        railed.append(((windows == low) | (windows == high)).mean(1))
    amplitude = np.concatenate([[], *amplitudes])
    starts_s = np.arange(len(amplitude)) * width / fs
    stops_s = starts_s + (width - 1) / fs
    live = np.isfinite(amplitude) & (amplitude > 0) & ~touched(found["flat"], starts_s, stops_s)
    if live.any():
        # Windows of strong noise must not raise the standard, nor faint ones lower it.
        faint = live & (amplitude < _FAINT * np.median(amplitude[live]))
        add("flat", runs_of(faint) * width, _FAINT_WINDOWS * width)
        add("clipped", runs_of(live & ~faint & (np.concatenate(railed) > _CLIPPED_SHARE)) * width)
    return sorted(
        Stretch(start, stop, reason)
        for reason in found
        for start, stop in spans(found[reason]).tolist()
    )


def find_noisy(signal: np.ndarray, fs: float, peaks: np.ndarray) -> list[Stretch]:
    """Stretches where most beats barely rise above their surroundings, and resemble no neighbour.

    Both must hold. Ventricular tachycardia has no quiet between its beats, but they are alike,
    and a lone ectopic beat is like no other, but stands out. Hum and drift are as regular as a
    tachycardia, but their waves are not one to a beat.
    """
    if len(peaks) < 3 or len(signal) < fs:
        return []
    floor, likeness, crossings_a_s = _noise_measures(signal, fs, peaks)
    crossings = crossings_a_s * np.gradient(peaks) / fs
    one_a_beat = crossings == np.clip(crossings, *_CROSSINGS_A_BEAT)
    waves = (floor > _NO_RELIEF) & ~(one_a_beat & (crossings_a_s >= _LEAST_CROSSINGS_A_S))
    doubtful = (waves | (floor > _FLOOR) & (likeness < _LIKENESS)).astype(float)
    noisy = ndimage.uniform_filter1d(doubtful, _VOTERS, mode="mirror") > 0.5
    times, end_s = peaks / fs, len(signal) / fs
    return [
        Stretch(max(0.0, float(times[a]) - 0.1), min(end_s, float(times[b - 1]) + 0.1), "noisy")
        for a, b in runs_of(noisy)
    ]


def stand_out(signal: np.ndarray, fs: float, peaks: np.ndarray, alike: bool = False) -> bool:
    """Whether most beats rise well above their surroundings and, if asked, resemble each other."""
    if len(peaks) < _LEAST_CLEAR_BEATS:
        return False
    floor, likeness, _ = map(np.median, _noise_measures(signal, fs, peaks))
    return bool(floor < _FLOOR and (not alike or likeness > _CLEARLY_ALIKE))


def _noise_measures(signal: np.ndarray, fs: float, peaks: np.ndarray) -> Sequence[np.ndarray]:
    """By beat: noise floor over height, best likeness to a neighbour, zero crossings a second."""
    slow, ratio = resample(signal, fs, _FS)
    centres = move_samples(peaks, ratio, len(slow))
    floor, height, likeness, crossings = np.zeros((4, len(peaks)))
    for wide, block in blocks(len(peaks), 2000, _NEIGHBOURS):
        first = max(0, centres[wide.start] - 3 * _FS)
        part = slow[first : centres[wide.stop - 1] + 3 * _FS].astype(np.float64)
        band = butterworth(part, _FS, (2, 25))
        around = band.take(centres[wide, None] - first + np.arange(-_FS, _FS), mode="clip")
        inner = slice(block.start - wide.start, block.stop - wide.start)
        floor[block] = np.median(np.abs(around), axis=1)[inner]
        crossings[block] = np.diff(around > 0).sum(1)[inner] / 2
        height[block] = np.abs(around[:, _FS - 10 : _FS + 10]).max(1)[inner]
        shapes = around[:, _FS - 25 : _FS + 35]
        shapes = shapes / np.maximum(np.linalg.norm(shapes, axis=1, keepdims=True), 1e-300)
        best = np.zeros(len(shapes))
        for k in range(1, _NEIGHBOURS + 1):
            alike = (shapes[k:] * shapes[:-k]).sum(1)
            best[:-k] = np.maximum(best[:-k], alike)
            best[k:] = np.maximum(best[k:], alike)
        likeness[block] = best[inner]
    return floor / np.maximum(np.minimum(height, np.median(height)), 1e-300), likeness, crossings
