"""Checking the elements of a MAT-file of version 5 to 7 before SciPy reads them.

SciPy's reader trusts each element's type and size, and a wrong one can end the whole process.
"""

import io
import math
import struct
from collections.abc import Iterator
from pathlib import Path

from beatimg.io.unpacking import blocks_of, check_unpacked, inflated

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL, _STRUCT, _OBJECT, _CHAR, _SPARSE, _LAST_NUMERIC = 1, 2, 3, 4, 5, 15
_COMPLEX = 0x800
_DEEPEST = 30
_MOST_ELEMENTS = 500_000

Element = tuple[int, memoryview]


def checked_variables(path: Path) -> Iterator[io.BytesIO]:
    """Each variable as a MAT-file of its own. Functions, objects and the like become empty."""
    size, unpacked = path.stat().st_size, 0
    with path.open("rb") as file:
        header = file.read(_HEADER_BYTES)
        order = {b"IM": "<", b"MI": ">"}[header[-2:]]
        check = _Check(order)
        while len(tag := file.read(8)) == 8:
            kind, length = struct.unpack(f"{order}II", tag)
            if file.tell() + length > size:
                raise ValueError("A variable is longer than the file.")
            variable, blocks = io.BytesIO(), blocks_of(file, length)
            variable.write(header if kind == _COMPRESSED else header + tag)
            variable.writelines(inflated(blocks, path) if kind == _COMPRESSED else blocks)
            check_unpacked(path, unpacked := unpacked + variable.tell(), size)
            with variable.getbuffer() as content:
                [(kind, matrix)] = check.elements(content[_HEADER_BYTES:])
                wanted = check.matrix(kind, matrix, 0) and len(matrix) > 0
                matrix.release()
            if wanted:
                variable.seek(0)
                yield variable


class _Check:
    def __init__(self, order: str) -> None:
        self.order, self.count = order, 0

    def elements(self, content: memoryview) -> list[Element]:
        found, start = [], 0
        while start < len(content):
            self.count += 1
            kind, length = struct.unpack_from(f"{self.order}II", content, start)
            # An element of up to four bytes shares a word with its type.
            if small := kind >> 16:
                kind, length, data, after = kind & 0xFFFF, small, start + 4, start + 8
            else:
                data, after = start + 8, start + 8 + length + -length % 8
            if data + length > min(after, len(content)) or self.count > _MOST_ELEMENTS:
                raise ValueError("An element is longer than what holds it.")
            found.append((kind, content[data : data + length]))
            start = after
        return found

    def matrix(self, kind: int, content: memoryview, depth: int) -> bool:
        """Raise for a matrix that is malformed. Returns False for one that cannot hold a signal."""
        if kind != _MATRIX or depth > _DEEPEST:
            raise ValueError("A matrix is malformed.")
        if not len(content):
            return True
        parts = self.elements(content)
        if parts[0][0] != 6 or len(parts[0][1]) != 8:
            raise ValueError("A matrix has no flags.")
        flags = struct.unpack_from(f"{self.order}I", parts[0][1])[0]
        array_class = flags & 0xFF
        if array_class in (0, _OBJECT, _SPARSE) or array_class > _LAST_NUMERIC:
            self._make_empty(content)
            return False
        shape = struct.unpack(f"{self.order}{len(parts[1][1]) // 4}i", parts[1][1])
        count, rest = math.prod(shape), parts[3:]
        fits = parts[1][0] in (5, 6) and len(shape) > 1 and min(shape) >= 0
        if array_class in (_CELL, _STRUCT):
            fields = 1
            if array_class == _STRUCT:
                width = struct.unpack(f"{self.order}i", rest[0][1])[0]
                fields, rest = len(rest[1][1]) // width if width > 0 else -1, rest[2:]
            fits = fits and len(rest) == count * fields and count <= _MOST_ELEMENTS
            for inner in rest:
                self.matrix(*inner, depth + 1)
        else:
            parts_needed = 1 + bool(flags & _COMPLEX and array_class != _CHAR)
            fits = fits and len(rest) == parts_needed and all(k in _PLAIN_TYPES for k, _ in rest)
            fits = fits and count <= max(len(rest[0][1]), 1000)
        if not fits:
            raise ValueError("A matrix is malformed.")
        return True

    def _make_empty(self, content: memoryview) -> None:
        """Overwrite a matrix with an empty one of the same size, whose name takes up the room."""
        spare = len(content) - 48
        if spare < 0 or spare % 8:
            raise ValueError("A matrix is malformed.")
        flags_and_shape = struct.pack(f"{self.order}8I", 6, 8, 6, 0, 5, 8, 0, 0)
        name = struct.pack(f"{self.order}II", 1, spare) + b"x" * spare
        content[:] = flags_and_shape + name + struct.pack(f"{self.order}II", 9, 0)
