"""A register machine for users' expressions, so that a new expression needs no compilation.

A register holds a block of samples that fits the L1 cache, and each instruction is one vector loop over the block.
"""

import math
from enum import IntEnum
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from leapmc.arrays import Array, Integers
from leapmc.kernels import scalar
from leapmc.kernels.intrinsics import select
from leapmc.kernels.jit import inline, kernel

BLOCK = 256


class Op(IntEnum):
    """What an instruction makes of its operands a, b, c and its numbers k, m. Each rounds as NumPy would."""

    FILL = 0  # k
    AFFINE = 1  # a k + m
    SCALE_ADD = 2  # a k + b
    MULTIPLY_ADD = 3  # a b + c
    ADD_THREE = 4  # a + b + c
    MULTIPLY = 5
    DIVIDE = 6
    SQRT = 7
    ABS = 8
    FLOOR = 9
    MIN = 10
    MAX = 11
    COMPARE = 12  # k if a < b, m if a == b, 0 if a > b, or else NaN
    WHERE = 13  # b if a else c
    EXP = 14
    EXPM1 = 15
    LOG = 16
    SIN = 17
    COS = 18
    NORMAL_CDF = 19
    NORMAL_QUANTILE = 20


def _doubles_at(_: Any, address: Any) -> Any:
    """A bare pointer: slices would count references, at more cost than a block's arithmetic."""
    pointer = types.CPointer(types.float64)
    return pointer(types.int64), lambda context, builder, _, args: builder.inttoptr(
        args[0], context.get_value_type(pointer)
    )


_pointer: Any = intrinsic(_doubles_at)


@inline
def _operand(slot: int, registers: np.int64, inputs: np.int64, stride: int) -> Any:
    return _pointer(registers + slot * 8 * BLOCK if slot >= 0 else inputs + ~slot * stride)


@kernel
def execute(code: Integers, numbers: Array, registers: int, inputs: Array, out: Array) -> None:
    """Run `code`, whose rows are (op, y, a, b, c), with the rows (k, m) of `numbers`.

    A slot from 0 up is a register. Slot ~j is row j of `inputs` as an operand, and row j of `out` as the result y.
    """
    memory = np.empty(registers * BLOCK + 8)
    base = (np.int64(memory.ctypes.data) + 63) & -64
    size = out.shape[1]
    for start in range(0, size, BLOCK):
        n = min(BLOCK, size - start)
        source, target = np.int64(inputs.ctypes.data) + 8 * start, np.int64(out.ctypes.data) + 8 * start
        for line in range(code.shape[0]):
            op, k, m = code[line, 0], numbers[line, 0], numbers[line, 1]
            y = _operand(code[line, 1], base, target, 8 * size)
            a = _operand(code[line, 2], base, source, 8 * size)
            b = _operand(code[line, 3], base, source, 8 * size)
            c = _operand(code[line, 4], base, source, 8 * size)
            if op == Op.FILL:
                for i in range(n):
                    y[i] = k
            elif op == Op.AFFINE:
                for i in range(n):
                    y[i] = a[i] * k + m
            elif op == Op.SCALE_ADD:
                for i in range(n):
                    y[i] = a[i] * k + b[i]
            elif op == Op.MULTIPLY_ADD:
                for i in range(n):
                    y[i] = a[i] * b[i] + c[i]
            elif op == Op.ADD_THREE:
                for i in range(n):
                    y[i] = a[i] + b[i] + c[i]
            elif op == Op.MULTIPLY:
                for i in range(n):
                    y[i] = a[i] * b[i]
            elif op == Op.DIVIDE:
                for i in range(n):
                    y[i] = a[i] / b[i]
            elif op == Op.SQRT:
                for i in range(n):
                    y[i] = math.sqrt(a[i])
            elif op == Op.ABS:
                for i in range(n):
                    y[i] = abs(a[i])
            elif op == Op.FLOOR:
                for i in range(n):
                    y[i] = np.floor(a[i])
            elif op == Op.MIN:
                for i in range(n):
                    y[i] = select(a[i] == a[i], scalar.minimum(a[i], b[i]), math.nan)
            elif op == Op.MAX:
                for i in range(n):
                    y[i] = select(a[i] == a[i], scalar.maximum(a[i], b[i]), math.nan)
            elif op == Op.COMPARE:
                for i in range(n):
                    y[i] = select(a[i] < b[i], k, select(a[i] == b[i], m, select(a[i] > b[i], 0.0, math.nan)))
            elif op == Op.WHERE:
                for i in range(n):
                    y[i] = select(a[i] == 0.0, c[i], select(a[i] == a[i], b[i], math.nan))
            elif op == Op.EXP:
                outside = 0
                for i in range(n):
                    outside |= not abs(a[i]) <= scalar.EXP_RANGE
                    y[i] = scalar.exp_in_range(a[i])
                for i in range(n if outside else 0):
                    y[i] = scalar.exp(a[i])
            elif op == Op.EXPM1:
                for i in range(n):
                    y[i] = scalar.expm1(a[i])
            elif op == Op.LOG:
                for i in range(n):
                    y[i] = scalar.log(a[i])
            elif op == Op.NORMAL_CDF:
                for i in range(n):
                    y[i] = scalar.normal_cdf(a[i])
            elif op == Op.NORMAL_QUANTILE:
                for i in range(n):
                    y[i] = scalar.normal_quantile_body(a[i])
                for i in range(n):
                    if a[i] * (1.0 - a[i]) < scalar.NORMAL_BODY:
                        y[i] = scalar.normal_quantile_tail(a[i])
            else:
                outside = 0
                if op == Op.SIN:
                    for i in range(n):
                        outside |= abs(a[i]) > scalar.SINE_RANGE
                        y[i] = scalar.sin(a[i])
                else:
                    for i in range(n):
                        outside |= abs(a[i]) > scalar.SINE_RANGE
                        y[i] = scalar.cos(a[i])
                for i in range(n if outside else 0):
                    if abs(a[i]) > scalar.SINE_RANGE:
                        y[i] = math.sin(a[i]) if op == Op.SIN else math.cos(a[i])
    memory[0] = 0.0  # Numba frees an array after its last use by name
