"""The domain given by `weight`: a distribution of points. A proposal is one too."""

from collections.abc import Sequence
from functools import reduce
from typing import Annotated, Any

import numpy as np
from pydantic import ValidatorFunctionWrapHandler, WrapValidator

from leapmc.arrays import Array, Mask
from leapmc.distributions.catalogue import DISTRIBUTIONS, AnyDistribution
from leapmc.distributions.coordinates import Coordinates
from leapmc.distributions.distribution import Distribution, Univariate
from leapmc.inputs.problems import under
from leapmc.streams.draws import Draws
from leapmc_integrals.points import Points


def _one_or_many(given: Any, handler: ValidatorFunctionWrapHandler) -> Any:
    """The union's own errors would speak for both of its branches."""
    if not isinstance(given, list | tuple):
        return DISTRIBUTIONS.parse(given)
    parts = []
    for k, table in enumerate(given):
        with under(f"[{k}]"):
            parts.append(DISTRIBUTIONS.parse(table))
    return parts


Distributions = Annotated[AnyDistribution | list[AnyDistribution], WrapValidator(_one_or_many)]


def dimensions_of(given: Distribution | Sequence[Distribution]) -> int | None:
    """None for one univariate distribution, which serves any number of coordinates."""
    return given.components if isinstance(given, Distribution) else sum(part.components or 1 for part in given)


def _support(part: Distribution) -> tuple[float, float]:
    return part.support() if isinstance(part, Univariate) else (-np.inf, np.inf)


class Weight:
    """Independent parts, each of which fills a run of coordinates."""

    volume: Sequence[float] = ()
    finite = True
    measure: float | None = 1.0
    copies = 3

    def __init__(self, given: Distribution | Sequence[Distribution], dimensions: int) -> None:
        self.dimensions = dimensions
        if isinstance(given, Distribution):
            self._parts = [Coordinates(given, dimensions)]
        else:
            self._parts = [Coordinates(each, each.components or 1) for each in given]
        self.by_coordinate = [part.distribution for part in self._parts for _ in range(part.size)]
        self.draws = sum(part.draws for part in self._parts)
        self.cost = sum(part.cost for part in self._parts)
        self.open_ended = any(part.distribution.open_ended for part in self._parts)
        self.support: Array = np.array([_support(each) for each in self.by_coordinate]).T

    def points(self, draws: Draws) -> Points:
        blocks = [part.sample(draws) for part in self._parts]
        return Points(blocks[0] if len(blocks) == 1 else np.concatenate(blocks))

    def weigh(self, x: Array) -> tuple[Array, Mask]:
        density = self.log_density(x)
        return density, density != -np.inf

    def log_density(self, x: Array) -> Array:
        rows: list[Array] = []
        for part in self._parts:
            rows.extend(part.log_factors(x[: part.size]))
            x = x[part.size :]
        with np.errstate(invalid="ignore"):
            return reduce(np.add, rows)  # NumPy's sum adds in another order when a tile has one sample
