"""The sum of a random number of independent severities."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from leapmc.arrays import Array, Integers
from leapmc.distributions.catalogue import AnyUnivariate
from leapmc.distributions.distribution import Sampler, Univariate
from leapmc.distributions.laws.law import Law
from leapmc.distributions.laws.truncated import truncate
from leapmc.errors import InputError, RunError
from leapmc.kernels.linear import matmul
from leapmc.streams.draws import Draws

MOST_MEAN_TERMS, MOST_TERMS = 10**7, 10**9
# A lane's terms come in these batches whatever its neighbours need, so its sum always has the same bits.
_BATCHES = (4096, 512, 64, 16, 4, 1)
_DOUBLES = 2**15


def term_batches(counts: Array, severity: Univariate, draws: Draws) -> Iterator[tuple[Integers, Array]]:
    """Each lane's count of severities, from spare draws: some distinct lanes at a time, and terms (batch, lanes)."""
    if not (counts <= MOST_TERMS).all():
        raise RunError(f"a sample needs {counts.max():g} severities; the most is {MOST_TERMS:g}")
    left = counts.astype(np.int64)
    for batch in _BATCHES:
        while (wanting := np.flatnonzero(left >= batch)).size:
            left[wanting] -= batch
            for start in range(0, wanting.size, _DOUBLES // batch):
                lanes = wanting[start : start + _DOUBLES // batch]
                yield lanes, severity.sample_many(draws.spare(lanes), batch)


def random_sum(counts: Array, severity: Univariate, draws: Draws) -> Array:
    total = np.zeros(draws.size)
    for lanes, terms in term_batches(counts, severity, draws):
        total[lanes] += matmul(np.ones(len(terms)), terms)
    return total


class Compound(Univariate):
    """Samples are exact sums. The CDF and quantile come from a table, built only if they are asked for."""

    kind: str = "compound"
    frequency: AnyUnivariate
    severity: AnyUnivariate

    algorithms = ("composition",)

    def _check(self) -> None:
        counts = self.frequency.sampler.trial(1024)
        if (self.frequency.support()[0] < 0 and self.frequency.exact) or not ((counts >= 0) & (counts % 1 == 0)).all():
            raise InputError("must give whole numbers from 0 up, as poisson and negative_binomial do", "frequency")
        if self._mean_count > MOST_MEAN_TERMS:
            raise InputError(f"must have a mean of at most {MOST_MEAN_TERMS:g}, not {self._mean_count:g}", "frequency")

    @cached_property
    def _mean_count(self) -> float:
        mean = self.frequency.moments()[0]
        return math.fsum(self.frequency.sampler.trial(1024)) / 1024 if math.isnan(mean) else mean

    def _law(self) -> None:
        return None

    @cached_property
    def _approximate_law(self) -> Law | None:
        from leapmc.distributions.laws.aggregate import aggregate

        if not (self.frequency.exact and self.severity.exact):
            return None
        with np.errstate(all="ignore"):
            law = aggregate(self.frequency.law, self.severity.law)
            return law and truncate(law, self.lower, self.upper)

    def _sum(self, draws: Draws) -> Array:
        return random_sum(self.frequency.sample(draws), self.severity, draws)

    def _sampler(self) -> Sampler:
        cost = 30 + self.frequency.cost + round(self._mean_count * self.severity.cost)
        return Sampler(self._sum, self.frequency.draws, True, cost)

    def support(self) -> tuple[float, float]:
        low, high = self.severity.support()
        return max(self.lower, 0.0 if low >= 0 else -math.inf), min(self.upper, 0.0 if high <= 0 else math.inf)

    def _moments_by_construction(self) -> int:
        return min(self.frequency.finite_moments, self.severity.finite_moments) if self._mean_count else 2

    def moments(self) -> tuple[float, float]:
        if self.truncated:
            return math.nan, math.nan
        (count, spread), (mean, variance) = self.frequency.moments(), self.severity.moments()
        return (count * mean, count * variance + (spread * mean * mean if spread else 0.0)) if count else (0.0, 0.0)
