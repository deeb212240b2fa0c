"""Latin hypercube sampling: independent hypercubes of 128 points, dealt in turn to 32 replicates."""

import numpy as np

from leapmc.arrays import Array, Indices
from leapmc.designs.design import HIGHEST, LOWEST, Design, Space, covering
from leapmc.kernels.jit import kernel
from leapmc.statistics.layout import Layout
from leapmc.streams.generator import Points

_POINTS = 128


@kernel
def _latinise(u: Array) -> None:
    """One uniform gives both a step of a Fisher-Yates shuffle and, in its remainder, the place within the slice."""
    order = np.zeros(_POINTS)
    for start in range(0, u.size, _POINTS):
        cube = u[start : start + _POINTS]
        for k in range(_POINTS):
            scaled = cube[k] * (k + 1)
            other = np.uint64(min(int(scaled), k))
            order[k] = order[other]
            order[other], cube[k] = k, scaled - other
        for k in range(_POINTS):
            cube[k] = min(max((order[k] + cube[k]) / _POINTS, LOWEST), HIGHEST)


class _Hypercubes(Points):
    def __init__(self, space: Space, samples: Indices) -> None:
        cubes, self._chosen = covering(samples, _POINTS)
        self.size = len(samples)
        if isinstance(self._chosen, slice):
            self._plain = space.plain(range(int(cubes[0]) * _POINTS, (int(cubes[-1]) + 1) * _POINTS))
        else:
            self._plain = space.plain((cubes[:, None] * _POINTS + np.arange(_POINTS)).ravel())

    def uniforms(self, first: int, count: int) -> Array:
        u = self._plain.uniforms(first, count)
        _latinise(u.reshape(-1))
        return np.ascontiguousarray(u[:, self._chosen])


class LatinHypercube(Design):
    layout = Layout(run=_POINTS, pattern=np.arange(32), replicated=True)

    def points(self, space: Space, samples: Indices) -> tuple[Points, Array | None]:
        return _Hypercubes(space, samples), None

    def cost(self, draws: int) -> float:
        return 3.0 * draws
