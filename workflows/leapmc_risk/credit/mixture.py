"""Proposals for the normal scores of the shock and the factors."""

from dataclasses import dataclass

import numpy as np

from leapmc.arrays import Array, Integers
from leapmc.kernels import vector
from leapmc.kernels.linear import matmul
from leapmc.streams.draws import Draws

STEPS = np.arange(-7.0, 8.0)


def log_sum(logs: Array) -> Array:
    """Over the first axis, row by row: NumPy's own sum changes its order when there is one sample."""
    largest = logs.max(axis=0)
    return largest + vector.log(sum(vector.exp(logs - largest)))


@dataclass(frozen=True, eq=False)
class Mixture:
    """Its first components shift every score at once. The others shift each factor by one of STEPS, independently.

    Those serve a book in which any few of many sectors can cause the loss, which has too many modes to list.
    """

    shares: Array
    shifts: Array  # (components, scores)
    chances: Array  # (components, axes, STEPS)
    axes: Array  # a symmetric rotation between the scores and the factors

    def normals(self, draws: Draws) -> tuple[Array, Integers]:
        """With each sample's component, which the last draw chooses."""
        normals = draws.normals(len(self.axes))
        chosen = np.searchsorted(np.cumsum(self.shares)[:-1], draws.uniforms(1)[0])
        normals += np.pad(self.shifts.T, ((0, 0), (0, len(self.chances))))[:, chosen]
        for component, chances in enumerate(self.chances, len(self.shifts)):
            if (lanes := np.flatnonzero(chosen == component)).size:
                uniforms, edges = draws.spare(lanes).uniforms(len(self.axes)), np.cumsum(chances, axis=1)[:, :-1]
                steps = STEPS[[np.searchsorted(*each) for each in zip(edges, uniforms, strict=True)]]
                normals[:, lanes] += matmul(self.axes, steps)
        return normals, chosen

    def log_ratios(self, normals: Array) -> Array:
        """For each component, the log of its share times its density over the standard normal's."""
        ratios = [matmul(self.shifts, normals) - 0.5 * (self.shifts * self.shifts).sum(axis=1, keepdims=True)]
        if len(self.chances):
            factors = matmul(self.axes, normals)
            growth = vector.exp(factors)
            for coefficients in self.chances * vector.exp(-0.5 * STEPS * STEPS):
                polynomial = np.zeros(growth.shape)
                for coefficient in coefficients.T[::-1]:
                    polynomial *= growth
                    polynomial += coefficient[:, None]
                ratios.append(matmul(np.ones((1, len(factors))), vector.log(polynomial) + STEPS[0] * factors))
        return np.vstack(ratios) + vector.log(self.shares)[:, None]
