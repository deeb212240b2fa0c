"""Distributions that are a closed-form function of an exponential variate."""

import math

import numpy as np

from leapmc.arrays import Array
from leapmc.distributions.distribution import Univariate
from leapmc.distributions.laws.hazard import Hazard, Mirrored, ParetoLaw, WeibullLaw
from leapmc.distributions.laws.law import Law
from leapmc.errors import InputError
from leapmc.inputs.numbers import Positive, Real
from leapmc.kernels import vector


class Rated(Univariate):
    """Takes a `rate` or a `scale`, its reciprocal. With neither, both are 1."""

    rate: Positive | None = None
    scale: Positive | None = None

    def _check(self) -> None:
        if self.rate is not None and self.scale is not None:
            raise InputError("give rate or scale (1 / rate), not both", "scale")
        if math.isinf(self.unit):
            raise InputError(f"must be at least 1e-308, not {self.rate:g}", "rate")

    @property
    def unit(self) -> float:
        """The scale, however it was given."""
        return self.scale or 1 / (self.rate or 1.0)


class Exponential(Rated):
    kind: str = "exponential"

    def _law(self) -> Law:
        return ParetoLaw(0.0, self.unit)


class Weibull(Univariate):
    """P(X > x) = exp(-(x / scale)^shape)."""

    kind: str = "weibull"
    shape: Positive
    scale: Positive = 1.0

    def _law(self) -> Law:
        return WeibullLaw(self.shape, self.scale)


class Rayleigh(Univariate):
    """P(X > x) = exp(-x^2 / (2 scale^2))."""

    kind: str = "rayleigh"
    scale: Positive = 1.0

    def _law(self) -> Law:
        return WeibullLaw(2.0, self.scale * math.sqrt(2))


class _BridgeLaw(Hazard):
    def __init__(self, end: float, variance: float) -> None:
        self.end, self.variance, self.support = end, variance, (max(end, 0.0), math.inf)

    def hazard(self, x: Array) -> Array:
        return 2 * x * (x - self.end) / self.variance

    def log_rate(self, x: Array) -> Array:
        return vector.log((4 * x - 2 * self.end) / self.variance)

    def from_exponential(self, e: Array) -> Array:
        # The root of the quadratic, in the form that does not cancel.
        excess = self.variance * e / (abs(self.end) + np.sqrt(self.end * self.end + 2 * self.variance * e))
        return self.support[0] + np.where((e == 0) | np.isinf(e), e, excess)


class BridgeMaximum(Univariate):
    """The maximum of a Brownian bridge from 0 to `end`: P(X > x) = exp(-2 x (x - end) / variance)."""

    kind: str = "bridge_maximum"
    end: Real = 0.0
    variance: Positive = 1.0

    def _law(self) -> Law:
        return _BridgeLaw(self.end, self.variance)


class _LeastExtremeLaw(Hazard):
    def __init__(self, location: float, scale: float) -> None:
        self.location, self.scale = location, scale

    def hazard(self, x: Array) -> Array:
        return vector.exp((x - self.location) / self.scale)

    def log_rate(self, x: Array) -> Array:
        return (x - self.location) / self.scale - math.log(self.scale)

    def from_exponential(self, e: Array) -> Array:
        return self.location + self.scale * vector.log(e)

    def moments(self) -> tuple[float, float]:
        return self.location - np.euler_gamma * self.scale, math.pi**2 / 6 * self.scale * self.scale


class Gumbel(Univariate):
    """Of maxima: P(X <= x) = exp(-exp(-(x - location) / scale))."""

    kind: str = "gumbel"
    location: Real = 0.0
    scale: Positive = 1.0

    def _law(self) -> Law:
        return Mirrored(_LeastExtremeLaw(-self.location, self.scale))


class Pareto(Univariate):
    """P(X > x) = (minimum / x)^alpha."""

    kind: str = "pareto"
    alpha: Positive
    minimum: Positive = 1.0

    def _law(self) -> Law:
        return ParetoLaw(1 / self.alpha, self.minimum / self.alpha, self.minimum)


class Lomax(Univariate):
    """P(X > x) = (1 + x / scale)^-alpha."""

    kind: str = "lomax"
    alpha: Positive
    scale: Positive = 1.0

    def _law(self) -> Law:
        return ParetoLaw(1 / self.alpha, self.scale / self.alpha)


class GeneralisedPareto(Univariate):
    """P(X > x) = (1 + shape (x - location) / scale)^(-1 / shape)."""

    kind: str = "generalised_pareto"
    shape: Real
    scale: Positive = 1.0
    location: Real = 0.0

    def _law(self) -> Law:
        return ParetoLaw(self.shape, self.scale, self.location)


class _NegatedPowerLaw(Hazard):
    def __init__(self, alpha: float, scale: float) -> None:
        self.alpha, self.scale, self.support = alpha, scale, (-scale, 0.0)

    def hazard(self, x: Array) -> Array:
        return -self.alpha * vector.log(-x / self.scale)

    def log_rate(self, x: Array) -> Array:
        return vector.log(-self.alpha / x)

    def from_exponential(self, e: Array) -> Array:
        return -self.scale * vector.exp(e / -self.alpha)

    def moments(self) -> tuple[float, float]:
        mean = self.scale * self.alpha / (self.alpha + 1)
        return -mean, mean * mean / (self.alpha * (self.alpha + 2))


class Power(Univariate):
    """P(X <= x) = (x / scale)^alpha, between 0 and `scale`."""

    kind: str = "power"
    alpha: Positive
    scale: Positive = 1.0

    def _law(self) -> Law:
        return Mirrored(_NegatedPowerLaw(self.alpha, self.scale))
