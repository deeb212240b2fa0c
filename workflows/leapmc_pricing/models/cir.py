"""The Cox-Ingersoll-Ross short rate."""

import math
from typing import Any, ClassVar

import numpy as np

from leapmc.arrays import Array
from leapmc.inputs.numbers import NonNegative
from leapmc.kernels import vector
from leapmc.processes.cir import CoxIngersollRoss
from leapmc.processes.rates import decayed_span
from leapmc_pricing.models.model import Parameter
from leapmc_pricing.models.short_rate import ShortRate


class Cir(ShortRate):
    """dr = kappa (theta - r) dt + volatility sqrt(r) dW."""

    kind: str = "cir"
    r0: NonNegative
    theta: NonNegative

    process_type: ClassVar[Any] = CoxIngersollRoss
    rough: ClassVar[frozenset[Parameter]] = frozenset({"spot", "volatility", "time"})

    def log_bonds(self, r0: float, volatility: float, times: Array) -> Array:
        """The usual formula, arranged not to divide by the volatility."""
        speed = math.sqrt(self.kappa * self.kappa + 2 * volatility * volatility)
        span, total = decayed_span(speed, times), speed + self.kappa + 1e-300
        x = np.maximum(volatility * volatility * span / total, 1e-100)
        return -r0 * span / (1 - x) - 2 * self.kappa * self.theta / total * (times + span * vector.log1p(-x) / x)

    def variance_rate(self) -> float:
        return self.volatility * self.volatility * (self.r0 + self.theta) / 2

    def lowest_spot_move(self) -> float:
        return self.r0
