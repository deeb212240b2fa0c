"""Geometric Brownian motion, for one asset or several correlated ones, with term structures."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from leapmc.arrays import Array
from leapmc.errors import InputError
from leapmc.inputs.matrices import Correlation, factor
from leapmc.inputs.numbers import Positive
from leapmc.processes.brownian import GeometricBrownian
from leapmc.processes.process import MOST_COMPONENTS
from leapmc.processes.rates import Rate, common_size
from leapmc.streams.draws import Draws
from leapmc_pricing.curve_keys import RateCurves, VolatilityCurves
from leapmc_pricing.curves import ZERO, Curve
from leapmc_pricing.dates import Calendar
from leapmc_pricing.models.model import AssetModel, Frame, Name
from leapmc_pricing.models.walk import Walk
from leapmc_pricing.paths import Outlook, Path


class _Process(GeometricBrownian):
    @property
    def table(self) -> Array:
        return self._table


class Gbm(AssetModel):
    """dS = (rate - dividend) S dt + volatility S dW."""

    kind: str = "gbm"
    spot: Positive | Annotated[list[Positive], Field(min_length=1, max_length=MOST_COMPONENTS)]
    dividend: RateCurves = ZERO
    volatility: VolatilityCurves
    names: Annotated[list[Name], Field(min_length=1)] | None = Field(None, description="Of several assets.")
    correlation: Correlation | None = None
    repair: bool = Field(False, description="Replace an indefinite correlation matrix with the nearest valid one.")

    lognormal: ClassVar[bool] = True
    scalable: ClassVar[bool] = True

    @cached_property
    def size(self) -> int:
        given = {key: getattr(self, key) for key in ("spot", "dividend", "volatility", "names")}
        return common_size({key: len(x) if isinstance(x, list) else None for key, x in given.items()}) or 1

    @cached_property
    def labels(self) -> list[str]:
        return self.names or ([str(asset + 1) for asset in range(self.size)] if self.size > 1 else super().labels)

    @property
    def spots(self) -> list[float]:
        return self._each(self.spot)

    @property
    def dividends(self) -> list[Curve]:
        return self._each(self.dividend)

    @property
    def volatilities(self) -> list[Curve]:
        return self._each(self.volatility)

    @property
    def curves(self) -> list[tuple[str, Curve]]:
        return [*super().curves, *(("volatility", each) for each in self.volatilities)]

    @cached_property
    def matrix(self) -> Array:
        return (
            np.eye(self.size)
            if self.correlation is None
            else self.correlation.matrix(self.size, self.names, self.repair)
        )

    def variances(self, frame: Frame, asset: int) -> Array:
        curve = self.volatilities[asset]
        return curve.integral(frame.times, frame.calendar, "volatility", frame.shift("volatility"))

    def process(self, frame: Frame, outlooks: list[Outlook]) -> _Process:
        # These tables are valid already, and checking each number again for every bump would take a book seconds.
        return _Process.model_construct(
            times=frame.ahead.tolist(),
            start=[1.0] * self.size,
            drift=self.by_step(frame, [each.growths for each in outlooks]).tolist(),
            volatility=np.sqrt(self.by_step(frame, [each.variances for each in outlooks])).tolist(),
            correlation=Correlation(None, self.matrix) if np.count_nonzero(self.matrix) > self.size else None,
        )

    def paths(self, process: _Process, outlooks: list[Outlook], draws: Draws) -> list[Path]:
        if self.size == 1:
            return [Walk(outlooks[0], process.table, draws.brownian(process.grid))]
        logs = np.ascontiguousarray(process.log_returns(draws).swapaxes(0, 1))
        return [Path(outlook, logs[asset]) for asset, outlook in enumerate(outlooks)]

    def vega_base(self, outlook: Outlook) -> float:
        return math.sqrt((outlook.variances[1:] / outlook.times[1:]).min())

    def smooths(self, time: float, asset: int, calendar: Calendar) -> bool:
        curve, times = self.volatilities[asset], np.array([0.0, time])
        # One look at an expression spares a book a scan for each maturity.
        if curve.formula and Rate(curve.formula, times, "volatility", signed=False).at(0.5).item() ** 2 * time > 1e-6:
            return True
        return bool(curve.integral(times, calendar, "volatility")[1] > 1e-12)

    def reach(self, outlook: Outlook, time: float, others: Sequence[int] = (), asset: int = 0) -> float:
        # Only the noise that the other assets do not share can smooth a move of this one against them.
        own = factor(self.correlations([*others, asset]))[-1, -1] if others else 1.0
        return super().reach(outlook, time) * max(own, 0.1)

    def correlations(self, assets: Sequence[int]) -> Array:
        return self.matrix[np.ix_(assets, assets)]

    def of(self, assets: Sequence[int]) -> Self:
        if list(assets) == list(range(self.size)):
            return self
        keys: dict[str, list[Any]] = {
            "spot": self.spots,
            "dividend": self.dividends,
            "volatility": self.volatilities,
            "names": self.labels,
        }
        chosen = {key: [values[asset] for asset in assets] for key, values in keys.items()}
        return self.replace(**chosen, correlation=Correlation(None, self.correlations(assets)))

    def _each(self, given: Any) -> list[Any]:
        return given if isinstance(given, list) else [given] * self.size

    @model_validator(mode="after")
    def _assets_agree(self) -> Self:
        if len(set(self.labels)) < self.size:
            raise InputError("every asset needs a name of its own", "names")
        _ = self.matrix
        return self
