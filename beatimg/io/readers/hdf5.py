"""HDF5 files through h5py, MATLAB's v7.3 among them. Nothing outside the file is followed."""

import re
import struct
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from beatimg.io.contents import Contents, blaming, library
from beatimg.io.readers.arrays import MOST_ARRAYS, Arrays, Named
from beatimg.io.readers.npy import MOST_CHANNELS
from beatimg.io.unpacking import blocks_of, check_unpacked

_MAGIC = b"\x89HDF\r\n\x1a\n"
_HEAP = re.compile(b"GCOL\x01")
_DEEPEST = 12
_LONGEST_TEXT = 100_000

KeyPath = tuple[str, ...]


def is_hdf5(head: bytes) -> bool:
    """The signature may follow a user block of 512 bytes, or of twice that, and so on."""
    return any(head[start : start + 8] == _MAGIC for start in (0, *(512 << k for k in range(7))))


def open_hdf5(path: Path) -> Contents:
    with blaming(path, "HDF5"), ExitStack() as resources:
        contents = Arrays(path, "HDF5", hdf5_arrays(path, resources))
        contents.resources = resources.pop_all()
    return contents


def hdf5_arrays(path: Path, resources: ExitStack) -> list[Named]:
    """The datasets and attributes. They can be read until `resources` is closed."""
    h5py = library("h5py", path)
    _check_heaps(path)
    file = resources.enter_context(h5py.File(path, "r", locking=False))
    return list(islice(_Walk(h5py, file, path).through(file, ()), 4 * MOST_ARRAYS))


def _check_heaps(path: Path) -> None:
    """The HDF5 library never returns from a heap of texts in which an object has no size."""
    with path.open("rb") as file:
        starts, done, tail = [], 0, b""
        for block in blocks_of(file):
            starts += [done - len(tail) + m.start() for m in _HEAP.finditer(tail + block)]
            done, tail = done + len(block), block[-4:]
        for start in starts:
            file.seek(start + 8)
            size = int.from_bytes(file.read(8), "little")
            # The five bytes may also occur among the samples, and then no size of a heap follows.
            left = size - 16 if start + size <= done else 0
            while left >= 16:
                file.seek(start + size - left)
                index, length = struct.unpack("<H6xQ", file.read(16))
                taken = 16 + length + -length % 8 if index else length
                if not 0 < taken <= left:
                    raise ValueError("A heap is malformed.")
                left -= taken


@dataclass(frozen=True, eq=False)
class _Field:
    """One field of a dataset of records."""

    dataset: Any
    name: str
    shape: tuple[int, ...]
    dtype: np.dtype

    def __getitem__(self, where: Any) -> np.ndarray:
        return self.dataset.fields(self.name)[where]


class _Walk:
    def __init__(self, h5py: Any, file: Any, path: Path) -> None:
        self.h5py, self.file, self.path, self.seen = h5py, file, path, set[Any]()

    def through(self, item: Any, keys: KeyPath) -> Iterator[Named]:
        if item.id in self.seen or len(keys) > _DEEPEST:
            return
        self.seen.add(item.id)
        for key in item.attrs:
            kind = item.attrs.get_id(key).dtype
            if self._is_plain(kind) and not str(key).startswith("MATLAB_"):
                yield Named((*keys, str(key)), _plain(item.attrs[key]))
        if isinstance(item, self.h5py.Dataset):
            yield from self._dataset(item, keys)
        elif isinstance(item, self.h5py.Group):
            for key in item:
                # MATLAB keeps the contents of its cells in groups such as "#refs#".
                link = item.get(key, getlink=True) if isinstance(key, str) else None
                if isinstance(link, self.h5py.HardLink) and not key.startswith("#"):
                    yield from self.through(item[key], (*keys, key))

    def _is_plain(self, kind: np.dtype) -> bool:
        return kind.kind in "iuf" or bool(self.h5py.check_string_dtype(kind))

    def _dataset(self, item: Any, keys: KeyPath) -> Iterator[Named]:
        if not item.size or item.is_virtual or item.external or item.attrs.get("MATLAB_empty"):
            return
        stored = min(item.id.get_storage_size(), self.path.stat().st_size)
        check_unpacked(self.path, item.size * item.dtype.itemsize, stored)
        few = item.size <= MOST_CHANNELS
        if item.attrs.get("MATLAB_class") in (b"char", "char"):
            if item.size <= _LONGEST_TEXT:
                rows = np.atleast_2d(item[...]).T.astype("<u2")
                yield Named(
                    keys, np.array([r.tobytes().decode("utf-16-le", "replace") for r in rows])
                )
        elif self.h5py.check_ref_dtype(item.dtype):
            yield from self._cell(item[...].ravel() if few else [], keys)
        elif item.dtype.names:
            for name in item.dtype.names:
                if item.dtype[name].kind in "iuf":
                    yield Named((*keys, name), _Field(item, name, item.shape, item.dtype[name]))
        elif item.dtype.kind in "iuf":
            yield Named(keys, item)
        elif few and self._is_plain(item.dtype):
            yield Named(keys, _plain(item[...]))

    def _cell(self, references: Any, keys: KeyPath) -> Iterator[Named]:
        several = len(references) > 1
        inside = [
            found
            for k, reference in enumerate(references)
            if reference
            for found in self.through(
                self.file[reference], (*keys, str(k + 1))[: len(keys) + several]
            )
        ]
        yield from as_list_of_texts(inside, keys) if several else inside


def as_list_of_texts(items: list[Named], keys: KeyPath) -> list[Named]:
    """A cell whose items are each one text is a list of names. Any other stays as it is."""
    if items and all(item.values.dtype.kind == "U" and not item.sizes for item in items):
        return [Named(keys, np.array([item.small()[0] for item in items]))]
    return items


def _plain(value: Any) -> np.ndarray:
    """Numbers, or texts as str."""
    values = np.asarray(value)
    if values.dtype.kind in "iuf":
        return values
    texts = (v.decode(errors="replace") if isinstance(v, bytes) else str(v) for v in values.flat)
    return np.array([text[:200] for text in texts], str)
