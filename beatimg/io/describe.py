"""What a file holds, and what `classify` would take from it, as plain data."""

from pathlib import Path
from typing import Any

import numpy as np

from beatimg.errors import BeatimgError
from beatimg.io.contents import CHUNK_VALUES, Channel
from beatimg.io.leads import Leads
from beatimg.io.read import opened
from beatimg.recording import Recording, check_rate

_MOST_GAPS_LISTED = 100


def describe(path: Path, fs: float | None = None, lead: Leads = None) -> dict[str, Any]:
    """A file that opens but lacks a rate or a clear lead is described, with `refusal` saying so."""
    if fs is not None:
        check_rate(path, fs)
    taken, refusal = dict[int, Recording](), None
    with opened(path) as contents:
        try:
            chosen = contents.choose(lead)
            taken = dict(zip(chosen, contents.load(chosen, fs), strict=True))
        except BeatimgError as error:
            # Only what a flag would fix is part of the description.
            if lead is not None or not any(flag in str(error) for flag in ("--fs", "--lead")):
                raise
            refusal = str(error).replace(str(contents.path), str(path))
    first = next(iter(taken.values()), None)
    return {
        "file": str(path),
        "format": contents.format,
        "channels": [_channel(k, own, taken.get(k)) for k, own in enumerate(contents.channels)],
        "taken": list(taken),
        "leads": [recording.lead or str(k) for k, recording in taken.items()],
        "fs": first and first.fs,
        "duration_s": first and first.duration_s,
        "start_time": first and first.start_time and first.start_time.isoformat("seconds"),
        "gaps": first and _gaps(first),
        "notes": list(first.notes[2:]) if first else [],
        "refusal": refusal,
    }


def _channel(number: int, channel: Channel, loaded: Recording | None) -> dict[str, Any]:
    fs, length = (loaded.fs, len(loaded.signal)) if loaded else (channel.fs, channel.length)
    fs = float(fs) if fs and np.isfinite(fs) else None
    return {
        "number": number,
        "name": channel.name,
        "units": channel.units,
        "fs": fs,
        "samples": None if length is None else int(length),
    }


def _gaps(recording: Recording) -> dict[str, Any]:
    """The stretches without samples: their count and length, and where the first ones are."""
    signal, before, edges, count, missing = recording.signal, False, list[int](), 0, 0
    for start in range(0, len(signal), CHUNK_VALUES):
        absent = ~np.isfinite(signal[start : start + CHUNK_VALUES])
        changes = np.flatnonzero(np.diff(absent, prepend=before))
        edges += (start + changes[: 2 * _MOST_GAPS_LISTED - len(edges)]).tolist()
        count, missing = count + int(absent[changes].sum()), missing + int(absent.sum())
        before = absent[-1]
    times = [edge / recording.fs for edge in edges + [len(signal)] * (len(edges) % 2)]
    return {
        "count": count,
        "total_s": missing / recording.fs,
        "first_s": [list(pair) for pair in zip(times[::2], times[1::2], strict=True)],
    }
