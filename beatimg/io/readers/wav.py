"""WAV files, through soundfile. Their channels have no names, and their tags are never read."""

import re
from functools import partial
from pathlib import Path

import numpy as np

from beatimg.errors import BeatimgError, warn
from beatimg.io.contents import CHUNK_VALUES, Channel, Contents, blaming
from beatimg.io.leads import Leads
from beatimg.io.unpacking import check_unpacked
from beatimg.recording import MAX_FS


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

    def _rate(self, channel: Channel, first: Channel, fs: float | None) -> float:
        if not fs and (channel.fs or 0) > MAX_FS:
            raise BeatimgError(
                f"{self.path}: a sampling rate of {channel.fs:g} Hz is outside the limits, which "
                f"end at {MAX_FS:,.0f} Hz. Resample it to 1,000 Hz in a sound editor. If the ECG "
                "was only stored at a sound's rate, pass its true rate with --fs."
            )
        return super()._rate(channel, first, fs)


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
