"""BIOPAC's AcqKnowledge files, through bioread. The journal and the markers are never shown."""

import io
import logging
import struct
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import time
from functools import partial
from math import lcm
from pathlib import Path
from typing import Any

import numpy as np

from beatimg.errors import BeatimgError
from beatimg.io.clock import later
from beatimg.io.contents import Channel, Contents, blaming, library, scaled
from beatimg.io.unpacking import blocks_of, inflated

_REVISIONS = range(30, 200)
_MOST_READS = 10_000
_LONGEST_PATTERN = 1 << 16


def is_acq(head: bytes) -> bool:
    """The format has no signature. It opens with its revision and the size of its first header."""
    if len(head) < 24:
        return False
    return any(
        revision in _REVISIONS and 24 <= size < 100_000 and 0 < count <= 256 and 1e-4 < step < 1e7
        for revision, size, count, step in (struct.unpack_from(f"{o}2xiih4xd", head) for o in "<>")
    )


class _Bounded(io.BufferedReader):
    """bioread trusts the counts and sizes in a header, so a damaged one must not keep it busy."""

    def __init__(self, path: Path) -> None:
        super().__init__(io.FileIO(path))
        self.size, self.reads = path.stat().st_size, 0

    def read(self, size: int | None = -1) -> bytes:
        self.reads += 1
        if self.reads > _MOST_READS + self.size // 50:
            raise RuntimeError("The headers have no end.")
        return super().read(min(size, self.size) if size and size > 0 else size)


@contextmanager
def _reading(path: Path) -> Iterator[tuple[Any, _Bounded]]:
    reader, log = library("bioread.reader", path).Reader, logging.getLogger("bioread")
    # Its log may quote the journal.
    before, log.disabled = log.disabled, True
    try:
        with blaming(path, "a BIOPAC file"), _Bounded(path) as file:
            found = reader(file)
            # The markers and the journal come last, and bioread fails on some that are unusual.
            with suppress(Exception):
                found._read_headers()
            yield found, file
    finally:
        log.disabled = before


def open_acq(path: Path) -> Contents:
    with _reading(path) as (found, file):
        stored = found.datafile.channels
        dividers = [channel.frequency_divider for channel in stored]
        if min(dividers) < 1 or lcm(*dividers) > _LONGEST_PATTERN:
            raise ValueError("The channels' rates do not fit each other.")
        if min(channel.point_count for channel in stored) < 0:
            raise ValueError("A length is negative.")
        if found.is_compressed:
            for header in found.channel_compression_headers:
                file.seek(header.compressed_data_offset)
                sum(map(len, inflated(blocks_of(file, header.compressed_data_len), path)))
        elif found.data_start_offset + found.data_length > file.size:
            raise BeatimgError(
                f"{path} is truncated: it is shorter than its headers say. Get a fresh copy."
            )
        channels = [
            Channel(
                c.name, c.samples_per_second, c.point_count, c.units, partial(_samples, path, k)
            )
            for k, c in enumerate(stored)
        ]
    start = _start_time(found.datafile)
    notes = ("start time in UTC",) * (start is not None)
    return Contents(
        path, "BIOPAC AcqKnowledge", channels, notes=notes, noun="channel", start_time=start
    )


def _start_time(datafile: Any) -> time | None:
    """From version 4.4 on, the marker that opens the first segment says when it was made."""
    with suppress(Exception):
        first = next(m for m in datafile.event_markers if m.type_code == "apnd")
        if first.date_created_utc.year > 1970:
            return later(first.date_created_utc.time(), -first.time_index)
    return None


def _samples(path: Path, index: int) -> np.ndarray:
    with _reading(path) as (found, _):
        found._read_data([index])
        channel = found.datafile.channels[index]
        return scaled(channel.raw_data, channel.raw_scale_factor, channel.raw_offset)
