"""The gamma family, and the beta distribution."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from leapmc.arrays import Array
from leapmc.distributions import lanes
from leapmc.distributions.components import total
from leapmc.distributions.distribution import Sampler, Univariate
from leapmc.distributions.laws.hazard import ParetoLaw
from leapmc.distributions.laws.law import Bracket, Law, either
from leapmc.distributions.laws.near_normal import NearNormal
from leapmc.distributions.lifetimes import Rated
from leapmc.errors import InputError
from leapmc.inputs.numbers import Count, Positive
from leapmc.kernels import vector
from leapmc.kernels.linear import matmul
from leapmc.streams.draws import Draws

Shape = Annotated[Positive, Field(ge=1e-100, le=1e100)]
NEAR_NORMAL = 2e5  # above this shape, SciPy's incomplete gamma loses digits in the lower tail
_MOST_TERMS = 10_000


def _times_log(factor: float, logs: Array) -> Array:
    return factor * logs if factor else np.zeros(logs.size)


class _GammaLaw(Law):
    support = (0.0, math.inf)

    def __init__(self, shape: float, scale: float) -> None:
        self.shape, self.scale = shape, scale

    def cdf(self, x: Array) -> Array:
        from scipy.special import gammainc

        return np.minimum(gammainc(self.shape, np.maximum(x / self.scale, 0)), 1)

    def sf(self, x: Array) -> Array:
        from scipy.special import gammaincc

        return gammaincc(self.shape, np.maximum(x / self.scale, 0))

    def log_density(self, x: Array) -> Array:
        y = x / self.scale
        logs = _times_log(self.shape - 1, vector.log(y)) - y - math.lgamma(self.shape) - math.log(self.scale)
        return np.where((y < 0) | np.isinf(y), -np.inf, logs)

    def bracket(self, target: Array, sign: int) -> Bracket:
        from scipy.special import gammainccinv, gammaincinv

        return *self.support, self.scale * (gammaincinv if sign > 0 else gammainccinv)(self.shape, target)

    def moments(self) -> tuple[float, float]:
        return self.shape * self.scale, self.shape * self.scale * self.scale


def gamma_law(shape: float, scale: float) -> Law:
    if shape == 1:
        return ParetoLaw(0.0, scale)
    return (
        _GammaLaw(shape, scale)
        if shape <= NEAR_NORMAL
        else NearNormal(shape, shape, 2 * shape, 6 * shape, 24 * shape, unit=scale)
    )


class Gamma(Rated):
    kind: str = "gamma"
    shape: Shape

    algorithms = ("inversion", "marsaglia_tsang", "sum_of_exponentials")

    def _law(self) -> Law:
        return gamma_law(self.shape, self.unit)

    def _by_rejection(self, draws: Draws) -> Array:
        return self.unit * lanes.gamma(self.shape, draws)

    def _by_sum(self, draws: Draws) -> Array:
        terms = int(self.shape)
        return matmul(np.full(terms, -self.unit), vector.log(1 - draws.uniforms(terms)))

    def _sampler(self) -> Sampler | None:
        if self.algorithm == "marsaglia_tsang":
            return Sampler(self._by_rejection, lanes.GAMMA_DRAWS, True)
        if self.algorithm == "sum_of_exponentials":
            if self.shape % 1 or self.shape > _MOST_TERMS:
                raise InputError(f"sum_of_exponentials needs a whole shape up to {_MOST_TERMS}", "algorithm")
            return Sampler(self._by_sum, int(self.shape))
        return None


class Erlang(Gamma):
    """The sum of `shape` exponentials."""

    kind: str = "erlang"
    shape: Annotated[Count, Field(le=2**53)]


class Chi2(Univariate):
    kind: str = "chi2"
    df: Shape

    algorithms = ("inversion", "marsaglia_tsang", "sum_of_squares")

    def _law(self) -> Law:
        return gamma_law(self.df / 2, 2.0)

    def _by_squares(self, draws: Draws) -> Array:
        return total(np.square(draws.normals(int(self.df))))

    def _sampler(self) -> Sampler | None:
        if self.algorithm == "sum_of_squares":
            if self.df % 1 or self.df > _MOST_TERMS:
                raise InputError(f"sum_of_squares needs a whole df up to {_MOST_TERMS}", "algorithm")
            return Sampler(self._by_squares, int(self.df))
        if self.algorithm == "marsaglia_tsang":
            return Gamma(shape=self.df / 2, scale=2.0, algorithm=self.algorithm).sampler
        return None


class _BetaLaw(Law):
    support = (0.0, 1.0)

    def __init__(self, a: float, b: float) -> None:
        self.a, self.b = a, b

    def cdf(self, x: Array) -> Array:
        from scipy.special import betainc

        below = betainc(self.a, self.b, np.clip(x, 0, 1))
        if self.b > 1e4:  # SciPy then loses digits beyond the mean
            beyond = x > self.a / (self.a + self.b)
            below[beyond] = 1 - self.sf(x[beyond])
        return below

    def sf(self, x: Array) -> Array:
        from scipy.special import betainc, betaincc

        x = np.clip(x, 0, 1)  # betaincc is slow, and needless where 1 - x is exact
        return either(x >= 0.5, lambda y: betainc(self.b, self.a, y), 1 - x, lambda y: betaincc(self.a, self.b, y), x)

    def log_density(self, x: Array) -> Array:
        from scipy.special import betaln

        logs = _times_log(self.a - 1, vector.log(x)) + _times_log(self.b - 1, vector.log1p(-x))
        return np.where((x < 0) | (x > 1), -np.inf, logs - betaln(self.a, self.b))

    def bracket(self, target: Array, sign: int) -> Bracket:
        from scipy.special import betainccinv, betaincinv, betaln

        # SciPy's inverses fail far out, where the first term of the series is a good start.
        log_below, log_above = (vector.log(target), vector.log1p(-target))[::sign]
        log_beta = betaln(self.a, self.b)
        low = vector.exp((log_below + math.log(self.a) + log_beta) / self.a)
        high = vector.exp((log_above + math.log(self.b) + log_beta) / self.b)
        guess = np.where(low < high, low, 1 - high)
        inner = (low * (1 + self.b) > 1e-6) & (high * (1 + self.a) > 1e-6) & (target > 1e-30)
        guess[inner] = (betaincinv if sign > 0 else betainccinv)(self.a, self.b, target[inner])
        return *self.support, guess

    def moments(self) -> tuple[float, float]:
        total = self.a + self.b
        return self.a / total, (self.a / total) * (self.b / total) / (total + 1)


class Beta(Univariate):
    kind: str = "beta"
    a: Annotated[Shape, Field(le=1e15)]
    b: Annotated[Shape, Field(le=1e15)]

    algorithms = ("inversion", "ratio_of_gammas")

    def _law(self) -> Law:
        exact = _BetaLaw(self.a, self.b)
        if min(self.a, self.b) <= 10 * NEAR_NORMAL:
            return exact
        (mean, v), n = exact.moments(), self.a + self.b
        gap = (self.b - self.a) / n
        k3 = 2 * gap * v / (n + 2)
        k4 = 6 * v * (gap * gap / (n + 2) - v) / (n + 3)
        k5 = 4 * (gap * (k4 + 3 * v * v) + mean * (1 - mean) * k3) / (n + 4) - 10 * k3 * v
        return NearNormal(mean, v, k3, k4, k5, exact.support)

    def _by_gammas(self, draws: Draws) -> Array:
        return lanes.beta(self.a, self.b, draws)

    def _sampler(self) -> Sampler | None:
        return None if self.algorithm == "inversion" else Sampler(self._by_gammas, 2 * lanes.GAMMA_DRAWS, True)
