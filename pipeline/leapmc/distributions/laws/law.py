"""What every law offers. Arguments are flat arrays, and the caller silences floating-point warnings."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np

from leapmc.arrays import Array
from leapmc.distributions.laws.solve import solve
from leapmc.distributions.table import Function as Function
from leapmc.distributions.table import MonotoneTable
from leapmc.kernels import scalar, vector

Bracket = tuple[Array | float, Array | float, Array | float]
SCORE_REACH = 8.3  # beyond the score of any uniform draw
LOG_ROOT_TWO_PI = 0.9189385332046728


def either(choice: Any, first: Function, a: Array, second: Function, b: Array) -> Array:
    """`where(choice, first(a), second(b))`, calling each function only where it is needed."""
    out, chosen, others = np.empty(a.size), np.flatnonzero(choice), np.flatnonzero(~choice)
    if chosen.size:
        out[chosen] = first(a[chosen])
    if others.size:
        out[others] = second(b[others])
    return out


def power(x: Array, exponent: Array | float) -> Array:
    return vector.exp(exponent * vector.log(x))


def log_sum(terms: Iterable[Array]) -> Array:
    """log(sum(exp(terms)))."""
    rows = list(terms)
    top = np.nan_to_num(np.max(rows, axis=0), nan=0.0, posinf=0.0, neginf=0.0)
    return top + vector.log(sum(vector.exp(row - top) for row in rows))


def at(function: Function, x: float) -> float:
    with np.errstate(all="ignore"):
        return float(function(np.array([x], dtype=np.float64))[0])


class Law(ABC):
    """Only the two tails are required. `cdf`, `sf` and `log_density` must accept any real number."""

    support: tuple[float, float] = (-math.inf, math.inf)
    has_atoms = False
    jagged = False  # whether the quantile has too many kinks for a table
    noise = 0.0  # the error of its tail probabilities, if that does not shrink with them
    slow = True  # whether the quantile is worth a table
    by_score = False  # whether `from_normal` is the quicker way in

    @abstractmethod
    def cdf(self, x: Array) -> Array: ...

    @abstractmethod
    def sf(self, x: Array) -> Array: ...

    def log_density(self, x: Array) -> Array:
        """Of the probabilities, if the law is discrete. NaN if unknown."""
        return np.full(x.size, np.nan)

    def bracket(self, target: Array, sign: int) -> Bracket:
        """Where `solve` starts."""
        return *self.support, math.nan

    def quantile(self, u: Array) -> Array:
        """It need only be accurate up to the median: `isf` serves the other half."""
        return solve(self.cdf, None if self.has_atoms else self.log_density, u, 1, self.bracket(u, 1))

    def isf(self, q: Array) -> Array:
        return solve(self.sf, None if self.has_atoms else self.log_density, q, -1, self.bracket(q, -1))

    def from_uniform(self, u: Array) -> Array:
        """The quantile of fresh draws, which it may overwrite."""
        return self.quantile(u)

    def from_score(self, z: Array) -> Array:
        """`from_normal` of fresh draws, which it may overwrite."""
        return self.from_normal(z)

    def invert(self, u: Array, q: Array) -> Array:
        """From both tail probabilities, by the smaller."""
        return either(u <= q, self.quantile, u, self.isf, q)

    def from_normal(self, z: Array) -> Array:
        tail = vector.normal_cdf(-np.abs(z))
        return either(z <= 0, self.quantile, tail, self.isf, tail)

    def restricted(self, lower: float, upper: float) -> "Law | None":
        """The law given lower <= X <= upper, if it has a better way to it than inversion."""
        return None

    def moments(self) -> tuple[float, float]:
        """By the trapezoid rule over the normal score; NaN if halving the step changes the answer."""
        z = np.arange(-30 * 256, 30 * 256 + 1) / 256
        x, weights = self.from_normal(z), vector.exp(-0.5 * z * z - LOG_ROOT_TWO_PI) / 256
        median = x[x.size // 2]

        def integral(terms: Array) -> float:
            growing = [not abs(terms[end]) <= 0.5 * abs(terms[inside]) for end, inside in ((0, 256), (-1, -257))]
            if any(growing):
                return sum(math.copysign(math.inf, terms[end]) for end, up in zip((0, -1), growing, strict=True) if up)
            total, size = math.fsum(terms), math.fsum(np.abs(terms))
            error = abs(2 * math.fsum(terms[::2]) - total) + 256 * (abs(terms[0]) + abs(terms[-1]))
            return total if error <= 1e-7 * size else math.nan

        shift = integral((x - median) * weights)
        if not math.isfinite(shift):
            return shift, abs(shift)
        return float(median + shift), integral(np.square((x - median - shift) * np.sqrt(weights)))


@vector.elementwise
def _odds(u: Array, out: Array) -> None:
    """Signed, and such that 1 + |odds| is 1 / 2 over the nearer tail."""
    for i in range(u.size):
        out[i] = (u[i] - 0.5) / scalar.minimum(1.0 - u[i], u[i])


class Tabulated(Law):
    """A slow law, with its quantile as a table over the normal score."""

    slow, by_score = False, True

    def __init__(self, exact: Law) -> None:
        self.exact, self.support, self.has_atoms = exact, exact.support, exact.has_atoms

    @cached_property
    def _table(self) -> MonotoneTable:
        if noise := self.exact.noise:
            return MonotoneTable(
                self.exact.from_normal, 7.0, lambda z: noise * vector.exp(0.5 * z * z + LOG_ROOT_TWO_PI)
            )
        return MonotoneTable(self.exact.from_normal, SCORE_REACH)

    @cached_property
    def _direct_table(self) -> MonotoneTable:
        """For callers who bring probabilities: it spares them the normal quantile."""
        return MonotoneTable(self._from_odds, 2.0**30)

    def _from_odds(self, odds: Array) -> Array:
        tail = 0.5 / (1 + np.abs(odds))
        return either(odds <= 0, self.exact.quantile, tail, self.exact.isf, tail)

    def __getstate__(self) -> dict[str, Any]:
        """Workers get the table, and never build their own."""
        return {"_table": self._table, **vars(self)}

    def cdf(self, x: Array) -> Array:
        return self.exact.cdf(x)

    def sf(self, x: Array) -> Array:
        return self.exact.sf(x)

    def log_density(self, x: Array) -> Array:
        return self.exact.log_density(x)

    def quantile(self, u: Array) -> Array:
        return self._table(vector.normal_quantile(u)) if self.exact.noise else self._direct_table(_odds(u))

    def isf(self, q: Array) -> Array:
        return self._table(-vector.normal_quantile(q)) if self.exact.noise else self._direct_table(-_odds(q))

    def invert(self, u: Array, q: Array) -> Array:
        return self._table(np.copysign(vector.normal_quantile(np.minimum(u, q)), u - q))

    def from_normal(self, z: Array) -> Array:
        return self._table(z)

    def moments(self) -> tuple[float, float]:
        return self.exact.moments()


def quick(law: Law) -> Law:
    return Tabulated(law) if law.slow else law


class Scored(Law):
    """An increasing function of a standard normal, known in closed form."""

    slow, by_score = False, True

    @abstractmethod
    def score(self, x: Array) -> Array: ...

    @abstractmethod
    def from_normal(self, z: Array) -> Array: ...

    @abstractmethod
    def log_slope(self, z: Array) -> Array | float:
        """Of `from_normal`."""

    def cdf(self, x: Array) -> Array:
        return vector.normal_cdf(self.score(x))

    def sf(self, x: Array) -> Array:
        return vector.normal_cdf(-self.score(x))

    def log_density(self, x: Array) -> Array:
        z = self.score(x)
        return np.where(np.isinf(z), -np.inf, -0.5 * z * z - LOG_ROOT_TWO_PI - self.log_slope(z))

    def quantile(self, u: Array) -> Array:
        return self.from_normal(vector.normal_quantile(u))

    def isf(self, q: Array) -> Array:
        return self.from_normal(-vector.normal_quantile(q))
