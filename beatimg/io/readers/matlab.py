"""MATLAB's files from v4 to v7.3, with what PhysioNet's and LabChart's exports add to them."""

import re
import struct
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from beatimg.errors import BeatimgError
from beatimg.io.clock import DAY_S, time_at
from beatimg.io.contents import Channel, Contents, blaming, scaled
from beatimg.io.readers.arrays import MOST_ARRAYS, Arrays, Named
from beatimg.io.readers.eeglab import open_eeglab
from beatimg.io.readers.hdf5 import KeyPath, as_list_of_texts, hdf5_arrays, is_hdf5
from beatimg.io.readers.matlab_elements import checked_variables
from beatimg.io.readers.npy import MOST_CHANNELS
from beatimg.io.text.decode import open_text
from beatimg.io.text.rates import stated_rates

_V4_SIZES = (8, 4, 4, 2, 2, 1)
_INFO_ROW = re.compile(r"\d+\t([^\t]*)\t([^\t]+)\t([^\t]+)\t?([^\t]*)")
_MISSING = -32768
_BETWEEN_BLOCKS_S = 2


def is_matlab(head: bytes) -> bool:
    return head.startswith(b"MATLAB ") or _v4_size(head) is not None


def _v4_size(head: bytes) -> int | None:
    """The bytes of the variable that `head` begins. Version 4 has no signature but this header."""
    for order, machine in (("<", 0), (">", 1)):
        kind, rows, columns, imaginary, name = struct.unpack(f"{order}5i", head[:20].ljust(20))
        named = 1 < name <= 64 and re.fullmatch(rb"[A-Za-z]\w*\0+", head[20 : 20 + name])
        coded = kind // 100 == 10 * machine and kind % 100 < 60 and kind % 10 < 3
        if named and coded and min(rows, columns) >= 0 and imaginary in (0, 1):
            return 20 + name + rows * columns * (1 + imaginary) * _V4_SIZES[kind % 100 // 10]
    return None


def open_matlab(path: Path) -> Contents:
    with blaming(path, "a MATLAB file"), ExitStack() as resources:
        with path.open("rb") as file:
            head = file.read(1024)
        arrays = hdf5_arrays(path, resources) if is_hdf5(head) else _classic(path, head)
        top = {array.path[0]: array for array in arrays if len(array.path) == 1}
        if "val" in top and path.with_suffix(".info").is_file():
            contents = _of_physionet(path, np.atleast_2d(top["val"].values[...]))
        elif {"data", "datastart", "dataend", "titles", "samplerate"} <= set(top):
            contents = _of_labchart(path, {name: top[name].values[...] for name in top})
        elif eeglab := open_eeglab(path, arrays):
            contents = eeglab
        else:
            contents = Arrays(path, "MATLAB", arrays)
            if {("ECG", "sex"), ("ECG", "age"), ("ECG", "data")} <= {a.path for a in arrays}:
                contents.rate_hint = " It has the layout of CPSC 2018, whose rate is 500 Hz."
        contents.resources = resources.pop_all()
    return contents


def _classic(path: Path, head: bytes) -> list[Named]:
    import scipy.io

    if 0 in head[:4]:
        _check_v4(path)
        variables = [scipy.io.loadmat(path, appendmat=False)]
    else:
        variables = list(map(scipy.io.loadmat, checked_variables(path)))
    named = (
        (name, value) for loaded in variables for name, value in loaded.items() if name[:2] != "__"
    )
    found = (array for name, value in named for array in _walk((name,), value))
    return list(islice(found, 4 * MOST_ARRAYS))


def _check_v4(path: Path) -> None:
    start, size = 0, path.stat().st_size
    with path.open("rb") as file:
        while start < size:
            file.seek(start)
            start += _v4_size(file.read(100)) or size + 1
    if start > size:
        raise ValueError("A variable is longer than the file.")


def _walk(keys: KeyPath, value: Any) -> Iterator[Named]:
    """The arrays in a variable, through its structs and cells."""
    if not isinstance(value, np.ndarray) or not value.size:
        return
    if value.dtype.names:
        for name in value.dtype.names:
            if value.size == 1:
                yield from _walk((*keys, name), value[name].item())
            else:
                yield from _items(value[name], keys, (name,))
    elif value.dtype.kind != "O":
        yield Named(keys, value)
    elif value.size == 1:
        yield from _walk(keys, value.item())
    else:
        yield from _items(value, keys, ())


def _items(values: np.ndarray, keys: KeyPath, field: KeyPath) -> list[Named]:
    items = values.ravel("F")[:MOST_CHANNELS]
    found = [a for k, item in enumerate(items, 1) for a in _walk((*keys, str(k), *field), item)]
    return as_list_of_texts(found, (*keys, *field))


def _of_physionet(path: Path, stored: np.ndarray) -> Contents:
    """`wfdb2mat` writes the stored numbers a signal a row, and their names and gains to `.info`."""
    info = path.with_suffix(".info")
    with open_text(info) as file:
        lines = [line.strip(" \r\n") for line in islice(file, 2 * MOST_CHANNELS)]
    rates = stated_rates([line.partition("Hz")[0] for line in lines if "frequency" in line])
    rows = [found.groups() for found in map(_INFO_ROW.fullmatch, lines) if found]
    stored = stored.T if len(stored) != len(rows) else stored
    if len(stored) != len(rows):
        raise BeatimgError(
            f"{info} describes {len(rows)} signals, and {path.name} has the shape "
            f"{stored.T.shape}. Get a fresh copy of both."
        )
    channels = []
    for values, (name, gain, base, units) in zip(stored, rows, strict=True):
        load = partial(_physical, values, float(gain) or 1.0, float(base))
        channels.append(
            Channel(name.strip(), rates[0] if rates else None, len(values), units, load)
        )
    return Contents(path, "MATLAB, from PhysioNet", channels, rate_from=info.name)


def _physical(stored: np.ndarray, gain: float, base: float) -> np.ndarray:
    signal = scaled(stored, 1 / gain, -base / gain)
    signal[stored == _MISSING] = np.nan
    return signal


def _of_labchart(path: Path, variables: dict[str, np.ndarray]) -> Contents:
    """LabChart puts all channels and blocks in one vector, and says where each starts and ends."""
    data, titles = variables["data"].ravel(), variables["titles"].ravel()
    starts, ends, rates = (
        variables[name].reshape(len(titles), -1) for name in ("datastart", "dataend", "samplerate")
    )
    channels = []
    for title, firsts, lasts, block_rates in zip(titles, starts, ends, rates, strict=True):
        # A channel that was off during a block starts at -1.
        blocks = [data[int(a) - 1 : int(b)] for a, b in zip(firsts, lasts, strict=True) if a > 0]
        found = set(block_rates[firsts > 0].tolist())
        fs, length = found.pop() if len(found) == 1 else None, sum(map(len, blocks))
        whole = len(blocks) == len(firsts) and fs
        load = partial(_joined, blocks, fs) if whole else partial(_refuse_blocks, path)
        channels.append(Channel(str(title).strip(), fs, length, load=load))
    notes = (f"blocks set {_BETWEEN_BLOCKS_S} s apart",) * (starts.shape[1] > 1)
    days = variables.get("blocktimes", np.empty(0)).ravel()
    start = time_at(float(days[0]) * DAY_S) if len(days) and days[0] else None
    return Contents(
        path, "MATLAB, from LabChart", channels, notes=notes, noun="channel", start_time=start
    )


def _joined(blocks: list[np.ndarray], fs: Any) -> np.ndarray:
    gap = np.full(round(_BETWEEN_BLOCKS_S * min(fs, 1e5)), np.nan, np.float32)
    return np.concatenate([part for block in blocks for part in (gap, scaled(block))][1:])


def _refuse_blocks(path: Path) -> np.ndarray:
    raise BeatimgError(
        f"{path}: its blocks differ in their rate or their channels. Export each block to a file "
        "of its own."
    )
