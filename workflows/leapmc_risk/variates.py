"""Margins joined by a copula."""

from collections.abc import Sequence

import numpy as np

from leapmc.arrays import Array
from leapmc.copulas.archimedean import Archimedean
from leapmc.copulas.copula import Copula
from leapmc.copulas.fundamental import Countermonotone, Independent, IndependentSampler
from leapmc.copulas.gaussian import Elliptical
from leapmc.distributions.compound import Compound, random_sum
from leapmc.distributions.distribution import Univariate
from leapmc.distributions.score_tables import pool_warning
from leapmc.errors import InputError
from leapmc.statistics.doubts import listed
from leapmc.streams.draws import Draws

_LEAST_TAIL = 1e-8  # ten times the last tail probability in the table of a random sum


def is_random_sum(margin: Univariate) -> bool:
    """Whether a normal score can set its count of claims, and spare draws the rest."""
    return isinstance(margin, Compound) and margin.frequency.exact and not margin.truncated


def may_offset(copula: Copula) -> bool:
    """Whether a large value of one variable may make another smaller than usual."""
    if isinstance(copula, Archimedean):
        return copula.parameter < 0
    if isinstance(copula, Elliptical) and (correlation := copula.correlation):
        return bool(np.min((correlation.number or 0.0) if correlation.entries is None else correlation.entries) < 0)
    return isinstance(copula, Countermonotone)


def copula_error(error: InputError) -> InputError:
    return InputError(error.problem, f"copula.{error.key}".rstrip("."))


class Variates:
    """If it is `paired` with others, variable k follows draw k whatever the copula and the margin."""

    def __init__(self, copula: Copula, margins: Sequence[Univariate], labels: Sequence[str], paired: bool) -> None:
        try:
            sampler = copula.bind(len(margins), labels)
        except InputError as error:
            raise copula_error(error) from None
        sampler = sampler.aligned() if paired else sampler
        self._sampler, self._margins = sampler if len(margins) > 1 else Independent().bind(1), list(margins)
        self.draws, self.shocks = self._sampler.draws, self._sampler.shocks
        self.independent = isinstance(self._sampler, IndependentSampler)
        # Without dependence a margin needs no quantile, so one that has only an approximate one is drawn directly.
        self._direct = self.independent and not all(margin.exact for margin in margins)
        self.open_ended = self._direct
        self.cost = self._sampler.cost + 4.0 * len(margins)
        inexact = {label: margin for label, margin in zip(labels, margins, strict=True) if not margin.exact}
        self.tabulated = {} if self._direct else inexact  # the margins that come from approximate tables, by label
        if self._direct:
            self.cost += sum(margin.cost for margin in inexact.values())
            self.revision = max(margin.revision for margin in inexact.values())
        else:
            self._sampler.prepare(self._margins)
            self.revision = max((margin.revision_under_copula for margin in inexact.values()), default=0)

    @property
    def least_tail(self) -> float:
        """The smallest probability that the margins' tables resolve."""
        return _LEAST_TAIL if any(isinstance(margin, Compound) for margin in self.tabulated.values()) else 0.0

    @property
    def warnings(self) -> list[str]:
        pools = {label: pool for label, margin in self.tabulated.items() if (pool := margin.score_table.pool)}
        return [pool_warning(listed(list(pools)), min(pools.values()))] if pools else []

    def __call__(self, draws: Draws) -> Array:
        if not self._direct:
            return self._sampler.apply(self._margins, draws)
        values = draws.normals(self.draws)
        for row, margin in zip(values, self._margins, strict=True):
            if margin.exact:
                row[:] = margin.from_normal(row)
            elif isinstance(margin, Compound) and is_random_sum(margin):
                row[:] = random_sum(margin.frequency.from_normal(row), margin.severity, draws)
            else:
                row[:] = margin.sample(draws.spare())
        return values
