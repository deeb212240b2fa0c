"""The Poisson process, with a rate that may vary in time, and the compound Poisson process. Exact on any grid."""

from functools import cached_property
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from leapmc.arrays import Array, Integers
from leapmc.distributions.catalogue import AnyUnivariate
from leapmc.distributions.compound import term_batches
from leapmc.errors import InputError
from leapmc.inputs.numbers import Real
from leapmc.kernels import vector
from leapmc.kernels.jit import kernel
from leapmc.processes.increments import PoissonCounts
from leapmc.processes.process import Process
from leapmc.processes.rates import Rate, Terms, scalar_rate, split_rate
from leapmc.processes.walks import running_sum
from leapmc.streams.draws import Draws

MOST_EVENTS = 1e6  # expected in a path, where they are drawn one by one
_LARGEST_BATCH = 64
_MAX_JUMP_NANOSECONDS = 1e10  # for the jumps of one path


@kernel
def _deal(jumps: Array, lanes: Integers, waiting: Array, steps: Integers, sums: Array) -> None:
    """Give each lane's next jumps to its earliest steps that are still `waiting` for some."""
    for k in range(lanes.size):
        i = lanes[k]
        for jump in jumps[:, k]:
            while waiting[steps[i], i] == 0:
                steps[i] += 1
            waiting[steps[i], i] -= 1
            sums[steps[i], i] += jump


class _Arrivals(Process):
    start: Real = 0.0
    rate: Terms = Field(description="Events in a unit of time.")
    algorithm: Literal["increments", "waiting_times", "ordered_uniforms"] = "increments"

    @property
    def draws(self) -> int:
        return {"increments": len(self.spans), "waiting_times": 0, "ordered_uniforms": 1}[self.algorithm]

    @property
    def open_ended(self) -> bool:
        return self.algorithm != "increments"

    @property
    def cost(self) -> float:
        return 6.0 * len(self.spans) + (0.0 if self.algorithm == "increments" else 60.0 * (1 + self._expected[-1]))

    @property
    def revision(self) -> int:
        return int(self._rate.has_short_features)

    def _counts(self, draws: Draws) -> Array:
        """The events of each step. Their times are measured in expected events, so the rate is 1."""
        if self.algorithm == "increments":
            return self._poisson.sample(draws)
        counts, total = np.zeros((len(self.spans) + 1, draws.size)), self._expected[-1]
        if self.algorithm == "ordered_uniforms":
            left = self._poisson.sample(draws)[0]
            while (lanes := np.flatnonzero(left > 0)).size:
                times = total * draws.spare(lanes).uniforms(self._batch)
                self._tally(np.where(np.arange(self._batch)[:, None] < left[lanes], times, total), lanes, counts)
                left -= self._batch
        else:
            clock = np.zeros(draws.size)
            while (lanes := np.flatnonzero(clock < total)).size:
                times = clock[lanes] - np.cumsum(vector.log(draws.spare(lanes).uniforms(self._batch)), axis=0)
                self._tally(times, lanes, counts)
                clock[lanes] = times[-1]
        return counts[:-1]

    def _tally(self, times: Array, lanes: Integers, counts: Array) -> None:
        """The last row takes the events past the horizon."""
        np.add.at(counts, (np.searchsorted(self._expected[1:], times, side="right"), lanes), 1.0)

    @cached_property
    def _rate(self) -> Rate:
        return scalar_rate(self.rate, self.grid, "rate", signed=False)

    @cached_property
    def _means(self) -> Array:
        return self._rate.integrals()

    @cached_property
    def _expected(self) -> Array:
        return np.append(0.0, np.cumsum(self._means))

    @cached_property
    def _poisson(self) -> PoissonCounts:
        return PoissonCounts(self._means if self.algorithm == "increments" else self._expected[-1:], "rate")

    @property
    def _batch(self) -> int:
        """Events drawn at a time. It must not depend on the tile."""
        return min(int(self._expected[-1] / 2) + 1, _LARGEST_BATCH)

    def _split_keys(self, parts: int) -> dict[str, Any]:
        return {"rate": split_rate(self.rate, parts)}

    @model_validator(mode="after")
    def _can_be_built(self) -> Self:
        if self.open_ended and (total := self._expected[-1]) > MOST_EVENTS:
            raise InputError(f"a path would have {total:.3g} events, and at most {MOST_EVENTS:g} are drawn", "rate")
        _ = self._poisson
        return self


class PoissonProcess(_Arrivals):
    """The number of events so far."""

    kind: str = "poisson"

    def paths(self, draws: Draws) -> Array:
        return running_sum(self.start, self._counts(draws))

    def expectation(self) -> Array:
        return self.start + self._expected


class CompoundPoisson(_Arrivals):
    """start + drift t + the sum of an independent `jump` for each event so far."""

    kind: str = "compound_poisson"
    drift: Real = 0.0
    jump: AnyUnivariate

    @property
    def open_ended(self) -> bool:
        return True

    @property
    def cost(self) -> float:
        return super().cost + (20.0 + self.jump.cost) * (self._expected[-1] + 1)

    def paths(self, draws: Draws) -> Array:
        waiting = np.ascontiguousarray(self._counts(draws))
        steps, sums = np.zeros(draws.size, np.int64), np.zeros(waiting.shape)
        for lanes, jumps in term_batches(waiting.sum(axis=0), self.jump, draws):
            _deal(np.ascontiguousarray(jumps, dtype=np.float64), lanes, waiting, steps, sums)
        return running_sum(self.start, sums) + self.drift * self.grid[:, None]

    def expectation(self) -> Array | None:
        mean = self.jump.moments()[0]
        return self.start + self.drift * self.grid + mean * self._expected if np.isfinite(mean) else None

    @property
    def finite_moments(self) -> int:
        return self.jump.finite_moments if self._expected[-1] else 2

    @model_validator(mode="after")
    def _would_finish(self) -> Self:
        if (work := self._expected[-1] * self.jump.cost) > _MAX_JUMP_NANOSECONDS:
            raise InputError(
                f"each of a path's {self._expected[-1]:.3g} jumps takes so many draws that one path would need about "
                f"{work / 1e9:.3g} seconds; lower the rate, or give a simpler jump",
                "jump",
            )
        return self
