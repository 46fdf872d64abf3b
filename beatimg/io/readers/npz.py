"""NumPy's .npz archives. An array of objects is a pickle, and is never loaded."""

import math
import zipfile
from pathlib import Path

import numpy as np

from beatimg.errors import BeatimgError
from beatimg.io.contents import Contents, blaming
from beatimg.io.readers.arrays import MOST_ARRAYS, Arrays, Named, with_fields
from beatimg.io.unpacking import check_unpacked


def open_npz(path: Path) -> Contents:
    arrays, pickled = list[Named](), False
    with blaming(path, "a .npz archive"), zipfile.ZipFile(path) as archive:
        members = [info for info in archive.infolist() if info.filename.endswith(".npy")]
        check_unpacked(path, sum(info.file_size for info in members), path.stat().st_size)
        for info in members[: MOST_ARRAYS + 1]:
            with archive.open(info) as file:
                old = np.lib.format.read_magic(file) == (1, 0)
                header = getattr(np.lib.format, f"read_array_header_{1 if old else 2}_0")
                shape, _, kind = header(file)
                if kind.hasobject:
                    pickled = True
                    continue
                if math.prod(shape) * kind.itemsize > info.file_size:
                    raise ValueError("An array is shorter than its header says.")
                file.seek(0)
                values = np.lib.format.read_array(file, allow_pickle=False)
            arrays += with_fields(tuple(info.filename.removesuffix(".npy").split("/")), values)
        if pickled and not any(array.sizes for array in arrays):
            raise BeatimgError(
                f"{path} holds pickled objects, which can run code and are never loaded. Save the "
                "ECG as plain numbers, with `numpy.savez('ecg.npz', ecg=samples, fs=rate)`."
            )
        return Arrays(path, "NumPy .npz", arrays)
