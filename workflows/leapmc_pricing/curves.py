"""Term structures of rate, dividend yield and volatility."""

import datetime
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from leapmc.arrays import Array
from leapmc.errors import InputError
from leapmc.inputs.expressions import Formula
from leapmc.kernels import vector
from leapmc.processes.rates import Rate, scan
from leapmc_pricing.dates import Calendar

# Within one step, a rate must change by this much, and a variance by this share of its average, for it to be split.
_ABRUPT_RATE, _ABRUPT_VARIANCE = 0.1, 1.0
# Likewise, what the bumps of theta may pass over.
_SMOOTH_RATE, SMOOTH_VARIANCE = 1e-3, 0.01
_MAX_REMEMBERED = 2**16  # integrals times their points


class _Integrated(NamedTuple):
    totals: Array  # from 0 to each time of a grid
    first: float  # the integrand today
    has_short_features: bool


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
    # What is known of an expression, by horizon and by grid and shift: every bump of a Greek asks again.
    _edges: dict[float, Array] = field(default_factory=dict, init=False, repr=False, compare=False)
    _integrals: dict[tuple[bytes, float], _Integrated] = field(
        default_factory=dict, init=False, repr=False, compare=False
    )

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

    def edges(self, horizon: float, calendar: Calendar, key: str) -> Array:
        """Times between which the instantaneous figure is smooth, at least up to the horizon."""
        if self.formula is None:
            return self._points(calendar, key)[0] if self.times else np.empty(0)
        if horizon not in self._edges:
            self._edges[horizon] = scan(self.formula, horizon, key).edges
        return self._edges[horizon]

    def breaks(self, lattice: Array, calendar: Calendar, key: str) -> Array:
        """Times that split the steps in which the figure changes abruptly, as on a dividend or earnings day."""
        if self.formula is not None:
            found = scan(self.formula, lattice[-1], key, power=2 if self.squared else 1)
            return found.breaks(lattice, _ABRUPT_VARIANCE * found.level if self.squared else _ABRUPT_RATE)
        if not self.times:
            return np.empty(0)
        knots = self._points(calendar, key)[0]
        times = np.concatenate([[0.0], knots[knots < lattice[-1]], lattice[-1:]])
        totals = self.integral(times, calendar, key)
        forwards = np.diff(totals) / np.diff(times)
        tolerance = _ABRUPT_VARIANCE * totals[-1] / times[-1] if self.squared else _ABRUPT_RATE
        return times[1:-1][np.abs(np.diff(forwards)) > tolerance]

    def smooth_until(self, span: float, calendar: Calendar, key: str) -> float:
        """The part of this span, from today, over which the figure has no jump, kink or spike."""
        if self.formula is None:
            return float(self.edges(span, calendar, key).min(initial=span))
        found = scan(self.formula, span, key, power=2 if self.squared else 1)
        return found.smooth_until(SMOOTH_VARIANCE * found.level if self.squared else _SMOOTH_RATE)

    def has_short_features(self, times: Array, calendar: Calendar, key: str) -> bool:
        """Whether an adaptive rule over the steps between these times, from 0, would have missed something."""
        if self.formula is None:
            return False
        return self._integrated(times, calendar, key, 0.0).has_short_features

    def integral(self, times: Array, calendar: Calendar, key: str, shift: float = 0.0) -> Array:
        """Of the shifted figure or its square, from the first of the increasing times to each."""
        squared = self.squared
        if self.formula is None and not self.times:
            level = self.values[0] + shift
            return (level * level if squared else level) * (times - times[0])
        grid = np.unique(np.append(np.abs(times), 0.0))
        if self.formula:
            totals, first, _ = self._integrated(grid, calendar, key, shift)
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

    def _integrated(self, grid: Array, calendar: Calendar, key: str, shift: float) -> _Integrated:
        """For an expression, on a grid that begins at 0."""
        asked = (grid.tobytes(), shift)
        if asked in self._integrals:
            return self._integrals[asked]

        def figure(values: Array) -> Array:
            return np.square(values + shift) if self.squared else values + shift

        rate = Rate(self.formula, grid, key, signed=not self.squared, edges=self.edges(grid[-1], calendar, key))
        totals = np.append(0.0, np.cumsum(rate.average(figure)[:, 0] * np.diff(grid)))
        found = _Integrated(totals, figure(rate.at(1e-12))[0, 0], rate.has_short_features)
        if len(grid) * (len(self._integrals) + 1) <= _MAX_REMEMBERED:
            self._integrals[asked] = found
        return found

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
