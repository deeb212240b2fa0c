"""Knock-out and knock-in options."""

import math
import re
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from functools import cached_property, reduce
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from leapmc.arrays import Array
from leapmc.inputs.numbers import NonNegative, Positive, Real
from leapmc.kernels.linear import matmul
from leapmc.processes.bridges import step_survival
from leapmc_pricing.closed_forms import black, corridor, surviving, touch
from leapmc_pricing.dates import Schedule
from leapmc_pricing.grid import SAME_TIME
from leapmc_pricing.paths import Outlook, Path, extreme, log
from leapmc_pricing.trades.european import vanilla_control
from leapmc_pricing.trades.setting import Setting
from leapmc_pricing.trades.trade import Contract, Option, Scheduled, idle_start, vanilla

_CONTINUITY = 0.5826  # deviations of a step, by which discrete monitoring moves a barrier (Broadie, Glasserman, Kou)


def _type(value: Any) -> Any:
    words = re.fullmatch(r"(down|up)[-_ &]*(?:and)?[-_ ]*(in|out)", str(value).strip().lower())
    return f"{words[1]}-and-{words[2]}" if words else value


class Knocked(Option, Scheduled):
    strike: NonNegative
    monitoring: Schedule = "continuous"
    rebate: Real = Field(0.0, description="Paid at the hit for a knock-out, at maturity for a knock-in never hit.")
    hit: bool = Field(False, description="Whether the barrier was hit before today.")


class Barrier(Knocked):
    kind: str = "barrier"
    barrier: Positive
    type: Annotated[Literal["down-and-out", "down-and-in", "up-and-out", "up-and-in"], BeforeValidator(_type)]

    def contract(self, setting: Setting) -> Contract:
        lower, upper = (self.barrier, math.inf) if self.type.startswith("down") else (0.0, self.barrier)
        return knock(self, setting, lower, upper, self.type.endswith("in"))


def knock(trade: Knocked, setting: Setting, lower: float, upper: float, knocks_in: bool) -> Contract:
    return (_Continuous if trade.monitoring == "continuous" else _Discrete)(trade, setting, lower, upper, knocks_in)


class _Knock(Contract):
    """A knock-in is the European option less the knock-out."""

    def __init__(self, trade: Knocked, setting: Setting, lower: float, upper: float, knocks_in: bool) -> None:
        super().__init__(trade, setting)
        self.sign, self.strike, self.knocks_in = trade.sign, trade.strike, knocks_in
        self.bounds, self.is_single = (log(lower), log(upper)), lower == 0 or upper == math.inf
        self.rebate = 0.0 if trade.hit else trade.rebate
        self.pays_at_hit = bool(self.rebate) and not knocks_in
        self._trade, self._corridor = trade, (lower, upper)
        self.watch(trade)
        times = self.monitoring.times
        self.hit = trade.hit or (0 in times[:1] and not lower < setting.spots[0] < upper)
        self.settled = self.hit and not knocks_in
        if self.hit:
            self.conditions = knocks_in and setting.smooths(self.end)
            self.derivatives = 2 if self.conditions else 1
        elif len(times):
            first = times[0] if self.monitoring.continuous else times[times > SAME_TIME].min(initial=self.end)
            self.levels = [(level, first) for level in (lower, upper) if 0 < level < math.inf]

    def doubts(self) -> Iterator[str]:
        yield from super().doubts()
        yield from idle_start(self.start, self._trade.monitoring, "monitoring")
        (lower, upper), times = self._corridor, self.monitoring.times
        if self._trade.hit:
            if self.start > 0:
                yield "hit is true, but start is after today, so the barrier has not been watched yet."
        elif self.hit:
            key = "barrier" if self.is_single else "lower" if self.setting.spots[0] <= lower else "upper"
            yield (
                f"the spot is already at or beyond {key}, so the barrier counts as hit today. Check {key} and type; "
                "if it was hit before today, say hit = true."
            )
        elif self.end in times[-1:] and (upper <= self.strike if self.sign > 0 else lower >= self.strike):
            key = "barrier" if self.is_single else "upper" if self.sign > 0 else "lower"
            if not self.rebate:
                outcome = f"{key} has no effect" if self.knocks_in else "it can never pay"
                yield f"the option is in the money only beyond {key}, so {outcome}. Check {key}, strike and type."

    def watch(self, trade: Knocked) -> None:
        """Set `monitoring`."""
        self.monitoring = self.setting.schedule(trade.monitoring, self.start, self.end, "monitoring")

    @abstractmethod
    def alive(self, path: Path, by_date: bool) -> Array:
        """The chance, given the path, of no hit by maturity, or by each date."""

    @abstractmethod
    def conditional_parts(self, path: Path) -> tuple[Array, Array, Array | None]:
        """The conditional European option, knock-out option and, if there is a rebate, `alive`."""

    def value(self, paths: Sequence[Path]) -> Array:
        path = paths[0]
        european = vanilla(path.price(self.maturity.row), self.sign, self.strike)
        if self.hit:
            return self._after_hit(path.outlook, european)
        alive = self.alive(path, self.pays_at_hit)
        return self._combine(path.outlook, european, european * (alive[-1] if self.pays_at_hit else alive), alive)

    def conditional(self, paths: Sequence[Path]) -> Array:
        path = paths[0]
        if self.hit:
            return self._after_hit(path.outlook, black(*path.law(self.maturity.row, True), self.sign, self.strike))
        return self._combine(path.outlook, *self.conditional_parts(path))

    def controls(self, paths: Sequence[Path]) -> list[Array]:
        if self.hit or not self.setting.model.lognormal:
            return super().controls(paths)
        return [*super().controls(paths), vanilla_control(paths[0], self.maturity.row, self.sign, self.strike)]

    def closed_form(self, outlooks: Sequence[Outlook]) -> float | None:
        if not (self.hit and self.setting.model.lognormal):
            return None
        european = black(*outlooks[0].law(self.maturity.row), self.sign, self.strike)
        return float(self._after_hit(outlooks[0], european))

    def _after_hit(self, outlook: Outlook, european: Array) -> Array:
        return self.discount(outlook) * european if self.knocks_in else np.full(european.shape, self.rebate)

    def _combine(self, outlook: Outlook, european: Array, out: Array, alive: Array | None) -> Array:
        value = self.discount(outlook) * (european - out if self.knocks_in else out)
        if alive is None or not self.rebate:
            return value
        if self.knocks_in:
            return value + self.rebate * self.discount(outlook) * alive
        discounts = outlook.discounts[self.monitoring.rows]
        if self.monitoring.continuous:  # a hit is taken to fall in the middle of its step
            discounts = np.append(discounts[0], (discounts[1:] + discounts[:-1]) / 2)
        return value + self.rebate * (discounts[0] + matmul(np.diff(discounts, append=0.0), alive))


class _Continuous(_Knock):
    """Each path is weighted by the chance that the bridges between its dates survive."""

    weighs_survival = True

    def watch(self, trade: Knocked) -> None:
        setting = self.setting
        if self.pays_at_hit:
            self.monitoring = setting.steps(self.start, self.end, 2.0 if setting.model.lognormal else 1.0)
        else:
            self.conditions = self.is_single and setting.is_flat and self.start <= 0 and setting.smooths(self.end)
            self.monitoring = setting.bridges(self.start, self.end)
        # Where the barrier is met by jumps, or on a date, the chance of survival jumps too.
        diffuses = setting.smooths(setting.first / 1e3) or not setting.model.scalable
        self.derivatives = 0 if self.start > 0 or not diffuses else 2 if self.conditions and not self.rebate else 1

    def alive(self, path: Path, by_date: bool) -> Array:
        rows, (lower, upper) = self.monitoring.rows, self.bounds
        if len(rows) > 1 and not by_date:
            return reduce(np.multiply, path.survival(rows, lower, upper))
        first = path.logs[rows[:1]] + path.outlook.log_spot
        alive = ((lower < first) & (first < upper)).astype(np.float64)
        if len(rows) > 1:
            alive = np.concatenate([alive, path.survival(rows, lower, upper)])
        for date in range(1, len(alive)):
            alive[date] *= alive[date - 1]
        return alive if by_date else alive[-1]

    def conditional_parts(self, path: Path) -> tuple[Array, Array, Array | None]:
        """The one normal takes the path half way, and the closed form does the rest."""
        outlook, (mean, variance) = path.outlook, path.law(self.maturity.row, last=True)
        drift = (outlook.law(self.maturity.row)[0] - outlook.log_spot) / 2
        start = np.asarray(mean - drift)
        half = np.stack([np.full(path.size, outlook.log_spot), start])
        so_far = step_survival(half, np.array([variance]), *self.bounds)[0]
        out = so_far * surviving(start, drift, variance, self.bounds, self.sign, self.strike)
        alive = so_far * surviving(start, drift, variance, self.bounds, self.sign, None) if self.rebate else None
        return black(mean, variance, self.sign, self.strike) if self.knocks_in else out, out, alive

    def closed_form(self, outlooks: Sequence[Outlook]) -> float | None:
        outlook, row = outlooks[0], self.maturity.row
        if self.hit or not (self.is_single and self.start <= 0 and self.setting.is_flat):
            return super().closed_form(outlooks)
        (mean, variance), start = outlook.law(row), outlook.log_spot
        drift, distance = mean - start, min(self.bounds, key=abs) - start
        # With next to no volatility the reflection's weight overflows.
        if not 2 * drift * distance < 600 * variance or variance <= 0:
            return None
        out, alive = (surviving(start, drift, variance, self.bounds, self.sign, x) for x in (self.strike, None))
        if not self.pays_at_hit:
            return float(self._combine(outlook, black(mean, variance, self.sign, self.strike), out, alive))
        paid = touch(distance, drift, variance, -log(outlook.discounts[row]))
        return None if paid is None else float(self.discount(outlook) * out + self.rebate * paid)


class _Discrete(_Knock):
    """Given the returns after the first date, the barrier and the strike are bounds on the price at that date."""

    derivatives = 0

    def watch(self, trade: Knocked) -> None:
        super().watch(trade)
        times = self.monitoring.times
        self.today = int(np.count_nonzero(times <= SAME_TIME))
        if self.today < len(times) and self.setting.smooths(times[self.today]):
            self.conditions, self.derivatives = True, 2
        self.pays_at_hit = self.pays_at_hit and len(times) > 0
        self.rebate = self.rebate if self.pays_at_hit or self.knocks_in else 0.0

    def alive(self, path: Path, by_date: bool) -> Array:
        lowest, highest = self._range(path, by_date)
        lower, upper = np.subtract(self.bounds, path.outlook.log_spot)
        return np.asarray((lowest > lower) & (highest < upper), dtype=np.float64)

    def conditional_parts(self, path: Path) -> tuple[Array, Array, Array | None]:
        first, last = self.monitoring.rows[self.today], self.maturity.row
        mean, variance = path.law(first, last=first == last)
        end = path.logs[last]
        mean = mean + (end - path.logs[first])
        lowest, highest = self._range(path, self.pays_at_hit)
        lower, upper = self.bounds[0] + (end - lowest), self.bounds[1] + (end - highest)
        alive = corridor(mean, variance, lower, upper, 0.0, 1.0) if self.rebate else None
        lower, upper = (lower[-1], upper[-1]) if self.pays_at_hit else (lower, upper)
        out = black(mean, variance, self.sign, self.strike, lower, upper)
        return black(mean, variance, self.sign, self.strike) if self.knocks_in else out, out, alive

    def controls(self, paths: Sequence[Path]) -> list[Array]:
        if self._twin is None:
            return super().controls(paths)
        path, (rows, bounds, mean) = paths[0], self._twin
        european = vanilla(path.price(self.maturity.row), self.sign, self.strike)
        return [*super().controls(paths), european * path.survival(rows, *bounds).prod(axis=0) - mean]

    def _range(self, path: Path, by_date: bool) -> tuple[Array, Array]:
        """The lowest and highest log returns on the dates after today; infinite on a side with no barrier."""
        rows = self.monitoring.rows[self.today :]
        if by_date:
            logs, none = path.logs[rows], np.full((self.today, path.size), math.inf)
            return np.minimum.accumulate(np.vstack([none, logs])), np.maximum.accumulate(np.vstack([-none, logs]))
        lowest = extreme(path.logs, rows if self.bounds[0] > -math.inf else rows[:0], -1.0)
        return lowest, extreme(path.logs, rows if self.bounds[1] < math.inf else rows[:0], 1.0)

    @cached_property
    def _twin(self) -> tuple[Any, tuple[float, float], float] | None:
        """The rows, bounds and mean of the continuous knock-out that is most like ours."""
        if self.hit or not (self.is_single and self.conditions and self.setting.is_flat):
            return None
        outlook, rows = self.setting.outlooks[0], np.unique([0, *self.monitoring.rows, self.maturity.row])
        (mean, variance), start = outlook.law(self.maturity.row), outlook.log_spot
        shift = _CONTINUITY * math.sqrt(variance / (len(rows) - 1))
        bounds = self.bounds[0] - shift, self.bounds[1] + shift
        if not 2 * (mean - start) * (min(bounds, key=abs) - start) < 600 * variance:
            return None
        return rows, bounds, float(surviving(start, mean - start, variance, bounds, self.sign, self.strike))
