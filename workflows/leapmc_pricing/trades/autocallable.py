"""Autocallable notes, on one asset or the worst of several."""

from collections.abc import Iterator, Sequence
from functools import reduce
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from leapmc.arrays import Array
from leapmc.errors import InputError
from leapmc.inputs.numbers import NonNegative, Positive, Real, Whole
from leapmc_pricing.closed_forms import corridor
from leapmc_pricing.dates import Schedule
from leapmc_pricing.paths import Path, log
from leapmc_pricing.trades.european import vanilla_control
from leapmc_pricing.trades.setting import Setting
from leapmc_pricing.trades.trade import MOST_CONTROLLED, Contract, Listed, OnSeveral, Scheduled

_MOST_LEVEL = 10.0


class Autocallable(OnSeveral, Scheduled):
    """Barriers are shares of the reference price. A note that is never called repays at maturity."""

    kind: str = "autocallable"
    observations: Schedule
    autocall_barrier: Annotated[list[Positive], Field(min_length=1), Listed] = Field(
        [1.0], description="From this level the note is repaid: one for all observations, or one for each."
    )
    coupon: Real = Field(0.0, description="For each observation, as a share of the notional.")
    coupon_barrier: NonNegative | None = Field(None, description="With none, all coupons so far are paid at the call.")
    memory: bool = Field(False, description="Whether missed coupons are paid with the next one.")
    protection_barrier: NonNegative = Field(0.0, description="Ending below it repays only the performance.")
    notional: Real = 1.0
    reference: Annotated[list[Positive], Listed] | None = Field(None, description="By default today's spot.")
    missed_coupons: Whole | None = Field(None, description="Coupons that a running note still remembers.")

    def contract(self, setting: Setting) -> Contract:
        return _Autocallable(self, setting)

    @model_validator(mode="after")
    def _has_dates_and_shares(self) -> Self:
        if self.observations == "continuous":
            raise InputError("must be a count or a list of times", "observations")
        for key in ("autocall_barrier", "coupon_barrier", "protection_barrier"):
            if (level := np.max(getattr(self, key) or 0.0)) > _MOST_LEVEL:
                raise InputError(f"is a share of the reference price, so 70% is 0.7; {level:g} is too large", key)
        return self


class _Autocallable(Contract):
    derivatives = 0

    def __init__(self, trade: Autocallable, setting: Setting) -> None:
        super().__init__(trade, setting)
        self.trade, self.dates = trade, setting.schedule(trade.observations, self.start, self.end, "observations")
        past, count = self.dates.past, self.dates.past + len(self.dates.times)
        if len(trade.autocall_barrier) not in (1, count):
            raise InputError(f"needs one level, or one for each of the {count} observations", "autocall_barrier")
        if trade.reference is None and (past or self.start < 0):
            raise InputError("the note began before today, so give the price at which it was struck", "reference")
        if self.start > 0:
            raise InputError("a note is struck today or earlier", "start")
        self.references = trade.reference or setting.spots
        if len(self.references) != len(setting.assets):
            raise InputError(f"needs one price for each of the {len(setting.assets)} assets", "reference")
        self.calls = np.broadcast_to(trade.autocall_barrier, count)[past:]
        self.remembers = trade.memory or trade.coupon_barrier is None
        self.missed = past * (trade.coupon_barrier is None) if trade.missed_coupons is None else trade.missed_coupons
        self.horizon = min(setting.first, self.end)

    def doubts(self) -> Iterator[str]:
        yield from super().doubts()
        trade = self.trade
        if not trade.coupon:
            given = {
                "coupon_barrier": trade.coupon_barrier is not None,
                "memory": trade.memory,
                "missed_coupons": trade.missed_coupons,
            }
            yield from (f"{key} has no effect without a coupon." for key in filter(given.get, given))
        elif trade.memory and trade.coupon_barrier is None:
            yield "memory has no effect without a coupon_barrier: all coupons are then paid at the call."
        elif trade.missed_coupons and not self.remembers:
            yield "missed_coupons has no effect without memory = true."
        elif trade.memory and self.dates.past and trade.missed_coupons is None:
            yield "the note has memory and past observations, and is taken to owe nothing. Give missed_coupons, or 0."
        if 0 < self.dates.past < (trade.missed_coupons or 0):
            yield "missed_coupons is more than the number of observations before today."
        if trade.protection_barrier > 1:
            yield "protection_barrier has no more effect above 1 than at 1, since a note never repays more than par."

    def value(self, paths: Sequence[Path]) -> Array:
        trade, outlook, rows = self.trade, paths[0].outlook, np.append(self.dates.rows, self.maturity.row)
        shares = [path.prices(rows) / reference for path, reference in zip(paths, self.references, strict=True)]
        worst, size = reduce(np.minimum, shares), paths[0].size
        total, alive, owed = np.zeros(size), np.ones(size), np.full(size, float(self.missed * self.remembers))
        for row, level, call in zip(rows, worst, self.calls, strict=False):
            called = level >= call
            paid = called if trade.coupon_barrier is None else called | (level >= trade.coupon_barrier)
            discount = self.discount(outlook) if row == self.maturity.row else outlook.discounts[row]
            total += discount * alive * (called + trade.coupon * (owed + 1) * paid)
            alive, owed = alive * ~called, (owed + 1) * (~paid & self.remembers)
        repaid = np.where(worst[-1] >= trade.protection_barrier, 1.0, np.minimum(worst[-1], 1.0))
        return trade.notional * (total + self.discount(outlook) * alive * repaid)

    def controls(self, paths: Sequence[Path]) -> list[Array]:
        controls, last = super().controls(paths), self.maturity.row
        if not self.setting.model.lognormal:
            return controls
        for path, reference in zip(paths[: MOST_CONTROLLED // 4], self.references, strict=False):
            protected = self.trade.protection_barrier * reference
            controls.append(vanilla_control(path, last, -1.0, protected))
            for row, level in [(last, protected), *zip(self.dates.rows[:2], self.calls * reference, strict=False)]:
                if path.outlook.variances[row] > 0:
                    chance = corridor(*path.outlook.law(row), log(level), np.inf, 0.0, 1.0)
                    controls.append((path.price(row) > level) - chance)
        return controls
