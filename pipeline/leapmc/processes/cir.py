"""The Cox-Ingersoll-Ross process, a squared Bessel process in another time. Exact, Feller condition or not."""

import math
from functools import cached_property
from typing import ClassVar

from leapmc.arrays import Array
from leapmc.inputs.numbers import NonNegative
from leapmc.kernels import vector
from leapmc.processes.bessel_steps import DRAWS_A_STEP, BesselSteps
from leapmc.processes.process import Process
from leapmc.processes.rates import decayed_span
from leapmc.streams.draws import Draws


class CoxIngersollRoss(Process):
    """dX = kappa (theta - X) dt + volatility sqrt(X) dW."""

    kind: str = "cir"
    start: NonNegative
    kappa: NonNegative
    theta: NonNegative
    volatility: NonNegative

    counts_years: ClassVar[bool] = True

    @property
    def draws(self) -> int:
        return DRAWS_A_STEP * len(self.spans)

    @property
    def cost(self) -> float:
        return self._steps.cost

    def paths(self, draws: Draws) -> Array:
        return self._steps.simulate(self.start, self.grid, draws)[0]

    def expectation(self) -> Array:
        return self.start + (self.start - self.theta) * vector.expm1(-self.kappa * self.grid)

    @cached_property
    def _steps(self) -> BesselSteps:
        speed, pull = self.volatility * self.volatility / 4, self.kappa * self.theta
        spans, decays = decayed_span(self.kappa, self.spans), vector.exp(-self.kappa * self.spans)
        return BesselSteps(pull / speed if speed else math.inf, speed * spans, decays, pull * spans, absorb=False)
