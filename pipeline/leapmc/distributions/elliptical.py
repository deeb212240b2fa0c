"""Normal and Student's t vectors. A covariance matrix may be singular."""

import math
import re
from functools import cached_property
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BeforeValidator, Field

from leapmc.arrays import Array
from leapmc.distributions.components import column, total
from leapmc.distributions.distribution import Distribution, Sampler
from leapmc.distributions.gamma import Gamma, Shape
from leapmc.distributions.symmetric import StudentT
from leapmc.errors import InputError
from leapmc.inputs.matrices import factor
from leapmc.inputs.numbers import Real
from leapmc.inputs.tables import is_table
from leapmc.inputs.tables.grid import read_grid
from leapmc.inputs.tables.square import symmetric
from leapmc.kernels import vector
from leapmc.kernels.linear import matmul
from leapmc.streams.draws import Draws

_ROUNDING = 1e-10


def _rows(value: Any) -> Any:
    return symmetric(read_grid(value)).tolist() if is_table(value) else value


Matrix = Annotated[list[list[Real]], Field(min_length=1, max_length=5000), BeforeValidator(_rows)]


def _checked(rows: list[list[float]], key: str) -> Array:
    if any(len(row) != len(rows) for row in rows):
        raise InputError(f"must be square: {len(rows)} rows of {len(rows)} numbers", key)
    matrix = np.array(rows)
    std = np.sqrt(np.abs(np.diag(matrix)))
    std[std == 0] = 1e-150
    scaled = np.clip(matrix / std / std[:, None], -2, 2)  # so that a large variance cannot hide a fault
    if np.abs(scaled - scaled.T).max() > _ROUNDING:
        i, j = np.unravel_index(np.abs(scaled - scaled.T).argmax(), matrix.shape)
        raise InputError(f"must be symmetric, but row {i + 1}, column {j + 1} differs from its mirror image", key)
    if np.linalg.eigvalsh(scaled)[0] < -_ROUNDING * len(matrix):
        raise InputError(
            f"is not positive semi-definite: its lowest eigenvalue is {np.linalg.eigvalsh(matrix)[0]:.4g}", key
        )
    return matrix / 2 + matrix.T / 2


class _Ellipse:
    def __init__(self, centre: Array, matrix: Array) -> None:
        self.centre, self.matrix, self.factor = centre, matrix, factor(matrix)

    @cached_property
    def _whitening(self) -> tuple[Array, float]:
        """The inverse of the factor, by Gauss-Jordan elimination for its fixed bits, and the log of its determinant."""
        size, log_size = len(self.factor), 0.0
        if not np.diag(self.factor).all():
            raise InputError("a vector with a singular covariance has no density")
        rows = np.hstack([self.factor, np.eye(size)])
        for k in range(size):
            log_size += math.log(rows[k, k])
            pivot = rows[k] / rows[k, k]
            rows -= rows[:, [k]] * pivot
            rows[k] = pivot
        return rows[:, size:], log_size

    def distance(self, x: ArrayLike) -> tuple[Array, float]:
        """The squared Mahalanobis distance, and the log of the factor's determinant."""
        points = np.asarray(x, dtype=np.float64)
        inverse, log_size = self._whitening
        white = matmul(inverse, points.reshape(len(inverse), -1) - self.centre)
        return total(white * white).reshape(points.shape[1:]), log_size


class _Elliptical(Distribution):
    @cached_property
    def _ellipse(self) -> _Ellipse:
        raise NotImplementedError

    @property
    def components(self) -> int:
        return len(self._ellipse.matrix)

    @property
    def _product_cost(self) -> float:
        return self.components * (6 + 0.1 * self.components)


class MultivariateNormal(_Elliptical):
    kind: str = "multivariate_normal"
    mean: Real | list[Real] = 0.0
    covariance: Matrix

    def _given_moments(self) -> tuple[Array, Array]:
        matrix = _checked(self.covariance, "covariance")
        return column(self.mean, len(matrix), "mean"), matrix

    @cached_property
    def _ellipse(self) -> _Ellipse:
        return _Ellipse(*self._given_moments())

    def _correlate(self, draws: Draws) -> Array:
        x = matmul(self._ellipse.factor, draws.normals(self.components))
        x += self._ellipse.centre
        return x

    def _sampler(self) -> Sampler:
        return Sampler(self._correlate, self.components, cost=self._product_cost)

    def moments(self) -> tuple[Array, Array]:
        return self._ellipse.centre[:, 0].copy(), np.diag(self._ellipse.matrix).copy()

    def log_density(self, x: ArrayLike) -> Array:
        distance, log_size = self._ellipse.distance(x)
        return -0.5 * (distance + self.components * math.log(2 * math.pi)) - log_size


class ConditionalNormal(MultivariateNormal):
    """The other components of a normal vector, in order, `given` some of them, as in {x2 = 1.5}."""

    kind: str = "conditional_normal"
    given: dict[str, Real]

    @cached_property
    def _ellipse(self) -> _Ellipse:
        mean, matrix = self._given_moments()
        variances, rest = np.diag(matrix).copy(), list(range(len(matrix)))
        for name, value in sorted(self.given.items()):
            k = int(name[1:]) - 1 if re.fullmatch(r"x[1-9]\d{0,5}", name) else -1
            if k not in rest:
                raise InputError(f"must name one of the components x1 to x{len(matrix)}", f"given.{name}")
            rest.remove(k)
            if matrix[k, k] > 1e-13 * variances[k]:
                slopes = matrix[:, [k]] / matrix[k, k]
                mean, matrix = mean + slopes * (value - mean[k]), matrix - slopes * matrix[k]
            elif abs(value - mean[k, 0]) > 1e-6 * math.sqrt(variances[k]) + 1e-12 * abs(value):
                raise InputError(f"is impossible: the covariance fixes it at {mean[k, 0]:.9g}", f"given.{name}")
        if not rest:
            raise InputError("must leave at least one component free", "given")
        free = np.diag(matrix) > 1e-13 * variances
        return _Ellipse(mean[rest], (np.outer(free, free) * (matrix + matrix.T) / 2)[np.ix_(rest, rest)])


class MultivariateT(_Elliptical):
    """`location` plus a normal vector of covariance `scale`, over the root of a chi-square divided by its `df`."""

    kind: str = "multivariate_t"
    df: Shape
    location: Real | list[Real] = 0.0
    scale: Matrix

    @cached_property
    def _ellipse(self) -> _Ellipse:
        matrix = _checked(self.scale, "scale")
        return _Ellipse(column(self.location, len(matrix), "location"), matrix)

    @cached_property
    def _shock(self) -> Gamma:
        return Gamma(shape=self.df / 2, rate=self.df / 2)

    def _correlate(self, draws: Draws) -> Array:
        root = np.sqrt(self._shock.sample(draws))
        return self._ellipse.centre + matmul(self._ellipse.factor, draws.normals(self.components)) / root

    def _sampler(self) -> Sampler:
        return Sampler(self._correlate, self.components + self._shock.draws, cost=8 + self._product_cost)

    @cached_property
    def finite_moments(self) -> int:
        return (self.df > 1) + (self.df > 2)

    def moments(self) -> tuple[Array, Array]:
        mean, variance = StudentT(df=self.df).moments()
        squares = np.diag(self._ellipse.matrix)
        return self._ellipse.centre[:, 0] + mean, np.where(squares > 0, variance, 0.0) * squares

    def log_density(self, x: ArrayLike) -> Array:
        from scipy.special import betaln

        (distance, log_size), half = self._ellipse.distance(x), self.components / 2
        constant = math.lgamma(half) - betaln(self.df / 2, half) - half * math.log(math.pi * self.df) - log_size
        return constant - (self.df / 2 + half) * vector.log1p(distance / self.df)
