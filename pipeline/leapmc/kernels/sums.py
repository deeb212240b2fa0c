"""Reductions along the samples. LLVM may not reorder a sum of doubles, so the eight lanes are spelt out."""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from leapmc.arrays import Array
from leapmc.kernels.jit import inline, kernel

_LANES = 8
_VECTOR = ir.VectorType(ir.DoubleType(), _LANES)
_INDEX = ir.IntType(32)


def _lane_sums(_: Any, x: Any, start: Any, groups: Any, shift: Any, scale: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def broadcast(value: Any) -> Any:
            first = builder.insert_element(_VECTOR(None), value, _INDEX(0))
            return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, _LANES)(None))

        def across(vector: Any) -> Any:
            total = builder.extract_element(vector, _INDEX(0))
            for lane in range(1, _LANES):
                total = builder.fadd(total, builder.extract_element(vector, _INDEX(lane)))
            return total

        data = context.make_array(signature.args[0])(context, builder, args[0]).data
        vectors = builder.bitcast(builder.gep(data, [args[1]]), _VECTOR.as_pointer())
        shifts, scales = broadcast(args[3]), broadcast(args[4])
        totals = [cgutils.alloca_once_value(builder, _VECTOR(None)) for _ in range(4)]
        with cgutils.for_range(builder, args[2]) as loop:
            d = builder.fmul(builder.fsub(builder.load(builder.gep(vectors, [loop.index]), align=8), shifts), scales)
            square = builder.fmul(d, d)
            for total, term in zip(
                totals, (d, square, builder.fmul(square, d), builder.fmul(square, square)), strict=True
            ):
                builder.store(builder.fadd(builder.load(total), term), total)
        return context.make_tuple(builder, signature.return_type, [across(builder.load(total)) for total in totals])

    return types.UniTuple(types.float64, 4)(x, types.int64, types.int64, types.float64, types.float64), generate


_vector_power_sums: Any = intrinsic(_lane_sums)


@inline
def power_sums(x: Array, start: int, stop: int, shift: float, scale: float) -> tuple[float, float, float, float]:
    """The sums of the first four powers of (x - shift) scale over a contiguous stretch."""
    groups = (stop - start) // _LANES
    s1 = s2 = s3 = s4 = 0.0
    if groups:
        s1, s2, s3, s4 = _vector_power_sums(x, start, groups, shift, scale)
    for i in range(start + groups * _LANES, stop):
        d = (x[np.uint64(i)] - shift) * scale
        square = d * d
        s1, s2, s3, s4 = s1 + d, s2 + square, s3 + square * d, s4 + square * square
    return s1, s2, s3, s4


@kernel
def all_finite(x: Array) -> bool:
    """For a flat array."""
    faults = 0
    for i in range(x.size):
        faults |= not abs(x[i]) < math.inf
    return faults == 0
