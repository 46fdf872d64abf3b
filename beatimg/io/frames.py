"""One channel of a binary file whose channels take turns, read without holding the others."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from beatimg.io.contents import CHUNK_VALUES


@dataclass(frozen=True)
class Interleaved:
    """From `offset` on, each frame of `frame_bytes` holds `width` bytes of a channel at `start`.

    The file is read and not mapped, since mapped pages count as the process's memory.
    """

    path: Path
    offset: int
    frame_bytes: int
    start: int
    width: int

    def blocks(self, total_bytes: int) -> Iterator[np.ndarray]:
        """The channel's first `total_bytes`, in blocks of whole 16-bit or 24-bit samples."""
        block_bytes = 6 * (CHUNK_VALUES // 3)
        frames, step = -(-total_bytes // self.width), max(1, block_bytes // self.frame_bytes)
        with self.path.open("rb") as file:
            for first in range(0, frames, step):
                left = total_bytes - first * self.width
                file.seek(self.offset + first * self.frame_bytes + self.start)
                if step == 1:
                    wanted = min(left, self.width)
                    for done in range(0, wanted, block_bytes):
                        yield np.frombuffer(file.read(min(block_bytes, wanted - done)), np.uint8)
                else:
                    block = np.zeros((min(step, frames - first), self.frame_bytes), np.uint8)
                    file.readinto(block.reshape(-1).data)
                    yield np.ascontiguousarray(block[:, : self.width]).reshape(-1)[:left]

    def samples(
        self, length: int, size: int, gain: float, offset: float = 0.0, missing: int | None = None
    ) -> np.ndarray:
        """`stored * gain + offset`, for little-endian whole numbers of `size` bytes (2 or 3)."""
        signal = np.empty(length, np.float32)
        self.fill(signal, size, gain, offset, missing)
        return signal

    def fill(
        self, signal: np.ndarray, size: int, gain: float, offset: float, missing: int | None = None
    ) -> None:
        done = 0
        for block in self.blocks(len(signal) * size):
            stored = block.view("<i2") if size == 2 else _from_24_bits(block)
            part = signal[done : done + len(stored)]
            part[:] = stored * gain + offset
            if missing is not None:
                part[stored == missing] = np.nan
            done += len(stored)
        signal[done:] = np.nan


def _from_24_bits(block: np.ndarray) -> np.ndarray:
    wide = np.zeros((len(block) // 3, 4), np.uint8)
    wide[:, 1:] = block.reshape(-1, 3)
    return wide.view("<i4")[:, 0] >> 8
