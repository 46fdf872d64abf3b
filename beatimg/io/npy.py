"""NumPy's .npy files. They hold no sampling rate."""

from pathlib import Path
from tokenize import TokenError

import numpy as np

from beatimg.errors import BeatimgError
from beatimg.io.leads import find_lead
from beatimg.recording import Recording, check_size

_MOST_LEADS = 256


def read_npy(path: Path, fs: float | None = None, lead: str | int | None = None) -> Recording:
    try:
        # A map reads nothing yet, so a header that claims too much fails here at no cost.
        array = np.lib.format.open_memmap(path, mode="r")
    except (OSError, ValueError, OverflowError, EOFError, SyntaxError, TokenError) as error:
        raise BeatimgError(
            f"{path} is truncated, corrupt, or not a .npy array of plain numbers ({error}). Save "
            "it again with numpy.save."
        ) from error
    if fs is None:
        raise BeatimgError(f"{path} gives no sampling rate, as no .npy does. Pass it with --fs.")
    return from_array(array, fs, lead, path.stem, path)


def from_array(
    array: np.ndarray, fs: float, lead: str | int | None, name: str, source: object
) -> Recording:
    """One lead of (samples,), (samples, leads) or (leads, samples)."""
    if array.ndim > 1:
        array = np.atleast_1d(array.squeeze())
    too_wide = array.ndim > 2 or (array.ndim == 2 and min(array.shape) > _MOST_LEADS)
    if too_wide or not array.ndim or array.dtype.kind not in "iuf":
        raise BeatimgError(
            f"{source} has shape {array.shape} and type {array.dtype}. A signal is an array of "
            "real numbers: (samples,) or (samples, leads)."
        )
    leads = array[None] if array.ndim == 1 else array.T if len(array) > len(array.T) else array
    if lead is None and len(leads) != 1:
        raise BeatimgError(
            f"{source} has shape {array.shape}, so {len(leads)} leads. Pass --lead with the "
            "number of one, counted from 0."
        )
    channel = find_lead([""] * len(leads), lead or 0, source)
    check_size(source, leads.shape[1], fs)
    signal = leads[channel].copy() if isinstance(array, np.memmap) else leads[channel]
    return Recording(signal, fs, name, notes=("array", f"lead {channel}", f"{fs:g} Hz as given"))
