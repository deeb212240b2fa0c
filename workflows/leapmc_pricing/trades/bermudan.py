"""Options that may be exercised early, on one asset or on a blend of several."""

from collections.abc import Iterator, Sequence
from typing import Self, get_args

import numpy as np
from pydantic import Field, model_validator

from leapmc.arrays import Array
from leapmc.errors import InputError
from leapmc.simulation import Pilot
from leapmc_pricing.dates import Schedule
from leapmc_pricing.exercise.dates_bias import Exercise
from leapmc_pricing.exercise.dual import duality_gap
from leapmc_pricing.exercise.regression import fit
from leapmc_pricing.exercise.right import Right
from leapmc_pricing.exercise.rule import Rule
from leapmc_pricing.grid import SAME_TIME, distinct, rows_of
from leapmc_pricing.models.model import Frame
from leapmc_pricing.paths import Path
from leapmc_pricing.trades.basket import Blend, Style, Weighted
from leapmc_pricing.trades.setting import Given, Setting
from leapmc_pricing.trades.trade import Contract, DatesBias, Scheduled, Trade, idle_start

_MOST_POINTS = 2**14  # dates times assets: the regression holds them all, for every path
_MOST_DUAL_DATES = 300


class _Early(Weighted, Scheduled):
    """`underlying` is the name of one asset, or basket, best_of or worst_of."""

    upper_bound: bool = Field(False, description="Also estimate an upper bound, by nested simulation.")

    @property
    def style(self) -> Style | None:
        return next((style for style in get_args(Style) if style == self.underlying), None)

    def assets(self, known: Sequence[str]) -> Sequence[str]:
        if self.style:
            return self.underlyings or known
        if self.underlyings or (self.underlying is None and len(known) > 1):
            raise InputError("say what is exercised: basket, best_of, worst_of or the name of one asset", "underlying")
        return Trade.assets(self, known)

    @model_validator(mode="after")
    def _pays_at_once(self) -> Self:
        if self.payment is not None:
            raise InputError("an option that is exercised early pays when it is exercised", "payment")
        if self.strike < 0 and self.style != "basket":
            raise InputError(f"must be at least 0, not {self.strike:g}", "strike")
        return self


class Bermudan(_Early):
    kind: str = "bermudan"
    exercise: Schedule = Field(description="The dates of exercise; the maturity is always one.")

    def contract(self, setting: Setting) -> Contract:
        return _Exercisable(self, setting, self.exercise)


class American(_Early):
    kind: str = "american"

    def contract(self, setting: Setting) -> Contract:
        return _Exercisable(self, setting, "continuous")


class _Exercisable(Contract):
    derivatives = 0  # a bump can change the date of exercise
    is_tuned = True
    rule: Rule

    def __init__(self, trade: _Early, setting: Setting, exercise: Given) -> None:
        super().__init__(trade, setting)
        self._schedule = exercise
        if exercise == "continuous":
            self.dates = setting.steps(self.start, self.end, order=None)
        else:
            times = setting.schedule(exercise, self.start, self.end, "exercise").times
            self.dates = setting.fix(np.append(distinct(times[times < self.end - SAME_TIME]), self.end))
        count, size = len(self.dates.times), len(setting.assets)
        if count * size > _MOST_POINTS or (trade.upper_bound and count > _MOST_DUAL_DATES):
            limit = _MOST_DUAL_DATES if trade.upper_bound else _MOST_POINTS // size
            problem = f"{count} dates of exercise are more than the {limit} allowed here; use fewer, or steps_per_year"
            raise InputError(problem, "upper_bound" if trade.upper_bound else "exercise")
        self._terms = trade.sign, trade.strike, Blend(trade, trade.style or "basket", size), setting.model.lognormal
        self._bounded, self.conditions = trade.upper_bound, Right(*self._terms, None).has_european
        self.horizon = max(self.dates.times[0], self.end / 6)

    def doubts(self) -> Iterator[str]:
        yield from super().doubts()
        yield from idle_start(self.start, self._schedule, "exercise")

    def tune(self, pilot: Pilot, name: str, rivals: int) -> None:
        setting, last = self.setting, self.maturity.row
        traits = np.array([each.growths[last] + each.variances[last] for each in setting.outlooks])
        ranks = np.unique(np.round(traits, 12), return_inverse=True)[1]
        self.right = Right(*self._terms, ranks.astype(np.float64) if ranks.any() else None)
        times, model = self.dates.times, setting.model.of(setting.assets)
        if len(times) == 1:
            self.rule = Rule(np.ones((1, 1)), np.zeros((1, 1)), np.zeros((1, 3)))
            self.gap = (0.0, 0.0, 2**30) if self._bounded else None
            return
        frame = self._frame(times)
        rows = rows_of(times, frame.grid)
        if setting.grid.is_split:  # a rule that was stored for other dates must not be used
            name += "/split"
        self.rule = Rule(
            **pilot.frozen(f"rule/{name}", lambda: vars(fit(self.right, model, frame, rows, pilot, rivals)))
        )
        if self._bounded:
            gap = pilot.frozen(
                f"gap/{name}", lambda: list(duality_gap(self.right, self.rule, model, frame, rows, pilot))
            )
            self.gap = gap[0], gap[1], int(gap[2])
        if self.dates.continuous:
            exercise = Exercise(self.right, self.rule, model, times, self._frame)
            found = pilot.frozen(f"dates/{name}", lambda: list(exercise.dates_bias(pilot, rivals)))
            self.dates_bias = DatesBias._make(found)
            self.is_revised = self._bounded and self.dates_bias.allowance > 0

    def _frame(self, dates: Array) -> Frame:
        """For simulating this trade alone, with these dates of exercise."""
        grid = self.setting.grid
        times = distinct(np.concatenate([[0.0], dates, self.joints]))
        if self.setting.model.reads_time:
            times = grid.with_breaks(times)
        return Frame(times, grid.substeps(times), self.setting.calendar, is_split=grid.is_split)

    def value(self, paths: Sequence[Path]) -> Array:
        return self.right.follow(self.rule, paths, self.dates.rows, hedged=False)[0]

    def conditional(self, paths: Sequence[Path]) -> Array:
        """The European option, plus what exercising gains over its value at that time."""
        value, gains = self.right.follow(self.rule, paths, self.dates.rows, hedged=True)
        assert gains is not None
        return value - gains[0]

    def controlled(self, paths: Sequence[Path], conditional: bool) -> tuple[Array, list[Array]]:
        value, gains = self.right.follow(self.rule, paths, self.dates.rows, hedged=True)
        assert gains is not None
        return value - gains[0] if conditional and self.conditions else value, list(gains)

    @property
    def cost(self) -> float:
        return super().cost + len(self.dates.times) * (2.0 + 0.4 * self.rule.coefficients.shape[1])
