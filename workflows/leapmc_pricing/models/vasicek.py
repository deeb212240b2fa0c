"""Vasicek's short rate."""

import math
from typing import Any, ClassVar

import numpy as np

from leapmc.arrays import Array
from leapmc.inputs.numbers import Real
from leapmc.processes.ornstein_uhlenbeck import OrnsteinUhlenbeck
from leapmc.processes.rates import decayed_span
from leapmc_pricing.models.short_rate import ShortRate


class Vasicek(ShortRate):
    """dr = kappa (theta - r) dt + volatility dW."""

    kind: str = "vasicek"
    r0: Real
    theta: Real

    process_type: ClassVar[Any] = OrnsteinUhlenbeck

    def log_bonds(self, r0: float, volatility: float, times: Array) -> Array:
        span, x = decayed_span(self.kappa, times), self.kappa * times
        # The variance of the rate's integral. Its formula cancels as kappa goes to 0, where its series takes over.
        series = times * times * times * (1 / 3 - x * (1 / 4 - x * (7 / 60 - x * (1 / 24 - x * 31 / 2520))))
        formula = (times - 2 * span + decayed_span(2 * self.kappa, times)) / max(self.kappa * self.kappa, 1e-300)
        variance = volatility * volatility * np.where(x < 0.01, series, formula)
        return variance / 2 - r0 * span - self.theta * (times - span)

    def variance_rate(self) -> float:
        return self.volatility * self.volatility

    def lowest_spot_move(self) -> float:
        return math.inf
