"""Margins joined by a copula, as a distribution."""

from functools import cached_property, partial, reduce
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from leapmc.arrays import Array
from leapmc.copulas.catalogue import AnyCopula
from leapmc.copulas.copula import MOST_DIMENSIONS
from leapmc.copulas.fundamental import Independent
from leapmc.copulas.gaussian import Gaussian
from leapmc.distributions.catalogue import AnyUnivariate
from leapmc.distributions.distribution import Distribution, Sampler, Univariate
from leapmc.distributions.score_tables import pool_warning
from leapmc.inputs.origin import origin
from leapmc.inputs.problems import under
from leapmc.streams.draws import Draws


def _separately(margins: list[Univariate], draws: Draws) -> Array:
    """Each by its own sampler, which needs no quantile function."""
    return np.array([margin.sample(draws) for margin in margins], dtype=np.float64)


class Joint(Distribution):
    """A vector with these margins and this dependence."""

    kind: str = "joint"
    copula: AnyCopula = Independent()
    margins: Annotated[list[AnyUnivariate], Field(min_length=1, max_length=MOST_DIMENSIONS)]

    def _sampler(self) -> Sampler:
        cost = sum(margin.cost for margin in self.margins)
        if isinstance(self.copula, Independent):
            draws, open_ended = sum(each.draws for each in self.margins), any(each.open_ended for each in self.margins)
            return Sampler(partial(_separately, self.margins), draws, open_ended, cost)
        with under("copula"):
            bound = self.copula.bind(len(self.margins))
        if len(self.margins) == 1:
            origin().warnings.append("copula has no effect on a single margin; remove it, or add the other margins")
        elif isinstance(self.copula, Gaussian) and self.copula.correlation is None:
            origin().warnings.append("a gaussian copula with no correlation leaves the margins independent; give one")
        bound.prepare(self.margins)
        for k, margin in enumerate(self.margins):
            if pool := margin.score_table.pool:
                origin().warnings.append(pool_warning(f"margins[{k}]", pool))
        return Sampler(partial(bound.apply, self.margins), bound.draws, bound.open_ended, bound.cost + cost)

    @property
    def revision(self) -> int:
        if isinstance(self.copula, Independent):
            return super().revision
        return max(margin.revision_under_copula for margin in self.margins)

    @property
    def components(self) -> int:
        return len(self.margins)

    def moments(self) -> tuple[Any, Any]:
        means, variances = np.transpose([margin.moments() for margin in self.margins])
        return means, variances

    @cached_property
    def finite_moments(self) -> int:
        return min(margin.finite_moments for margin in self.margins)

    def log_density(self, x: ArrayLike) -> Array:
        """Known for independent margins."""
        if not isinstance(self.copula, Independent):
            return super().log_density(x)
        rows = (margin.log_density(row) for margin, row in zip(self.margins, np.asarray(x), strict=True))
        return reduce(np.add, rows)  # NumPy's sum adds in another order when a tile has one sample
