"""Symmetric distributions with a location and a scale."""

import math
from abc import abstractmethod
from functools import partial
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from leapmc.arrays import Array
from leapmc.distributions import lanes
from leapmc.distributions.distribution import Sampler, Univariate
from leapmc.distributions.laws.law import Bracket, Law
from leapmc.distributions.normal import affine
from leapmc.distributions.retry import until_accepted
from leapmc.inputs.numbers import Positive, Real
from leapmc.kernels import scalar, vector
from leapmc.kernels.intrinsics import select
from leapmc.streams.draws import Draws


class _Symmetric(Law):
    """Described by its standard form, centred on 0."""

    slow = False
    variance: float  # NaN if there is no mean

    def __init__(self, location: float, scale: float) -> None:
        self.location, self.scale = location, scale

    @abstractmethod
    def tail(self, t: Array) -> Array:
        """P(T > t) for t >= 0."""

    @abstractmethod
    def log_height(self, t: Array) -> Array:
        """Of the density, for t >= 0."""

    @abstractmethod
    def standard(self, u: Array) -> Array:
        """The quantile."""

    def _below(self, t: Array) -> Array:
        tail = self.tail(np.abs(t))
        return np.where(t > 0, 1 - tail, tail)

    def cdf(self, x: Array) -> Array:
        return self._below((x - self.location) / self.scale)

    def sf(self, x: Array) -> Array:
        return self._below((self.location - x) / self.scale)

    def log_density(self, x: Array) -> Array:
        return self.log_height(np.abs(x - self.location) / self.scale) - math.log(self.scale)

    def quantile(self, u: Array) -> Array:
        return affine(self.standard(u), self.location, self.scale)

    def isf(self, q: Array) -> Array:
        return affine(self.standard(q), self.location, -self.scale)

    def from_normal(self, z: Array) -> Array:
        return affine(np.copysign(self.standard(vector.normal_cdf(-np.abs(z))), z), self.location, self.scale)

    def moments(self) -> tuple[float, float]:
        return math.nan if math.isnan(self.variance) else self.location, self.variance * self.scale * self.scale


@vector.elementwise
def _laplace_quantile(u: Array, out: Array) -> None:
    for i in range(u.size):
        out[i] = math.copysign(scalar.log(2.0 * scalar.minimum(1.0 - u[i], u[i])), u[i] - 0.5)


class _LaplaceLaw(_Symmetric):
    variance = 2.0

    def tail(self, t: Array) -> Array:
        return 0.5 * vector.exp(-t)

    def log_height(self, t: Array) -> Array:
        return -t - math.log(2)

    def standard(self, u: Array) -> Array:
        return _laplace_quantile(u)


class _LogisticLaw(_Symmetric):
    variance = math.pi**2 / 3

    def tail(self, t: Array) -> Array:
        return 1 / (1 + vector.exp(t))

    def log_height(self, t: Array) -> Array:
        return -t - 2 * vector.log1p(vector.exp(-t))

    def standard(self, u: Array) -> Array:
        return vector.log(u / (1 - u))


@vector.elementwise
def _cauchy_quantile(u: Array, out: Array) -> None:
    for i in range(u.size):
        tail = scalar.minimum(1.0 - u[i], u[i])
        size = scalar.sin(math.pi * (0.5 - tail)) / scalar.sin(math.pi * tail)
        out[i] = select(u[i] < 0.5, -abs(size), abs(size))


class _StudentLaw(_Symmetric):
    def __init__(self, df: float, location: float, scale: float) -> None:
        super().__init__(location, scale)
        self.df, self.slow = df, df != 1
        self.variance = df / (df - 2) if df > 2 else math.inf if df > 1 else math.nan

    @property
    def _log_peak(self) -> float:
        from scipy.special import poch

        return math.log(poch(self.df / 2, 0.5) / math.sqrt(math.pi * self.df))

    def tail(self, t: Array) -> Array:
        from scipy.special import stdtr

        # SciPy squares t. Long before that overflows, the tail is a pure power.
        return np.where(
            t < 1e100, stdtr(self.df, -t), vector.exp(self.log_height(t) + vector.log(np.minimum(t, 1e308))) / self.df
        )

    def log_height(self, t: Array) -> Array:
        ratio = t / math.sqrt(self.df)
        logs = np.where(ratio < 1e100, vector.log1p(ratio * ratio), 2 * vector.log(t) - math.log(self.df))
        return self._log_peak - (self.df + 1) / 2 * logs

    def standard(self, u: Array) -> Array:
        if self.df == 1:
            return _cauchy_quantile(u)
        return np.copysign(Law.isf(_StudentLaw(self.df, 0.0, 1.0), np.minimum(u, 1 - u)), u - 0.5)

    def bracket(self, target: Array, sign: int) -> Bracket:
        """For `standard` alone."""
        from scipy.special import stdtrit

        log_power = (self._log_peak + (self.df - 1) / 2 * math.log(self.df) - vector.log(target)) / self.df
        guess = np.where(log_power > 20 + math.log1p(self.df), vector.exp(log_power), -stdtrit(self.df, target))
        return 0.0, np.where(target == 0.5, 0.0, np.inf), guess


class _Located(Univariate):
    location: Real = 0.0
    scale: Positive = 1.0


class Laplace(_Located):
    kind: str = "laplace"

    def _law(self) -> Law:
        return _LaplaceLaw(self.location, self.scale)


class Logistic(_Located):
    kind: str = "logistic"

    def _law(self) -> Law:
        return _LogisticLaw(self.location, self.scale)


class Cauchy(_Located):
    kind: str = "cauchy"

    algorithms = ("inversion", "ratio_of_uniforms")

    def _law(self) -> Law:
        return _StudentLaw(1.0, self.location, self.scale)

    def _in_half_disc(self, draws: Draws, lanes: Any) -> tuple[Array, Any]:
        u, v = draws.uniforms(2)
        v = 2 * v - 1
        return affine(v / u, self.location, self.scale), u * u + v * v <= 1

    def _sampler(self) -> Sampler | None:
        if self.algorithm == "inversion":
            return None
        return Sampler(partial(until_accepted, self._in_half_disc), 2, True, acceptance_rate=math.pi / 4)


class StudentT(_Located):
    """`scale` multiplies the standard form, so it is not the standard deviation."""

    kind: str = "student_t"
    df: Annotated[Positive, Field(ge=1e-100, le=1e100)]

    algorithms = ("inversion", "normal_over_chi")

    def _law(self) -> Law:
        return _StudentLaw(self.df, self.location, self.scale)

    def _by_ratio(self, draws: Draws) -> Array:
        return affine(lanes.student_t(self.df, draws), self.location, self.scale)

    def _sampler(self) -> Sampler | None:
        return None if self.algorithm == "inversion" else Sampler(self._by_ratio, 1 + lanes.GAMMA_DRAWS, True)
