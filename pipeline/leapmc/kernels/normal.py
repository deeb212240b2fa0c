"""The normal quantile of a row of uniforms, which most runs spend most of their time in."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from leapmc.arrays import Array
from leapmc.kernels import coefficients, lanes, scalar
from leapmc.kernels.jit import kernel
from leapmc.kernels.lanes import LANES


def _body(_: Any, u: Any, out: Any, start: Any) -> Any:
    """`scalar.normal_quantile_body` for eight values, and a bit for each one in a tail, which spares a second scan."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def address(k: int) -> Any:
            return builder.gep(context.make_array(signature.args[k])(context, builder, args[k]).data, [args[2]])

        def constant(value: float) -> Any:
            return x.type([value] * LANES)

        x = lanes.load(builder, address(0))
        p = builder.fmul(x, builder.fsub(constant(1.0), x))
        top, bottom = constant(coefficients.BODY_P[0]), constant(coefficients.BODY_Q[0])
        for a, b in zip(coefficients.BODY_P[1:], coefficients.BODY_Q[1:], strict=True):
            top, bottom = lanes.fused(builder, top, p, constant(a)), lanes.fused(builder, bottom, p, constant(b))
        centred = builder.fsub(builder.fadd(x, x), constant(1.0))
        lanes.store(builder, builder.fdiv(builder.fmul(centred, top), bottom), address(1))
        tails = builder.fcmp_ordered("<", p, constant(scalar.NORMAL_BODY))
        return builder.zext(builder.bitcast(tails, ir.IntType(LANES)), ir.IntType(64))

    return types.int64(u, out, types.int64), generate


_fill_group: Any = intrinsic(_body)


@kernel
def fill_normal_quantile(u: Array, out: Array) -> None:
    """Flat, contiguous arrays that do not overlap. One value in 500 is in a tail, and is mended singly."""
    whole = u.size - u.size % LANES
    for start in range(0, whole, LANES):
        tails, i = _fill_group(u, out, start), start
        while tails:
            if tails & 1:
                out[i] = scalar.normal_quantile_tail(u[i])
            tails, i = tails >> 1, i + 1
    for i in range(whole, u.size):
        out[i] = scalar.normal_quantile(u[i])
