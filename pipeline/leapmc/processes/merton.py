"""Merton's jump diffusion. Exact on any grid."""

from functools import cached_property
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from leapmc.arrays import Array
from leapmc.errors import InputError
from leapmc.inputs.numbers import NonNegative, Real
from leapmc.kernels import vector
from leapmc.processes.geometric import NormalSteps, SingleAsset
from leapmc.processes.increments import PoissonCounts
from leapmc.processes.walks import mixed_walk
from leapmc.streams.draws import Draws


class Merton(SingleAsset):
    """Geometric Brownian motion whose logarithm also makes normal jumps. They are compensated in the drift."""

    kind: str = "merton"
    volatility: NonNegative
    intensity: NonNegative = Field(description="Jumps a year.")
    jump_mean: Real = Field(description="Of the jump in the logarithm.")
    jump_std: NonNegative

    @property
    def draws(self) -> int:
        return 2 * len(self.spans)

    def log_returns(self, draws: Draws) -> Array:
        return mixed_walk(self._table, draws.brownian(self.grid)[:, 0], self._counts.sample(draws))

    def simulate(self, draws: Draws) -> NormalSteps:
        return NormalSteps.mixed(self._table, draws.brownian(self.grid)[:, 0], self._counts.sample(draws))

    @cached_property
    def _counts(self) -> PoissonCounts:
        return PoissonCounts(self.intensity * self.spans, "intensity")

    @cached_property
    def _mean_jump(self) -> float:
        return float(vector.expm1(self.jump_mean + self.jump_std * self.jump_std / 2))

    @cached_property
    def _table(self) -> Array:
        variances = self.volatility * self.volatility * self.spans
        shifts = self.step_drifts - variances / 2 - self.intensity * self._mean_jump * self.spans
        return np.stack(np.broadcast_arrays(shifts, variances, self.jump_mean, self.jump_std * self.jump_std), axis=1)

    @model_validator(mode="after")
    def _can_be_built(self) -> Self:
        if not np.isfinite(self._mean_jump):
            raise InputError("the mean jump, exp(jump_mean + jump_std^2 / 2), overflows", "jump_mean")
        _ = self._counts
        return self
