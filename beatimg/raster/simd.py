"""The kernel's innermost step, as vector instructions.

A segment covers only a few pixels of a row, too few for numba to vectorise a loop over them.
So this one step is written as LLVM vectors, which compile for any processor. For each lane:

    px    = columns[at] - x0
    along = clip((px * dx + py * dy) * scale, 0, 1)
    cover = clip(reach - hypot(px - along * dx, py - along * dy), 0, limits[at])
    image[byte] = max(image[byte] ^ paper, round(255 * cover)) ^ paper

A pixel's ink thus falls from full to none over the one pixel across the line's edge.
"""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

LANES = 16
_FLOATS = ir.VectorType(ir.FloatType(), LANES)
_INTEGERS = ir.VectorType(ir.IntType(32), LANES)
_BYTES = ir.VectorType(ir.IntType(8), LANES)


@intrinsic
def ink_simd(
    _typing: Any,
    image: Any,
    byte: Any,
    columns: Any,
    limits: Any,
    at: Any,
    segment: Any,
    paper: Any,
) -> Any:
    """`segment` is (x0, py, dx, dy, scale, reach) in float32. No bound is checked."""
    six_floats = types.UniTuple(types.float32, 6)
    return types.void(image, byte, columns, limits, at, six_floats, types.uint8), _generate


def _generate(context: Any, b: ir.IRBuilder, signature: Any, arguments: Any) -> None:
    def pointer(array: int, index: int, kind: ir.VectorType) -> Any:
        data = context.make_array(signature.args[array])(context, b, arguments[array]).data
        return b.bitcast(b.gep(data, [arguments[index]]), kind.as_pointer())

    def run_in_workers(value: Any, kind: ir.VectorType) -> Any:
        first = b.insert_element(kind(None), value, ir.IntType(32)(0))
        return b.shuffle_vector(first, first, _INTEGERS(None))

    def constant(value: float) -> Any:
        return _FLOATS([value] * LANES)

    def clip(value: Any, high: Any) -> Any:
        value = b.select(b.fcmp_ordered(">", value, constant(0.0)), value, constant(0.0))
        return b.select(b.fcmp_ordered("<", value, high), value, high)

    x0, py, dx, dy, scale, reach = (
        run_in_workers(v, _FLOATS) for v in cgutils.unpack_tuple(b, arguments[5])
    )
    px = b.fsub(b.load(pointer(2, 4, _FLOATS), align=1), x0)
    along = clip(b.fmul(b.fadd(b.fmul(px, dx), b.fmul(py, dy)), scale), constant(1.0))
    ex, ey = b.fsub(px, b.fmul(along, dx)), b.fsub(py, b.fmul(along, dy))
    sqrt = cgutils.get_or_insert_function(
        b.module, ir.FunctionType(_FLOATS, [_FLOATS]), f"llvm.sqrt.v{LANES}f32"
    )
    distance = b.call(sqrt, [b.fadd(b.fmul(ex, ex), b.fmul(ey, ey))])
    cover = clip(b.fsub(reach, distance), b.load(pointer(3, 4, _FLOATS), align=1))
    ink = b.trunc(
        b.fptosi(b.fadd(b.fmul(cover, constant(255.0)), constant(0.5)), _INTEGERS), _BYTES
    )
    target, paper = pointer(0, 1, _BYTES), run_in_workers(arguments[6], _BYTES)
    old = b.xor(b.load(target, align=1), paper)
    b.store(b.xor(b.select(b.icmp_unsigned(">", ink, old), ink, old), paper), target, align=1)
