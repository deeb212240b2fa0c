"""A mixture whose narrow coordinates have longer tails than a normal's.

In many dimensions a sample most often leaves a peak by one coordinate alone. A wider component cannot follow it there,
since it is too wide in all the others.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from leapmc.arrays import Array
from leapmc.designs.importance import NormalMixture
from leapmc.kernels import vector
from leapmc.kernels.jit import kernel
from leapmc.kernels.scalar import maximum, minimum

_MAX_STRETCH = 6.0


@kernel
def _add_log_ratios(
    scores: Array, shifts: Array, scales: Array, knees: Array, stretches: Array, log_stretches: Array, out: Array
) -> None:
    for k in range(len(shifts)):
        row, knee = out[k], knees[k]
        for draw in range(len(scores)):
            if shifts[k, draw] == 0 and scales[k, draw] == 1:
                continue
            z, shift, precision = scores[draw], shifts[k, draw], 1 / scales[k, draw]
            squeeze, drop = 1 / stretches[k, draw], log_stretches[k, draw]
            for i in range(z.size):
                standardised = (z[i] - shift) * precision
                body = maximum(-knee, minimum(knee, standardised))
                normal = body + (standardised - body) * squeeze
                row[i] += 0.5 * (z[i] * z[i] - normal * normal) - (drop if body != standardised else 0.0)


@dataclass(frozen=True)
class LongTailedMixture(NormalMixture):
    """Beyond a knee, a coordinate with a scale below 1 is stretched back towards the standard normal's scale."""

    @cached_property
    def _knees(self) -> Array:
        """(components,) in standard deviations. With more narrow coordinates, each must pass its knee less often."""
        knees: Array = 2.0 + 0.015 * np.minimum((self.scales < 1).sum(axis=1), 50)
        return knees

    @cached_property
    def _stretches(self) -> Array:
        return np.clip(1 / self.scales, 1.0, _MAX_STRETCH)

    def move(self, normals: Array, choice: Array) -> Array:
        chosen = self.components(choice)
        knees = self._knees[chosen]
        excess = normals - np.clip(normals, -knees, knees)
        normals += excess * (self._stretches.T.take(chosen, axis=1) - 1)
        return super().move(normals, choice)

    def log_ratios(self, scores: Array) -> Array:
        constants = vector.log(self.shares) - vector.log(self.scales).sum(axis=1)
        ratios = np.repeat(constants[:, None], scores.shape[1], axis=1)
        shifts, scales, stretches = map(np.ascontiguousarray, (self.shifts, self.scales, self._stretches))
        _add_log_ratios(
            np.ascontiguousarray(scores), shifts, scales, self._knees, stretches, vector.log(stretches), ratios
        )
        return ratios

    @property
    def cost(self) -> float:
        moved = np.count_nonzero((self.shifts != 0) | (self.scales != 1))
        return float(4.0 * len(self.shares) + 0.4 * moved + 3.0 * self.shifts.shape[1])
