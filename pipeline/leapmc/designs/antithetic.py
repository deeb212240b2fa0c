"""Antithetic variates: samples 2k and 2k + 1 take another design's point k and its mirror image."""

from dataclasses import replace

import numpy as np

from leapmc.arrays import Array, Indices, Integers
from leapmc.designs.design import HIGHEST, Design, Space, covering
from leapmc.kernels.jit import kernel
from leapmc.kernels.scalar import minimum
from leapmc.streams.generator import Points


@kernel
def _mirror(x: Array, total: float, highest: float, out: Array) -> None:
    for draw in range(len(x)):
        half, row = x[draw], out[draw]
        for i in range(half.size):
            row[2 * i], row[2 * i + 1] = half[i], minimum(highest, total - half[i])


class _Mirrored(Points):
    def __init__(self, pairs: Points, chosen: slice | Integers, size: int) -> None:
        self.size, self._pairs, self._chosen = size, pairs, chosen

    def _both(self, half: Array, total: float, highest: float) -> Array:
        out = np.empty((len(half), 2 * half.shape[1]))
        _mirror(half, total, highest, out)
        return np.ascontiguousarray(out[:, self._chosen])

    def uniforms(self, first: int, count: int) -> Array:
        return self._both(self._pairs.uniforms(first, count), 1.0, HIGHEST)

    def normals(self, first: int, count: int) -> Array:
        return self._both(self._pairs.normals(first, count), 0.0, np.inf)


class Antithetic(Design):
    def __init__(self, base: Design) -> None:
        self.base, self.weighted, self.doubling = base, base.weighted, base.doubling
        self.layout = replace(base.layout, unit=2)

    def points(self, space: Space, samples: Indices) -> tuple[Points, Array | None]:
        pairs, chosen = covering(samples, 2)
        points, weights = self.base.points(
            space, range(pairs[0], pairs[-1] + 1) if isinstance(chosen, slice) else pairs
        )
        return _Mirrored(points, chosen, len(samples)), None if weights is None else np.repeat(weights, 2)[chosen]

    def weights_at(self, scores: Array) -> Array:
        return self.base.weights_at(scores)

    def cost(self, draws: int) -> float:
        return self.base.cost(draws) / 2
