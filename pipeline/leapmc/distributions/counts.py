"""Distributions of counts. Each lists its probabilities by a recurrence, outwards from the mode."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from leapmc.arrays import Array
from leapmc.distributions.discrete import Listed
from leapmc.distributions.distribution import Sampler
from leapmc.distributions.laws.atoms import Lattice, certain
from leapmc.distributions.laws.counts import counts, near_normal_counts
from leapmc.distributions.laws.hazard import ParetoLaw
from leapmc.distributions.laws.law import Law
from leapmc.errors import InputError
from leapmc.inputs.numbers import NonNegative, Positive, Probability, Real, Whole
from leapmc.streams.draws import Draws

Chance = Annotated[Probability, Field(ge=1e-300)]
Order = Annotated[Real, Field(gt=-1, le=1e6)]
_MOST_TRIALS = 10_000


class Poisson(Listed):
    kind: str = "poisson"
    mean: NonNegative

    def _ratio(self, k: Array) -> Array:
        return self.mean / (k + 1)

    def _law(self) -> Law:
        m = self.mean
        return counts(self._ratio, m, math.inf if m else 0.0, lambda: near_normal_counts(m, m, m, m, m))


class Binomial(Listed):
    kind: str = "binomial"
    n: Annotated[Whole, Field(le=2**53)]
    p: Probability

    algorithms = (*Listed.algorithms, "sum_of_bernoullis")

    def _ratio(self, k: Array) -> Array:
        return (self.n - k) * self.p / ((k + 1) * (1 - self.p))

    def _wide(self) -> Law:
        pq, gap = self.p * (1 - self.p), 1 - 2 * self.p
        v = self.n * pq
        return near_normal_counts(self.n * self.p, v, v * gap, v * (1 - 6 * pq), v * gap * (1 - 12 * pq), self.n)

    def _law(self) -> Law:
        if self.p in (0, 1):
            return certain(self.n * self.p)
        return counts(self._ratio, (self.n + 1) * self.p, self.n, self._wide)

    def _successes(self, draws: Draws) -> Array:
        return (draws.uniforms(self.n) > 1 - self.p).sum(axis=0, dtype=np.float64)

    def _sampler(self) -> Sampler | None:
        if self.algorithm != "sum_of_bernoullis":
            return super()._sampler()
        if self.n > _MOST_TRIALS:
            raise InputError(f"sum_of_bernoullis takes n up to {_MOST_TRIALS}; use inversion", "algorithm")
        return Sampler(self._successes, self.n, cost=2.0 * self.n)


class _SmoothFailures(Law):
    """The negative binomial's CDF, as a function of a real count."""

    support = (-1.0, math.inf)

    def __init__(self, n: float, p: float) -> None:
        self.n, self.p = n, p

    def cdf(self, x: Array) -> Array:
        from scipy.special import betainc

        return np.where(x > -1, betainc(self.n, np.minimum(x, 1e150) + 1, self.p), 0.0)

    def sf(self, x: Array) -> Array:
        from scipy.special import betaincc

        return np.where(x > -1, betaincc(self.n, np.minimum(x, 1e150) + 1, self.p), 1.0)


class NegativeBinomial(Listed):
    """The failures before the n-th success, as in NumPy. n need not be whole, and `mean` may stand in for p."""

    kind: str = "negative_binomial"
    n: Positive
    p: Annotated[Probability, Field(ge=1e-100)] | None = None
    mean: NonNegative | None = None

    @property
    def _odds(self) -> float:
        """Of failure."""
        return (self.mean or 0.0) / self.n if self.p is None else (1 - self.p) / self.p

    def _ratio(self, k: Array) -> Array:
        return (k + self.n) / (k + 1) * (self._odds / (1 + self._odds))

    def _wide(self) -> Law:
        odds = self._odds
        mean, spread, gap = self.n * odds, odds * (1 + odds), 1 + 2 * odds
        v = self.n * spread
        if gap * gap < 2e-5 * v:
            return near_normal_counts(mean, v, v * gap, v * (1 + 6 * spread), v * gap * (1 + 12 * spread))
        return Lattice(_SmoothFailures(self.n, 1 / (1 + odds)), (0.0, math.inf), (mean, v))

    def _law(self) -> Law:
        if (self.p is None) == (self.mean is None):
            raise InputError("give one of p and mean", "p")
        return counts(self._ratio, (self.n - 1) * self._odds, math.inf if self._odds else 0.0, self._wide)


class Geometric(Listed):
    """The trials up to and including the first success, as in NumPy: 1, 2, ..."""

    kind: str = "geometric"
    p: Chance

    def _ratio(self, k: Array) -> Array:
        return np.full(k.size, 1 - self.p)

    def _wide(self) -> Law:
        moments = 1 / self.p, (1 - self.p) / self.p / self.p
        return Lattice(ParetoLaw(0.0, -1 / math.log1p(-self.p)), (1.0, math.inf), moments)

    def _law(self) -> Law:
        return certain(1) if self.p == 1 else counts(self._ratio, 1, math.inf, self._wide, first=1.0)


class Bessel(Listed):
    """P(j) is proportional to (b / 2)^(2 j) / (j! Gamma(j + v + 1))."""

    kind: str = "bessel"
    v: Order
    b: Annotated[NonNegative, Field(le=1e150)]

    def _ratio(self, k: Array) -> Array:
        return (self.b / 2) / (k + 1) * (self.b / 2) / (k + self.v + 1)

    def _wide(self) -> Law:
        # The cumulants are derivatives of log I_v(b) in 2 log b, here from Debye's expansion.
        s = math.hypot(self.v, self.b)
        t = (self.b / s) ** 2
        mean, variance = (s - self.v) / 2 - t / 4, t * s / 4 - t * (1 - t) / 4
        return near_normal_counts(mean, variance, t * s * (2 - t) / 8, t * s * (4 - 6 * t + 3 * t * t) / 16, s / 32)

    def _law(self) -> Law:
        mode = (math.hypot(self.v, self.b) - self.v) / 2 if self.b > 1e-100 else 0.0
        return counts(self._ratio, mode, math.inf if self.b else 0.0, self._wide)


class IncompleteGamma(Listed):
    """P(j) is proportional to l^j / Gamma(j + v + 1)."""

    kind: str = "incomplete_gamma"
    v: Order
    l: NonNegative  # noqa: E741

    def _ratio(self, k: Array) -> Array:
        return self.l / (k + self.v + 1)

    def _wide(self) -> Law:
        # Then l is far above v, and j + v has the cumulants of a Poisson count.
        return near_normal_counts(self.l - self.v, self.l, self.l, self.l, self.l)

    def _law(self) -> Law:
        return counts(self._ratio, self.l - self.v, math.inf if self.l else 0.0, self._wide)
