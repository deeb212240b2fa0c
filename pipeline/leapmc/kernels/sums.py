"""Reductions along the samples. LLVM may not reorder a sum of doubles, so the eight lanes are spelt out."""

import math
from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from leapmc.arrays import Array
from leapmc.kernels import lanes
from leapmc.kernels.jit import inline, kernel
from leapmc.kernels.lanes import LANES


def _lane_sums(_: Any, x: Any, start: Any, groups: Any, shift: Any, scale: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = builder.gep(context.make_array(signature.args[0])(context, builder, args[0]).data, [args[1]])
        shifts, scales = lanes.broadcast(builder, args[3]), lanes.broadcast(builder, args[4])
        totals = [cgutils.alloca_once_value(builder, lanes.VECTOR(None)) for _ in range(4)]
        with cgutils.for_range(builder, args[2]) as loop:
            group = lanes.load(builder, builder.gep(data, [builder.mul(loop.index, loop.index.type(LANES))]))
            d = builder.fmul(builder.fsub(group, shifts), scales)
            square = builder.fmul(d, d)
            terms = (d, square, builder.fmul(square, d), builder.fmul(square, square))
            for total, term in zip(totals, terms, strict=True):
                builder.store(builder.fadd(builder.load(total), term), total)
        sums = [lanes.total(builder, builder.load(total)) for total in totals]
        return context.make_tuple(builder, signature.return_type, sums)

    return types.UniTuple(types.float64, 4)(x, types.int64, types.int64, types.float64, types.float64), generate


_vector_power_sums: Any = intrinsic(_lane_sums)


@inline
def power_sums(x: Array, start: int, stop: int, shift: float, scale: float) -> tuple[float, float, float, float]:
    """The sums of the first four powers of (x - shift) scale over a contiguous stretch."""
    groups = (stop - start) // LANES
    s1 = s2 = s3 = s4 = 0.0
    if groups:
        s1, s2, s3, s4 = _vector_power_sums(x, start, groups, shift, scale)
    for i in range(start + groups * LANES, stop):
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
