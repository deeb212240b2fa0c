"""Looking up a piecewise polynomial. A piece is a row of eight doubles: seven coefficients, then its inner edge."""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

from leapmc.arrays import Array
from leapmc.kernels import scalar
from leapmc.kernels.intrinsics import fma, to_bits
from leapmc.kernels.jit import kernel

DEGREE = 6
_ROW, _STRETCH = DEGREE + 2, 256
_ONE_BITS = 0x3FF0000000000000
_PAIR, _FOUR = ir.VectorType(ir.DoubleType(), 2), ir.VectorType(ir.DoubleType(), 4)


def _four_at_once(_: Any, rows: Any, chosen: Any, x: Any, out: Any, first: Any) -> Any:
    """Four rows are loaded whole and transposed, which is twice as fast as gathering each coefficient."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def pointer(array: int, offset: Any, vector: Any) -> Any:
            data = context.make_array(signature.args[array])(context, builder, args[array]).data
            return builder.bitcast(builder.gep(data, [offset]), vector.as_pointer())

        def shuffle(a: Any, b: Any, order: list[int]) -> Any:
            return builder.shuffle_vector(a, b, ir.VectorType(ir.IntType(32), 4)(order))

        def call(name: str, *operands: Any) -> Any:
            form = ir.FunctionType(_FOUR, [_FOUR] * len(operands))
            return builder.call(cgutils.get_or_insert_function(builder.module, form, f"llvm.{name}.v4f64"), operands)

        starts, columns = cgutils.unpack_tuple(builder, args[1]), []
        for k in range(0, _ROW, 2):
            pairs = [builder.load(pointer(0, builder.add(s, s.type(k)), _PAIR), align=8) for s in starts]
            even, odd = shuffle(pairs[0], pairs[2], [0, 1, 2, 3]), shuffle(pairs[1], pairs[3], [0, 1, 2, 3])
            columns += [shuffle(even, odd, [0, 4, 2, 6]), shuffle(even, odd, [1, 5, 3, 7])]
        distance = builder.fsub(call("fabs", builder.load(pointer(2, args[4], _FOUR), align=8)), columns.pop())
        total = columns.pop()
        while columns:
            total = call("fma", total, distance, columns.pop())
        builder.store(total, pointer(3, args[4], _FOUR), align=8)

    return types.void(rows, chosen, x, out, types.int64), generate


_evaluate_four: Any = intrinsic(_four_at_once)


@kernel
def look_up(
    x: Array, guide: NDArray[np.uint32], shift: int, rows: Array, lefts: Array, least: float, most: float, out: Array
) -> int:
    """Returns how many values the table does not hold. They are left as NaN.

    `rows` is flat, and `lefts` holds the left edge of each. `guide` is indexed by the top bits of 1 + |x| and then by
    the sign. It gives the start of a row, or 0, a row of NaN, for a cell that has to be searched.
    """
    misses, last, cells = 0, guide.size - 1, np.empty(_STRETCH, np.uint32)
    for start in range(0, x.size, _STRETCH):
        xs, ys = x[start : start + _STRETCH], out[start : start + _STRETCH]
        for i in range(xs.size):
            cell = ((to_bits(abs(xs[i]) + 1.0) & 0x7FFFFFFFFFFFFFFF) - _ONE_BITS) >> (shift & 63)
            cells[i] = min(2 * cell - (to_bits(xs[i]) >> 63), last)
        for group in range(xs.size >> 2):
            i = 4 * group
            a, b, c, d = guide[cells[i]], guide[cells[i + 1]], guide[cells[i + 2]], guide[cells[i + 3]]
            _evaluate_four(rows, (np.int64(a), np.int64(b), np.int64(c), np.int64(d)), xs, ys, i)
        for i in range(xs.size & -4, xs.size):
            ys[i] = math.nan
        unsettled = 0
        for i in range(ys.size):
            unsettled |= ys[i] != ys[i]
            ys[i] = scalar.minimum(most, scalar.maximum(least, ys[i]))
        for i in range(ys.size if unsettled else 0):
            if ys[i] != ys[i]:
                row, beyond = guide[cells[i]] // _ROW, lefts.size
                while guide[cells[i]] == 0 and beyond - row > 1:
                    middle = (row + beyond) >> 1
                    row, beyond = (middle, beyond) if lefts[middle] <= xs[i] else (row, middle)
                distance, y = abs(xs[i]) - rows[row * _ROW + DEGREE + 1], rows[row * _ROW + DEGREE]
                for k in range(DEGREE - 1, -1, -1):
                    y = fma(y, distance, rows[row * _ROW + k])
                ys[i] = scalar.minimum(most, scalar.maximum(least, y))
                misses += y != y
    return misses
