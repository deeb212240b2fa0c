"""Single instructions that Numba does not expose."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

_DOUBLE, _WORD = ir.DoubleType(), ir.IntType(64)


def _fused(builder: Any, a: Any, b: Any, c: Any) -> Any:
    signature = ir.FunctionType(_DOUBLE, [_DOUBLE] * 3)
    return builder.call(builder.module.declare_intrinsic("llvm.fma", [_DOUBLE], signature), [a, b, c])


def _fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c with one rounding."""
    return types.float64(*[types.float64] * 3), lambda _, builder, __, args: _fused(builder, *args)


def _horner(_: Any, x: Any, coefficients: Any) -> Any:
    """A polynomial from a tuple of coefficients, highest degree first, unrolled."""

    def generate(_: Any, builder: Any, __: Any, args: Any) -> Any:
        total = builder.extract_value(args[1], 0)
        for k in range(1, len(coefficients)):
            total = _fused(builder, total, args[0], builder.extract_value(args[1], k))
        return total

    return types.float64(types.float64, coefficients), generate


def _to_bits(_: Any, x: Any) -> Any:
    """The bits of a double, as an int64."""
    return types.int64(types.float64), lambda _, builder, __, args: builder.bitcast(args[0], _WORD)


def _from_bits(_: Any, bits: Any) -> Any:
    """The double with these bits."""
    return types.float64(types.int64), lambda _, builder, __, args: builder.bitcast(args[0], _DOUBLE)


def _select(_: Any, condition: Any, a: Any, b: Any) -> Any:
    """`a if condition else b` for doubles, without a branch."""
    return types.float64(types.boolean, types.float64, types.float64), lambda _, builder, __, args: builder.select(
        *args
    )


def _opaque(_: Any, word: Any) -> Any:
    """The same word, but the optimiser cannot tell."""
    signature = ir.FunctionType(_WORD, [_WORD])
    return types.uint64(types.uint64), lambda _, builder, __, args: builder.asm(signature, "", "=r,0", args, False)


opaque: Any = intrinsic(_opaque)
fma: Any = intrinsic(_fma)
horner: Any = intrinsic(_horner)
to_bits: Any = intrinsic(_to_bits)
from_bits: Any = intrinsic(_from_bits)
select: Any = intrinsic(_select)
