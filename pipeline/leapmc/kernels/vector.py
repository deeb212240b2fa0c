"""The elementary functions over whole arrays of any shape. Each returns a new array."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from leapmc.arrays import Array
from leapmc.kernels import scalar
from leapmc.kernels.jit import kernel
from leapmc.kernels.normal import fill_normal_quantile


def elementwise(loop: Callable[[Array, Array], None]) -> Callable[[ArrayLike], Array]:
    """Turn a loop from one flat array into another into a function of arrays."""
    compiled = kernel(loop)

    def apply(x: ArrayLike) -> Array:
        x = np.asarray(x, dtype=np.float64, order="C")
        out = np.empty(x.shape)
        compiled(x.reshape(-1), out.reshape(-1))
        return out

    # Pickle finds it by name.
    apply.__module__, apply.__qualname__, apply.__doc__ = loop.__module__, loop.__qualname__, loop.__doc__
    return apply


@elementwise
def exp(x: Array, out: Array) -> None:
    outside = 0
    for i in range(x.size):
        out[i] = scalar.exp_in_range(x[i])
        outside |= not abs(x[i]) <= scalar.EXP_RANGE
    if outside:
        for i in range(x.size):
            out[i] = scalar.exp(x[i])


@elementwise
def expm1(x: Array, out: Array) -> None:
    for i in range(x.size):
        out[i] = scalar.expm1(x[i])


@elementwise
def log(x: Array, out: Array) -> None:
    for i in range(x.size):
        out[i] = scalar.log(x[i])


@elementwise
def log1p(x: Array, out: Array) -> None:
    for i in range(x.size):
        out[i] = scalar.log1p(x[i])


@elementwise
def sin(x: Array, out: Array) -> None:
    outside = 0
    for i in range(x.size):
        out[i] = scalar.sin(x[i])
        outside |= abs(x[i]) > scalar.SINE_RANGE
    for i in range(x.size if outside else 0):
        if abs(x[i]) > scalar.SINE_RANGE:
            out[i] = math.sin(x[i])


@elementwise
def cos(x: Array, out: Array) -> None:
    outside = 0
    for i in range(x.size):
        out[i] = scalar.cos(x[i])
        outside |= abs(x[i]) > scalar.SINE_RANGE
    for i in range(x.size if outside else 0):
        if abs(x[i]) > scalar.SINE_RANGE:
            out[i] = math.cos(x[i])


@elementwise
def normal_cdf(x: Array, out: Array) -> None:
    for i in range(x.size):
        out[i] = scalar.normal_cdf(x[i])


@elementwise
def normal_quantile(u: Array, out: Array) -> None:
    fill_normal_quantile(u, out)
