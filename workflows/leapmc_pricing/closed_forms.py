"""Expectations under a normal log price, undiscounted. They take numbers or rows of samples alike."""

import math

import numpy as np
from numpy.typing import ArrayLike

from leapmc.arrays import Array
from leapmc.kernels import scalar, vector
from leapmc.kernels.intrinsics import fma, select
from leapmc.kernels.jit import inline, kernel
from leapmc_pricing.paths import log

_MOST_EXPONENT = 700.0


@inline
def _between(high: float, low: float) -> float:
    """N(high) - N(low), from the nearer tail."""
    side = select(high + low > 0.0, -1.0, 1.0)
    return scalar.maximum(0.0, side * (scalar.normal_cdf(side * high) - scalar.normal_cdf(side * low)))


@kernel
def _corridor(rows: Array, least: float, most: float, asset: float, cash: float, floor: float, out: Array) -> None:
    mean, variance, lower, upper = rows[0], rows[1], rows[2], rows[3]
    for i in range(out.size):
        m, root = mean[i], math.sqrt(variance[i])
        above, below = m - scalar.maximum(least, lower[i]), m - scalar.minimum(most, upper[i])
        high = select(root > 0.0, above / root, select(above > 0.0, math.inf, -math.inf))
        low = select(root > 0.0, below / root, select(below < 0.0, -math.inf, math.inf))
        forward = scalar.exp(fma(0.5, variance[i], m))
        value = fma(asset * forward, _between(high + root, low + root), cash * _between(high, low))
        out[i] = scalar.maximum(floor, value)


def _on_rows(laws: tuple[ArrayLike, ...], terms: tuple[float, float, float, float, float]) -> Array:
    rows = np.empty((4, *np.broadcast(*laws).shape))
    rows[0], rows[1], rows[2], rows[3] = laws
    out = np.empty(rows.shape[1:])
    _corridor(rows.reshape(4, -1), *terms, out.reshape(-1))
    return out


def corridor(
    mean: ArrayLike, variance: ArrayLike, lower: ArrayLike, upper: ArrayLike, asset: float, cash: float
) -> Array:
    """The mean of asset exp(Y) + cash over lower < Y < upper, for a normal Y."""
    return _on_rows((mean, variance, lower, upper), (-math.inf, math.inf, asset, cash, -math.inf))


def in_the_money(sign: float, strike: float) -> tuple[float, float]:
    """The log prices at which a call (sign 1) or a put (-1) pays."""
    return (log(strike), math.inf) if sign > 0 else (-math.inf, log(strike))


def black(
    mean: ArrayLike,
    variance: ArrayLike,
    sign: float,
    strike: float,
    lower: ArrayLike = -math.inf,
    upper: ArrayLike = math.inf,
) -> Array:
    """A call or put, which pays only if the log price ends between the bounds."""
    return _on_rows((mean, variance, lower, upper), (*in_the_money(sign, strike), sign, -sign * strike, 0.0))


def surviving(
    start: ArrayLike,
    drift: float,
    variance: float | Array,
    bounds: tuple[float, float],
    sign: float,
    strike: float | None,
) -> Array:
    """A call or put, or 1 if there is no strike, paid only if a Brownian log price never touches its one finite bound.

    By reflection. `drift` and `variance` are those of the whole period.
    """
    start, (lower, upper) = np.asarray(start), bounds
    distance = (lower if upper == math.inf else upper) - start
    direct, image = (
        corridor(mean, variance, lower, upper, 0.0, 1.0)
        if strike is None
        else black(mean, variance, sign, strike, lower, upper)
        for mean in (start + drift, start + drift + 2 * distance)
    )
    weight = vector.exp(np.minimum(2 * drift * distance / variance, _MOST_EXPONENT))
    return np.where((lower < start) & (start < upper), np.maximum(direct - weight * image, 0.0), 0.0)


def touch(distance: float, drift: float, variance: float, interest: float) -> float | None:
    """The value of 1 paid when a Brownian motion first moves by `distance`. All figures are for the whole period.

    None if the rate is so negative that the formula leaves the real numbers.
    """
    if (square := drift * drift + 2 * interest * variance) < 0:
        return None
    speed, gap, root = np.array([1.0, -1.0]) * math.sqrt(square), abs(distance), math.sqrt(variance)
    weights = vector.exp(np.minimum((drift * distance - speed * gap) / variance, _MOST_EXPONENT))
    return float((weights * vector.normal_cdf((speed - gap) / root)).sum())
