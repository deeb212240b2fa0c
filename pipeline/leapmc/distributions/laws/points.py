"""Any law as weighted points, with its atoms told apart from its continuous part."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from leapmc.arrays import Array, Integers, Mask
from leapmc.distributions.laws.atoms import Atoms
from leapmc.distributions.laws.law import SCORE_REACH, Law
from leapmc.kernels import vector

_MIN_REPEATS = 8  # neighbouring scores that must share a value for it to count as an atom
_BISECTIONS = 30
_NEGLIGIBLE = 1e-20


@dataclass(frozen=True, eq=False)
class Points:
    """Increasing values and their probabilities, which may add up to less than 1."""

    values: Array
    weights: Array

    @classmethod
    def none(cls) -> Self:
        return cls(np.empty(0), np.empty(0))

    @classmethod
    def gathered(cls, values: Array, places: Integers, weights: Array) -> Self:
        """Each value takes the sum of the weights whose place is its own."""
        return cls(values, np.asarray(np.bincount(places, weights), np.float64))

    @property
    def mass(self) -> float:
        return math.fsum(self.weights)

    def where(self, chosen: Mask) -> Self:
        return type(self)(self.values[chosen], self.weights[chosen])

    def normalised(self) -> Self:
        return type(self)(self.values, self.weights / (self.mass or 1.0))

    def cdf(self, x: Array | float) -> Array:
        return np.r_[0.0, np.cumsum(self.weights)][np.searchsorted(self.values, x, side="right")]


def cell_probabilities(edges: Array) -> Array:
    """The standard normal probability between each pair of increasing scores, accurate in both tails."""
    from_below = np.diff(vector.normal_cdf(edges))
    from_above = -np.diff(vector.normal_cdf(-edges))
    return np.maximum(np.where(edges[1:] <= 0, from_below, from_above), 0.0)


def _repeated(values: Array) -> tuple[Array, Integers, Integers]:
    """The values that a rising sequence stays at, with the first and last place of each."""
    starts = np.flatnonzero(np.diff(values, prepend=-np.inf) != 0)
    ends = np.r_[starts[1:], values.size] - 1
    long = ends - starts + 1 >= _MIN_REPEATS
    return values[starts[long]], starts[long], ends[long]


def _edge(law: Law, atoms: Array, inside: Array, outside: Array) -> Array:
    """The scores at which the quantile leaves each atom."""
    for _ in range(_BISECTIONS):
        middle = (inside + outside) / 2
        stays = law.from_normal(middle) == atoms
        inside = np.where(stays, middle, inside)
        outside = np.where(stays, outside, middle)
    return inside


def discretise(law: Law, cells: int) -> tuple[Points, Points]:
    """The whole law as about `cells` points, and those of them that are its atoms."""
    if isinstance(law, Atoms):
        atoms = Points(law.values, law.probabilities).where(law.probabilities > _NEGLIGIBLE)
        return atoms, atoms
    edges = np.linspace(-SCORE_REACH, SCORE_REACH, cells + 1)
    found = np.empty(0)
    if law.has_atoms:
        found, first, last = _repeated(law.from_normal(edges))
        lower = _edge(law, found, edges[first], edges[np.maximum(first - 1, 0)])
        upper = _edge(law, found, edges[last], edges[np.minimum(last + 1, cells)])
        edges = np.unique(np.r_[edges, lower, upper])
    values, places = np.unique(law.from_normal((edges[:-1] + edges[1:]) / 2), return_inverse=True)
    whole = Points.gathered(values, places, cell_probabilities(edges)).normalised()
    return whole, whole.where(np.isin(values, found))
