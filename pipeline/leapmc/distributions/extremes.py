"""The maximum and the minimum of independent variates."""

import math
from collections.abc import Sequence
from functools import cached_property, reduce
from typing import Annotated, ClassVar

import numpy as np
from pydantic import BeforeValidator, Field

from leapmc.arrays import Array
from leapmc.distributions.compound import check_terms, terms_within
from leapmc.distributions.distribution import Sampler, Univariate
from leapmc.distributions.laws.atoms import Atoms
from leapmc.distributions.laws.law import Law, log_sum
from leapmc.distributions.mixtures import Parts
from leapmc.errors import InputError
from leapmc.inputs.numbers import Count
from leapmc.inputs.origin import origin
from leapmc.inputs.spec import as_list
from leapmc.kernels import vector
from leapmc.streams.draws import Draws

_MOST_DRAWS = 100_000


class _ExtremeLaw(Law):
    """Of `count` copies of each part. One tail is the product of theirs: the CDF, for the `greatest`."""

    def __init__(self, parts: Sequence[Law], count: int, greatest: bool) -> None:
        self.parts, self.count, self.greatest, pick = parts, count, greatest, max if greatest else min
        self.support = pick(part.support[0] for part in parts), pick(part.support[1] for part in parts)
        self.has_atoms, self.jagged = any(p.has_atoms for p in parts), any(p.jagged for p in parts)
        self.slow = len(parts) > 1 or parts[0].slow or not (self.has_atoms or self.jagged)

    def _log_factors(self, x: Array) -> list[Array]:
        tails = (_both_tails(part, x)[:: 1 if self.greatest else -1] for part in self.parts)
        return [_log_of(near, far) for near, far in tails]

    def _tail(self, x: Array, product: bool) -> Array:
        logs = self.count * sum(self._log_factors(x))
        return vector.exp(logs) if product else -vector.expm1(logs)

    def cdf(self, x: Array) -> Array:
        return self._tail(x, self.greatest)

    def sf(self, x: Array) -> Array:
        return self._tail(x, not self.greatest)

    def log_density(self, x: Array) -> Array:
        if self.has_atoms:
            return super().log_density(x)
        factors = self._log_factors(x)
        total = self.count * sum(factors)
        rates = log_sum(part.log_density(x) - own for part, own in zip(self.parts, factors, strict=True))
        return np.where(total == -np.inf, -np.inf, math.log(self.count) + total + rates)

    def _of_copies(self, u: Array, q: Array) -> Array:
        root = (_log_of(u, q) if self.greatest else _log_of(q, u)) / self.count
        return self.parts[0].invert(*(vector.exp(root), -vector.expm1(root))[:: 1 if self.greatest else -1])

    def quantile(self, u: Array) -> Array:
        return self._of_copies(u, 1 - u) if len(self.parts) == 1 else super().quantile(u)

    def isf(self, q: Array) -> Array:
        return self._of_copies(1 - q, q) if len(self.parts) == 1 else super().isf(q)


def _both_tails(law: Law, x: Array) -> tuple[Array, Array]:
    """The CDF and its complement. An extreme finds them together, or each level of nesting would double the work."""
    if not isinstance(law, _ExtremeLaw):
        return law.cdf(x), law.sf(x)
    logs = law.count * sum(law._log_factors(x))
    product, rest = vector.exp(logs), -vector.expm1(logs)
    return (product, rest) if law.greatest else (rest, product)


def _log_of(p: Array, complement: Array) -> Array:
    return np.where(p < 0.5, vector.log(p), vector.log1p(-complement))


class Maximum(Univariate):
    """The greatest of `count` independent copies of each distribution in `of`."""

    kind: str = "maximum"
    of: Annotated[Parts, BeforeValidator(as_list)]
    count: Annotated[Count, Field(le=2**53)] = 1

    algorithms = ("composition", "inversion", "direct")
    greatest: ClassVar[bool] = True

    def _law(self) -> Law | None:
        if not all(part.exact for part in self.of):
            return None
        parts = [part.exact_law for part in self.of]
        law, listed = _ExtremeLaw(parts, self.count, self.greatest), [p.values for p in parts if isinstance(p, Atoms)]
        if len(listed) < len(parts):
            return law
        values = np.unique(np.concatenate(listed))
        below, above = np.r_[0, law.cdf(values)], np.r_[1, law.sf(values)]
        return Atoms(values, np.where(below[1:] < 0.5, np.diff(below), -np.diff(above)))

    @cached_property
    def _members(self) -> Sequence[tuple[Univariate, int]]:
        """What to sample, and how often. By default the copies of one distribution take a single draw."""
        merge = self.algorithm != "direct" and self.count > 1
        return [
            (type(self)(of=[part], count=self.count), 1) if merge and part.exact else (part, self.count)
            for part in self.of
        ]

    def _check(self) -> None:
        check_terms(self.mean_terms, "count")
        if len(self.of) == self.count == 1:
            origin().warnings.append(f"the {self.kind} of one variate is that variate; give count, or a list under of")

    @property
    def mean_terms(self) -> float:
        if self.algorithm == "direct":
            return self.count * math.fsum(terms_within(part) for part in self.of)
        return self.count * super().mean_terms

    def _moments_by_construction(self) -> int:
        """A maximum keeps each upper tail, and a part that is bounded below has no other. A minimum is the mirror."""
        end = 0 if self.greatest else 1
        return min((part.finite_moments for part in self.of if math.isfinite(part.support()[end])), default=2)

    def _compare(self, draws: Draws) -> Array:
        pick = np.maximum if self.greatest else np.minimum
        return reduce(pick, (pick.reduce(part.sample_many(draws, count)) for part, count in self._members))

    def _sampler(self) -> Sampler | None:
        if self.algorithm == "inversion" or (self.algorithm != "direct" and len(self.of) == 1 and self.of[0].exact):
            return None
        fixed = sum(part.draws * count for part, count in self._members)
        if fixed > _MOST_DRAWS:
            raise InputError(f"would take {fixed} draws a sample; the most is {_MOST_DRAWS}", "count")
        cost = sum(part.cost * count for part, count in self._members)
        return Sampler(self._compare, fixed, any(part.open_ended for part, _ in self._members), cost)


class Minimum(Maximum):
    """The least of `count` independent copies of each distribution in `of`."""

    kind: str = "minimum"

    greatest = False
