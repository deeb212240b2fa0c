"""The variance gamma model."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np
from pydantic import Field

from leapmc.arrays import Array
from leapmc.inputs.numbers import NonNegative, Real
from leapmc.processes.variance_gamma import GeometricVarianceGamma
from leapmc.streams.draws import Draws
from leapmc_pricing.dates import Calendar
from leapmc_pricing.models.model import Frame, OneAsset
from leapmc_pricing.paths import Outlook, Path


class VarianceGamma(OneAsset):
    """The log price is a Brownian motion in gamma time."""

    kind: str = "variance_gamma"
    volatility: NonNegative
    theta: Real = Field(description="The drift in gamma time.")
    nu: NonNegative = Field(description="The variance of the gamma time, for a unit of time.")

    scalable: ClassVar[bool] = True

    def variances(self, frame: Frame, asset: int) -> Array:
        return (self.volatility * self.volatility + self.theta * self.theta * self.nu) * frame.ahead

    def process(self, frame: Frame, outlooks: list[Outlook]) -> GeometricVarianceGamma:
        volatility, keys = self.volatility + frame.shift("volatility"), self.process_keys(frame, outlooks)
        return GeometricVarianceGamma(volatility=volatility, theta=self.theta, nu=self.nu, **keys)

    def paths(self, process: GeometricVarianceGamma, outlooks: list[Outlook], draws: Draws) -> list[Path]:
        simulated = process.simulate(draws)
        steps = simulated.step_means, simulated.step_variances
        # Steps much shorter than nu move by a single jump, with no bridge; with much longer ones it is a diffusion.
        diffusion = process.volatility * process.volatility * process.spans * (self.nu < process.spans)
        return [Path(outlooks[0], simulated.log_returns, steps, lambda: np.append(0.0, np.cumsum(diffusion)))]

    def vega_base(self, outlook: Outlook) -> float:
        return self.volatility

    def smooths(self, time: float, asset: int, calendar: Calendar) -> bool:
        return self.volatility * self.volatility * time > 1e-12 and time > self.nu / 2

    def reach(self, outlook: Outlook, time: float, others: Sequence[int] = (), asset: int = 0) -> float:
        # Up to a time of about nu the density has a cusp.
        return super().reach(outlook, time) * max(time / (time + 2 * self.nu + 1e-300), 0.1)
