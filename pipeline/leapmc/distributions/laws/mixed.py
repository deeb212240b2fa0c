"""Laws made of others, each chosen with its own probability."""

import math
from collections.abc import Sequence

import numpy as np

from leapmc.arrays import Array
from leapmc.distributions.laws.atoms import Atoms
from leapmc.distributions.laws.law import Law, log_sum, quick
from leapmc.distributions.laws.search import Ramps
from leapmc.kernels import vector


class Mixed(Law):
    def __init__(self, parts: Sequence[Law], weights: Array) -> None:
        self.parts, self.weights = [part for part, w in zip(parts, weights, strict=True) if w > 0], weights[weights > 0]
        self.support = min(part.support[0] for part in self.parts), max(part.support[1] for part in self.parts)
        self.has_atoms = any(part.has_atoms for part in self.parts)

    def _mean_of(self, rows: Sequence[Array]) -> Array:
        return np.minimum(sum(w * row for w, row in zip(self.weights, rows, strict=True)), 1)

    def cdf(self, x: Array) -> Array:
        return np.where(x >= self.support[1], 1.0, self._mean_of([part.cdf(x) for part in self.parts]))

    def sf(self, x: Array) -> Array:
        return np.where(x < self.support[0], 1.0, self._mean_of([part.sf(x) for part in self.parts]))

    def log_density(self, x: Array) -> Array:
        return log_sum(part.log_density(x) + math.log(w) for part, w in zip(self.parts, self.weights, strict=True))

    def moments(self) -> tuple[float, float]:
        return mixed_moments([part.moments() for part in self.parts], self.weights)


def mixed_moments(moments: Sequence[tuple[float, float]], weights: Array) -> tuple[float, float]:
    means, variances = np.array(moments)[weights > 0].T
    with np.errstate(all="ignore"):
        mean = float(np.cumsum(weights[weights > 0] * means)[-1])
        variance = float(np.cumsum(weights[weights > 0] * (variances + np.square(means - mean)))[-1])
    return mean, variance if math.isfinite(mean) else abs(mean)


def mix(parts: Sequence[Law], weights: Array) -> Law:
    listed = [part for part in parts if isinstance(part, Atoms)]
    if len(listed) < len(parts):
        return Mixed(parts, weights)
    probabilities = [w * part.probabilities for part, w in zip(listed, weights, strict=True)]
    return Atoms(np.concatenate([part.values for part in listed]), np.concatenate(probabilities))


class Spliced(Mixed):
    """Parts that lie one after another, so that a probability picks its part directly."""

    slow, by_score = False, True

    def __init__(self, parts: Sequence[Law], weights: Array) -> None:
        super().__init__(parts, weights)
        self.jagged = any(part.jagged for part in self.parts)
        self._quick, self._main = [quick(part) for part in self.parts], int(self.weights.argmax())
        self._below = np.r_[0, np.cumsum(self.weights)[:-1]]
        self._above = np.r_[np.cumsum(self.weights[::-1])[-2::-1], 0]

    def quantile(self, u: Array) -> Array:
        return self.invert(u, 1 - u)

    def isf(self, q: Array) -> Array:
        return self.invert(1 - q, q)

    def from_normal(self, z: Array) -> Array:
        if not isinstance(self.parts[self._main], Atoms | Polygon):
            return self.invert(vector.normal_cdf(z), vector.normal_cdf(-z))
        # Most scores fall among the data, where one tail is enough.
        below, weight = self._below[self._main], self.weights[self._main]
        inner = vector.normal_cdf(z)
        inner -= below
        inner /= weight
        others = np.flatnonzero((inner <= 0) | (inner >= 1))
        out = self._quick[self._main].quantile(inner)
        out[others] = self.invert(vector.normal_cdf(z[others]), vector.normal_cdf(-z[others]))
        return out

    def invert(self, u: Array, q: Array) -> Array:
        below, above = self._below, self._above
        chosen, out = np.zeros(u.size, np.int64), np.empty(u.size)
        for k in range(1, len(self.parts)):
            chosen += u > below[k] if below[k] <= 0.5 else q < above[k - 1]
        for k, (part, weight) in enumerate(zip(self._quick, self.weights, strict=True)):
            lanes = np.flatnonzero(chosen == k)
            inner, outer = (np.clip((p[lanes] - edge) / weight, 0, 1) for p, edge in ((u, below[k]), (q, above[k])))
            if max(below[k], above[k]) > 0.5:  # only the smaller tail of the whole is accurate
                inner, outer = (1 - outer, outer) if below[k] > 0.5 else (inner, 1 - inner)
            out[lanes] = part.invert(inner, outer)
        return out


class Polygon(Law):
    """A CDF that is linear between edges: a histogram. Equal edges make an atom."""

    slow, jagged = False, True

    def __init__(self, edges: Array, weights: Array) -> None:
        held = weights > 0
        self._left, self._right = edges[:-1][held], edges[1:][held]
        self._bins = Atoms(np.arange(self._left.size, dtype=np.float64), weights[held])
        self._ramps = Ramps(self._bins.below, self._left, self._right, 0.0, 1.0)
        self.support, self.has_atoms = (self._left[0], self._right[-1]), bool((self._left == self._right).any())

    def _place(self, x: Array) -> tuple[Array, Array, Array]:
        """The probabilities below and above x, and the density."""
        k = np.maximum(np.searchsorted(self._left, x, side="right") - 1, 0)
        left, right, mass = self._left[k], self._right[k], self._bins.probabilities[k]
        passed = np.where(x >= right, 1.0, np.clip((x - left) / (right - left), 0, 1))
        density = np.where((x < left) | (x > right), 0.0, mass / (right - left))
        return self._bins.below[k] + passed * mass, self._bins.above[k + 1] + (1 - passed) * mass, density

    def cdf(self, x: Array) -> Array:
        return np.minimum(self._place(x)[0], 1)

    def sf(self, x: Array) -> Array:
        return np.minimum(self._place(x)[1], 1)

    def log_density(self, x: Array) -> Array:
        return vector.log(self._place(x)[2])

    def quantile(self, u: Array) -> Array:
        return self._ramps(u)

    def isf(self, q: Array) -> Array:
        return self.quantile(1 - q)

    def invert(self, u: Array, q: Array) -> Array:
        return self.quantile(u)

    def from_normal(self, z: Array) -> Array:
        return self.quantile(vector.normal_cdf(z))

    def moments(self) -> tuple[float, float]:
        width = self._right - self._left
        return mixed_moments(
            np.column_stack([self._left + width / 2, width * width / 12]).tolist(), self._bins.probabilities
        )
