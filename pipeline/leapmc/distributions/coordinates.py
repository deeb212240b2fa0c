"""A distribution as the law of some coordinates, as a proposal or a weight is."""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from leapmc.arrays import Array
from leapmc.distributions.distribution import Distribution, Univariate
from leapmc.streams.draws import Draws


@dataclass(frozen=True)
class Coordinates:
    """A vector of `size` components, or that many independent copies of a scalar. Points are (size, samples)."""

    distribution: Distribution
    size: int

    @property
    def _copies(self) -> int:
        return 1 if self.distribution.components else self.size

    @property
    def draws(self) -> int:
        return self._copies * self.distribution.draws

    @property
    def cost(self) -> float:
        return self._copies * self.distribution.cost

    def sample(self, draws: Draws) -> Array:
        if self.distribution.components:
            return self.distribution.sample(draws)
        if isinstance(self.distribution, Univariate):
            return self.distribution.sample_many(draws, self.size)
        return np.array([self.distribution.sample(draws) for _ in range(self.size)])

    def log_factors(self, x: Array) -> Array:
        """Of the density: a row for each copy."""
        return np.atleast_2d(self.distribution.log_density(x))

    def log_density(self, x: Array) -> Array:
        return reduce(np.add, self.log_factors(x))  # NumPy's sum adds in another order when a tile has one sample
