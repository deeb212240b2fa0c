"""A law that is known by a table of its quantiles."""

import math

import numpy as np

from leapmc.arrays import Array, Integers
from leapmc.distributions.laws.law import SCORE_REACH, Scored
from leapmc.distributions.laws.search import Ramps
from leapmc.kernels import vector

_KNOTS_PER_SCORE = 4096


class Polyline(Scored):
    """Its quantile is linear in the normal score between knots, and flat beyond them. Equal values make an atom."""

    jagged = True

    def __init__(
        self, scores: Array, values: Array, has_atoms: bool, support: tuple[float, float] = (-math.inf, math.inf)
    ) -> None:
        self.support = support
        self.has_atoms = has_atoms
        self._scores = scores
        self._values = values
        self._ramps = Ramps(scores, values[:-1], values[1:], -SCORE_REACH, 2 * SCORE_REACH)

    def from_normal(self, z: Array) -> Array:
        return self._ramps(z)

    def score(self, x: Array) -> Array:
        return np.interp(x, self._values, self._scores, -np.inf, np.inf)

    def log_slope(self, z: Array) -> Array:
        return vector.log((self.from_normal(z + 0.005) - self.from_normal(z - 0.005)) / 0.01)


def knots_among(scores: Array) -> Integers:
    """Which of these rising scores to keep: the first and last of each short stretch, so that atoms keep both ends."""
    changes = np.flatnonzero(np.diff(np.floor(scores * _KNOTS_PER_SCORE)))
    return np.unique(np.r_[0, changes, changes + 1, scores.size - 1])
