"""Term structures of rate, dividend yield and volatility."""

import datetime
import reprlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Annotated, Any, Self, cast

import numpy as np
from pydantic import PlainValidator, WithJsonSchema

from leapmc.arrays import Array
from leapmc.errors import InputError
from leapmc.inputs.expressions import Formula
from leapmc.inputs.tables import is_table, read_table
from leapmc.inputs.tables.columns import normal
from leapmc.inputs.tables.field import reference_schemas
from leapmc.kernels import vector
from leapmc.processes.rates import Rate
from leapmc_pricing.dates import Calendar, as_time

_FILES = (".csv", ".tsv", ".txt", ".xlsx", ".parquet")
_TIMES = ("time", "maturity", "date", "tenor", "expiry")
_VALUES = ("value", "rate", "zero_rate", "zero", "dividend", "yield", "volatility", "discount", "discount_factor")
_LARGEST = 100.0


def names_a_table(value: Any) -> bool:
    """Text is an expression unless it ends as a table file does."""
    return value.lower().endswith(_FILES) if isinstance(value, str) else is_table(value)


def _number(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not abs(cast(float, value)) <= 1e100:
        raise InputError(f"must be a finite number, not {reprlib.repr(value)}")
    return float(value)


def _is_point(item: Any) -> bool:
    if isinstance(item, Mapping):
        return any(name in item for name in _TIMES)
    return isinstance(item, list | tuple) and len(item) == 2 and not isinstance(item[0], list | tuple | Mapping)


def _columns(value: Any) -> Mapping[str, Any]:
    if names_a_table(value):
        return read_table(value).columns
    if isinstance(value, Mapping):
        return value
    if all(isinstance(item, Mapping) for item in value):
        return {name: [item.get(name) for item in value] for name in value[0]}
    if all(_is_point(item) and not isinstance(item, Mapping) for item in value):
        return {"time": [item[0] for item in value], "value": [item[1] for item in value]}
    raise InputError("the points of a curve must all be [time, value] pairs, or all be tables")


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

    @classmethod
    def parse(cls, value: Any) -> Self:
        if isinstance(value, cls):
            return value
        code = callable(value) or (isinstance(value, Mapping) and "python" in value)
        if code or (isinstance(value, str) and not names_a_table(value)):
            formula = Formula(value)
            constant = formula.bind(scalars=("t",)).constant
            return cls(formula=formula) if constant is None else cls((_number(constant),))
        if not (names_a_table(value) or isinstance(value, Mapping) or (isinstance(value, list | tuple) and value)):
            return cls((_number(value),))
        columns = {normal(name).replace("ies", "y").removesuffix("s"): x for name, x in _columns(value).items()}
        time, figure = (next((name for name in names if name in columns), None) for names in (_TIMES, _VALUES))
        if time is None or figure is None:
            raise InputError(f"a curve needs one column among {', '.join(_TIMES)} and one among {', '.join(_VALUES)}")
        times, values = columns[time], columns[figure]
        if not all(isinstance(x, list | tuple | np.ndarray) for x in (times, values)) or not 0 < len(times) == len(
            values
        ):
            raise InputError("a curve needs a list of times and a list of as many values")
        return cls(tuple(map(_number, values)), tuple(map(as_time, times)), discounts=figure.startswith("discount"))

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

    def integral(self, times: Array, calendar: Calendar, key: str, shift: float = 0.0) -> Array:
        """Of the shifted figure or its square, from the first of the increasing times to each."""
        squared = self.squared
        if self.formula is None and not self.times:
            level = self.values[0] + shift
            return (level * level if squared else level) * (times - times[0])
        grid = np.unique(np.append(np.abs(times), 0.0))
        if self.formula:
            rate = Rate(self.formula, grid, key, signed=not squared)
            averages = rate.average(lambda x: np.square(x + shift) if squared else x + shift)[:, 0]
            totals, first = np.append(0.0, np.cumsum(averages * np.diff(grid))), rate.at(1e-12)[0, 0] + shift
            first = first * first if squared else first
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


def _checked(value: Any, squared: bool) -> Curve:
    curve, lowest = replace(Curve.parse(value), squared=squared), 0.0 if squared else -_LARGEST
    for figure in curve.values:
        if figure < lowest:
            raise InputError(f"must be at least {lowest:g}, not {figure:g}")
        if figure > _LARGEST:
            raise InputError(f"must be at most {_LARGEST:g}, not {figure:g}; 5% is written 0.05")
    return curve


def _by_asset(value: Any, squared: bool) -> Curve | list[Curve]:
    value = value.tolist() if isinstance(value, np.ndarray) else value
    if not isinstance(value, list | tuple) or not value or _is_point(value[0]):
        return _checked(value, squared)
    curves = []
    for asset, each in enumerate(value):
        try:
            curves.append(_checked(each, squared))
        except InputError as error:
            raise InputError(error.problem, f"[{asset}]") from None
    return curves


def _one_rate(value: Any) -> Curve:
    if isinstance(value, Sequence) and not isinstance(value, str) and value and not _is_point(value[0]):
        raise InputError("must be one number or one curve, such as [[0.5, 0.03], [2, 0.04]], not a list by asset")
    return _checked(value, squared=False)


_FORMS = WithJsonSchema({"anyOf": [{"type": kind} for kind in ("number", "array", "object")] + reference_schemas()[:1]})
RateCurve = Annotated[Curve, PlainValidator(_one_rate), _FORMS]
RateCurves = Annotated[Curve | list[Curve], PlainValidator(lambda value: _by_asset(value, squared=False)), _FORMS]
VolatilityCurves = Annotated[Curve | list[Curve], PlainValidator(lambda value: _by_asset(value, squared=True)), _FORMS]
ZERO = Curve((0.0,))
