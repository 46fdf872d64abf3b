"""WAV files, through soundfile. Their channels have no names, and their tags are never read."""

import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from beatimg.errors import BeatimgError, warn
from beatimg.io.contents import CHUNK_VALUES, Channel, Contents, blaming
from beatimg.io.leads import Leads
from beatimg.io.unpacking import check_unpacked
from beatimg.recording import MAX_FS, Recording

_DECIMATED_FS = 1000
_MOST_FACTOR = 1000
_SHORTEST_SOUND_S = 2
# The filter of resample_poly reaches ten output samples to each side.
_MARGIN = 10


def is_wav(head: bytes) -> bool:
    return head[:4] in (b"RIFF", b"RIFX", b"RF64") and head[8:12] == b"WAVE"


class _Wav(Contents):
    def choose(self, lead: Leads) -> list[int]:
        if lead is None and len(self.channels) > 1:
            raise BeatimgError(
                f"{self.path} has {len(self.channels)} channels without names. Pass --lead with "
                "the number of the ECG's, counted from 0."
            )
        return super().choose(lead)

    def load(self, chosen: Sequence[int], fs: float | None) -> list[Recording]:
        """With `fs` the samples are taken as they are: an ECG may only be stored as a sound."""
        rate, length = self.channels[0].fs or 0, self.channels[0].length or 0
        if not fs and rate > MAX_FS:
            if length < _SHORTEST_SOUND_S * rate:
                raise BeatimgError(
                    f"{self.path} lasts {length / rate:.2g} s at its {rate:g} Hz. If the ECG was "
                    "only stored at a sound's rate, pass its true rate with --fs."
                )
            most = min(int(rate // _DECIMATED_FS), _MOST_FACTOR)
            factor = next((k for k in range(most, most // 2, -1) if not rate % k), most)
            self.channels = [
                Channel("", rate / factor, -(-length // factor), "", load)
                for k in range(len(self.channels))
                for load in [partial(_decimated, self.path, k, length, factor)]
            ]
            self.rate_from = f"resampling the file's {rate:g} Hz"
        return super().load(chosen, fs)


def open_wav(path: Path) -> Contents:
    import soundfile

    with blaming(path, "WAV"), soundfile.SoundFile(path) as sound:
        fs, length, count = sound.samplerate, sound.frames, sound.channels
        cut = re.search(r"data : (\d+) \(should be (\d+)\)", sound.extra_info)
    check_unpacked(path, length * count, path.stat().st_size)
    # A writer that streams leaves the length at its highest value.
    if cut and int(cut[2]) < int(cut[1]) < 2**31 - 2**16:
        warn(
            f"{path} is truncated: it is shorter than its header says. All that is there was read."
        )
    loads = (partial(_samples, path, k, length) for k in range(count))
    return _Wav(path, "WAV", [Channel("", fs, length, "", load) for load in loads], noun="channel")


def _samples(path: Path, channel: int, length: int) -> np.ndarray:
    import soundfile

    signal, done = np.empty(length, np.float32), 0
    with blaming(path, "WAV"), soundfile.SoundFile(path) as sound:
        step = CHUNK_VALUES // sound.channels
        while len(block := sound.read(min(step, length - done), "float32", always_2d=True)):
            signal[done : done + len(block)] = block[:, channel]
            done += len(block)
    return signal[:done]


def _decimated(path: Path, channel: int, length: int, factor: int) -> np.ndarray:
    """Low-pass filtered, a block at a time."""
    import soundfile
    from scipy.signal import resample_poly

    signal = np.full(-(-length // factor), np.nan, np.float32)
    with blaming(path, "WAV"), soundfile.SoundFile(path) as sound:
        step = max(1, CHUNK_VALUES // (sound.channels * factor))
        for start in range(0, len(signal), step):
            before = min(start, _MARGIN)
            sound.seek((start - before) * factor)
            block = sound.read((before + step + _MARGIN) * factor, "float32", always_2d=True)
            part = resample_poly(block[:, channel], 1, factor, padtype="edge")[before:][:step]
            signal[start : start + len(part)] = part
    return signal
