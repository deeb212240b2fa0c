"""Multilevel Monte Carlo (Giles, 2008). The first draw chooses a sample's level, and the levels are its strata."""

import copy
from collections.abc import Collection
from typing import Self

import numpy as np

from leapmc.arrays import Array, Integers
from leapmc.designs.coupling import Combined, absorb_weights, coupled, refinement
from leapmc.simulation import Outcome, Simulation
from leapmc.streams.draws import Draws
from leapmc.streams.source import split

BLOCK = 1000


class _LevelDraws(Draws):
    """A level's fixed draws, taken at once from the spare ones, so that its own spare draws follow them."""

    def __init__(self, spare: Draws, fixed: int) -> None:
        self.size, self._spare, self._left = spare.size, spare, spare.uniforms(fixed)

    def uniforms(self, count: int) -> Array:
        taken, self._left = self._left[:count], self._left[count:]
        return taken.copy()

    def spare(self, lanes: Integers | None = None) -> Draws:
        return self._spare.spare(lanes)

    def fork(self) -> Self:
        twin = copy.copy(self)
        twin._spare = self._spare.fork()
        return twin


class Multilevel(Combined):
    """Level 0 has the job's steps; level l has the difference made by the l-th halving."""

    draws = 1
    open_ended = True

    def __init__(self, base: Simulation, refinements: int) -> None:
        super().__init__(base)
        self.levels = [refinement(base, 2**level) for level in range(refinements + 1)]
        self.revision = max(level.revision for level in self.levels)
        self.costs = np.array([base.cost] + [1.5 * each.cost for each in self.levels[1:]])

    def _level(self, level: int, spare: Draws, keep: Collection[str]) -> tuple[Array, dict[str, Array]]:
        draws, kept = _LevelDraws(spare, self.levels[level].draws), [name for name in self.arrays if name in keep]
        if level == 0:
            outcome = absorb_weights(self.base.simulate(draws, keep))
            return outcome.values, {name: outcome.arrays[name] for name in kept}
        fine, coarse = coupled(self.levels[level], self.levels[level - 1], draws, keep)
        return fine.values - coarse.values, {name: fine.arrays[name] - coarse.arrays[name] for name in kept}

    def simulate(self, draws: Draws, keep: Collection[str]) -> Outcome:
        count = len(self.levels)
        levels = np.minimum((draws.uniforms(1)[0] * count).astype(np.int64), count - 1)
        values, arrays = np.empty((len(self.names), draws.size)), dict[str, Array]()
        for level, simulation in enumerate(self.levels):
            for lanes in split(np.flatnonzero(levels == level), simulation.lanes):
                differences, kept = self._level(level, draws.spare(np.asarray(lanes)), keep)
                values[:, lanes] = count * differences
                for name, x in kept.items():
                    arrays.setdefault(name, np.empty((*x.shape[:-1], draws.size)))[..., lanes] = count * x
        return Outcome(values, arrays, inputs={"level": levels.astype(float)})

    @property
    def cost(self) -> float:
        # For the usual allocation, in inverse proportion to cost.
        return float(len(self.costs) / (1 / self.costs).sum())

    @property
    def width(self) -> int:
        return 2 * len(self.names) + 4
