"""The figures of a risk job that people quote in percent, and the range in which each is plausible."""

import math
import statistics
from collections.abc import Iterator, Sequence
from typing import Any

from leapmc.inputs import scale
from leapmc.inputs.scale import Quoted, Scale
from leapmc_risk.credit.obligors import Obligor
from leapmc_risk.market.positions import Position

_FACTORS = {"volatility": scale.VOLATILITY, "drift": scale.RETURN, "dividend": scale.DIVIDEND}
_TYPICAL_PD = Scale("a probability of default", -1, 0.25, "At least half of the obligors have one as high")
_LEAST_OBLIGORS = 3


def of_factors(key: str, factors: Sequence[Any], period: float | None) -> Iterator[Quoted]:
    """For the job's factors, or a scenario's changes to them. `period` is the span of their returns, in years."""
    for index, factor in enumerate(factors):
        for name, plausible in _FACTORS.items():
            value = getattr(factor, name, None)
            if isinstance(value, int | float):
                yield Quoted(f"{key}[{index}].{name}", [value], plausible)
        returns = getattr(factor, "returns", None)
        if period and getattr(returns, "kind", None) in ("normal", "student_t", "laplace", "logistic", "empirical"):
            # A day's return may be as wide as 50% before it is suspect, and a year's as wide as any volatility.
            widest = max(scale.VOLATILITY.high * math.sqrt(period), 0.5)
            yield Quoted(f"{key}[{index}].returns", [_spread(returns)], Scale("a typical return", -1, widest))


def _spread(returns: Any) -> float:
    if returns.kind == "empirical":
        return statistics.fmean(map(abs, returns.data))
    return next((x for name in ("std", "scale") if isinstance(x := getattr(returns, name, None), float)), 0.0)


def of_positions(positions: Sequence[Position]) -> Iterator[Quoted]:
    for index, position in enumerate(positions):
        if position.volatility is not None:
            yield Quoted(f"positions[{index}].volatility", [position.volatility], scale.VOLATILITY)


def of_obligors(obligors: Sequence[Obligor]) -> Iterator[Quoted]:
    """Any one obligor may be near default. A book whose median is, and that varies, was probably written in percent."""
    alive = [each.pd for each in obligors if each.pd < 1]
    if len(alive) >= _LEAST_OBLIGORS and len(set(alive)) > 1:
        median = statistics.median_low(alive)
        index = next(i for i, each in enumerate(obligors) if each.pd == median)
        yield Quoted(f"obligors[{index}].pd", [median], _TYPICAL_PD)
