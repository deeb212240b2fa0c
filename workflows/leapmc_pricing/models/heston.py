"""Heston's stochastic volatility."""

import math
from collections.abc import Sequence
from functools import cache
from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import Field

from leapmc.arrays import Array
from leapmc.inputs.numbers import NonNegative, Real
from leapmc.processes import heston
from leapmc.processes.rates import decayed_span
from leapmc.processes.walks import running_sum
from leapmc.streams.draws import Draws
from leapmc_pricing.dates import Calendar
from leapmc_pricing.models.model import Frame, OneAsset, Parameter
from leapmc_pricing.paths import Outlook, Path


class Heston(OneAsset):
    """dS = (rate - dividend) S dt + sqrt(v) S dW and dv = kappa (theta - v) dt + xi sqrt(v) dB. Vega moves sqrt(v0)."""

    kind: str = "heston"
    v0: NonNegative
    kappa: NonNegative
    theta: NonNegative
    xi: NonNegative
    rho: Annotated[Real, Field(ge=-1, le=1)]

    scalable: ClassVar[bool] = True
    exact: ClassVar[bool] = False
    rough: ClassVar[frozenset[Parameter]] = frozenset({"volatility", "time"})

    def variances(self, frame: Frame, asset: int) -> Array:
        span = decayed_span(self.kappa, frame.ahead)
        return self._v0(frame) * span + self.theta * np.maximum(frame.ahead - span, 0.0)

    def process(self, frame: Frame, outlooks: list[Outlook]) -> heston.Heston:
        keys = {key: getattr(self, key) for key in ("kappa", "theta", "xi", "rho")} | self.process_keys(frame, outlooks)
        return heston.Heston(v0=self._v0(frame), substeps=frame.substeps.tolist(), **keys)

    def paths(self, process: heston.Heston, outlooks: list[Outlook], draws: Draws) -> list[Path]:
        simulated = process.simulate(draws)
        v, steps = simulated.variance, (simulated.step_means, simulated.step_variances)
        gathered = cache(lambda: running_sum(0.0, (v[1:] + v[:-1]) * (process.spans[:, None] / 2)))
        return [Path(outlooks[0], simulated.log_returns, steps, gathered, v)]

    def vega_base(self, outlook: Outlook) -> float:
        return math.sqrt(self.v0)

    def smooths(self, time: float, asset: int, calendar: Calendar) -> bool:
        return time > 0 and self.v0 > 0 and abs(self.rho) < 0.999

    def reach(self, outlook: Outlook, time: float, others: Sequence[int] = (), asset: int = 0) -> float:
        # Paths on which the variance stays low give the density a narrow peak.
        deviation = super().reach(outlook, time)
        wander = self.xi * self.xi * time * time / (3 + 3 * self.kappa * time)
        return deviation * max(deviation / math.sqrt(deviation * deviation + wander + 1e-300), 0.2)

    def restarted(self, spots: Sequence[float], variance: float | None) -> Self:
        return self.replace(spot=spots[0], v0=variance)

    def _v0(self, frame: Frame) -> float:
        shift = frame.shift("volatility")
        return self.v0 + shift * (2 * math.sqrt(self.v0) + shift)
