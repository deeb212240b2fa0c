"""The weights of an average over a schedule, part of which may have been fixed already."""

import math
from collections.abc import Iterator
from typing import Annotated

import numpy as np
from pydantic import Field

from leapmc.arrays import Array
from leapmc.errors import InputError
from leapmc.inputs.numbers import Positive, Whole
from leapmc_pricing.grid import Dates
from leapmc_pricing.models.short_rate import trapezoid
from leapmc_pricing.paths import Outlook
from leapmc_pricing.trades.setting import Given
from leapmc_pricing.trades.trade import Listed, Scheduled, idle_start


class Averaged(Scheduled):
    past_fixings: Annotated[list[Positive], Listed] = Field([], description="The prices fixed before today.")
    past_average: Positive | None = Field(None, description="In place of past_fixings.")
    past_count: Whole | None = Field(None, description="The fixings in past_average, unless the schedule shows it.")


class Averaging:
    def __init__(self, trade: Averaged, dates: Dates, start: float) -> None:
        self.dates, self.past = dates, np.array(trade.past_fixings or [trade.past_average or 1.0])
        if trade.past_fixings and trade.past_average is not None:
            raise InputError("give past_fixings or past_average, not both", "past_average")
        given = bool(trade.past_fixings) or trade.past_average is not None
        if dates.continuous:
            if given != (start < 0):
                problem = "needs both start, in the past, and past_average"
                raise InputError(f"a running continuous average {problem}", "start" if given else "past_average")
            gone, ahead = max(-start, 0.0), dates.times[-1] - dates.times[0]
        else:
            gone, ahead = len(trade.past_fixings) or trade.past_count or dates.past, len(dates.times)
            if gone and not given:
                raise InputError(f"{gone} fixings lie before today: give their prices, or past_average", "past_fixings")
            if given and not gone:
                raise InputError("say how many fixings past_average covers", "past_count")
            if stated := {dates.past, trade.past_count} - {0, None, gone}:
                key = "past_fixings" if trade.past_fixings else "past_count"
                raise InputError(f"covers {gone} fixings, but {stated.pop()} lie before today", key)
        self._start = start
        self._has_count = trade.past_count is not None
        self._total = gone + ahead
        self.past_weight = gone / self._total if self._total else 0.0

    def doubts(self, schedule: Given) -> Iterator[str]:
        yield from idle_start(self._start, schedule, "fixings")
        if self.dates.continuous and self._has_count:
            yield "past_count has no effect on a continuous average, whose past is weighted by the time since start."
        if self._start < 0 and not self.past_weight and not isinstance(schedule, int | str):
            yield "start is in the past, but no fixing is. If some prices are fixed already, give past_fixings."

    def weights(self, outlook: Outlook) -> Array:
        """Of the dates from today on."""
        count = len(self.dates.times)
        if not self.dates.continuous or count == 1:
            return np.full(count, (1 - self.past_weight) / max(count, 1))
        times = outlook.times[self.dates.rows]
        weights = trapezoid(times)
        weights[0] += times[0] - self.dates.times[0]  # for theta: the time that has passed was spent at the spot
        return weights / self._total

    @property
    def horizon(self) -> float:
        """The time at which one price has the variance that the rest of the average has."""
        times = self.dates.times
        if self.dates.continuous:
            return (2 * times[0] + times[-1]) / 3
        shares = np.arange(len(times), 0, -1) / max(int(np.count_nonzero(times)), 1)
        return math.fsum(shares * shares * np.diff(times, prepend=0.0))
