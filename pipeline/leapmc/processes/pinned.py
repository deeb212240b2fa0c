"""The Brownian bridge, built by bisection: the dyadic construction, on any grid. Exact."""

from collections import deque
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from leapmc.arrays import Array, Integers
from leapmc.errors import InputError
from leapmc.inputs.numbers import NonNegative, Positive, Real
from leapmc.kernels.intrinsics import fma
from leapmc.kernels.jit import kernel
from leapmc.processes.process import Process
from leapmc.streams.draws import Draws


@kernel
def _bisect(places: Integers, weights: Array, z: Array, paths: Array) -> None:
    for k in range(len(places)):
        left, middle, right, noise = paths[places[k, 0]], paths[places[k, 1]], paths[places[k, 2]], z[k]
        share, deviation = weights[k, 0], weights[k, 1]
        for i in range(middle.size):
            middle[i] = fma(deviation, noise[i], fma(share, right[i] - left[i], left[i]))


class Bisection:
    """Fills a Brownian path in between its known points, the widest gaps first."""

    def __init__(self, times: Array, known: Sequence[int] | Integers, volatility: float = 1.0) -> None:
        places, gaps = [], deque(pairwise(int(index) for index in known))
        while gaps:
            left, right = gaps.popleft()
            if right - left > 1:
                middle = (left + right) // 2
                places.append((left, middle, right))
                gaps += (left, middle), (middle, right)
        self._places = np.array(places, dtype=np.int64).reshape(-1, 3)
        before, after = np.diff(times[self._places]).T
        share = before / (before + after)
        self._weights = np.stack([share, volatility * np.sqrt(share * after)], axis=1)
        self.draws = len(places)

    def fill(self, paths: Array, normals: Array) -> Array:
        """`paths` is (times, samples), with its known rows set; `normals` is (draws, samples)."""
        _bisect(self._places, self._weights, np.ascontiguousarray(normals), paths)
        return paths


class BrownianBridge(Process):
    """Brownian motion pinned at its start, at its last time, and at any points between."""

    kind: str = "brownian_bridge"
    start: Real = 0.0
    end: Real = 0.0
    volatility: NonNegative = 1.0
    through: list[tuple[Positive, Real]] = Field([], description="[time, value] pairs: a given path to refine.")

    @property
    def exact_bridges(self) -> bool:
        return len(self._times) == len(self.grid)

    @property
    def draws(self) -> int:
        return self._bisection.draws

    def paths(self, draws: Draws) -> Array:
        times, values = self._pins
        paths = np.empty((len(self._times), draws.size))
        paths[np.searchsorted(self._times, times)] = values[:, None]
        self._bisection.fill(paths, draws.normals(self.draws))
        return paths if len(paths) == len(self.grid) else paths[np.searchsorted(self._times, self.grid)]

    def expectation(self) -> Array:
        return np.interp(self.grid, *self._pins)

    def bridge_variances(self, paths: Array) -> Array:
        return self.volatility * self.volatility * self.spans[:, None]

    @cached_property
    def _pins(self) -> tuple[Array, Array]:
        times, values = np.array([(0.0, self.start), *self.through, (self.grid[-1], self.end)]).T
        # A time that differs from one of the grid only by rounding is that time.
        nearest = self.grid[np.searchsorted((self.grid[:-1] + self.grid[1:]) / 2, times)]
        return np.where(np.abs(nearest - times) <= 1e-14 * times, nearest, times), values

    @cached_property
    def _times(self) -> Array:
        return np.union1d(self.grid, self._pins[0])

    @cached_property
    def _bisection(self) -> Bisection:
        return Bisection(self._times, np.searchsorted(self._times, self._pins[0]), self.volatility)

    @model_validator(mode="after")
    def _pins_in_order(self) -> Self:
        if not (np.diff(self._pins[0]) > 0).all():
            raise InputError(f"the times must increase, and lie between 0 and {self.grid[-1]:g}", "through")
        return self
