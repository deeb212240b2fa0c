"""Margins joined by a copula, as a distribution."""

from functools import partial
from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from leapmc.arrays import Array
from leapmc.copulas.catalogue import AnyCopula
from leapmc.copulas.copula import MOST_DIMENSIONS
from leapmc.copulas.fundamental import Independent
from leapmc.distributions.catalogue import AnyUnivariate
from leapmc.distributions.distribution import Distribution, Sampler
from leapmc.errors import InputError


class Joint(Distribution):
    """A vector with these margins and this dependence."""

    kind: str = "joint"
    copula: AnyCopula = Field(default_factory=Independent)
    margins: Annotated[list[AnyUnivariate], Field(min_length=1, max_length=MOST_DIMENSIONS)]

    @model_validator(mode="after")
    def _fits(self) -> Self:
        _ = self.sampler  # its faults are the job's, so they must show now
        return self

    def _sampler(self) -> Sampler:
        try:
            bound = self.copula.bind(len(self.margins))
        except InputError as error:
            raise InputError(error.problem, f"copula.{error.key}") from None
        bound.prepare(self.margins)
        cost = bound.cost + sum(margin.cost for margin in self.margins)
        return Sampler(partial(bound.apply, self.margins), bound.draws, bound.open_ended, cost)

    @property
    def components(self) -> int:
        return len(self.margins)

    def moments(self) -> tuple[Any, Any]:
        means, variances = np.transpose([margin.moments() for margin in self.margins])
        return means, variances

    def log_density(self, x: ArrayLike) -> Array:
        """Known for independent margins."""
        if not isinstance(self.copula, Independent):
            return super().log_density(x)
        return np.sum([margin.log_density(row) for margin, row in zip(self.margins, np.asarray(x), strict=True)], 0)
