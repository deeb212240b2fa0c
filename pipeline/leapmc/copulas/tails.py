"""Changes of variable that keep their digits in both tails.

The exponential of a uniform U is -log U: it is small where U would round to 1.
"""

import math

import numpy as np

from leapmc.arrays import Array
from leapmc.kernels import scalar, vector
from leapmc.kernels.intrinsics import select
from leapmc.kernels.jit import inline
from leapmc.kernels.vector import elementwise

TINY = 2.0**-1022
NEGLIGIBLE = -37.0  # below this, exp(x) is lost beside 1
_LN2 = math.log(2)


@inline
def _log_either(flip: bool, p: float) -> float:
    """log(1 - p) if `flip`, else log(p), for TINY <= p <= 1/2."""
    u = select(flip, 1.0 - p, p)
    return scalar.log_in_range(u) + select(flip, ((1.0 - u) - p) / u, 0.0)


@inline
def _nearer_tail(e: float) -> float:
    """The smaller of U and 1 - U."""
    return scalar.maximum(TINY, select(e > _LN2, scalar.exp(-e), -scalar.expm1(-e)))


@elementwise
def exponential(z: Array, out: Array) -> None:
    """-log U from the normal score of U."""
    for i in range(z.size):
        out[i] = scalar.maximum(TINY, scalar.normal_cdf(-abs(z[i])))
    for i in range(z.size):
        out[i] = -_log_either(z[i] > 0.0, out[i])


@elementwise
def complement(e: Array, out: Array) -> None:
    """-log(1 - U) from -log U."""
    for i in range(e.size):
        out[i] = _nearer_tail(e[i])
    for i in range(e.size):
        out[i] = -_log_either(e[i] > _LN2, out[i])


@elementwise
def _tail(e: Array, out: Array) -> None:
    for i in range(e.size):
        out[i] = _nearer_tail(e[i])


@elementwise
def softplus(x: Array, out: Array) -> None:
    """log(1 + exp(x))."""
    for i in range(x.size):
        out[i] = scalar.exp(-abs(x[i]))
    for i in range(x.size):
        out[i] = scalar.maximum(0.0, x[i]) + scalar.log1p(out[i])


def score(e: Array) -> Array:
    """The normal score of U from -log U."""
    return np.copysign(vector.normal_quantile(_tail(e)), _LN2 - e)


def complement_of_log(s: Array) -> Array:
    """`complement(exp(s))`, also where exp(s) underflows."""
    return np.where(s < NEGLIGIBLE, -s, complement(vector.exp(s)))


def log_complement(e: Array) -> Array:
    """`log(complement(e))`, also where the complement underflows."""
    return np.where(e > -NEGLIGIBLE, -e, vector.log(complement(e)))
