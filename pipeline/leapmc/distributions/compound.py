"""The sum of a random number of independent severities."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from leapmc.arrays import Array, Integers
from leapmc.distributions.catalogue import AnyUnivariate
from leapmc.distributions.distribution import Sampler, Univariate
from leapmc.distributions.laws.law import Law
from leapmc.distributions.laws.points import Points, discretise
from leapmc.distributions.laws.truncated import truncate
from leapmc.distributions.rounding import NEGLIGIBLE_TIES, Rounding, Ties
from leapmc.errors import InputError, RunError
from leapmc.kernels import vector
from leapmc.kernels.linear import matmul
from leapmc.streams.draws import Draws

MOST_MEAN_TERMS, MOST_TERMS = 10**7, 10**9
# A lane's terms come in these batches whatever its neighbours need, so its sum always has the same bits.
_BATCHES = (4096, 512, 64, 16, 4, 1)
_DOUBLES = 2**15
_MAX_ADDITIONS = 2 * _BATCHES[0]  # that one term passes through, within its batch and among the batches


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


def terms_within(part: Univariate) -> float:
    """How many terms one variate takes, with those of the sums that a truncation rejects."""
    return max(part.mean_terms / (part.acceptance_rate or 1.0), 1.0)


def check_terms(mean_terms: float, key: str) -> None:
    """Refuses random sums that are nested so that a sample would never finish."""
    if mean_terms > MOST_MEAN_TERMS:
        raise InputError(
            f"with the sums nested in it, each sample would add up {mean_terms:.3g} terms, and the most is "
            f"{MOST_MEAN_TERMS:g}; lower a frequency, or replace an inner sum by one distribution",
            key,
        )


class Compound(Univariate):
    """Samples are exact sums. The CDF and quantile come from a table, built only if they are asked for."""

    kind: str = "compound"
    frequency: AnyUnivariate
    severity: AnyUnivariate

    algorithms = ("composition",)

    def _check(self) -> None:
        counts = self._trial_counts
        if (self.frequency.support()[0] < 0 and self.frequency.exact) or not ((counts >= 0) & (counts % 1 == 0)).all():
            raise InputError("must give whole numbers from 0 up, as poisson and negative_binomial do", "frequency")
        if self._mean_count > MOST_MEAN_TERMS:
            raise InputError(f"must have a mean of at most {MOST_MEAN_TERMS:g}, not {self._mean_count:g}", "frequency")
        check_terms(self.mean_terms, "frequency")

    @property
    def mean_terms(self) -> float:
        return self.frequency.mean_terms + self._mean_count * terms_within(self.severity)

    @cached_property
    def _trial_counts(self) -> Array:
        affordable = int(MOST_MEAN_TERMS / max(self.frequency.mean_terms, 1.0))
        return self.frequency.sampler.trial(min(max(affordable, 2), 1024))

    @cached_property
    def _mean_count(self) -> float:
        mean = self.frequency.moments()[0]
        return math.fsum(self._trial_counts) / self._trial_counts.size if math.isnan(mean) else mean

    def _law(self) -> None:
        return None

    @cached_property
    def _table(self) -> Law | None:
        """Before truncation."""
        from leapmc.distributions.laws.aggregate import aggregate

        frequency = self.frequency.computed_law
        severity = frequency and self.severity.computed_law
        with np.errstate(all="ignore"):
            return aggregate(frequency, severity) if frequency and severity else None

    @cached_property
    def _approximate_law(self) -> Law | None:
        with np.errstate(all="ignore"):
            return self._table and truncate(self._table, self.lower, self.upper)

    @property
    def revision(self) -> int:
        return max(super().revision, int(self._rounding is not None))

    @property
    def revision_under_copula(self) -> int:
        from leapmc.distributions.laws.aggregate import SmoothSum

        return int(not (self.frequency.exact and self.severity.exact and isinstance(self._table, SmoothSum)))

    @cached_property
    def ties(self) -> Ties:
        """The sum is at an atom if every claim is at one."""
        claim = self.severity.ties
        if self.frequency.exact:
            with np.errstate(all="ignore"):
                counts = discretise(self.frequency.law, 1024)[0]
        else:
            counts = Points(np.sort(self._trial_counts), np.ones(self._trial_counts.size)).normalised()
        some = counts.where(counts.values > 0)
        no_claims = counts.where(counts.values == 0).mass
        all_at_atoms = math.fsum(some.weights * vector.exp(some.values * vector.log(claim.probability)))
        if all_at_atoms <= NEGLIGIBLE_TIES:
            return Ties(np.zeros(1), no_claims)
        terms = min(float(counts.values[-1]), _MAX_ADDITIONS) + claim.terms
        return Ties(claim.amounts, no_claims + all_at_atoms, terms, (1 + self._mean_count) * claim.cancelled)

    @cached_property
    def _rounding(self) -> Rounding | None:
        return self.ties.rounding

    def _sum(self, draws: Draws) -> Array:
        total = random_sum(self.frequency.sample(draws), self.severity, draws)
        return self._rounding(total) if self._rounding else total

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
