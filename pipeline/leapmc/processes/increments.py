"""Gamma and Poisson variates whose parameter goes by step. They come by inversion, so they move smoothly with it."""

import numpy as np

from leapmc.arrays import Array, Integers
from leapmc.distributions import lanes
from leapmc.distributions.counts import Poisson
from leapmc.distributions.gamma import Gamma
from leapmc.errors import InputError
from leapmc.streams.draws import Draws

MOST_GAMMA_TABLES = 64  # on a grid with more lengths of step than this, building tables would outlast the run
_MOST_POISSON_TABLES = 8
_LARGEST_COUNT = 1e15


def _groups(parameters: Array) -> list[tuple[float, Integers]]:
    """Each value with its steps. Values that differ only as rounded times do are one."""
    order = np.argsort(parameters, kind="stable")
    ranked = parameters[order]
    first = np.flatnonzero(ranked[1:] > ranked[:-1] * (1 + 1e-11)) + 1
    return [(float(parameters[steps[0]]), steps) for steps in np.split(order, first)]


def unit_gamma(shape: float) -> Gamma:
    """A gamma variate over its mean, for any shape from 0 to infinity: past these limits it is 0, or 1."""
    shape = min(max(shape, 1e-100), 1e100)
    return Gamma.parse({"shape": shape, "rate": shape})


class GammaIncrements:
    def __init__(self, shapes: Array, means: Array) -> None:
        self._shapes, self._means, groups = np.clip(shapes, 1e-100, 1e100), means[:, None], _groups(shapes)
        self.open_ended = len(groups) > MOST_GAMMA_TABLES
        self._tables = [] if self.open_ended else [(unit_gamma(shape), steps) for shape, steps in groups]
        self.draws = len(shapes) * (lanes.GAMMA_DRAWS if self.open_ended else 1)
        self.cost = len(shapes) * (80.0 if self.open_ended else 11.0)

    def sample(self, draws: Draws) -> Array:
        if self.open_ended:
            return np.array([lanes.gamma(shape, draws) / shape for shape in self._shapes]) * self._means
        z = draws.normals(self.draws)
        if len(self._tables) == 1:
            return self._tables[0][0].from_normal(z) * self._means
        for table, steps in self._tables:
            z[steps] = table.from_normal(z[steps])
        return z * self._means


class PoissonCounts:
    def __init__(self, means: Array, key: str) -> None:
        if not means.sum() <= _LARGEST_COUNT:
            raise InputError(f"a path would have {means.sum():.3g} events; the limit is {_LARGEST_COUNT:g}", key)
        self._means, groups = means, _groups(means)
        self._tables = [
            (Poisson.parse({"mean": mean}), steps) for mean, steps in groups if len(groups) <= _MOST_POISSON_TABLES
        ]

    def sample(self, draws: Draws) -> Array:
        u = draws.uniforms(len(self._means))
        if not self._tables:
            return lanes.poisson_quantile(np.repeat(self._means, draws.size), u.reshape(-1)).reshape(u.shape)
        if len(self._tables) == 1:
            return self._tables[0][0].quantile(u)
        for table, steps in self._tables:
            u[steps] = table.quantile(u[steps])
        return u
