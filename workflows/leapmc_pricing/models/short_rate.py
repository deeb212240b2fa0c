"""What the short-rate models share. The underlying is the rate itself, and each path has its own discount."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from leapmc.arrays import Array, Integers
from leapmc.inputs.numbers import NonNegative
from leapmc.kernels import vector
from leapmc.processes.process import Process
from leapmc.processes.rates import decayed_span
from leapmc.streams.draws import Draws
from leapmc_pricing.models.model import Frame, Model
from leapmc_pricing.paths import Outlook, Path, extreme, weighted_sum


def trapezoid(times: Array) -> Array:
    """The weights of the rule."""
    halves = np.diff(times) / 2
    return np.append(halves, 0.0) + np.append(0.0, halves)


@dataclass
class RatePath(Path):
    """`logs` holds the rates themselves, and the outlook's `growths` their means."""

    def discount(self, row: int) -> Array:
        return vector.exp(-self.average(np.arange(row + 1), trapezoid(self.outlook.times[: row + 1])))

    def prices(self, rows: Integers) -> Array:
        return self.logs[rows]

    def average(self, rows: Integers, weights: Array) -> Array:
        return weighted_sum(self.logs, rows, weights)

    def extreme(self, rows: Integers, sign: float, uniforms: Array | None = None) -> Array:
        return extreme(self.logs, rows, sign)

    def surprise(self, row: int) -> Array:
        """The rate's integral less its mean."""
        weights = trapezoid(self.outlook.times[: row + 1])
        return self.average(np.arange(row + 1), weights) - (weights * self.outlook.growths[: row + 1]).sum()


class ShortRate(Model):
    """Delta moves r0, and rho moves the whole path of the rate."""

    r0: float
    kappa: NonNegative
    theta: float
    volatility: NonNegative

    is_price: ClassVar[bool] = False
    process_type: ClassVar[Any]

    @abstractmethod
    def log_bonds(self, r0: float, volatility: float, times: Array) -> Array: ...

    @abstractmethod
    def variance_rate(self) -> float:
        """Roughly, of the rate."""

    @property
    def spots(self) -> list[float]:
        return [self.r0]

    def outlooks(self, frame: Frame) -> list[Outlook]:
        r0, times, spread = self.r0 + frame.shift("spot"), frame.ahead, frame.shift("rate")
        bonds = vector.exp(self.log_bonds(r0, self.volatility + frame.shift("volatility"), times) - spread * times)
        means = r0 + spread + (r0 - self.theta) * vector.expm1(-self.kappa * times)
        variances = self.variance_rate() * decayed_span(2 * self.kappa, times)
        return [Outlook(r0 + spread, np.nan, frame.times, bonds, means, variances)]

    def process(self, frame: Frame, outlooks: list[Outlook]) -> Process:
        start, volatility = self.r0 + frame.shift("spot"), self.volatility + frame.shift("volatility")
        return self.process_type(
            times=frame.ahead, start=start, kappa=self.kappa, theta=self.theta, volatility=volatility
        )

    def paths(self, process: Any, outlooks: list[Outlook], draws: Draws) -> list[Path]:
        rates, spread = np.ascontiguousarray(process.paths(draws)), outlooks[0].spot - process.start
        return [RatePath(outlooks[0], rates + spread if spread else rates)]

    def vega_base(self, outlook: Outlook) -> float:
        return self.volatility
