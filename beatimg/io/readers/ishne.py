"""The ISHNE standard format of Holter recordings. The subject's fields are never read."""

import struct
from functools import partial
from pathlib import Path

from beatimg.errors import BeatimgError
from beatimg.io.clock import time_from_fields, unless_placeholder
from beatimg.io.contents import Channel, Contents, warn_of_length
from beatimg.io.frames import Interleaved
from beatimg.io.leads import TWELVE

MAGIC = b"ISHNE1.0"
_HEADER_BYTES = 522
# The size of the ECG and its offset, then the leads' count, kinds and resolutions, then the rate.
_HEADER = struct.Struct("<14xI4xI130xh12h24x12h42xH")
# The day of the recording, and the hour, minute and second of its start.
_START = struct.Struct("<138xh10x3h")
_LEADS = dict(enumerate(("X", "Y", "Z", *TWELVE, "ES", "AS", "AI"), 2))
_LEAD_FAULT = -32768


def open_ishne(path: Path) -> Contents:
    with path.open("rb") as file:
        head = file.read(_HEADER_BYTES)
    if not head.startswith(MAGIC) or len(head) < _HEADER_BYTES:
        raise BeatimgError(f"{path} is truncated or not an ISHNE file. Get a fresh copy.")
    claimed, offset, count, *fields, fs = _HEADER.unpack_from(head)
    if not 1 <= count <= 12 or not _HEADER_BYTES <= offset < path.stat().st_size:
        raise BeatimgError(
            f"{path} is corrupt or truncated: its ISHNE header puts {count} leads at byte "
            f"{offset:,}. Get a fresh copy."
        )
    length = (path.stat().st_size - offset) // (2 * count)
    # Some writers count the samples of one lead, and some those of all.
    if claimed not in (0, length, length * count):
        of_all = abs(claimed - length * count) < abs(claimed - length)
        warn_of_length(path, length * count if of_all else length, claimed)
    channels = []
    for k, (kind, nanovolts) in enumerate(zip(fields[:count], fields[12:], strict=False)):
        gain, units = (nanovolts / 1e6, "mV") if nanovolts > 0 else (1.0, "")
        layout = Interleaved(path, offset, 2 * count, 2 * k, 2)
        load = partial(layout.samples, length, 2, gain, missing=_LEAD_FAULT)
        channels.append(Channel(_LEADS.get(kind, ""), fs or None, length, units, load))
    day, hour, minute, second = _START.unpack_from(head)
    start = unless_placeholder(time_from_fields(hour, minute, second), day > 0)
    return Contents(path, "ISHNE Holter", channels, all_ecg=True, start_time=start)
