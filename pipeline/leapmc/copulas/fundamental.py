"""Independence, and the two bounds of Frechet and Hoeffding."""

from collections.abc import Sequence

import numpy as np

from leapmc.arrays import Array
from leapmc.copulas.copula import SymmetricCopula
from leapmc.copulas.sampler import Sampler
from leapmc.errors import InputError
from leapmc.kernels.linear import matmul
from leapmc.streams.draws import Draws


class IndependentSampler(Sampler):
    def __init__(self, dimensions: int) -> None:
        self.dimensions = self.draws = dimensions
        self.cost = 4.0 * dimensions

    def scores(self, draws: Draws) -> Array:
        return draws.normals(self.dimensions)


class MonotoneSampler(Sampler):
    """Every variable is the same draw, or its negative."""

    def __init__(self, signs: Sequence[float]) -> None:
        self._signs = np.array(signs, dtype=np.float64)[:, None]
        self.dimensions, self.draws, self.cost = len(signs), 1, 4.0 + 0.5 * len(signs)

    def scores(self, draws: Draws) -> Array:
        return self._signs * draws.normals(1)

    def aligned(self) -> Sampler:
        return _Projected(self._signs[:, 0])


class _Projected(Sampler):
    """The one draw of a monotone sampler, made from a draw for each variable."""

    def __init__(self, signs: Array) -> None:
        self.dimensions = self.draws = len(signs)
        self._signs, self.cost = signs, 4.5 * len(signs)

    def scores(self, draws: Draws) -> Array:
        return self._signs[:, None] * matmul(self._signs / np.sqrt(self.draws), draws.normals(self.draws))


class Independent(SymmetricCopula):
    """No dependence."""

    kind: str = "independent"

    def _sampler(self, dimensions: int, labels: Sequence[str] | None) -> Sampler:
        return IndependentSampler(dimensions)


class Comonotone(SymmetricCopula):
    """All variables rise and fall together."""

    kind: str = "comonotone"

    def _sampler(self, dimensions: int, labels: Sequence[str] | None) -> Sampler:
        return MonotoneSampler([1] * dimensions)


class Countermonotone(SymmetricCopula):
    """Of two variables, one falls as the other rises."""

    kind: str = "countermonotone"

    def _sampler(self, dimensions: int, labels: Sequence[str] | None) -> Sampler:
        if dimensions != 2:
            raise InputError(
                f"a countermonotone copula joins exactly two variables, not {dimensions}; "
                "for more, use a gaussian copula with a negative correlation",
                "kind",
            )
        return MonotoneSampler([1, -1])
