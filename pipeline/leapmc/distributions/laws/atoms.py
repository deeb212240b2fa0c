"""Discrete laws: a list of atoms with a guided search, and whole numbers too many to list."""

import math
from functools import cached_property

import numpy as np

from leapmc.arrays import Array
from leapmc.distributions.laws.law import SCORE_REACH, Law, quick
from leapmc.distributions.laws.search import Search
from leapmc.distributions.laws.truncated import empty_window, truncate
from leapmc.kernels import scalar, vector
from leapmc.kernels.jit import kernel

_ROUNDING = 1 + 2.0**-50  # 0.1 added eight times must still reach 0.8


@kernel
def _pick(u: Array, values: Array) -> None:
    for i in range(u.size):
        u[i] = values[np.uint64(max(min(int(np.ceil(u[i] * values.size)), values.size) - 1, 0))]


class Atoms(Law):
    """Values in any order, with weights that need not add up to 1."""

    has_atoms, slow = True, False

    def __init__(self, values: Array, weights: Array) -> None:
        self._equally_likely = np.sort(values) if (weights == weights[0]).all() else None
        self.values, places = np.unique(values[weights > 0], return_inverse=True)
        weights = np.asarray(np.bincount(places, weights[weights > 0]), dtype=np.float64)
        total = math.fsum(weights)
        self.probabilities, self.support = weights / total, (self.values[0], self.values[-1])
        self.below = np.r_[0, np.minimum(np.cumsum(weights[:-1]) / total, 1), 1]
        self.above = np.r_[1, np.minimum(np.cumsum(weights[:0:-1])[::-1] / total, 1), 0]

    @cached_property
    def _by_probability(self) -> Search:
        return Search(np.minimum(self.below[1:] * _ROUNDING, 1 - 2.0**-53), self.values, 0.0, 1.0)

    @cached_property
    def _by_score(self) -> Search:
        below, above = self.below[1:], self.above[1:]
        scores = np.where(below < 0.5, vector.normal_quantile(below), -vector.normal_quantile(above))
        return Search(np.maximum.accumulate(scores), self.values, -SCORE_REACH, 2 * SCORE_REACH)

    def cdf(self, x: Array) -> Array:
        return self.below[np.searchsorted(self.values, x, side="right")]

    def sf(self, x: Array) -> Array:
        return self.above[np.searchsorted(self.values, x, side="right")]

    def log_density(self, x: Array) -> Array:
        place = np.minimum(np.searchsorted(self.values, x), self.values.size - 1)
        return np.where(self.values[place] == x, vector.log(self.probabilities[place]), -np.inf)

    def quantile(self, u: Array) -> Array:
        return self._by_probability(u)

    def from_uniform(self, u: Array) -> Array:
        if self._equally_likely is None:
            return self.quantile(u)
        _pick(u, self._equally_likely)
        return u

    def isf(self, q: Array) -> Array:
        return self.values[np.minimum(np.searchsorted(-self.above[1:], -q * _ROUNDING), self.values.size - 1)]

    def from_normal(self, z: Array) -> Array:
        return self._by_score(z)

    def restricted(self, lower: float, upper: float) -> Law | None:
        kept = (self.values >= lower) & (self.values <= upper)
        if not kept.any():
            raise empty_window(lower, upper, self.support)
        return Atoms(self.values[kept], self.probabilities[kept])

    def moments(self) -> tuple[float, float]:
        mean = math.fsum(self.values * self.probabilities)
        return mean, math.fsum(np.square(self.values - mean) * self.probabilities)


def certain(value: float) -> Law:
    return Atoms(np.array([float(value)]), np.ones(1))


def whole_window(lower: float, upper: float, support: tuple[float, float]) -> tuple[float, float]:
    """The first and last whole numbers of the support that lie in the window."""
    low, high = max(np.ceil(lower), support[0]), min(np.floor(upper), support[1])
    if low > high:
        raise empty_window(lower, upper, support)
    return low, high


@kernel
def _round_up(y: Array, least: float, most: float) -> None:
    for i in range(y.size):
        y[i] = scalar.minimum(most, scalar.maximum(least, np.ceil(y[i]))) + 0.0


class Lattice(Law):
    """The ceiling of a continuous variate, whose CDF at whole numbers is therefore this law's."""

    has_atoms, slow = True, False

    def __init__(self, smooth: Law, support: tuple[float, float], moments: tuple[float, float] | None = None) -> None:
        self.smooth, self.support, self._moments = smooth, support, moments
        self._quick = quick(smooth)
        self.by_score = self._quick.by_score

    def _whole(self, y: Array) -> Array:
        _round_up(y, float(self.support[0]), float(self.support[1]))
        return y

    def from_uniform(self, u: Array) -> Array:
        return self._whole(self._quick.from_uniform(u))

    def cdf(self, x: Array) -> Array:
        return self.smooth.cdf(np.floor(x))

    def sf(self, x: Array) -> Array:
        return self.smooth.sf(np.floor(x))

    def log_density(self, x: Array) -> Array:
        below = self.cdf(x)
        mass = np.where(below < 0.5, below - self.cdf(x - 1), self.sf(x - 1) - self.sf(x))
        return np.where(x == np.floor(x), vector.log(np.maximum(mass, 0)), -np.inf)

    def quantile(self, u: Array) -> Array:
        return self._whole(self._quick.quantile(u))

    def isf(self, q: Array) -> Array:
        return self._whole(self._quick.isf(q))

    def from_normal(self, z: Array) -> Array:
        return self._whole(self._quick.from_normal(z))

    def restricted(self, lower: float, upper: float) -> Law | None:
        low, high = whole_window(lower, upper, self.support)
        return Lattice(truncate(self.smooth, low - 1, high), (low, high))

    def moments(self) -> tuple[float, float]:
        return self._moments or (math.nan, math.nan)


def ceiling(smooth: Law, support: tuple[float, float]) -> Lattice:
    """For a law that is spread over many whole numbers, with moments by Sheppard's correction."""
    mean, variance = smooth.moments()
    return Lattice(smooth, support, (mean + 0.5, variance + 1 / 12))
