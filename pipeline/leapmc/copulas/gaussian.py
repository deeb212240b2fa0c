"""The Gaussian copula, and what Student's shares with it."""

import math
from collections.abc import Sequence

import numpy as np
from pydantic import Field

from leapmc.arrays import Array
from leapmc.copulas.copula import SymmetricCopula
from leapmc.copulas.fundamental import IndependentSampler
from leapmc.copulas.sampler import Sampler
from leapmc.inputs.matrices import Correlation, factor
from leapmc.kernels.jit import kernel
from leapmc.kernels.linear import matmul
from leapmc.streams.draws import Draws


@kernel
def _reflect(z: Array, common: float, own: float) -> None:
    """Scale row 0 by `common` and the rest by `own`, then apply the reflection that takes axis 0 to the diagonal."""
    root, first, shared = math.sqrt(z.shape[0]), z[0], np.zeros(z.shape[1])
    for k in range(1, z.shape[0]):
        row = z[k]
        for i in range(row.size):
            shared[i] += row[i]
    a, b, c = common / root, own / root, own / (root * (root - 1))
    for i in range(first.size):
        first[i], shared[i] = a * first[i] + b * shared[i], a * first[i] - c * shared[i]
    for k in range(1, z.shape[0]):
        row = z[k]
        for i in range(row.size):
            row[i] = own * row[i] + shared[i]


class _Equicorrelated(Sampler):
    """By principal components, in O(d): the first draw alone sets the mean of the scores."""

    def __init__(self, correlation: float, dimensions: int) -> None:
        self.dimensions = self.draws = dimensions
        self.cost, self._correlation = 4.5 * dimensions, correlation
        self._common, self._own = math.sqrt(max(1 + (dimensions - 1) * correlation, 0)), math.sqrt(1 - correlation)

    def scores(self, draws: Draws) -> Array:
        z = np.ascontiguousarray(draws.normals(self.dimensions))
        _reflect(z, self._common, self._own)
        return z

    def aligned(self) -> Sampler:
        return _SymmetricRoot(self._correlation, self.dimensions)


class _SymmetricRoot(_Equicorrelated):
    def scores(self, draws: Draws) -> Array:
        z = draws.normals(self.dimensions)
        shared = matmul(np.full(self.dimensions, (self._common - self._own) / self.dimensions), z)
        z *= self._own
        z += shared
        return z


class _Factored(Sampler):
    def __init__(self, matrix: Array) -> None:
        self.dimensions = self.draws = len(matrix)
        self.cost = len(matrix) * (4.0 + 0.06 * len(matrix))
        self._factor = factor(matrix)

    def scores(self, draws: Draws) -> Array:
        return matmul(self._factor, draws.normals(self.dimensions))


class Elliptical(SymmetricCopula):
    correlation: Correlation | None = Field(default=None, description="A number, a matrix or a file; by default none.")
    repair: bool = Field(default=False, description="Replace an indefinite matrix by the nearest valid one.")

    @property
    def dimensions(self) -> int | None:
        return None if self.correlation is None or self.correlation.entries is None else len(self.correlation.entries)

    def _normals(self, dimensions: int, labels: Sequence[str] | None) -> Sampler:
        """The correlated normals."""
        if self.correlation is None:
            return IndependentSampler(dimensions)
        number = self.correlation.number
        if number is None or 1 + (dimensions - 1) * number < 0:
            matrix = self.correlation.matrix(dimensions, labels, self.repair)
            pairs = matrix[np.triu_indices(dimensions, 1)]
            if (pairs != pairs[:1]).any():
                return _Factored(matrix)
            number = float(pairs[0]) if len(pairs) else 0.0
        return _Equicorrelated(number, dimensions) if number and dimensions > 1 else IndependentSampler(dimensions)


class Gaussian(Elliptical):
    """The dependence of a multivariate normal: none in the far tails."""

    kind: str = "gaussian"

    def _sampler(self, dimensions: int, labels: Sequence[str] | None) -> Sampler:
        return self._normals(dimensions, labels)
