"""A user's own payoff."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import ClassVar

import numpy as np
from pydantic import Field

from leapmc.arrays import Array
from leapmc.errors import InputError
from leapmc.inputs.expressions import Formula
from leapmc.kernels import vector
from leapmc_pricing.dates import Schedule
from leapmc_pricing.paths import Path, log
from leapmc_pricing.trades.averaging import Averaged, Averaging
from leapmc_pricing.trades.european import vanilla_control
from leapmc_pricing.trades.setting import Setting
from leapmc_pricing.trades.trade import Contract, OnSeveral

_VARIABLES = ("S", "S_max", "S_min", "S_mean")
_SIDES = {"S_max": 1.0, "S_min": -1.0}


class Custom(OnSeveral, Averaged):
    kind: str = "custom"
    payoff: Formula = Field(description="In S at maturity, and S_max, S_min and S_mean over the fixings.")
    fixings: Schedule = "continuous"

    on_rates: ClassVar[bool] = True

    def contract(self, setting: Setting) -> Contract:
        return _Custom(self, setting)


class _Custom(Contract):
    """Nothing is known of the payoff, so Greeks allow for jumps in it."""

    derivatives = 0

    def __init__(self, trade: Custom, setting: Setting) -> None:
        super().__init__(trade, setting)
        size = len(setting.assets)
        scalars, vectors = (_VARIABLES, None) if size == 1 else ((), dict.fromkeys(_VARIABLES, size))
        self.payoff = self.formula = trade.payoff.bind(scalars, vectors, key="payoff")
        self.names = [name for name in _VARIABLES[1:] if name in self.payoff.names]
        self.past, self._trade = trade.past_fixings, trade
        self.averaging = self._fixings(trade) if self.names or trade.fixings != "continuous" else None
        self.reweights = not self.names and setting.model.lognormal and setting.smooths(self.end)
        self.derivatives = 2 if self.reweights else 0

    def _fixings(self, trade: Custom) -> Averaging:
        setting, extremes = self.setting, len(_SIDES.keys() & self.names)
        if trade.fixings != "continuous":
            dates = setting.schedule(trade.fixings, self.start, self.end, "fixings")
        elif extremes == len(self.names) == len(setting.assets) == 1 and setting.model.is_price:
            dates = setting.bridges(self.start, self.end)
        else:  # the extremes of bridges have the right joint law only over short steps
            dates = setting.steps(self.start, self.end, (1.0 if setting.model.is_price else 0.5) if extremes else 2.0)
        if extremes and dates.continuous:
            setting.uniforms = (len(dates.times) - 1) * len(setting.assets)
        if len(setting.assets) > 1 and (trade.past_fixings or trade.past_average):
            raise InputError("a running trade must be on one asset", "past_fixings")
        if extremes and trade.past_average:
            raise InputError("S_max and S_min need the past prices themselves: give past_fixings", "past_average")
        averaging = Averaging(trade, dates, self.start)
        if extremes:  # they may hide a barrier, which only the spread before the first fixing smooths
            self.horizon = self.end / 16 if dates.continuous else min(max(setting.first, self.end / 64), self.end)
        elif self.names:
            self.horizon = averaging.horizon
        return averaging

    def doubts(self) -> Iterator[str]:
        yield from super().doubts()
        trade = self._trade
        if self.averaging and self.names:
            yield from self.averaging.doubts(trade.fixings)
            return
        given = {
            "fixings": trade.fixings != "continuous",
            "start": self.start > 0,
            "past_fixings": trade.past_fixings,
            "past_average": trade.past_average,
            "past_count": trade.past_count,
        }
        for key in filter(given.get, given):
            yield f"{key} has no effect, since the payoff uses none of S_mean, S_max and S_min. S is the last price."

    def value(self, paths: Sequence[Path]) -> Array:
        variables = {"S": [path.price(self.maturity.row) for path in paths]}
        for name in self.names:
            variables[name] = [self._statistic(name, path, asset) for asset, path in enumerate(paths)]
        payoff = self.payoff(**{name: np.stack(x) if len(x) > 1 else x[0] for name, x in variables.items()})
        return paths[0].discount(self.payment.row) * payoff

    def smoothed(self, paths: Sequence[Path]) -> Array:
        """By the likelihood ratio: the price keeps its unbumped value, and the bump changes the path's weight."""
        if not self.reweights:
            return self.value(paths)
        path, row = paths[0], self.maturity.row
        (mean, variance), (old_mean, old_variance) = path.outlook.law(row), self.setting.outlooks[0].law(row)
        root, old_root = math.sqrt(variance), math.sqrt(old_variance)
        z = (path.logs[row] + (path.outlook.log_spot - mean)) / root
        score = (old_root * z + (old_mean - mean)) / root
        weight = vector.exp((z - score) * (z + score) / 2 + log(old_root / root))
        payoff = self.payoff(S=vector.exp(old_mean + old_root * z))
        return self.discount(path.outlook) * (self._typical + (payoff - self._typical) * weight)

    def controls(self, paths: Sequence[Path]) -> list[Array]:
        controls, path, row = super().controls(paths), paths[0], self.maturity.row
        if len(paths) == 1 and self.setting.model.lognormal:
            mean, variance = path.outlook.law(row)
            strikes = vector.exp(mean + math.sqrt(variance) * np.linspace(-1.5, 1.5, 5))
            controls += [vanilla_control(path, row, 1.0, strike) for strike in strikes]
        if self.averaging and self.names and self.setting.model.is_price:
            rows, weights = self.averaging.dates.rows, self.averaging.weights(path.outlook)
            controls.append(path.average(rows, weights) - (weights * path.outlook.forward(rows)).sum())
        return controls

    def _statistic(self, name: str, path: Path, asset: int) -> Array:
        assert self.averaging is not None
        dates, past = self.averaging.dates, self.averaging.past_weight * self.averaging.past.mean()
        if name == "S_mean":
            return path.average(dates.rows, self.averaging.weights(path.outlook)) + past
        side, steps, uniforms = _SIDES[name], len(dates.rows) - 1, None
        if dates.continuous and path.uniforms is not None:
            uniforms = path.uniforms[asset * steps : (asset + 1) * steps]
        best = path.extreme(dates.rows, side, uniforms)
        return (
            np.maximum(best, max(self.past))
            if self.past and side > 0
            else np.minimum(best, min(self.past or [math.inf]))
        )

    @cached_property
    def _typical(self) -> float:
        """Taken off the payoff, it lowers the variance of the likelihood ratio's estimate."""
        mean, variance = self.setting.outlooks[0].law(self.maturity.row)
        scores = vector.normal_quantile((np.arange(64) + 0.5) / 64)
        with np.errstate(all="ignore"):
            typical = float(self.payoff(S=vector.exp(mean + math.sqrt(variance) * scores)).mean())
        return typical if math.isfinite(typical) else 0.0
