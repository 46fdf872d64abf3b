"""NumPy's .npy files. They hold no sampling rate."""

from functools import partial
from pathlib import Path
from tokenize import TokenError

import numpy as np

from beatimg.errors import BeatimgError
from beatimg.io.contents import Channel, Contents, scaled
from beatimg.io.leads import Leads, find_leads
from beatimg.recording import Recording, check_size

MOST_CHANNELS = 256


class _Array(Contents):
    def __init__(self, path: Path, shape: tuple[int, ...], kind: np.dtype) -> None:
        count, length = _by_lead(np.broadcast_to(np.zeros((), kind), shape), path).shape
        channels = [Channel("", None, length, load=partial(_lead, path, k)) for k in range(count)]
        super().__init__(path, "NumPy array", channels)
        self.shape = shape

    def choose(self, lead: Leads) -> list[int]:
        return _choose(len(self.channels), self.shape, lead, self.path)


def open_npy(path: Path) -> Contents:
    try:
        # A map reads nothing yet, so a header that claims too much fails here at no cost.
        array = np.lib.format.open_memmap(path, mode="r")
    except (
        OSError,
        ValueError,
        OverflowError,
        EOFError,
        SyntaxError,
        TokenError,
        TypeError,
    ) as error:
        raise BeatimgError(
            f"{path} is truncated, corrupt, or not a .npy array of plain numbers ({error}). Save "
            "it again with numpy.save."
        ) from error
    shape, kind = array.shape, array.dtype
    del array  # Windows cannot remove a file that is mapped, such as one from an archive.
    return _Array(path, shape, kind)


def _lead(path: Path, index: int) -> np.ndarray:
    return scaled(_by_lead(np.lib.format.open_memmap(path, mode="r"), path)[index])


def from_array(
    array: np.ndarray, fs: float, lead: str | int | None, name: str, source: object
) -> Recording:
    """One lead of (samples,), (samples, leads) or (leads, samples)."""
    leads = _by_lead(array, source)
    channel = _choose(len(leads), array.shape, lead, source)[0]
    check_size(source, leads.shape[1], fs)
    notes = ("array", f"lead {channel}", f"{fs:g} Hz as given")
    return Recording(leads[channel], fs, name, notes=notes)


def _by_lead(array: np.ndarray, source: object) -> np.ndarray:
    if array.ndim > 1:
        array = np.atleast_1d(array.squeeze())
    too_wide = array.ndim > 2 or (array.ndim == 2 and min(array.shape) > MOST_CHANNELS)
    if too_wide or not array.ndim or array.dtype.kind not in "iuf":
        raise BeatimgError(
            f"{source} has shape {array.shape} and type {array.dtype}. A signal is an array of "
            "real numbers: (samples,) or (samples, leads)."
        )
    return array[None] if array.ndim == 1 else array.T if len(array) > len(array.T) else array


def _choose(count: int, shape: tuple[int, ...], lead: Leads, source: object) -> list[int]:
    if lead is None and count != 1:
        raise BeatimgError(
            f"{source} has shape {shape}, so {count} leads. Pass --lead with the number of one, "
            "counted from 0."
        )
    return find_leads([""] * count, 0 if lead is None else lead, source)
