"""Term structures of rate, dividend yield and volatility."""

import datetime
from dataclasses import dataclass
from typing import Any

import numpy as np

from leapmc.arrays import Array
from leapmc.errors import InputError
from leapmc.inputs.expressions import Formula
from leapmc.kernels import vector
from leapmc.processes.rates import Rate
from leapmc_pricing.dates import Calendar


@dataclass(frozen=True)
class Curve:
    """A number; an expression in t for the instantaneous figure; or points, which average it from today to a time.

    So the points are zero rates or Black volatilities. The instantaneous figure is constant between them, and past
    the last point the average stays as it is there.
    """

    values: tuple[float, ...] = ()
    times: tuple[float | datetime.date, ...] = ()
    formula: Formula | None = None
    discounts: bool = False  # the values are discount factors
    squared: bool = False  # it is a volatility, whose square adds up over time

    def to_json(self) -> Any:
        if self.formula is not None:
            return self.formula.to_json()
        if not self.times:
            return self.values[0]
        times = [each.isoformat() if isinstance(each, datetime.date) else each for each in self.times]
        return {"times": times, "discounts" if self.discounts else "values": list(self.values)}

    def knots(self, calendar: Calendar, key: str) -> Array | None:
        """The times at which the instantaneous figure changes; None if it changes all the time."""
        return None if self.formula else self._points(calendar, key)[0] if self.times else np.empty(0)

    def integral(self, times: Array, calendar: Calendar, key: str, shift: float = 0.0) -> Array:
        """Of the shifted figure or its square, from the first of the increasing times to each."""
        squared = self.squared
        if self.formula is None and not self.times:
            level = self.values[0] + shift
            return (level * level if squared else level) * (times - times[0])
        grid = np.unique(np.append(np.abs(times), 0.0))
        if self.formula:
            rate = Rate(self.formula, grid, key, signed=not squared)
            averages = rate.average(lambda x: np.square(x + shift) if squared else x + shift)[:, 0]
            totals, first = np.append(0.0, np.cumsum(averages * np.diff(grid))), rate.at(1e-12)[0, 0] + shift
            first = first * first if squared else first
        else:
            knots, values = self._points(calendar, key)
            levels = np.square(values + shift) if squared else values + shift
            within = np.interp(grid, np.append(0.0, knots), np.append(0.0, levels * knots))
            totals, first = np.where(grid > knots[-1], levels[-1] * grid, within), levels[0]
        totals = totals[np.searchsorted(grid, np.abs(times))]
        # Theta looks a little into the past, where the curve goes on with today's level and slope.
        totals = np.where(times < 0, totals + 2 * first * times, totals)
        totals = np.maximum.accumulate(totals) if squared else totals
        return totals - totals[0]

    def _points(self, calendar: Calendar, key: str) -> tuple[Array, Array]:
        times, values = np.array([calendar.years(each, key) for each in self.times]), np.array(self.values)
        if not (np.diff(times) > 0).all() or times[0] < 0 or times[-1] == 0:
            raise InputError("the times of a curve must increase, from today or later to some time after today", key)
        times, values = times[times > 0], values[times > 0]
        if self.squared and (falls := np.diff(values * values * times) < -1e-14).any():
            raise InputError(f"the total variance falls after time {times[falls.argmax()]:g}: an arbitrage", key)
        if self.discounts and values.min() <= 0:
            raise InputError(f"a discount factor must be above 0, not {values.min():g}", key)
        return times, -vector.log(values) / times if self.discounts else values


ZERO = Curve((0.0,))
