"""Merton's jump diffusion."""

import math
from collections.abc import Sequence
from typing import ClassVar

from pydantic import Field

from leapmc.arrays import Array
from leapmc.inputs.numbers import NonNegative, Real
from leapmc.processes import merton
from leapmc.streams.draws import Draws
from leapmc_pricing.dates import Calendar
from leapmc_pricing.models.model import Frame, OneAsset, Parameter
from leapmc_pricing.paths import Outlook, Path


class Merton(OneAsset):
    """Geometric Brownian motion whose logarithm also makes normal jumps."""

    kind: str = "merton"
    volatility: NonNegative
    intensity: NonNegative = Field(description="Jumps a year.")
    jump_mean: Real = Field(description="Of the jump in the logarithm.")
    jump_std: NonNegative

    scalable: ClassVar[bool] = True
    rough: ClassVar[frozenset[Parameter]] = frozenset({"time"})

    def variances(self, frame: Frame, asset: int) -> Array:
        jumps = self.intensity * (self.jump_mean * self.jump_mean + self.jump_std * self.jump_std)
        return (self.volatility * self.volatility + jumps) * frame.ahead

    def process(self, frame: Frame, outlooks: list[Outlook]) -> merton.Merton:
        keys = {key: getattr(self, key) for key in ("intensity", "jump_mean", "jump_std")}
        volatility = self.volatility + frame.shift("volatility")
        return merton.Merton(volatility=volatility, **keys, **self.process_keys(frame, outlooks))

    def paths(self, process: merton.Merton, outlooks: list[Outlook], draws: Draws) -> list[Path]:
        simulated, diffusion = process.simulate(draws), process.volatility * process.volatility
        steps = simulated.step_means, simulated.step_variances
        return [Path(outlooks[0], simulated.log_returns, steps, lambda: diffusion * process.grid)]

    def vega_base(self, outlook: Outlook) -> float:
        return self.volatility

    def smooths(self, time: float, asset: int, calendar: Calendar) -> bool:
        return self.volatility * self.volatility * time > 1e-12

    def reach(self, outlook: Outlook, time: float, others: Sequence[int] = (), asset: int = 0) -> float:
        return max(self.volatility * math.sqrt(time), 0.1 * super().reach(outlook, time))
