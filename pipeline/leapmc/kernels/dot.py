"""A dot product along the last axis, for kernels that visit rows at random and so cannot vectorise over samples."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

WIDTH = 4  # on every processor, so that the bits agree
_UNROLLED = 4
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)


def _row_dot(_: Any, a: Any, i: Any, b: Any, j: Any) -> Any:
    """Of row i of a and row j of b: contiguous matrices of one width, a multiple of WIDTH."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        arrays = [context.make_array(signature.args[k])(context, builder, args[k]) for k in (0, 2)]
        width = builder.extract_value(arrays[0].shape, 1)
        starts = (builder.gep(x.data, [builder.mul(row, width)]) for x, row in zip(arrays, args[1::2], strict=True))
        rows = [builder.bitcast(start, _VECTOR.as_pointer()) for start in starts]
        fused = ir.FunctionType(_VECTOR, [_VECTOR] * 3)
        fma = cgutils.get_or_insert_function(builder.module, fused, f"llvm.fma.v{WIDTH}f64")
        total = cgutils.alloca_once_value(builder, _VECTOR(None))
        steps = builder.udiv(width, width.type(WIDTH))

        def step(index: Any) -> None:
            factors = [builder.load(builder.gep(row, [index]), align=8) for row in rows]
            builder.store(builder.call(fma, [*factors, builder.load(total)]), total)

        for first in map(width.type, range(_UNROLLED)):  # a short row never enters a loop
            with builder.if_then(builder.icmp_unsigned("<", first, steps)):
                step(first)
        with cgutils.for_range_slice(builder, width.type(_UNROLLED), steps, width.type(1)) as (index, _):
            step(index)
        x = [builder.extract_element(builder.load(total), ir.IntType(32)(lane)) for lane in range(WIDTH)]
        return builder.fadd(builder.fadd(x[0], x[2]), builder.fadd(x[1], x[3]))

    return types.float64(a, types.int64, b, types.int64), generate


row_dot: Any = intrinsic(_row_dot)
