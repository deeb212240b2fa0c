"""Points spread uniformly over a box, a ball, a sphere or a simplex."""

import math

import numpy as np
from numpy.typing import ArrayLike

from leapmc.arrays import Array
from leapmc.distributions.components import Dimensions, along, column, dimensions_of, total
from leapmc.distributions.distribution import Distribution, Sampler
from leapmc.distributions.laws.law import power
from leapmc.distributions.uniform import check_interval
from leapmc.inputs.numbers import Positive, Real
from leapmc.kernels import vector
from leapmc.streams.draws import Draws


class Box(Distribution):
    kind: str = "box"
    dimensions: Dimensions | None = None
    low: Real | list[Real] = 0.0
    high: Real | list[Real] = 1.0

    @property
    def components(self) -> int:
        return dimensions_of(self.dimensions, self.low, self.high)

    def _corners(self) -> tuple[Array, Array]:
        return column(self.low, self.components, "low"), column(self.high, self.components, "high")

    def _check(self) -> None:
        for (low,), (high,) in zip(*self._corners(), strict=True):
            check_interval(low, high)

    def _point(self, draws: Draws) -> Array:
        (low, high), x = self._corners(), draws.uniforms(self.components)
        x *= high - low
        x += low
        return x

    def _sampler(self) -> Sampler:
        return Sampler(self._point, self.components)

    def moments(self) -> tuple[Array, Array]:
        low, high = (corner[:, 0] for corner in self._corners())
        return low + (high - low) / 2, np.square(high - low) / 12

    def log_density(self, x: ArrayLike) -> Array:
        x, (low, high) = np.asarray(x, dtype=np.float64), self._corners()
        inside = ((x >= along(low, x)) & (x <= along(high, x))).all(axis=0)
        return np.where(inside, -math.fsum(vector.log(high - low)[:, 0]), -np.inf)


class Sphere(Distribution):
    """The surface of a ball in `dimensions` dimensions."""

    kind: str = "sphere"
    dimensions: Dimensions | None = None
    radius: Positive = 1.0
    centre: Real | list[Real] = 0.0

    @property
    def components(self) -> int:
        return dimensions_of(self.dimensions, self.centre, [0] * 3)

    def _middle(self) -> Array:
        return column(self.centre, self.components, "centre")

    def _check(self) -> None:
        self._middle()

    def _at_distance(self, distance: Array | float, draws: Draws) -> Array:
        x = draws.normals(self.components)
        x[0, x[0] == 0] = 1e-100  # a design may put a point at the very centre
        x *= distance / np.sqrt(total(x * x))
        x += self._middle()
        return x

    def _point(self, draws: Draws) -> Array:
        return self._at_distance(self.radius, draws)

    def _sampler(self) -> Sampler:
        return Sampler(self._point, self.components)

    def moments(self) -> tuple[Array, Array]:
        return self._middle()[:, 0], np.full(self.components, self.radius * self.radius / self.components)


class Ball(Sphere):
    """The inside of a sphere."""

    kind: str = "ball"

    def _point(self, draws: Draws) -> Array:
        return self._at_distance(self.radius * power(draws.uniforms(1)[0], 1 / self.components), draws)

    def _sampler(self) -> Sampler:
        return Sampler(self._point, self.components + 1)

    def moments(self) -> tuple[Array, Array]:
        mean, on_surface = super().moments()
        return mean, on_surface * self.components / (self.components + 2)

    def log_density(self, x: ArrayLike) -> Array:
        x, half = np.asarray(x, dtype=np.float64), self.components / 2
        log_volume = half * math.log(math.pi) + 2 * half * math.log(self.radius) - math.lgamma(half + 1)
        return np.where(total(np.square((x - along(self._middle(), x)) / self.radius)) <= 1, -log_volume, -np.inf)


class Simplex(Distribution):
    """Positive components that add up to 1, or if `solid` to at most 1."""

    kind: str = "simplex"
    dimensions: Dimensions
    solid: bool = False

    @property
    def components(self) -> int:
        return self.dimensions

    def _point(self, draws: Draws) -> Array:
        logs = vector.log(1 - draws.uniforms(self.draws))
        return logs[: self.dimensions] / total(logs)

    def _sampler(self) -> Sampler:
        return Sampler(self._point, self.dimensions + self.solid)

    def moments(self) -> tuple[Array, Array]:
        mean = np.full(self.dimensions, 1 / self.draws)
        return mean, mean * (1 - mean) / (self.draws + 1)

    def log_density(self, x: ArrayLike) -> Array:
        """Unless `solid`, of all components but the last."""
        x = np.asarray(x, dtype=np.float64)
        inside = (x >= 0).all(axis=0) & (total(x) <= 1 if self.solid else np.abs(total(x) - 1) < 1e-9)
        return np.where(inside, math.lgamma(self.draws), -np.inf)
