"""Options on the highest or lowest price."""

from collections.abc import Iterator, Sequence

import numpy as np
from pydantic import Field

from leapmc.arrays import Array
from leapmc.errors import InputError
from leapmc.inputs.numbers import NonNegative, Positive
from leapmc_pricing.dates import Schedule
from leapmc_pricing.paths import Path
from leapmc_pricing.trades.european import vanilla_control
from leapmc_pricing.trades.setting import Setting
from leapmc_pricing.trades.trade import Contract, Option, Scheduled, vanilla


class Lookback(Option, Scheduled):
    kind: str = "lookback"
    strike: NonNegative | None = Field(None, description="With none, the extreme is the strike.")
    monitoring: Schedule = "continuous"
    extreme: Positive | None = Field(None, description="The highest or lowest price so far.")

    def contract(self, setting: Setting) -> Contract:
        return _Lookback(self, setting)


class _Lookback(Contract):
    def __init__(self, trade: Lookback, setting: Setting) -> None:
        super().__init__(trade, setting)
        self.sign, self.strike, self.past = trade.sign, trade.strike, trade.extreme
        self.side = -trade.sign if trade.strike is None else trade.sign  # 1 for the highest price
        self.is_running = self.start < 0
        if trade.monitoring == "continuous":
            self.monitoring = setting.bridges(self.start, self.end)
            setting.uniforms = len(self.monitoring.times) - 1
        else:
            later = setting.schedule(trade.monitoring, self.start, self.end, "monitoring")
            self.is_running |= later.past > 0
            self.monitoring = setting.fix(np.union1d(later.times, max(self.start, 0.0)))
        if to_beat := [level for level in (self.strike, self.past) if level]:
            self.levels = [((max if self.side > 0 else min)(to_beat), max(self.start, self.end / 400))]

    def require_past(self) -> None:
        if self.is_running and self.past is None:
            raise InputError(f"the trade began before today, so give the {self._which} price so far", "extreme")

    def doubts(self) -> Iterator[str]:
        yield from super().doubts()
        if self.past is None:
            return
        if self.start > 0:
            yield "extreme is given, but start is after today, so there is no price so far. It counts all the same."
        elif self.side * (self.past - self.setting.spots[0]) < 0:
            yield f"extreme has no effect: it must be the {self._which} price so far, and today's spot is beyond it."

    @property
    def _which(self) -> str:
        return "highest" if self.side > 0 else "lowest"

    def value(self, paths: Sequence[Path]) -> Array:
        path, rows, discount = paths[0], self.monitoring.rows, self.discount(paths[0].outlook)
        uniforms = path.uniforms if self.monitoring.continuous else None
        best = path.extreme(rows, self.side, None if uniforms is None else uniforms[: len(rows) - 1])
        if self.past is not None:
            best = (np.maximum if self.side > 0 else np.minimum)(best, self.past)
        if self.strike is None:
            return vanilla(path.price(self.maturity.row) - best, self.sign, 0.0, discount)
        return vanilla(best, self.sign, self.strike, discount)

    def controls(self, paths: Sequence[Path]) -> list[Array]:
        path, rows = paths[0], self.monitoring.rows
        chosen = np.unique([*rows[len(rows) * np.arange(1, 4) // 4], self.maturity.row])
        controls = [path.surprise(row) for row in chosen]
        if self.setting.model.lognormal:
            controls += [vanilla_control(path, row, self.side, self.strike or path.outlook.spot) for row in chosen]
        return controls
