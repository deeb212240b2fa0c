"""The variance gamma process (Madan, Carr and Chang, 1998), and a price that follows it. Exact on any grid."""

import math
from functools import cached_property
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from leapmc.arrays import Array
from leapmc.errors import InputError
from leapmc.inputs.numbers import NonNegative, Real
from leapmc.kernels import vector
from leapmc.processes.geometric import NormalSteps, SingleAsset
from leapmc.processes.increments import GammaIncrements
from leapmc.processes.process import Process
from leapmc.processes.walks import mixed_walk, running_sum
from leapmc.streams.draws import Draws


class _Subordinated(Process):
    volatility: NonNegative
    theta: Real = Field(description="The drift in gamma time.")
    nu: NonNegative = Field(description="The variance of the gamma time, for a unit of time.")
    algorithm: Literal["time_change", "difference"] = "time_change"

    @property
    def draws(self) -> int:
        return self._clock.draws + (self._clock.draws if self.algorithm == "difference" else len(self.spans))

    @property
    def open_ended(self) -> bool:
        return self._clock.open_ended

    @property
    def cost(self) -> float:
        return self._clock.cost + (self._clock.cost if self.algorithm == "difference" else 7.0 * len(self.spans))

    def _walk(self, shifts: Array, draws: Draws) -> Array:
        if self.algorithm == "difference":
            speed = math.sqrt(self.theta * self.theta + 2 * self.volatility * self.volatility / self.nu)
            rises, falls = self._clock.sample(draws), self._clock.sample(draws)
            return running_sum(0.0, (speed * (rises - falls) + self.theta * (rises + falls)) / 2 + shifts[:, None])
        return mixed_walk(*self._time_change(shifts, draws))

    def _time_change(self, shifts: Array, draws: Draws) -> tuple[Array, Array, Array]:
        table = np.stack(np.broadcast_arrays(shifts, 0.0, self.theta, self.volatility * self.volatility), axis=1)
        return table, draws.brownian(self.grid)[:, 0], self._clock.sample(draws)

    @cached_property
    def _clock(self) -> GammaIncrements:
        return GammaIncrements(self.spans / max(self.nu, 1e-200), self.spans)

    @model_validator(mode="after")
    def _has_two_gammas(self) -> Self:
        if self.algorithm == "difference" and self.nu < 1e-12:
            raise InputError('difference needs a nu of at least 1e-12; use "time_change"', "algorithm")
        return self


class VarianceGamma(_Subordinated):
    """start + drift t + theta G(t) + volatility W(G(t)), where G is a gamma process with mean t and variance nu t."""

    kind: str = "variance_gamma"
    start: Real = 0.0
    drift: Real = 0.0

    def paths(self, draws: Draws) -> Array:
        return self.start + self._walk(self.drift * self.spans, draws)

    def expectation(self) -> Array:
        return self.start + (self.drift + self.theta) * self.grid


class GeometricVarianceGamma(_Subordinated, SingleAsset):
    """The exponential of a variance gamma process, corrected so that its mean grows at the rate `drift`."""

    kind: str = "geometric_variance_gamma"

    def log_returns(self, draws: Draws) -> Array:
        return self._walk(self._shifts, draws)

    def simulate(self, draws: Draws) -> NormalSteps:
        """By the time change, whatever the `algorithm`."""
        return NormalSteps.mixed(*self._time_change(self._shifts, draws))

    @property
    def finite_moments(self) -> int:
        return 1 if 2 * self.nu * (self.theta + self.volatility * self.volatility) >= 1 else 2

    @property
    def _growth(self) -> float:
        return self.theta + self.volatility * self.volatility / 2

    @cached_property
    def _shifts(self) -> Array:
        correction = vector.log1p(-self._growth * self.nu) / self.nu if self.nu > 1e-200 else -self._growth
        return self.step_drifts + correction * self.spans

    @model_validator(mode="after")
    def _has_a_mean(self) -> Self:
        if (excess := self._growth * self.nu) >= 1:
            raise InputError(
                f"nu (theta + volatility^2 / 2) must be under 1, not {excess:g}: otherwise the price has no finite "
                "mean, and no drift makes it a martingale",
                "nu",
            )
        return self
