"""The uniform and triangular distributions."""

import math

import numpy as np

from leapmc.arrays import Array
from leapmc.distributions.distribution import Univariate
from leapmc.distributions.laws.law import Law
from leapmc.errors import InputError
from leapmc.inputs.numbers import Real
from leapmc.kernels import scalar, vector
from leapmc.kernels.intrinsics import select
from leapmc.kernels.jit import kernel


def check_interval(low: float, high: float) -> None:
    if not low < high:
        raise InputError(f"must be above low ({low:g}), not {high:g}", "high")
    if math.isinf(high - low):
        raise InputError("must be within 1e308 of low", "high")


@kernel
def _stretch(u: Array, low: float, width: float, high: float) -> None:
    for i in range(u.size):
        u[i] = scalar.minimum(high, low + u[i] * width)


class UniformLaw(Law):
    slow = False

    def __init__(self, low: float, high: float) -> None:
        self.low, self.high, self.width, self.support = low, high, high - low, (low, high)

    def cdf(self, x: Array) -> Array:
        return np.clip((x - self.low) / self.width, 0, 1)

    def sf(self, x: Array) -> Array:
        return np.clip((self.high - x) / self.width, 0, 1)

    def log_density(self, x: Array) -> Array:
        return np.where((x < self.low) | (x > self.high), -np.inf, -math.log(self.width))

    def quantile(self, u: Array) -> Array:
        return self.from_uniform(u.copy())

    def from_uniform(self, u: Array) -> Array:
        if self.support != (0, 1):
            _stretch(u, self.low, self.width, self.high)
        return u

    def isf(self, q: Array) -> Array:
        return np.maximum(self.high - q * self.width, self.low)

    def from_normal(self, z: Array) -> Array:
        distance = self.width * vector.normal_cdf(-np.abs(z))
        return np.where(z > 0, self.high - distance, self.low + distance)

    def restricted(self, lower: float, upper: float) -> Law | None:
        low, high = max(lower, self.low), min(upper, self.high)
        return UniformLaw(low, high) if low < high else None

    def moments(self) -> tuple[float, float]:
        return self.low + self.width / 2, self.width * self.width / 12


class Uniform(Univariate):
    kind: str = "uniform"
    low: Real = 0.0
    high: Real = 1.0

    def _law(self) -> Law:
        check_interval(self.low, self.high)
        return UniformLaw(self.low, self.high)


@kernel
def _triangle(u: Array, start: float, mode: float, end: float, out: Array) -> None:
    """The point with probability u between `start` and itself."""
    width = end - start
    near, far = (mode - start) / width, (end - mode) / width
    for i in range(u.size):
        rising = u[i] < near
        root = math.sqrt(select(rising, u[i] * near, (1.0 - u[i]) * far))
        out[i] = start + width * select(rising, root, (near + u[i] * far) / (1.0 + root))


class _TriangularLaw(Law):
    slow = False

    def __init__(self, low: float, mode: float, high: float) -> None:
        self.low, self.mode, self.high, self.support = low, mode, high, (low, high)

    def _between(self, x: Array, start: float, end: float) -> Array:
        t, near = np.clip((x - start) / (end - start), 0, 1), (self.mode - start) / (end - start)
        return np.where(t == 1, 1.0, np.where(t < near, t * t / near, (t * (2 - t) - near) / (1 - near)))

    def cdf(self, x: Array) -> Array:
        return self._between(x, self.low, self.high)

    def sf(self, x: Array) -> Array:
        return self._between(x, self.high, self.low)

    def log_density(self, x: Array) -> Array:
        end = np.where(x < self.mode, self.low, self.high)
        height = np.where(x == self.mode, 1.0, (x - end) / (self.mode - end))
        return np.where((x < self.low) | (x > self.high), -np.inf, vector.log(2 * height / (self.high - self.low)))

    def _from(self, u: Array, start: float, end: float) -> Array:
        out = np.empty(u.size)
        _triangle(u, start, self.mode, end, out)
        return np.clip(out, self.low, self.high, out=out)

    def quantile(self, u: Array) -> Array:
        return self._from(u, self.low, self.high)

    def isf(self, q: Array) -> Array:
        return self._from(q, self.high, self.low)

    def moments(self) -> tuple[float, float]:
        rise, width = self.mode - self.low, self.high - self.low
        return self.low + (rise + width) / 3, (rise * rise + width * width - rise * width) / 18


class Triangular(Univariate):
    kind: str = "triangular"
    low: Real = 0.0
    mode: Real
    high: Real = 1.0

    def _law(self) -> Law:
        check_interval(self.low, self.high)
        if not self.low <= self.mode <= self.high:
            raise InputError(f"must be between low ({self.low:g}) and high ({self.high:g}), not {self.mode:g}", "mode")
        return _TriangularLaw(self.low, self.mode, self.high)
