"""A caller's arrays, numbers and paths, whichever library they come from."""

import os
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from beatimg.errors import BeatimgError


def kind_of(value: object) -> str:
    name = type(value).__name__
    return "None" if value is None else f"{'an' if name[0] in 'aeiouAEIOU' else 'a'} {name}"


def as_array(value: Any, what: str) -> np.ndarray:
    """A list, a pandas object or a torch tensor on any device, as a NumPy array."""
    if hasattr(value, "detach"):
        value = value.detach().cpu()
        value = value.float() if value.is_floating_point() and value.element_size() < 4 else value
    try:
        return np.asanyarray(value)
    except (ValueError, TypeError, RuntimeError) as error:
        raise BeatimgError(
            f"{what} is not an array: its rows may differ in length, or be of mixed kinds."
        ) from error


def as_rate(fs: Any) -> Any:
    """The number in an array of one element, as MATLAB's and HDF5's files hold a rate."""
    if isinstance(fs, Real | str):
        return fs
    values = as_array(fs, "fs")
    if values.size != 1 or values.dtype.kind not in "iuf":
        raise BeatimgError(f"fs takes one number, the sampling rate in Hz, not {fs!r:.60}.")
    return float(values.item())


def as_path(value: Any, what: str) -> Path:
    if not isinstance(value, str | os.PathLike):
        raise BeatimgError(f"{what} takes a path, not {kind_of(value)}.")
    return Path(value).expanduser()
