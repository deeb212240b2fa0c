"""A copula bound to a number of variables.

Samplers work in normal scores and take normal draws, because a uniform rounds to 1 in the upper tail.
"""

import operator
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Self

import numpy as np

from leapmc.arrays import Array, Integers
from leapmc.kernels import vector
from leapmc.streams.draws import Draws

if TYPE_CHECKING:
    from leapmc.distributions.distribution import Univariate

Transform = Callable[[Array], Array]


class Sampler(ABC):
    dimensions: int
    draws: int
    cost: float  # rough nanoseconds a sample, without the margins
    shocks: int = 0  # leading draws that set a frailty or a common scale
    open_ended: bool = False

    _margins: Sequence["Univariate"] = ()
    _transforms: Sequence[tuple[slice | list[int], Transform]] = ()

    @abstractmethod
    def scores(self, draws: Draws) -> Array:
        """Standard normals (dimensions, samples) with this copula."""

    def uniforms(self, draws: Draws) -> Array:
        return np.clip(vector.normal_cdf(self.scores(draws)), 2.0**-1022, 1 - 2.0**-53)

    def aligned(self) -> "Sampler":
        """The same law, with variable k following draw k after the shocks, so that two copulas share their noise."""
        return self

    def prepare(self, margins: Sequence["Univariate"]) -> None:
        """Build the tables that `apply` needs for these margins, so that they travel with the sampler."""
        if len(margins) != self.dimensions:
            raise ValueError(f"{len(margins)} margins for a copula of {self.dimensions} variables")
        if len(self._margins) == len(margins) and all(map(operator.is_, margins, self._margins)):
            return
        groups = _equal_margins(margins)
        transforms = self._transforms_to([margins[rows[0]] for rows in groups])
        self._transforms = [(_as_slice(rows), each) for rows, each in zip(groups, transforms, strict=True)]
        self._margins = tuple(margins)

    def apply(self, margins: Sequence["Univariate"], draws: Draws) -> Array:
        """Variates (dimensions, samples) with these margins."""
        self.prepare(margins)
        values = self._latent(draws)
        for rows, transform in self._transforms:
            values[rows] = transform(values[rows])
        return values

    def _latent(self, draws: Draws) -> Array:
        """What `_transforms_to` starts from."""
        return self.scores(draws)

    def _transforms_to(self, margins: Sequence["Univariate"]) -> list[Transform]:
        for margin in margins:
            _ = margin.score_table  # built here, so that no worker has to
        return [margin.at_scores for margin in margins]


class _Mirrored(Draws):
    def __init__(self, draws: Draws) -> None:
        self.size, self._draws = draws.size, draws

    def uniforms(self, count: int) -> Array:
        return 1 - self._draws.uniforms(count)

    def normals(self, count: int) -> Array:
        return -self._draws.normals(count)

    def spare(self, lanes: Integers | None = None) -> Draws:
        return self._draws.spare(lanes)

    def fork(self) -> Self:
        return type(self)(self._draws.fork())


class Flipped(Sampler):
    """The survival form of another sampler. Its draws are mirrored too, so a large draw is still a large score."""

    def __init__(self, base: Sampler) -> None:
        self._base = base
        self.dimensions, self.draws, self.cost, self.shocks = base.dimensions, base.draws, base.cost, base.shocks

    def scores(self, draws: Draws) -> Array:
        return -self._base.scores(_Mirrored(draws))

    def aligned(self) -> Sampler:
        return Flipped(self._base.aligned())


def _equal_margins(margins: Sequence["Univariate"]) -> list[list[int]]:
    """The rows of each distinct margin. Only margins made of plain values are compared."""
    groups: dict[object, list[int]] = {}
    for row, margin in enumerate(margins):
        values = (*(getattr(margin, name) for name in type(margin).model_fields), *(margin.model_extra or {}).values())
        plain = all(value is None or isinstance(value, int | float | str) for value in values)
        groups.setdefault((type(margin), *values, *(margin.model_extra or ())) if plain else id(margin), []).append(row)
    return list(groups.values())


def _as_slice(rows: list[int]) -> slice | list[int]:
    return slice(rows[0], rows[-1] + 1) if rows[-1] - rows[0] < len(rows) else rows
