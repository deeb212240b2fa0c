"""The normal and lognormal distributions."""

import math
from functools import partial

import numpy as np

from leapmc.arrays import Array
from leapmc.distributions.distribution import Sampler, Univariate
from leapmc.distributions.laws.atoms import certain
from leapmc.distributions.laws.law import Function, Law, Scored, at
from leapmc.inputs.numbers import NonNegative, Real
from leapmc.kernels import vector
from leapmc.kernels.jit import kernel
from leapmc.streams.draws import Draws


@kernel
def _shift_and_scale(x: Array, location: float, scale: float) -> None:
    for i in range(x.size):
        x[i] = location + scale * x[i]


def affine(x: Array, location: float, scale: float) -> Array:
    """In place, on a flat array."""
    if (location, scale) != (0, 1):
        _shift_and_scale(x, location, scale)
    return x


class _NormalLaw(Scored):
    def __init__(self, mean: float, std: float) -> None:
        self.mean, self.std = mean, std

    def score(self, x: Array) -> Array:
        return (x - self.mean) / self.std

    def from_normal(self, z: Array) -> Array:
        return self.from_score(z.copy())

    def from_score(self, z: Array) -> Array:
        return affine(z, self.mean, self.std)

    def log_slope(self, z: Array) -> Array | float:
        return math.log(self.std)

    def moments(self) -> tuple[float, float]:
        return self.mean, self.std * self.std


class _LognormalLaw(_NormalLaw):
    support = (0.0, math.inf)

    def score(self, x: Array) -> Array:
        return super().score(vector.log(np.maximum(x, 0)))

    def from_score(self, z: Array) -> Array:
        return vector.exp(super().from_score(z))

    def log_slope(self, z: Array) -> Array:
        return math.log(self.std) + self.mean + self.std * z

    def moments(self) -> tuple[float, float]:
        square = self.std * self.std
        mean = at(vector.exp, self.mean + square / 2)
        return mean, mean * mean * at(vector.expm1, square)


def _mapped(from_score: Function, standard: Sampler, draws: Draws) -> Array:
    return from_score(standard.sample(draws))


class _FromNormal(Univariate):
    algorithms = (
        *("inversion", "box_muller", "polar", "beasley_springer_moro"),
        *("rejection", "ratio_of_uniforms", "sum_of_twelve"),
    )

    def _sampler(self) -> Sampler | None:
        if self.algorithm == "inversion":
            return None
        from leapmc.distributions.normal_algorithms import standard_normal

        standard, law = standard_normal(self.algorithm), self._law()
        assert law is not None
        sample = partial(_mapped, law.from_score, standard)
        return Sampler(sample, standard.draws, standard.open_ended, None, standard.acceptance_rate)


class Normal(_FromNormal):
    """With `std` = 0 it is a constant."""

    kind: str = "normal"
    mean: Real = 0.0
    std: NonNegative = 1.0

    def _law(self) -> Law:
        return _NormalLaw(self.mean, self.std) if self.std else certain(self.mean)


class Lognormal(_FromNormal):
    """exp(mu + sigma Z)."""

    kind: str = "lognormal"
    mu: Real = 0.0
    sigma: NonNegative = 1.0

    def _law(self) -> Law:
        return _LognormalLaw(self.mu, self.sigma) if self.sigma else certain(at(vector.exp, self.mu))
