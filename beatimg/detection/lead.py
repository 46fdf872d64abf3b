"""One lead as the detector sees it: where it shows beats, and where it is noisy or off."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from beatimg.beats import Stretch
from beatimg.console import progress_of
from beatimg.detection.network import (
    BEAT,
    FRAMES_A_SECOND,
    FS,
    NOISE,
    OUTPUTS,
    STRIDE,
    VENTRICULAR,
    bundled_detector,
    read_frames,
)
from beatimg.detection.quality import find_dead, without_signal
from beatimg.detection.settings import THRESHOLDS
from beatimg.devices import in_torch_threads
from beatimg.intervals import runs_of, spans, touched
from beatimg.preprocess.gain import apply_gain, compress
from beatimg.preprocess.hum import without_hum
from beatimg.preprocess.signal import blocks, remove_baseline, resample, smooth_in_place
from beatimg.recording import Recording

_SLOWEST_BPM = 24
# A long lead is scaled and scanned in parts, to save memory. In samples, as multiples of `STRIDE`.
_AT_A_TIME, _MARGIN = 2 * 3600 * FS, 120 * FS
_WORTH_A_BAR, _WORTH_THREADS = 2 * 3600 * FS, 600 * FS


@dataclass(frozen=True, eq=False)
class Lead:
    """`level` is the lead at `FS` without its baseline, where sample i stands at i * `ratio`."""

    recording: Recording
    level: np.ndarray
    ratio: float
    unbroken: np.ndarray  # `level` with its flat gaps bridged: the jump into one is no beat.
    frames: np.ndarray  # The detector's (OUTPUTS, frames) probabilities.
    unreadable: tuple[Stretch, ...]
    off: tuple[Stretch, ...] = ()  # Those of them that are missing, clipped or constant.

    @property
    def rate(self) -> float:
        """The true sampling rate of `level`."""
        return self.ratio * self.recording.fs

    def at(self, times_s: np.ndarray, output: int, reach_s: float = 0.0) -> np.ndarray:
        """One of the detector's outputs at each time, or its largest within `reach_s`."""
        frames = np.rint(times_s * self.rate / STRIDE).astype(np.int64)
        reach = round(reach_s * FRAMES_A_SECOND)
        return np.max(
            [self.frames[output].take(frames + k, mode="clip") for k in range(-reach, reach + 1)], 0
        )

    def is_clear(self, times_s: np.ndarray) -> bool:
        """Whether nearly all these peaks are sure beats, with little noise between them."""
        sure = self.at(times_s, BEAT, 0.07) > THRESHOLDS.sure_beat
        return (
            len(sure) > 3 and sure.mean() > 0.9 and np.median(self.frames[NOISE]) < THRESHOLDS.clean
        )

    def readable(self, times_s: np.ndarray) -> np.ndarray:
        return ~touched(self.unreadable, times_s, times_s)


def read_leads(recordings: Sequence[Recording]) -> tuple[Lead, ...]:
    """Each of a recording's leads without its mains hum. Long ones are read side by side."""
    bundled_detector()  # Loading it uses torch's random state, which threads share.
    samples = round(sum(recording.duration_s for recording in recordings) * FS)
    with progress_of("Finding beats", samples, _WORTH_A_BAR) as advance:

        def read(recording: Recording) -> Lead:
            return read_lead(without_hum(recording), advance)

        return tuple((in_torch_threads if samples > _WORTH_THREADS else map)(read, recordings))


def read_lead(recording: Recording, advance: Callable[[int], object] = lambda _: None) -> Lead:
    """`advance` is told how many more samples at `FS` are done."""
    level, ratio = _levelled(recording.signal, recording.fs)
    unbroken, rate = level, ratio * recording.fs
    dead = find_dead(recording.signal, recording.fs)
    if held := [part for part in (_held(recording, s) for s in dead) if part]:
        signal = recording.signal.copy()
        for part in held:
            signal[part] = np.nan
        unbroken = _levelled(signal, recording.fs)[0]
    frames = _scanned(unbroken, advance)
    dead = [s for s in dead if s.reason != "flat" or not _holds_beats(frames, s, rate)]
    noisy = _noisy(frames, dead, rate / STRIDE, recording.duration_s)
    for start_s, stop_s in without_signal(dead):
        off_frames = frames[:, round(start_s * rate / STRIDE) : round(stop_s * rate / STRIDE)]
        off_frames[:], off_frames[NOISE] = 0, 1
    off = tuple(s for s in dead if s.reason != "flat" or _held(recording, s))
    unreadable = tuple(sorted(dead + noisy))
    return Lead(recording, level, ratio, unbroken, frames, unreadable, off)


def scaled(level: np.ndarray) -> np.ndarray:
    """What a detector takes. Swapped electrodes give exactly the same."""
    values = compress(apply_gain(level, FS))
    values *= np.float32(np.copysign(1, np.einsum("i,i", values, np.abs(values))))
    return values


def _scanned(level: np.ndarray, advance: Callable[[int], object]) -> np.ndarray:
    """The network's (OUTPUTS, frames) probabilities."""
    frames = np.empty((OUTPUTS, -(-len(level) // STRIDE)), np.float32)

    def scan(part: tuple[slice, slice]) -> None:
        wide, block = part
        into = frames[:, block.start // STRIDE : -(-block.stop // STRIDE)]
        first = (block.start - wide.start) // STRIDE
        into[:] = read_frames(scaled(level[wide]))[:, first : first + into.shape[1]]
        advance(block.stop - block.start)

    in_torch_threads(scan, blocks(len(level), _AT_A_TIME, _MARGIN))
    return frames


def _levelled(signal: np.ndarray, fs: float) -> tuple[np.ndarray, float]:
    resampled, ratio = resample(signal, fs, FS)
    return remove_baseline(resampled, FS, in_place=True), ratio


def _held(recording: Recording, stretch: Stretch) -> slice | None:
    """The samples of a stretch that holds one value, and is not merely faint."""
    part = slice(round(stretch.start_s * recording.fs), round(stretch.stop_s * recording.fs))
    values = recording.signal[part]
    return part if stretch.reason == "flat" and (values[1:] == values[:-1]).mean() > 0.99 else None


def _holds_beats(frames: np.ndarray, stretch: Stretch, rate: float) -> bool:
    """Whether a faint stretch is an ECG, which is small only beside a long, large artefact."""
    part = frames[
        BEAT, round(stretch.start_s * rate / STRIDE) : round(stretch.stop_s * rate / STRIDE)
    ]
    return len(runs_of(part > THRESHOLDS.sure_beat)) >= _SLOWEST_BPM / 60 * (
        stretch.stop_s - stretch.start_s
    )


def _noisy(frames: np.ndarray, dead: list[Stretch], rate: float, end_s: float) -> list[Stretch]:
    noise = 1 - frames[VENTRICULAR]
    noise *= frames[NOISE]
    for start_s, stop_s in spans(dead):
        noise[round(start_s * rate) : round(stop_s * rate)] = 0
    smooth_in_place(noise, round(FRAMES_A_SECOND))
    return [
        Stretch(first / rate, min(end_s, stop / rate), "noisy")
        for first, stop in runs_of(noise > THRESHOLDS.noise_lasts).tolist()
        if noise[first:stop].max() > THRESHOLDS.noise_begins
    ]


def lead_weights(leads: Sequence[Lead], times_s: np.ndarray) -> np.ndarray:
    """(leads, n) from 0 to 1: how much each lead counts at each time. The cleanest counts 1."""
    clean = np.array([1 - lead.at(times_s, NOISE) for lead in leads])
    return np.square(clean / np.maximum(clean.max(0), 1e-6))
