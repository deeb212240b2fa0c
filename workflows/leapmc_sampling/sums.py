"""A compound distribution as the subject of a job, whose tail has conditional estimators."""

import math
from collections.abc import Collection
from functools import partial
from typing import Any

import numpy as np

from leapmc.arrays import Array
from leapmc.distributions.distribution import Distribution, Univariate
from leapmc.streams.draws import Draws
from leapmc_sampling.subject import Chance, Drawn, Subject, Threshold
from leapmc_sampling.variates import Variates

_MOST_TERMS = 100_000  # expected in a sum
_LARGEST_BATCH = 64


class RandomSum(Variates):
    def __init__(self, distribution: Distribution) -> None:
        super().__init__(distribution)
        compound: Any = distribution
        self._frequency: Univariate = compound.frequency
        self._severity: Univariate = compound.severity
        self._terms = self._frequency.moments()[0]
        self._whole = not compound.truncated

    def chance(self, threshold: Threshold) -> Chance | None:
        if not (self._whole and self._severity.exact and self._terms <= _MOST_TERMS):
            return None
        if self._severity.has_atoms:  # a tie between a level and a sum would then hang on rounding
            return None
        mean, variance = self.distribution.moments()
        near = threshold.level < mean + (2 * math.sqrt(variance) if math.isfinite(variance) else 0.0) < math.inf
        return partial(self._beyond, threshold, not near)

    def _beyond(self, threshold: Threshold, far: bool, drawn: Drawn) -> Array:
        """Given all terms but the last. Far out, it is also taken to be the largest (Asmussen and Kroese, 2006)."""
        (count, total, largest), (_, level, above, inclusive) = drawn.given, threshold
        if far:
            chance = count * self._severity.sf(np.maximum(level - total, largest))
        else:
            chance = self._severity.sf(level - total)
        empty = inclusive if level == 0 else above == (level < 0)
        return np.where(count > 0, chance if above else 1 - chance, float(empty))

    def conditional(self) -> Subject:
        return _SplitSum(self.distribution)


class _SplitSum(RandomSum):
    def __init__(self, distribution: Distribution) -> None:
        super().__init__(distribution)
        self.open_ended, self._batch = True, min(int(self._terms / 2) + 1, _LARGEST_BATCH)

    @property
    def draws(self) -> int:
        return self._frequency.draws + self._severity.draws

    @property
    def cost(self) -> float:
        return 60.0 + (10.0 + self._severity.cost) * (self._terms + self._batch)

    def sample(self, draws: Draws, keep: Collection[str]) -> Drawn:
        count, last = self._frequency.sample(draws), self._severity.sample(draws)
        left, total, largest = count - 1, np.zeros(draws.size), np.full(draws.size, -math.inf)
        while (lanes := np.flatnonzero(left > 0)).size:
            terms = self._severity.sample_many(draws.spare(lanes), self._batch)
            wanted = np.arange(self._batch)[:, None] < left[lanes]
            total[lanes] += np.cumsum(np.where(wanted, terms, 0.0), axis=0)[-1]
            largest[lanes] = np.maximum(largest[lanes], np.where(wanted, terms, -math.inf).max(axis=0))
            left -= self._batch
        drawn = self._drawn(np.where(count > 0, total + last, 0.0))
        drawn.given = count, total, largest
        return drawn
