"""Figures that are only plausible as percentages, whether a file holds them or a job does.

A workflow lists its rates, volatilities and the like in `Job.quoted`, and `doubts` words the warnings.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from leapmc.inputs.record import TableRecord
from leapmc.inputs.tables.options import TableFile


@dataclass(frozen=True)
class Scale:
    """A kind of figure that is written as a fraction. It is plausible strictly between `low` and `high`."""

    noun: str
    low: float
    high: float
    advice: str = ""


RATE = Scale("a rate", -0.2, 0.5)
DIVIDEND = Scale("a dividend yield", -0.35, 0.35, "An amount of cash is not a yield: divide a year's by the spot")
DISCOUNT = Scale("a discount factor", -1, 5)
VOLATILITY = Scale("a volatility", -1, 3)
VARIANCE = Scale("a variance", -1, 3, "A variance is the square of a volatility")
RETURN = Scale("a return", -1.5, 1.5)


def of_elasticity(spot: float, beta: float) -> Scale:
    """For the parameter of a CEV model, which is the volatility only once it is multiplied by spot ** (beta - 1)."""
    power = (1 - beta) * math.log(spot)
    return Scale("a CEV volatility", -1, VOLATILITY.high * math.exp(min(max(power, 0), 600)))


@dataclass(frozen=True)
class Quoted:
    """The figures under one key of a job, such as `model.rate` or `underlyings[2].volatility`."""

    key: str
    values: Sequence[float]
    scale: Scale


def doubts(quoted: Iterable[Quoted], records: Sequence[TableRecord]) -> list[str]:
    """A warning for each key with an implausible figure. The rows of one table share a warning."""
    groups: dict[tuple[str, str], list[tuple[Quoted, float]]] = {}
    for each in quoted:
        outside = [x for x in each.values if not each.scale.low < x < each.scale.high]
        if outside:
            table, _, rest = each.key.partition("[")
            groups.setdefault((table, rest.partition("]")[2]), []).append((each, max(outside, key=abs)))
    return [_warning(*group[0], len(group) - 1, records) for group in groups.values()]


def _warning(quoted: Quoted, value: float, others: int, records: Sequence[TableRecord]) -> str:
    place = quoted.key
    remedy = f"write {value / 100:.6g}"
    for record in records:
        is_column = record.is_list and len(quoted.values) == 1 and quoted.key.startswith(f"{record.key}[")
        if is_column:
            name = quoted.key.rpartition("].")[2]
            if header := next((each.header for each in record.used if each.key == name), None):
                remedy += f", or {TableFile.of(record.source).hint(percent=[header])}"
        elif record.key == quoted.key:
            place += f" ({record.name})"
            remedy += f", or {TableFile.of(record.source).hint(percent=True)}"
    alike = f", and {others:,} more like it" if others else ""
    advice = f". {quoted.scale.advice}" if quoted.scale.advice else ""
    return (
        f"{place}: {value:.6g} is read as {quoted.scale.noun} of {100 * value:,.6g}%{alike}; "
        f"if {value:.6g}% is meant, {remedy}{advice}"
    )
