"""The classical ways to a standard normal. A method that makes a pair keeps one, since samples share nothing."""

import math
from functools import partial
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyval

from leapmc.arrays import Array
from leapmc.distributions.components import total
from leapmc.distributions.distribution import Sampler
from leapmc.distributions.laws.law import LOG_ROOT_TWO_PI
from leapmc.distributions.retry import Attempt, until_accepted
from leapmc.inputs.origin import origin
from leapmc.kernels import vector
from leapmc.streams.draws import Draws

# Beasley and Springer (1977) in the body, Moro (1995) in the tails.
_NUMERATOR = (2.50662823884, -18.61500062529, 41.39119773534, -25.44106049637)
_DENOMINATOR = (1.0, -8.47351093090, 23.08336743743, -21.06224101826, 3.13082909833)
_TAIL = (
    *(0.3374754822726147, 0.9761690190917186, 0.1607979714918209, 0.0276438810333863, 0.0038405729373609),
    *(0.0003951896511919, 0.0000321767881768, 0.0000002888167364, 0.0000003960315187),
)


def beasley_springer_moro(u: Array, newton: bool = True) -> Array:
    """The normal quantile: to 3e-9 in the body, and to rounding after the Newton step."""
    tail = np.minimum(u, 1 - u)
    y = 0.5 - tail
    body = y * polyval(y * y, _NUMERATOR) / polyval(y * y, _DENOMINATOR)
    z = np.where(y < 0.42, body, polyval(vector.log(-vector.log(tail)), _TAIL))
    if newton:
        z += (vector.normal_cdf(-z) - tail) * vector.exp(0.5 * z * z + LOG_ROOT_TWO_PI)
    return np.copysign(z, u - 0.5)


def _rational(draws: Draws) -> Array:
    return beasley_springer_moro(draws.uniforms(1)[0])


def _box_muller(draws: Draws) -> Array:
    u, v = draws.uniforms(2)
    return np.sqrt(-2 * vector.log(u)) * vector.cos(2 * math.pi * v)


def _twelve(draws: Draws) -> Array:
    return total(draws.uniforms(12)) - 6


def _polar(draws: Draws, lanes: Any) -> tuple[Array, Any]:
    x, y = 2 * draws.uniforms(2) - 1
    square = x * x + y * y
    return x * np.sqrt(-2 * vector.log(square) / square), (square < 1) & (square > 0)


def _from_laplace(draws: Draws, lanes: Any) -> tuple[Array, Any]:
    u, v = draws.uniforms(2)
    size = -vector.log(2 * np.minimum(u, 1 - u))
    return np.copysign(size, u - 0.5), np.square(size - 1) <= -2 * vector.log(v)


def _ratio(draws: Draws, lanes: Any) -> tuple[Array, Any]:
    u, v = draws.uniforms(2)
    x = math.sqrt(2 / math.e) * (2 * v - 1) / u
    return x, x * x <= -4 * vector.log(u)


_REJECTIONS: dict[str, tuple[Attempt, float]] = {
    "polar": (_polar, math.pi / 4),
    "rejection": (_from_laplace, math.sqrt(math.pi / (2 * math.e))),
    "ratio_of_uniforms": (_ratio, math.sqrt(math.pi * math.e) / 4),
}


def standard_normal(algorithm: str) -> Sampler:
    if algorithm in _REJECTIONS:
        attempt, rate = _REJECTIONS[algorithm]
        return Sampler(partial(until_accepted, attempt), 2, True, acceptance_rate=rate)
    if algorithm == "sum_of_twelve":
        origin().warnings.append("sum_of_twelve is approximate: its CDF is off by up to 0.0023, and it stops at 6")
        return Sampler(_twelve, 12)
    return Sampler(_box_muller, 2) if algorithm == "box_muller" else Sampler(_rational, 1, cost=40.0)
