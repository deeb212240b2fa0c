"""Processes that are the exponential of another, as prices are."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from leapmc.arrays import Array
from leapmc.inputs.numbers import Positive
from leapmc.kernels import vector
from leapmc.processes.process import Process
from leapmc.processes.rates import Rate, Terms, scalar_rate, split_rate
from leapmc.processes.walks import exponentiate, mixed_walk
from leapmc.streams.draws import Draws


@dataclass(frozen=True)
class NormalSteps:
    """Log returns (times, samples) whose steps, given the variance, the jumps or the clock, are independent normals."""

    log_returns: Array
    step_means: Array  # (steps, samples)
    step_variances: Array

    @classmethod
    def mixed(cls, table: Array, z: Array, clock: Array) -> "NormalSteps":
        """From the arguments of `mixed_walk`."""
        shifts, variances, slopes, spreads = table.T[:, :, None]
        return cls(mixed_walk(table, z, clock), shifts + slopes * clock, variances + spreads * clock)


class Geometric(Process):
    """`start` times the exponential of `log_returns`, with the mean start exp(integral of the drift)."""

    counts_years: ClassVar[bool] = True

    @abstractmethod
    def log_returns(self, draws: Draws) -> Array:
        """log(paths / start)."""

    @property
    @abstractmethod
    def starts(self) -> Array | float: ...

    @property
    @abstractmethod
    def step_drifts(self) -> Array:
        """The integral of the drift over each step, (steps,) or (steps, components)."""

    def paths(self, draws: Draws) -> Array:
        return exponentiate(self.starts, self.log_returns(draws))

    def ends(self, draws: Draws) -> Array:
        return exponentiate(self.starts, self.log_returns(draws)[-1:])[0]

    def expectation(self) -> Array | None:
        return self.starts * vector.exp(np.insert(np.cumsum(self.step_drifts, axis=0), 0, 0.0, axis=0))


class SingleAsset(Geometric):
    start: Positive = 1.0
    drift: Terms = Field(0.0, description="The growth rate of the mean.")

    @property
    def starts(self) -> float:
        return self.start

    @cached_property
    def step_drifts(self) -> Array:
        return self._drift.integrals()

    @property
    def revision(self) -> int:
        return int(self._drift.has_short_features)

    @cached_property
    def _drift(self) -> Rate:
        return scalar_rate(self.drift, self.grid, "drift")

    def _split_keys(self, parts: int) -> dict[str, Any]:
        return {"drift": split_rate(self.drift, parts)}

    @model_validator(mode="after")
    def _has_a_drift(self) -> Self:
        _ = self.step_drifts
        return self
