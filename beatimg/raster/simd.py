"""The kernel's two innermost steps, as vector instructions.

A segment covers only a few pixels of a column, too few for numba to vectorise a loop over them.
So these steps are written as LLVM vectors, which compile for any processor. A lane is a row.

`approach` lowers each pixel's squared distance from the line, for one segment and `COLUMNS`
columns:

    along   = clip((px * dx + py * dy) / (dx ** 2 + dy ** 2), 0, 1)
    nearest = min(nearest, (px - along * dx) ** 2 + (py - along * dy) ** 2)

`ink` turns one column of those into bytes, and makes them `FAR` again:

    byte = round(255 * clip(reach - sqrt(nearest), 0, most))

A pixel's ink thus falls from full to none over the one pixel across the line's edge.
"""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

LANES, COLUMNS = 8, 3
FAR = 1e12
_FLOATS = ir.VectorType(ir.FloatType(), LANES)
_INTEGERS = ir.VectorType(ir.IntType(32), LANES)
_BYTES = ir.VectorType(ir.IntType(8), LANES)


class _Vectors:
    """What both steps do with an LLVM builder."""

    def __init__(self, context: Any, b: ir.IRBuilder, signature: Any, arguments: Any) -> None:
        self.context, self.b, self.signature, self.arguments = context, b, signature, arguments

    def pointer(self, array: int, index: Any, kind: ir.VectorType) -> Any:
        made = self.context.make_array(self.signature.args[array])
        data = made(self.context, self.b, self.arguments[array]).data
        return self.b.bitcast(self.b.gep(data, [index]), kind.as_pointer())

    def broadcast(self, value: Any) -> Any:
        first = self.b.insert_element(_FLOATS(None), value, ir.IntType(32)(0))
        return self.b.shuffle_vector(first, first, _INTEGERS(None))

    def call(self, name: str, *values: Any) -> Any:
        kind = ir.FunctionType(values[0].type, [value.type for value in values])
        function = cgutils.get_or_insert_function(self.b.module, kind, f"llvm.{name}")
        return self.b.call(function, values)

    def clip(self, value: Any, high: Any) -> Any:
        b, zero = self.b, _constant(0.0)
        value = b.select(b.fcmp_ordered(">", value, zero), value, zero)
        return b.select(b.fcmp_ordered("<", value, high), value, high)


def _constant(value: float) -> ir.Constant:
    return _FLOATS([value] * LANES)


@intrinsic
def approach(_typing: Any, nearest: Any, at: Any, stride: Any, segment: Any) -> Any:
    """`segment` is (px, py, dx, dy, 1 / length ** 2) for the first pixel. No bound is checked."""

    def generate(context: Any, b: ir.IRBuilder, signature: Any, arguments: Any) -> None:
        v, (_, at, stride, segment) = _Vectors(context, b, signature, arguments), arguments
        px, py, dx, dy, scale = map(v.broadcast, cgutils.unpack_tuple(b, segment))
        py = b.fadd(py, _FLOATS([float(lane) for lane in range(LANES)]))
        free, step = b.fmul(b.fadd(b.fmul(px, dx), b.fmul(py, dy)), scale), b.fmul(dx, scale)
        for _ in range(COLUMNS):
            along = v.clip(free, _constant(1.0))
            ex, ey = b.fsub(px, b.fmul(along, dx)), b.fsub(py, b.fmul(along, dy))
            # Squares sort as their bits do. Compared as floats, they would become a masked store,
            # which is slow on AMD's processors.
            square = b.bitcast(b.fadd(b.fmul(ex, ex), b.fmul(ey, ey)), _INTEGERS)
            place = v.pointer(0, at, _INTEGERS)
            b.store(v.call(f"umin.v{LANES}i32", square, b.load(place, align=1)), place, align=1)
            px, free, at = b.fadd(px, _constant(1.0)), b.fadd(free, step), b.add(at, stride)

    return types.void(nearest, types.intp, types.intp, types.UniTuple(types.float32, 5)), generate


@intrinsic
def ink(_typing: Any, nearest: Any, at: Any, levels: Any, row: Any, pen: Any) -> Any:
    """Fills `levels` from `row` on. `pen` is (reach, most). No bound is checked."""

    def generate(context: Any, b: ir.IRBuilder, signature: Any, arguments: Any) -> None:
        v, (_, at, _, row, pen) = _Vectors(context, b, signature, arguments), arguments
        reach, most = map(v.broadcast, cgutils.unpack_tuple(b, pen))
        place = v.pointer(0, at, _FLOATS)
        distance = v.call(f"sqrt.v{LANES}f32", b.load(place, align=1))
        b.store(_constant(FAR), place, align=1)
        cover = v.clip(b.fsub(reach, distance), most)
        level = b.fptosi(b.fadd(b.fmul(cover, _constant(255.0)), _constant(0.5)), _INTEGERS)
        b.store(b.trunc(level, _BYTES), v.pointer(2, row, _BYTES), align=1)

    pen = types.UniTuple(types.float32, 2)
    return types.void(nearest, types.intp, levels, types.intp, pen), generate
