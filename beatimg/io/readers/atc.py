"""AliveCor's ATC files, after its specification 1.7. Of the device data only the time is read."""

import struct
import zlib
from functools import partial
from pathlib import Path

import numpy as np

from beatimg.errors import BeatimgError, warn
from beatimg.io.clock import time_in_text
from beatimg.io.contents import Channel, Contents, scaled, warn_of_length
from beatimg.io.leads import TWELVE

MAGIC = b"ALIVE\0\0\0"
_FIRST_BLOCK = 12
_MOST_BLOCKS = 1000
_LEADS = {f"ecg{mark}".encode(): lead for mark, lead in zip(" 23456789abc", TWELVE, strict=True)}
_SIGNED_16_BITS = 1
# The info block opens with the date and time of the recording, in ISO 8601.
_DATE_BYTES = 32


def open_atc(path: Path) -> Contents:
    blocks = _blocks(path)
    start = time_in_text(blocks.pop(b"info", b"").decode("latin-1"))
    if len(form := blocks.pop(b"fmt ", b"")) < 5 or not blocks:
        raise BeatimgError(
            f"{path} is corrupt or truncated: an ATC file has a format block and an ECG block. Get "
            "a fresh copy."
        )
    coding, fs, nanovolts = struct.unpack_from("<BHH", form)
    if coding != _SIGNED_16_BITS:
        raise BeatimgError(
            f"{path} is corrupt: ATC defines no sample format {coding}. Get a fresh copy."
        )
    gain, units = (nanovolts / 1e6, "mV") if nanovolts else (1.0, "")
    channels = []
    for name, data in blocks.items():
        stored = np.frombuffer(data, "<i2", len(data) // 2)
        load = partial(scaled, stored, gain)
        channels.append(Channel(_LEADS[name], fs or None, len(stored), units, load))
    return Contents(path, "AliveCor ATC", channels, all_ecg=True, start_time=start)


def _blocks(path: Path) -> dict[bytes, bytes]:
    """The date, the format and the leads. A block is a name, a length, data and a checksum."""
    found, size = dict[bytes, bytes](), path.stat().st_size
    with path.open("rb") as file:
        if not file.read(_FIRST_BLOCK).startswith(MAGIC):
            return found
        for _ in range(_MOST_BLOCKS):
            if len(top := file.read(8)) < 8:
                break
            name, length = struct.unpack("<4sI", top)
            if name == b"info":
                date = file.read(min(length, _DATE_BYTES))
                found[name], length = date, length - len(date)
            if name != b"fmt " and name not in _LEADS:
                file.seek(length + 4, 1)
                continue
            data, checksum = file.read(min(length, size)), file.read(4)
            if len(data) < length and name in _LEADS:
                warn_of_length(path, len(data) // 2, length // 2)
            elif len(checksum) == 4 and not _adds_up(top + data, checksum):
                warn(f"{path} does not match one of its checksums: it may be corrupt.")
            if data:
                found.setdefault(name, data)
    return found


def _adds_up(block: bytes, checksum: bytes) -> bool:
    """The specification can be read as a sum of bytes or as a CRC, so both are accepted."""
    total = int(np.frombuffer(block, np.uint8).sum(dtype=np.uint64)) % 2**32
    return int.from_bytes(checksum, "little") in (0, total, zlib.crc32(block))
