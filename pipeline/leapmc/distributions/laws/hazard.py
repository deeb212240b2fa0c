"""Laws that are an increasing function of a standard exponential, and their mirror images."""

import math
from abc import abstractmethod

import numpy as np

from leapmc.arrays import Array
from leapmc.distributions.laws.law import Law, at, power
from leapmc.kernels import scalar, vector
from leapmc.kernels.intrinsics import select
from leapmc.kernels.jit import kernel


@vector.elementwise
def _exponential_quantile(u: Array, out: Array) -> None:
    # For a uniform draw 1 - u is exact, and the logarithm needs no correction.
    inexact = 0
    for i in range(u.size):
        q = 1.0 - u[i]
        out[i] = 0.0 - scalar.log_in_range(q)
        inexact |= (1.0 - q != u[i]) | (q <= 0.0)
    if inexact:
        for i in range(u.size):
            out[i] = 0.0 - scalar.log1p(-u[i])


@vector.elementwise
def _exponential_from_normal(z: Array, out: Array) -> None:
    for i in range(z.size):
        out[i] = scalar.normal_cdf(-abs(z[i]))
    for i in range(z.size):
        tail = out[i]
        above = select(z[i] > 0.0, tail, 1.0 - tail)
        out[i] = select(z[i] > 0.0, 0.0, (tail - (1.0 - above)) / above) - scalar.log(above)


class Hazard(Law):
    """P(X > x) = exp(-hazard(x))."""

    slow = False

    @abstractmethod
    def hazard(self, x: Array) -> Array:
        """The cumulative hazard, for x in the support."""

    @abstractmethod
    def log_rate(self, x: Array) -> Array | float:
        """The log of its derivative."""

    @abstractmethod
    def from_exponential(self, e: Array) -> Array:
        """Its inverse. It may overwrite `e`."""

    def cdf(self, x: Array) -> Array:
        return -vector.expm1(-self.hazard(np.clip(x, *self.support)))

    def sf(self, x: Array) -> Array:
        return vector.exp(-self.hazard(np.clip(x, *self.support)))

    def log_density(self, x: Array) -> Array:
        outside = (x < self.support[0]) | (x > self.support[1]) | np.isinf(x)
        return np.where(outside, -np.inf, self.log_rate(x) - self.hazard(x))

    def quantile(self, u: Array) -> Array:
        return self.from_exponential(_exponential_quantile(u))

    def isf(self, q: Array) -> Array:
        return self.from_exponential(0.0 - vector.log(q))

    def from_normal(self, z: Array) -> Array:
        return self.from_exponential(_exponential_from_normal(z))


class ParetoLaw(Hazard):
    """Generalised: the exponential at shape 0, and bounded above for a negative shape."""

    def __init__(self, shape: float, scale: float, location: float = 0.0) -> None:
        self.shape, self.scale, self.location = shape if abs(shape) > 1e-100 else 0.0, scale, location
        self.support = location, location - scale / shape if self.shape < 0 else math.inf

    def hazard(self, x: Array) -> Array:
        excess = (x - self.location) / self.scale
        if not self.shape:
            return excess
        return np.where(x >= self.support[1], np.inf, vector.log1p(np.maximum(self.shape * excess, -1)) / self.shape)

    def log_rate(self, x: Array) -> Array:
        if not self.shape:
            return np.full(x.size, -math.log(self.scale))
        return -vector.log(self.scale + self.shape * (x - self.location))

    def from_exponential(self, e: Array) -> Array:
        if self.shape:
            e *= self.shape
            e = vector.expm1(e)
        if (factor := self.scale / (self.shape or 1.0)) != 1:
            e *= factor
        if self.location:
            e += self.location
        return e

    def restricted(self, lower: float, upper: float) -> Law | None:
        """Above any threshold it is of the same family."""
        if upper < self.support[1] or lower >= self.support[1]:
            return None
        return ParetoLaw(self.shape, self.scale + self.shape * (lower - self.location), lower)

    def moments(self) -> tuple[float, float]:
        excess = self.scale / (1 - self.shape) if self.shape < 1 else math.inf
        return self.location + excess, excess * excess / (1 - 2 * self.shape) if self.shape < 0.5 else math.inf


@kernel
def _scaled_root(x: Array, scale: float) -> None:
    for i in range(x.size):
        x[i] = scale * math.sqrt(x[i])


class WeibullLaw(Hazard):
    support = (0.0, math.inf)

    def __init__(self, shape: float, scale: float) -> None:
        self.shape, self.scale = shape, scale

    def hazard(self, x: Array) -> Array:
        return power(x / self.scale, self.shape)

    def log_rate(self, x: Array) -> Array | float:
        growth = (self.shape - 1) * vector.log(x / self.scale) if self.shape != 1 else 0.0
        return math.log(self.shape / self.scale) + growth

    def from_exponential(self, e: Array) -> Array:
        if self.shape == 2:
            _scaled_root(e, self.scale)
            return e
        return self.scale * power(e, 1 / self.shape)

    def moments(self) -> tuple[float, float]:
        if self.shape > 1000:  # the formula cancels
            return super().moments()
        first, second = math.lgamma(1 + 1 / self.shape), math.lgamma(1 + 2 / self.shape)
        mean = self.scale * at(vector.exp, first)
        return mean, mean * mean * at(vector.expm1, second - 2 * first)


class Mirrored(Law):
    """The law of -X, for a continuous X with a quick quantile."""

    slow = False

    def __init__(self, law: Law) -> None:
        self.law, self.support = law, (0.0 - law.support[1], 0.0 - law.support[0])

    def cdf(self, x: Array) -> Array:
        return self.law.sf(-x)

    def sf(self, x: Array) -> Array:
        return self.law.cdf(-x)

    def log_density(self, x: Array) -> Array:
        return self.law.log_density(-x)

    def quantile(self, u: Array) -> Array:
        return 0.0 - self.law.isf(u)

    def isf(self, q: Array) -> Array:
        return 0.0 - self.law.quantile(q)

    def from_normal(self, z: Array) -> Array:
        return 0.0 - self.law.from_normal(-z)

    def moments(self) -> tuple[float, float]:
        mean, variance = self.law.moments()
        return -mean, variance
