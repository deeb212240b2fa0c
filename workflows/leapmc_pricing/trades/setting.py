"""Where a trade is priced: its model, its assets, and the grid on which it asks for dates."""

import datetime
import math
from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from leapmc.arrays import Array
from leapmc.errors import InputError
from leapmc_pricing.dates import Calendar
from leapmc_pricing.grid import SAME_TIME, Dates, Grid
from leapmc_pricing.models.model import Model
from leapmc_pricing.paths import Outlook

Given = int | Sequence[float | datetime.date] | Literal["continuous"]


class Setting:
    outlooks: list[Outlook]  # of the trade's assets; known once the grid is closed

    def __init__(
        self,
        model: Model,
        assets: Sequence[int],
        calendar: Calendar,
        grid: Grid,
        knots: Array | None,
        smooth_spans: dict[float, float],
    ) -> None:
        self._smooth_spans = smooth_spans  # the answers of `smooth_until`, which a market's trades share
        self.model, self.assets, self.calendar, self.grid = model, assets, calendar, grid
        self.knots = knots  # the model's
        self.first = math.inf  # the first date after today that the trade fixes
        self.order: float | None = None  # of the bias that steps leave, if any do
        self.dates = 0  # in its longest schedule
        self.uniforms = 0  # that it takes for the extremes of bridges

    @property
    def spots(self) -> list[float]:
        return [self.model.spots[asset] for asset in self.assets]

    @property
    def is_flat(self) -> bool:
        """Whether the log price is a Brownian motion with constant drift and variance."""
        return self.model.lognormal and self.knots is not None and not len(self.knots)

    @property
    def first_break(self) -> float:
        """The first time after today at which a step was split. It must stay in place as time passes."""
        breaks = self.grid.breaks if self.grid.is_split else np.empty(0)
        return float(breaks[breaks > SAME_TIME].min(initial=math.inf))

    def smooth_until(self, span: float) -> float:
        """The part of this span, from today, over which the model's parameters are smooth."""
        if span not in self._smooth_spans:
            self._smooth_spans[span] = self.model.smooth_until(span, self.calendar)
        return self._smooth_spans[span]

    def smooths(self, time: float) -> bool:
        return len(self.assets) == 1 and time > SAME_TIME and self.model.smooths(time, self.assets[0], self.calendar)

    def fix(self, times: ArrayLike) -> Dates:
        """Dates of the contract. Those before today are counted and left out."""
        times = np.atleast_1d(np.asarray(times, dtype=np.float64))
        ahead = np.maximum(times[times > -SAME_TIME], 0.0)
        self.first = min(self.first, ahead[ahead > SAME_TIME].min(initial=math.inf))
        return self._add(Dates(ahead, past=len(times) - len(ahead)))

    def steps(self, start: float, end: float, order: float | None) -> Dates:
        """Short steps that stand for continuous time. With no order of bias, a refinement leaves them alone."""
        start = max(start, 0.0)
        self.fix([start, end])
        times = self.grid.lattice(start, end, refined=order is not None)
        if order is not None and len(times) > 1:
            self.order = min(order, self.order or order)
        return self._add(Dates(times, continuous=True))

    def bridges(self, start: float, end: float) -> Dates:
        """Dates between which the log price is a Brownian bridge: exactly if the model allows, and then few."""
        knots, start = self.knots, max(start, 0.0)
        if knots is None or not self.model.lognormal:
            return self.steps(start, end, 1.0)
        times = self.fix(np.unique([start, *knots[(knots > start) & (knots < end)], end])).times
        return self._add(Dates(times, continuous=True))

    def joints(self, end: float) -> Array:
        """Dates that keep several assets' correlation right: volatilities that move apart within a step weaken it."""
        knots = self.model.knots(self.calendar, "volatility") if len(self.assets) > 1 else np.empty(0)
        return (self.steps(0.0, end, 2.0) if knots is None else self.fix(knots[knots < end])).times

    def schedule(self, given: Given, start: float, end: float, key: str) -> Dates:
        """For a count or a list."""
        assert not isinstance(given, str)
        if isinstance(given, int):
            return self.fix(np.append(start + np.arange(1, given) * (end - start) / given, end))
        times = np.array([self.calendar.years(each, key) for each in given])
        if (np.diff(times) < 0).any() or len(set(given)) < len(given):
            raise InputError("the times must increase", key)
        if times[-1] > end + SAME_TIME:
            raise InputError(f"{given[-1]} is after the maturity", key)
        return self.fix(np.minimum(times, end))

    def _add(self, dates: Dates) -> Dates:
        self.dates = max(self.dates, len(dates.times))
        return self.grid.add(dates)
