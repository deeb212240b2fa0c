"""A compound distribution as the subject of a job, whose tail has conditional estimators."""

import math
from collections.abc import Collection
from functools import partial

import numpy as np

from leapmc.arrays import Array
from leapmc.distributions.compound import Compound, term_batches
from leapmc.kernels.linear import matmul
from leapmc.streams.draws import Draws
from leapmc_sampling.subject import Chance, Drawn, Subject, Threshold
from leapmc_sampling.variates import Variates


class RandomSum(Variates):
    distribution: Compound

    def chance(self, threshold: Threshold) -> Chance | None:
        severity = self.distribution.severity
        # With atoms, a tie between the level and a sum would hang on rounding.
        if self.distribution.truncated or not severity.exact or severity.has_atoms:
            return None
        mean, variance = self.distribution.moments()
        near = threshold.level < mean + (2 * math.sqrt(variance) if math.isfinite(variance) else 0.0) < math.inf
        return partial(self._beyond, threshold, not near)

    def _beyond(self, threshold: Threshold, far: bool, drawn: Drawn) -> Array:
        """Given all terms but the last. Far out, it is also taken to be the largest (Asmussen and Kroese, 2006)."""
        (count, total, largest), (_, level, above, inclusive) = drawn.given, threshold
        sf = self.distribution.severity.sf
        chance = count * sf(np.maximum(level - total, largest)) if far else sf(level - total)
        empty = inclusive if level == 0 else above == (level < 0)
        return np.where(count > 0, chance if above else 1 - chance, float(empty))

    def conditional(self) -> Subject:
        return _SplitSum(self.distribution)


class _SplitSum(RandomSum):
    @property
    def draws(self) -> int:
        return self.distribution.frequency.draws + self.distribution.severity.draws

    @property
    def cost(self) -> float:
        return 60.0 + 1.5 * self.distribution.cost

    def sample(self, draws: Draws, keep: Collection[str]) -> Drawn:
        count, last = self.distribution.frequency.sample(draws), self.distribution.severity.sample(draws)
        total, largest = np.zeros(draws.size), np.full(draws.size, -math.inf)
        for lanes, terms in term_batches(np.maximum(count - 1, 0), self.distribution.severity, draws):
            total[lanes] += matmul(np.ones(len(terms)), terms)
            largest[lanes] = np.maximum(largest[lanes], terms.max(axis=0))
        drawn = self._drawn(np.where(count > 0, total + last, 0.0))
        drawn.given = count, total, largest
        return drawn
