"""Deductibles and limits, as a distribution of what they leave to pay."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from leapmc.arrays import Array
from leapmc.distributions.catalogue import AnyUnivariate
from leapmc.distributions.distribution import Sampler, Univariate
from leapmc.distributions.laws.atoms import Atoms
from leapmc.distributions.laws.law import Law
from leapmc.distributions.rounding import Ties
from leapmc.inputs.numbers import Extended, NonNegative
from leapmc.streams.draws import Draws


@dataclass(frozen=True)
class Terms:
    deductible: float = 0.0
    limit: float = math.inf

    def __bool__(self) -> bool:
        return self != Terms()

    def __call__(self, loss: Array) -> Array:
        return np.clip(loss - self.deductible, 0.0, self.limit)

    def cover(self, margin: Univariate) -> Univariate:
        return Covered(of=margin, deductible=self.deductible, limit=self.limit) if self else margin


class _CoveredLaw(Law):
    has_atoms, slow = True, False

    def __init__(self, whole: Law, terms: Terms) -> None:
        self._whole, self._terms, self.by_score = whole, terms, whole.by_score
        self.support = tuple(terms(np.array(whole.support)))

    def cdf(self, x: Array) -> Array:
        return np.select([x < 0, x >= self._terms.limit], [0.0, 1.0], self._whole.cdf(x + self._terms.deductible))

    def sf(self, x: Array) -> Array:
        return np.select([x < 0, x >= self._terms.limit], [1.0, 0.0], self._whole.sf(x + self._terms.deductible))

    def quantile(self, u: Array) -> Array:
        return self._terms(self._whole.quantile(u))

    def isf(self, q: Array) -> Array:
        return self._terms(self._whole.isf(q))

    def from_normal(self, z: Array) -> Array:
        return self._terms(self._whole.from_normal(z))


def _paid(terms: Terms, margin: Univariate, draws: Draws) -> Array:
    return terms(margin.sample(draws))


class Covered(Univariate):
    """It takes the same draws as the loss that it covers, so gross and net come from the same claims."""

    kind: str = "covered"
    of: AnyUnivariate
    deductible: NonNegative
    limit: Extended

    @property
    def terms(self) -> Terms:
        return Terms(self.deductible, self.limit)

    def _law(self) -> Law | None:
        if not self.of.exact:
            return None
        law = self.of.law
        return Atoms(self.terms(law.values), law.probabilities) if isinstance(law, Atoms) else self._approximate_law

    @property
    def _approximate_law(self) -> Law | None:
        return _CoveredLaw(self.of.law, self.terms) if self.of.invertible else None

    def _law_by_construction(self) -> Law | None:
        return self.of.computed_law and _CoveredLaw(self.of.computed_law, self.terms)

    @cached_property
    def ties(self) -> Ties:
        """Those of the loss, less the deductible; and the atoms at 0 and at the limit."""
        whole = self.of.ties
        if self.of.exact:
            at_zero = float(self.of.cdf(self.deductible))
            at_limit = float(self.of.sf(self.deductible + self.limit)) if self.limit < math.inf else 0.0
        else:
            at_zero = float(self.deductible > 0)
            at_limit = float(self.limit < math.inf)
        limits = np.array([self.limit] if at_limit else [])
        probability = min(whole.probability + at_zero + at_limit, 1.0)
        largest = float(whole.amounts.max(initial=0.0)) * whole.terms
        if not 0 < self.deductible <= largest:
            return replace(whole, amounts=np.r_[whole.amounts, limits], probability=probability)
        amounts = np.r_[whole.amounts, self.deductible, limits]
        return Ties(amounts, probability, whole.terms + 1, whole.cancelled + self.deductible)

    def _sampler(self) -> Sampler:
        return replace(self.of.sampler, sample=partial(_paid, self.terms, self.of))

    def sample_many(self, draws: Draws, count: int) -> Array:
        return self.terms(self.of.sample_many(draws, count))

    def support(self) -> tuple[float, float]:
        low, high = self.terms(np.array(self.of.support()))
        return float(low), float(high)

    def moments(self) -> tuple[float, float]:
        return math.nan, math.nan

    @property
    def finite_moments(self) -> int:
        return 2 if self.limit < math.inf else self.of.finite_moments
