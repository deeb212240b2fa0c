"""Gamma variates whose shape is a random count (Yuan and Kalbfleisch, 2000)."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from leapmc.arrays import Array
from leapmc.distributions import lanes
from leapmc.distributions.counts import Bessel, IncompleteGamma, Order, Poisson
from leapmc.distributions.distribution import Sampler, Univariate
from leapmc.distributions.gamma import NEAR_NORMAL, Shape, gamma_law
from leapmc.distributions.laws.law import Law
from leapmc.distributions.laws.near_normal import NearNormal
from leapmc.distributions.laws.quadrature import Quadrature
from leapmc.distributions.lifetimes import Rated
from leapmc.errors import InputError
from leapmc.inputs.numbers import NonNegative
from leapmc.kernels import vector
from leapmc.streams.draws import Draws

_KEYS = {1: ("mean",), 2: ("a", "b"), 3: ("l",)}
Size = Annotated[NonNegative, Field(le=1e100)]


def _log_series(order: float, y: Array) -> Array:
    """The log of exp(-2 sqrt(y)) times the sum of y^j / (j! Gamma(j + order)), which is a Bessel function."""
    from scipy.special import ive

    v, z, total = order - 1, 2 * np.sqrt(y), np.ones(y.size)
    for j in range(20, 0, -1):
        total = 1 + total * y / (j * (j - 1 + order))
    # Debye's expansion, where SciPy's function would underflow or give up.
    s = np.sqrt(v * v + z * z)
    t = np.square(v / s)
    third = (30375 - t * (369603 - t * (765765 - 425425 * t))) / 414720
    correction = ((3 - 5 * t) / 24 + ((81 - t * (462 - 385 * t)) / 1152 + third / s) / s) / s
    logs = v * v / (s + z) - v * vector.log((v + s) / 2) - 0.5 * vector.log(2 * math.pi * s) + vector.log1p(correction)
    near = (s < 400) & (y > order)
    logs[near] = vector.log(ive(v, z[near])) - v * vector.log(z[near] / 2)
    return np.where(y <= order, vector.log(total) - math.lgamma(order) - z, logs)


@dataclass(frozen=True)
class _Form:
    """A gamma of scale `unit` and shape `order` plus some counts."""

    order: float
    unit: float
    counts: Sequence[tuple[Univariate, int]]  # each with its multiple
    series: Sequence[tuple[float, float]]  # the order and size of each Bessel factor in the density

    def log_density(self, x: Array) -> Array:
        """Up to a constant."""
        y = x / self.unit
        centre = sum(math.sqrt(size) for _, size in self.series)
        logs = sum(_log_series(order, size * y) for order, size in self.series) - np.square(np.sqrt(y) - centre)
        return logs + (self.order - 1) * vector.log(y) if self.order != 1 else logs

    def law(self) -> Law:
        if not any(size for _, size in self.series):
            return gamma_law(self.order, self.unit)
        shape = self.order + sum(times * count.moments()[0] for count, times in self.counts)
        spread = sum(times * times * count.moments()[1] for count, times in self.counts)
        if shape > NEAR_NORMAL:  # the counts then add up to all but a Poisson count
            k3, k4, k5 = (math.factorial(r - 1) * (shape + (r - 1) * spread) for r in (3, 4, 5))
            return NearNormal(shape, shape + spread, k3, k4, k5, unit=self.unit)
        marks = self.unit * (shape + math.sqrt(shape + spread) * np.arange(-8, 9))
        return Quadrature(self.log_density, 0.0, math.inf, marks.tolist())

    def sample(self, draws: Draws) -> Array:
        shape = self.order + sum(times * count.sample(draws) for count, times in self.counts)
        return self.unit * lanes.gamma(shape, draws)


class _Shaped(Univariate):
    algorithms = ("inversion", "composition")

    @abstractmethod
    def _form(self) -> _Form: ...

    def _law(self) -> Law:
        return self._form().law()

    def _sampler(self) -> Sampler | None:
        if self.algorithm == "inversion":
            return None
        form = self._form()
        return Sampler(form.sample, len(form.counts) + lanes.GAMMA_DRAWS, True)


def _poisson_form(order: float, unit: float, mean: float) -> _Form:
    return _Form(order, unit, [(Poisson(mean=mean), 1)], [(order, mean)])


class NoncentralChi2(_Shaped):
    kind: str = "noncentral_chi2"
    df: Shape
    noncentrality: Size

    def _form(self) -> _Form:
        return _poisson_form(self.df / 2, 2.0, self.noncentrality / 2)


class RandomisedGamma(_Shaped, Rated):
    """A gamma variate of the given rate, and a random shape.

    Type 1: Y + v + 1, with Y Poisson of the given `mean`.
    Type 2: Y1 + 2 Y2 + v + 1, with Y1 Poisson((a + b) / (4 rate)) and Y2 Bessel(v, sqrt(a b) / (2 rate)).
    Type 3: Y + 1, with Y incomplete-gamma(v, l).
    """

    kind: str = "randomised_gamma"
    type: Literal[1, 2, 3]
    v: Order
    mean: Size | None = None
    a: Size | None = None
    b: Size | None = None
    l: Size | None = None  # noqa: E741

    def _form(self) -> _Form:
        for number, keys in _KEYS.items():
            for key in keys:
                if (getattr(self, key) is None) == (number == self.type):
                    raise InputError(
                        f"type {self.type} takes {' and '.join(_KEYS[self.type])}, besides v and rate", key
                    )
        order, sizes = self.v + 1, [getattr(self, key) for key in _KEYS[self.type]]
        if self.type == 1:
            return _poisson_form(order, self.unit, sizes[0])
        if self.type == 3:
            return _Form(1.0, self.unit, [(IncompleteGamma(v=self.v, l=sizes[0]), 1)], [(order, sizes[0])])
        a, b = (size * self.unit / 4 for size in sizes)
        counts = [(Poisson(mean=a + b), 1), (Bessel(v=self.v, b=2 * math.sqrt(a * b)), 2)]
        return _Form(order, self.unit, counts, [(order, a), (order, b)])
