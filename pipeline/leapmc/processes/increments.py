"""Gamma and Poisson variates whose parameter goes by step. They come by inversion, so they move smoothly with it."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from leapmc.arrays import Array
from leapmc.errors import InputError
from leapmc.streams.draws import Draws

_NEARLY_NORMAL = 1e9  # from this shape on, Wilson and Hilferty's cube errs by less than 1e-10 in probability
_NEARLY_ZERO = 1e-100
_LARGEST_COUNT = 1e15


def _distribution(**keys: Any) -> Any:
    from leapmc.distributions.catalogue import DISTRIBUTIONS

    return DISTRIBUTIONS.parse(keys)


def _groups(parameters: Array) -> list[tuple[float, NDArray[np.intp]]]:
    """Each value with its steps. Values that differ only as rounded times do are one."""
    order = np.argsort(parameters, kind="stable")
    ranked = parameters[order]
    first = np.flatnonzero(ranked[1:] > ranked[:-1] * (1 + 1e-11)) + 1
    return [(float(parameters[steps[0]]), steps) for steps in np.split(order, first)]


class UnitGamma:
    """A gamma variate over its mean, for any shape from 0 to infinity."""

    def __init__(self, shape: float) -> None:
        self.shape, self._gamma = shape, None
        if _NEARLY_ZERO < shape < _NEARLY_NORMAL:
            self._gamma = _distribution(kind="gamma", shape=shape, rate=shape)
            self._gamma.from_normal(np.zeros(1))  # its table then travels to the workers

    def from_normal(self, z: Array) -> Array:
        if self._gamma is not None:
            return self._gamma.from_normal(z)
        if self.shape < 1:
            return np.zeros_like(z)
        spread = 1 / (9 * self.shape)
        root = 1 - spread + math.sqrt(spread) * z
        return root * root * root


class GammaIncrements:
    def __init__(self, shapes: Array, means: Array) -> None:
        self._means = means[:, None]
        self._tables = [(UnitGamma(shape), steps) for shape, steps in _groups(shapes)]
        self.open_ended = False
        self.cost = 14.0 * len(shapes)

    def sample(self, draws: Draws) -> Array:
        z = draws.normals(len(self._means))
        if len(self._tables) == 1:
            return self._tables[0][0].from_normal(z) * self._means
        for table, steps in self._tables:
            z[steps] = table.from_normal(z[steps])
        return z * self._means


class PoissonCounts:
    def __init__(self, means: Array, key: str) -> None:
        if not means.sum() <= _LARGEST_COUNT:
            raise InputError(f"a path would have {means.sum():.3g} events; the limit is {_LARGEST_COUNT:g}", key)
        self._steps = len(means)
        self._laws = [(_distribution(kind="poisson", mean=mean), steps) for mean, steps in _groups(means)]

    def sample(self, draws: Draws) -> Array:
        u = draws.uniforms(self._steps)
        for law, steps in self._laws:
            u[steps] = law.quantile(u[steps])
        return u
