"""The Ornstein-Uhlenbeck process, which is Vasicek's short rate. Exact on any grid."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from leapmc.arrays import Array
from leapmc.inputs.numbers import NonNegative, Real
from leapmc.kernels import vector
from leapmc.processes.process import Process
from leapmc.processes.rates import decayed_span
from leapmc.processes.walks import recursion, walk, walk_end
from leapmc.streams.draws import Draws


class OrnsteinUhlenbeck(Process):
    """dX = kappa (theta - X) dt + volatility dW."""

    kind: str = "ou"
    start: Real = 0.0
    kappa: NonNegative
    theta: Real = 0.0
    volatility: NonNegative = 1.0

    @property
    def draws(self) -> int:
        return len(self.spans)

    def paths(self, draws: Draws) -> Array:
        return walk(self._table, draws.brownian(self.grid))[:, 0]

    def ends(self, draws: Draws) -> Array:
        return walk_end(self._table, draws.brownian(self.grid))[0, 0]

    def expectation(self) -> Array:
        return self.start + (self.start - self.theta) * vector.expm1(-self.kappa * self.grid)

    def warnings(self) -> Iterator[str]:
        yield from super().warnings()
        if self.theta and not self.kappa:
            yield "theta has no effect while kappa is 0."

    def bridge_variances(self, paths: Array) -> Array:
        # The time change that makes the process Brownian; a level is then bent by only O(h^2).
        spans = decayed_span(2 * self.kappa, self.spans) * vector.exp(np.minimum(self.kappa * self.spans, 1.0))
        return self.volatility * self.volatility * spans[:, None]

    @cached_property
    def _table(self) -> Array:
        h = self.spans[:, None]
        scale = self.volatility * np.sqrt(decayed_span(2 * self.kappa, h))
        return recursion(self.start, -self.theta * vector.expm1(-self.kappa * h), scale, vector.exp(-self.kappa * h))
