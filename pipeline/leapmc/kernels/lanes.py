"""Explicit vectors in LLVM, for loops that it cannot vectorise without changing the order of a sum."""

from typing import Any

from llvmlite import ir
from numba.core import cgutils

LANES = 8  # on every processor, so that the bits agree
VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_INDEX = ir.IntType(32)


def load(builder: Any, address: Any) -> Any:
    return builder.load(builder.bitcast(address, VECTOR.as_pointer()), align=8)


def store(builder: Any, vector: Any, address: Any) -> None:
    builder.store(vector, builder.bitcast(address, VECTOR.as_pointer()), align=8)


def fused(builder: Any, a: Any, b: Any, c: Any) -> Any:
    signature = ir.FunctionType(VECTOR, [VECTOR] * 3)
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, f"llvm.fma.v{LANES}f64"), [a, b, c])


def broadcast(builder: Any, value: Any) -> Any:
    first = builder.insert_element(VECTOR(None), value, _INDEX(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, LANES)(None))


def total(builder: Any, vector: Any) -> Any:
    result = builder.extract_element(vector, _INDEX(0))
    for lane in range(1, LANES):
        result = builder.fadd(result, builder.extract_element(vector, _INDEX(lane)))
    return result
