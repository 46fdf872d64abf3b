"""EEGLAB's datasets whose samples lie in a `.fdt` file: float32, with the channels in turns."""

import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from beatimg.errors import BeatimgError
from beatimg.io.contents import Channel, Contents, warn_of_length
from beatimg.io.frames import Interleaved
from beatimg.io.readers.arrays import Named

_MOST_CHANNELS = 4096


def open_eeglab(path: Path, arrays: Sequence[Named]) -> Contents | None:
    """None for any other MATLAB file, and for a dataset that holds its samples itself."""
    # Newer versions save the fields of the struct EEG as variables.
    fields = {"/".join(array.path).removeprefix("EEG/"): array for array in arrays}
    if not {"data", "srate", "nbchan"} <= set(fields) or fields["data"].values.dtype.kind != "U":
        return None

    def number(name: str, default: float) -> float:
        return float(fields[name].small()[0]) if name in fields else default

    if number("trials", 1) > 1:
        raise BeatimgError(f"{path} is cut into epochs. Save the continuous data from EEGLAB.")
    stored = _samples_file(path, str(fields["data"].small()[0]))
    if not 0 < (count := int(number("nbchan", 0))) <= _MOST_CHANNELS:
        raise ValueError("The count of channels is wrong.")
    length = stored.stat().st_size // (4 * count)
    if length != (claimed := int(number("pnts", length))):
        warn_of_length(stored, length, claimed)
    labels = np.ravel(fields["chanlocs/labels"].values) if "chanlocs/labels" in fields else ()
    names = [str(label).strip() for label in labels] if len(labels) == count else [""] * count
    channels = []
    for k, name in enumerate(names):
        load = partial(_samples, Interleaved(stored, 0, 4 * count, 4 * k, 4), length)
        channels.append(Channel(name, number("srate", 0) or None, length, "µV", load))
    return Contents(path, "EEGLAB", channels, noun="channel")


def _samples_file(path: Path, named: str) -> Path:
    """After both files are renamed, the dataset still names the old one."""
    beside = path.with_suffix(".fdt")
    for file in (beside, path.parent / re.split(r"[/\\]", named)[-1]):
        if file.suffix.lower() == ".fdt" and file.is_file():
            return file
    raise BeatimgError(f"{beside} is missing. It holds the samples of the dataset {path.name}.")


def _samples(layout: Interleaved, length: int) -> np.ndarray:
    signal, done = np.empty(length, np.float32), 0
    for block in layout.blocks(4 * length):
        signal[done : done + len(block) // 4] = block.view("<f4")
        done += len(block) // 4
    return signal
