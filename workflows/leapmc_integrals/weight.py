"""The domain given by `weight`: a distribution of points. A proposal is one too."""

from collections.abc import Sequence
from functools import reduce
from typing import Annotated, Any

import numpy as np
from pydantic import ValidatorFunctionWrapHandler, WrapValidator

from leapmc.arrays import Array
from leapmc.distributions.catalogue import DISTRIBUTIONS, AnyDistribution
from leapmc.distributions.distribution import Distribution, Univariate
from leapmc.errors import InputError
from leapmc.streams.draws import Draws
from leapmc_integrals.points import Mask, Points


def _one_or_many(given: Any, handler: ValidatorFunctionWrapHandler) -> Any:
    """The union's own errors would speak for both of its branches."""
    if not isinstance(given, list | tuple):
        return DISTRIBUTIONS.parse(given)
    parts = []
    for k, table in enumerate(given):
        try:
            parts.append(DISTRIBUTIONS.parse(table))
        except InputError as error:
            raise InputError(error.problem, f"[{k}].{error.key}".rstrip(".")) from None
    return parts


Distributions = Annotated[AnyDistribution | list[AnyDistribution], WrapValidator(_one_or_many)]


def dimensions_of(given: Distribution | Sequence[Distribution]) -> int | None:
    """None for one univariate distribution, which serves any number of coordinates."""
    return given.components if isinstance(given, Distribution) else sum(part.components or 1 for part in given)


def _support(part: Distribution, size: int) -> list[tuple[float, float]]:
    return [part.support() if isinstance(part, Univariate) else (-np.inf, np.inf)] * size


class Weight:
    """Independent parts, each of which fills a run of coordinates."""

    volume: Sequence[float] = ()
    finite = True
    measure: float | None = 1.0
    copies = 3

    def __init__(self, given: Distribution | Sequence[Distribution], dimensions: int) -> None:
        self.dimensions = dimensions
        self.parts = (
            [(given, dimensions)]
            if isinstance(given, Distribution)
            else [(part, part.components or 1) for part in given]
        )
        calls = [(part, 1 if part.components else size) for part, size in self.parts]
        self.draws = sum(part.draws * count for part, count in calls)
        self.cost = sum(part.cost * count for part, count in calls)
        self.open_ended = any(part.open_ended for part, _ in calls)
        self.support: Array = np.array([ends for part, size in self.parts for ends in _support(part, size)]).T

    def points(self, draws: Draws) -> Points:
        blocks = [_sample(part, size, draws) for part, size in self.parts]
        return Points(blocks[0] if len(blocks) == 1 else np.concatenate(blocks))

    def weigh(self, x: Array) -> tuple[Array, Mask]:
        density = self.log_density(x)
        return density, density != -np.inf

    def log_density(self, x: Array) -> Array:
        rows: list[Array] = []
        for part, size in self.parts:
            rows.extend(np.atleast_2d(part.log_density(x[:size])))
            x = x[size:]
        with np.errstate(invalid="ignore"):
            return reduce(np.add, rows)  # NumPy's sum adds in another order when a tile has one sample


def _sample(part: Distribution, size: int, draws: Draws) -> Array:
    if part.components:
        return part.sample(draws)
    if isinstance(part, Univariate):
        return part.sample_many(draws, size)
    return np.array([part.sample(draws) for _ in range(size)])
