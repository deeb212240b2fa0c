"""Exact steps of a squared Bessel process, on a fixed number of draws.

A step of length c from y is c times a noncentral chi-square with d degrees of freedom and noncentrality y / c: a
gamma variate of shape Y + d/2 and scale 2c, with Y Poisson(y / 2c). Y is never drawn. Write N(y) for
(sqrt(y) + sqrt(c) Z)^2 + c Z'^2 if y > 0, else 0, which is the step with d = 2.

- For d >= 1 the step is (sqrt(y) + sqrt(c) Z)^2 + c chi2(d - 1).
- For d < 1, take out the first arrival of Y: the step is c chi2(d) + N(y - c chi2(2)).
- With absorption, Y is what arrives after a gamma time of shape 1 - d/2: the step is N(y - c chi2(2 - d)), and a path
  that dies does so after the share y / (c chi2(2 - d)) of the step.

Every chi-square has one shape for the whole path, so it comes by inversion and moves smoothly with the parameters.
"""

import math

import numpy as np
from numpy.typing import NDArray

from leapmc.arrays import Array
from leapmc.kernels import scalar, vector
from leapmc.kernels.intrinsics import fma, select
from leapmc.kernels.jit import kernel
from leapmc.processes.increments import unit_gamma
from leapmc.streams.draws import Draws

DRAWS_A_STEP = 4  # whatever the dimension, so that bumped parameters share their draws


@kernel
def _shifted(table: Array, z: Array, gains: Array, out: Array) -> None:
    for j in range(len(z)):
        decay, root, weight = table[j, 0], math.sqrt(table[j, 1]), table[j, 2]
        x, noise, gain, after = out[j], z[j], gains[j], out[j + 1]
        for i in range(x.size):
            radius = fma(root, noise[i], math.sqrt(decay * x[i]))
            after[i] = fma(radius, radius, weight * gain[i])


@kernel
def _thinned(table: Array, z: Array, across: Array, losses: Array, gains: Array, out: Array) -> None:
    for j in range(len(z)):
        decay, span, root, weight, toll = table[j, 0], table[j, 1], math.sqrt(table[j, 1]), table[j, 2], table[j, 3]
        x, noise, other, loss, gain, after = out[j], z[j], across[j], losses[j], gains[j], out[j + 1]
        for i in range(x.size):
            left = fma(-toll, loss[i], decay * x[i])
            radius = fma(root, noise[i], math.sqrt(scalar.maximum(0.0, left)))
            survivor = fma(radius, radius, span * other[i] * other[i])
            after[i] = fma(weight, gain[i], select(left > 0.0, survivor, 0.0))


class BesselSteps:
    """x[j + 1] is the step of length spans[j] from decays[j] x[j].

    `pulls` is dimension times spans. It is given apart because it stays finite as CIR's volatility goes to 0.
    """

    def __init__(self, dimension: float, spans: Array, decays: Array | float, pulls: Array, absorb: bool) -> None:
        self.absorb = absorb and dimension < 2
        self._thin = self.absorb or dimension < 1
        # The chi-squares are divided by their means.
        if self.absorb:
            freedom, weights, tolls = 2 - dimension, 0.0 * spans, (2 - dimension) * spans
        elif self._thin:
            freedom, weights, tolls = dimension, pulls, -2 * spans
        else:
            freedom, weights, tolls = dimension - 1, np.maximum(pulls - spans, 0.0), 0.0 * spans
        self._table = np.stack(np.broadcast_arrays(decays, spans, weights, tolls), axis=1)
        self._gamma = unit_gamma(freedom / 2)

    @property
    def cost(self) -> float:
        return len(self._table) * (26.0 if self._thin else 18.0)

    def simulate(self, start: float, grid: Array, draws: Draws) -> tuple[Array, Array | None]:
        """The paths and, with absorption, the chi-squares that `deaths` needs."""
        z = np.ascontiguousarray(draws.brownian(grid)[:, 0])
        steps, out = len(z), np.empty((len(grid), draws.size))
        chi_squares = self._gamma.from_normal(draws.normals(steps))
        out[0] = start
        if not self._thin:
            draws.skip(2 * steps)
            _shifted(self._table, z, chi_squares, out)
        elif self.absorb:
            _thinned(self._table, z, draws.normals(steps), chi_squares, chi_squares, out)
            draws.skip(steps)
        else:
            _thinned(self._table, z, draws.normals(steps), vector.log(draws.uniforms(steps)), chi_squares, out)
        return out, chi_squares if self.absorb else None

    def deaths(self, paths: Array, chi_squares: Array | None) -> tuple[NDArray[np.intp], Array]:
        """The step in which each path reaches 0, and the share of that step; infinite if it never does."""
        lanes, dead = np.arange(paths.shape[1]), paths[-1] == 0
        step = (paths[1:] == 0).argmax(axis=0)
        if chi_squares is None:
            return step, np.full(len(lanes), math.inf)
        before, toll = paths[step, lanes] * self._table[step, 0], chi_squares[step, lanes] * self._table[step, 3]
        return step, np.where(dead, before / np.where(toll > 0, toll, 1.0), math.inf)
