"""Cliquets: sums of capped and floored returns."""

import math
from collections.abc import Iterator, Sequence
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from leapmc.arrays import Array
from leapmc.errors import InputError
from leapmc.inputs.numbers import Positive, Real
from leapmc.kernels import vector
from leapmc_pricing.closed_forms import black
from leapmc_pricing.dates import Schedule
from leapmc_pricing.paths import Outlook, Path
from leapmc_pricing.trades.setting import Setting
from leapmc_pricing.trades.trade import Contract, Listed, Scheduled


class Cliquet(Scheduled):
    """Pays the notional times the sum of the periods' returns; each return and the sum may have a floor and a cap."""

    kind: str = "cliquet"
    resets: Schedule = Field(description="The ends of the periods. The first period begins at start.")
    local_floor: Real | None = None
    local_cap: Real | None = None
    global_floor: Real | None = None
    global_cap: Real | None = None
    notional: Real = 1.0
    past_fixings: Annotated[list[Positive], Listed] = Field(
        [], description="The prices at the start and resets so far."
    )

    def contract(self, setting: Setting) -> Contract:
        return _Cliquet(self, setting)

    @model_validator(mode="after")
    def _has_room(self) -> Self:
        if self.resets == "continuous":
            raise InputError("must be a count or a list of times", "resets")
        for scope in ("local", "global"):
            floor, cap = self.limits(scope)
            if floor > cap:
                raise InputError(f"must be at least {scope}_floor ({floor:g}), not {cap:g}", f"{scope}_cap")
        return self

    def limits(self, scope: str) -> tuple[float, float]:
        floor, cap = getattr(self, f"{scope}_floor"), getattr(self, f"{scope}_cap")
        return -math.inf if floor is None else floor, math.inf if cap is None else cap


class _Cliquet(Contract):
    def __init__(self, trade: Cliquet, setting: Setting) -> None:
        super().__init__(trade, setting)
        resets, past = setting.schedule(trade.resets, self.start, self.end, "resets"), np.array(trade.past_fixings)
        if not len(past) and (resets.past or self.start < 0):
            raise InputError(
                "the trade began before today: give its prices at the start and each reset", "past_fixings"
            )
        if resets.past and len(past) != resets.past + 1:
            problem = f"needs {resets.past + 1} prices, for the start and each reset before today, not {len(past)}"
            raise InputError(problem, "past_fixings")
        self.resets = resets if len(past) else setting.fix(np.union1d(resets.times, self.start))
        self.local, self.overall, self.notional = trade.limits("local"), trade.limits("global"), trade.notional
        self.last = float(vector.log(past[-1])) if len(past) else None
        self.accrued = np.clip(past[1:] / past[:-1] - 1, *self.local).sum()
        self._count = len(past) + len(self.resets.times) - 1  # of periods, past ones included
        self.horizon = min(setting.first, self.end)

    def doubts(self) -> Iterator[str]:
        yield from super().doubts()
        (floor, cap), (global_floor, global_cap) = self.local, self.overall
        if self.last is not None and self.start > 0:
            yield "past_fixings is given, but start is after today. The first period runs from the last of them."
        # A limit that equals the sum of the local ones is common in term sheets, and only restates them.
        if -math.inf < global_floor < self._count * max(floor, -1.0) - 1e-12:
            yield "global_floor has no effect, since the periods' returns cannot add up to so little."
        if self._count * cap + 1e-12 < global_cap < math.inf:
            yield "global_cap has no effect, since the periods' capped returns cannot add up to so much."

    def value(self, paths: Sequence[Path]) -> Array:
        total = np.clip(self._sum(paths[0]), *self.overall)
        return self.notional * self.discount(paths[0].outlook) * total

    def controls(self, paths: Sequence[Path]) -> list[Array]:
        if not self.setting.model.lognormal or self.overall == (-math.inf, math.inf):
            return super().controls(paths)
        return [*super().controls(paths), self._sum(paths[0]) - self._expected_sum(paths[0].outlook)]

    def closed_form(self, outlooks: Sequence[Outlook]) -> float | None:
        if not self.setting.model.lognormal or self.overall != (-math.inf, math.inf):
            return None
        return self.notional * self.discount(outlooks[0]) * self._expected_sum(outlooks[0])

    def _periods(self, x: Array, first: float) -> Array:
        """The changes over the periods. A running trade's first one is from `first`."""
        return np.diff(x, axis=0) if self.last is None else np.diff(x, axis=0, prepend=first)

    def _sum(self, path: Path) -> Array:
        returns = vector.expm1(self._periods(path.logs[self.resets.rows], (self.last or 0.0) - path.outlook.log_spot))
        return sum(np.clip(returns, *self.local), np.full(path.size, self.accrued))

    def _expected_sum(self, outlook: Outlook) -> float:
        means = self._periods(outlook.log_means[self.resets.rows], self.last or 0.0)
        variances = self._periods(outlook.variances[self.resets.rows], 0.0)
        floor, cap = max(self.local[0], -1.0), self.local[1]
        above = black(means, variances, 1.0, 1 + cap) if cap < math.inf else 0.0
        return self.accrued + (floor + black(means, variances, 1.0, 1 + floor) - above).sum()
