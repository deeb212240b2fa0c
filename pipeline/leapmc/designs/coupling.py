"""Runs a simulation and its refinement on the same Brownian paths."""

import copy
from collections import deque
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np

from leapmc.arrays import Array, Integers
from leapmc.simulation import Outcome, Simulation
from leapmc.statistics.statistic import Statistic
from leapmc.streams.draws import Draws

Log = deque[tuple[Array, Array | None]]


class _Coupled(Draws):
    """Forks share the log, since both simulations make the same calls in the same order."""

    def __init__(self, draws: Draws, log: Log) -> None:
        self.size, self._draws, self._log = draws.size, draws, log

    def spare(self, lanes: Integers | None = None) -> Draws:
        return self._draws.spare(lanes)

    def fork(self) -> Self:
        twin = copy.copy(self)
        twin._draws = self._draws.fork()
        return twin


class _Recording(_Coupled):
    def _note(self, drawn: Array, times: Array | None = None) -> Array:
        self._log.append((drawn.copy(), times))
        return drawn

    def uniforms(self, count: int) -> Array:
        return self._note(self._draws.uniforms(count))

    def normals(self, count: int) -> Array:
        return self._note(self._draws.normals(count))

    def brownian(self, times: Array, factors: int = 1) -> Array:
        return self._note(self._draws.brownian(times, factors), np.asarray(times))

    def skip(self, count: int) -> None:
        self._draws.skip(count)


class _Coarsening(_Coupled):
    def uniforms(self, count: int) -> Array:
        return self._log.popleft()[0][:count]

    normals = uniforms

    def brownian(self, times: Array, factors: int = 1) -> Array:
        normals, fine = self._log.popleft()
        assert fine is not None, "the refinement must ask for its draws in the same order"
        if len(fine) == len(times):
            return normals
        steps, starts = np.diff(fine), np.searchsorted((fine[1:] + fine[:-1]) / 2, times[:-1])
        normals *= np.sqrt(steps)[:, None, None]
        return _group_sums(normals, starts) / np.sqrt(np.add.reduceat(steps, starts))[:, None, None]

    def skip(self, count: int) -> None:
        pass


class _Refining(_Coupled):
    """Fills in the logged Brownian paths by bridges. The `details` drive those."""

    def __init__(self, draws: Draws, log: Log, details: Draws) -> None:
        super().__init__(draws, log)
        self._details = details

    def fork(self) -> Self:
        twin = super().fork()
        twin._details = self._details.fork()
        return twin

    def uniforms(self, count: int) -> Array:
        known = self._log.popleft()[0][:count]
        return np.vstack([known, self._details.uniforms(count - len(known))]) if count > len(known) else known

    def normals(self, count: int) -> Array:
        known = self._log.popleft()[0][:count]
        if count == len(known) or not len(known):
            return known if len(known) else self._details.normals(count)
        # Any grouping leaves them independent normals. This one suits a process that takes one for each step.
        starts = np.arange(len(known)) * count // len(known)
        return self._bridged(known[:, None], np.ones(count), starts)[:, 0]

    def brownian(self, times: Array, factors: int = 1) -> Array:
        known, coarse = self._log.popleft()
        assert coarse is not None, "the refinement must ask for its draws in the same order"
        if len(coarse) == len(times):
            return known
        return self._bridged(known, np.diff(times), np.searchsorted((times[1:] + times[:-1]) / 2, coarse[:-1]))

    def _bridged(self, known: Array, steps: Array, starts: Integers) -> Array:
        """Standard normals (steps, factors, samples), whose increments add up to the `known` ones from each start."""
        owners = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(steps)))
        weights = np.sqrt(steps / np.add.reduceat(steps, starts)[owners])[:, None, None]
        fresh = self._details.normals(len(steps) * known.shape[1]).reshape(len(steps), *known.shape[1:])
        return np.asarray(fresh + weights * (known - _group_sums(weights * fresh, starts))[owners])

    def skip(self, count: int) -> None:
        pass


def _group_sums(rows: Array, starts: Integers) -> Array:
    """The sum of the rows from each start to the next."""
    parts = np.diff(starts, append=len(rows))
    sums = rows[starts]
    for k in range(1, parts.max()):
        sums[parts > k] += rows[starts[parts > k] + k]
    return sums


def absorb_weights(outcome: Outcome) -> Outcome:
    """Two levels have different weights, so they go into the values before those are combined."""
    if outcome.weights is None:
        return outcome
    weights = outcome.weights
    arrays = {name: array * weights for name, array in outcome.arrays.items()}
    controls = None if outcome.controls is None else outcome.controls * weights
    return replace(outcome, values=outcome.values * weights, arrays=arrays, controls=controls, weights=None)


def coupled(fine: Simulation, coarse: Simulation, draws: Draws, keep: Collection[str]) -> tuple[Outcome, Outcome]:
    log: Log = deque()
    before = draws.fork()
    first = fine.simulate(_Recording(draws, log), keep)
    return absorb_weights(first), absorb_weights(coarse.simulate(_Coarsening(before, log), keep))


def bridged(coarse: Simulation, fine: Simulation, draws: Draws) -> tuple[Outcome, Outcome]:
    """The coarse outcome on these draws, and the fine one on the same paths, filled in from spare draws.

    Unlike `coupled`, this leaves the fixed draws as the coarse simulation knows them, so that its design applies.
    """
    log: Log = deque()
    details = draws.spare().fork()
    if coarse.open_ended:
        draws.spare().skip(fine.draws)
    before = draws.fork()
    first = coarse.simulate(_Recording(draws, log), ())
    return absorb_weights(first), absorb_weights(fine.simulate(_Refining(before, log, details), ()))


class Combined(Simulation):
    """A linear combination of levels. It keeps the statistics of the simulation, which must be means."""

    def __init__(self, base: Simulation) -> None:
        self.base, self.names, self.coordinates, self.focus = base, base.names, base.coordinates, base.focus
        self.controls_of, self.sums = base.controls_of, base.sums
        self.revision = base.revision
        self.arrays = {name: dimensions for name, dimensions in base.arrays.items() if name == "samples"}

    def statistics(self) -> Sequence[Statistic[Any]]:
        return self.base.statistics()

    @property
    def headline(self) -> Sequence[str]:
        return self.base.headline


def refinement(simulation: Simulation, parts: int) -> Simulation:
    refined = simulation if parts == 1 else simulation.refined(parts)
    assert refined is not None
    return refined


class Halved(Combined):
    """`own` times the values on half steps, plus `gain` times what halving the steps changed."""

    def __init__(self, base: Simulation, own: float, gain: float) -> None:
        super().__init__(base)
        self.fine, self._own, self._gain = refinement(base, 2), own, gain
        self.draws, self.open_ended = self.fine.draws, self.fine.open_ended
        self.revision = max(base.revision, self.fine.revision)

    def _combine(self, fine: Array, coarse: Array) -> Array:
        return self._own * fine + self._gain * (fine - coarse)

    def simulate(self, draws: Draws, keep: Collection[str]) -> Outcome:
        fine, coarse = coupled(self.fine, self.base, draws, keep)
        arrays = {name: self._combine(x, coarse.arrays[name]) for name, x in fine.arrays.items() if name in self.arrays}
        return Outcome(self._combine(fine.values, coarse.values), arrays, controls=coarse.controls, inputs=fine.inputs)

    @property
    def cost(self) -> float:
        return self.fine.cost + self.base.cost

    @property
    def width(self) -> int:
        return self.fine.width + self.fine.draws
