"""Parquet tables, through pyarrow. Only the columns that are chosen are read whole."""

import json
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from beatimg.io.contents import Contents, blaming, library
from beatimg.io.readers.arrays import Arrays, Named
from beatimg.io.text.cells import is_clock, parse_clock, wall_clock_offset
from beatimg.io.unpacking import check_unpacked

MAGIC = b"PAR1"
_BATCH_ROWS = 65_536


@dataclass(eq=False)
class _Column:
    """A column that is read from its start on, as far as it is asked for."""

    file: Any
    name: str
    shape: tuple[int]
    dtype: np.dtype
    done: int = 0
    batches: Any = None
    left: np.ndarray | None = None

    def __getitem__(self, where: Any) -> np.ndarray:
        start, stop, _ = (slice(None) if where is ... else where[0]).indices(self.shape[0])
        if self.batches is None or start < self.done:
            self.batches = self.file.iter_batches(
                _BATCH_ROWS, columns=[self.name], use_threads=False
            )
            self.done, self.left = 0, None
        parts = [] if self.left is None else [self.left]
        while self.done + sum(map(len, parts)) < stop:
            parts.append(_values(next(self.batches).column(0), self.dtype))
        values = np.concatenate(parts or [np.empty(0, self.dtype)])
        found, self.left = values[start - self.done : stop - self.done], values[stop - self.done :]
        self.done = stop
        return found


def _values(column: Any, kind: np.dtype) -> np.ndarray:
    if "string" in str(column.type):
        seconds = np.array([parse_clock(text or "") for text in column.to_pylist()])
        return (seconds * 1e6).round().astype(kind)
    plain = column if kind.kind in "Mm" else column.cast("float64", safe=False)
    return plain.to_numpy(zero_copy_only=False).astype(kind, copy=False)


def open_parquet(path: Path) -> Contents:
    parquet, types = library("pyarrow.parquet", path), library("pyarrow.types", path)
    with blaming(path, "Parquet"), ExitStack() as resources:
        file = resources.enter_context(
            parquet.ParquetFile(resources.enter_context(path.open("rb")))
        )
        about, size = file.metadata, path.stat().st_size
        groups = [about.row_group(k) for k in range(about.num_row_groups)]
        # Only the groups' sizes are asked for: a damaged column's would end the whole process.
        stored = sum(group.total_byte_size for group in groups)
        check_unpacked(path, max(stored, 4 * about.num_rows), size)
        arrays = _settings(file.schema_arrow.metadata, ())
        for field in file.schema_arrow:
            arrays += _settings(field.metadata, (field.name,))
            if about.num_rows == 1:
                value = file.read([field.name], use_threads=False).column(0).to_pylist()[0]
                arrays.append(Named((field.name,), np.asarray(value)))
            elif about.num_rows and (kind := _kind(file, field, types)):
                column = _Column(file, field.name, (about.num_rows,), np.dtype(kind))
                arrays.append(Named((field.name,), column, _clock_offset(file, field, types)))
        contents = Arrays(path, "Parquet", arrays, in_order=True)
        contents.resources = resources.pop_all()
    return contents


def _kind(file: Any, field: Any, types: Any) -> str | None:
    """The NumPy type that a column is read as, or None if it is no signal and no time."""
    if (
        types.is_integer(field.type)
        or types.is_floating(field.type)
        or types.is_decimal(field.type)
    ):
        return "f8"
    if types.is_timestamp(field.type):
        return "M8[ns]"
    if types.is_duration(field.type):
        return "m8[ns]"
    if types.is_string(field.type) or types.is_large_string(field.type):
        first = next(file.iter_batches(10, columns=[field.name], use_threads=False)).column(0)
        return "m8[us]" if all(is_clock(text or "") for text in first.to_pylist()) else None
    return None


def _clock_offset(file: Any, field: Any, types: Any) -> float | None:
    if types.is_timestamp(field.type) or "string" in str(field.type):
        first = next(file.iter_batches(1, columns=[field.name], use_threads=False)).column(0)[0]
        # An unknown time zone loses the start time, and not the recording.
        with suppress(ValueError, KeyError, OverflowError):
            return wall_clock_offset(str(first.as_py())) if first.is_valid else None
    return None


def _settings(metadata: dict[bytes, bytes] | None, keys: tuple[str, ...]) -> list[Named]:
    """Keys and values of the schema, among them the `attrs` of a pandas table."""
    found: dict[str, Any] = {
        key.decode(errors="replace"): value[:200].decode(errors="replace")
        for key, value in (metadata or {}).items()
    }
    with suppress(ValueError, TypeError):
        found |= json.loads((metadata or {}).get(b"PANDAS_ATTRS", b"{}"))
    plain = {key: value for key, value in found.items() if isinstance(value, str | int | float)}
    return [Named((*keys, key), np.array(str(value)[:200])) for key, value in plain.items()]
