"""The forms in which a job gives a curve: a number, an expression, points or a table."""

import reprlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from numbers import Real
from typing import Annotated, Any, cast

import numpy as np
from pydantic import PlainValidator, ValidationInfo, WithJsonSchema

from leapmc.errors import InputError
from leapmc.inputs.expressions import Formula
from leapmc.inputs.origin import reading
from leapmc.inputs.tables import is_table
from leapmc.inputs.tables.field import reference_schemas
from leapmc_pricing.curve_headers import TIMES, best, is_discount, own_column
from leapmc_pricing.curve_tables import read_curve
from leapmc_pricing.curves import Curve
from leapmc_pricing.dates import as_date, as_time

_FILES = (".csv", ".tsv", ".txt", ".xlsx", ".parquet")
_TIMES = ("time", "maturity", "date", "tenor", "expiry")
_ROLES = ("rate", "dividend", "volatility")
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
    if isinstance(value, Mapping):
        return value
    if all(isinstance(item, Mapping) for item in value):
        return {name: [item.get(name) for item in value] for name in value[0]}
    if all(_is_point(item) and not isinstance(item, Mapping) for item in value):
        return {"time": [item[0] for item in value], "value": [item[1] for item in value]}
    raise InputError("the points of a curve must all be [time, value] pairs, or all be tables")


def _parse(value: Any, role: str) -> Curve:
    if isinstance(value, Curve):
        return value
    code = callable(value) or (isinstance(value, Mapping) and "python" in value)
    if code or (isinstance(value, str) and not names_a_table(value)):
        formula = Formula(value)
        constant = formula.bind(scalars=("t",)).constant
        return Curve(formula=formula) if constant is None else Curve((_number(constant),))
    if names_a_table(value):
        points = read_curve(value, role)
        return Curve(tuple(map(_number, points.values)), tuple(points.times), discounts=points.discounts)
    if not (isinstance(value, Mapping) or (isinstance(value, list | tuple) and value)):
        return Curve((_number(value),))
    columns = {str(name): x for name, x in _columns(value).items()}
    time = best(list(columns), TIMES)
    figure = next(filter(None, (own_column(list(columns), each) for each in (role, *_ROLES))), None)
    if time is None or figure is None:
        raise InputError(f"a curve needs one key among {', '.join(_TIMES)} and one among value, {role}, discount")
    times, values = columns[time], columns[figure]
    if not all(isinstance(x, list | tuple | np.ndarray) for x in (times, values)) or not 0 < len(times) == len(values):
        raise InputError("a curve needs a list of times and a list of as many values")
    return Curve(tuple(map(_number, values)), tuple(map(as_time, times)), discounts=is_discount(figure))


def _checked(value: Any, role: str) -> Curve:
    """`role` is rate, dividend or volatility."""
    squared = role == "volatility"
    curve = replace(_parse(value, role), squared=squared)
    lowest = 0.0 if squared else -_LARGEST
    for figure in curve.values:
        if figure < lowest:
            raise InputError(f"must be at least {lowest:g}, not {figure:g}")
        if figure > _LARGEST:
            raise InputError(f"must be at most {_LARGEST:g}, not {figure:g}; 5% is written 0.05")
    return curve


def _by_asset(value: Any, role: str) -> Curve | list[Curve]:
    value = value.tolist() if isinstance(value, np.ndarray) else value
    if not isinstance(value, list | tuple) or not value or _is_point(value[0]):
        return _checked(value, role)
    curves = []
    for asset, each in enumerate(value):
        try:
            curves.append(_checked(each, role))
        except InputError as error:
            raise InputError(error.problem, f"[{asset}]") from None
    return curves


def _role(info: ValidationInfo) -> str:
    return "dividend" if info.field_name == "dividend" else "rate"


def _one_rate(value: Any, info: ValidationInfo) -> Curve:
    if isinstance(value, Sequence) and not isinstance(value, str) and value and not _is_point(value[0]):
        raise InputError("must be one number or one curve, such as [[0.5, 0.03], [2, 0.04]], not a list by asset")
    return _checked(value, _role(info))


def _rates(value: Any, info: ValidationInfo) -> Curve | list[Curve]:
    return _by_asset(value, _role(info))


def _volatilities(value: Any) -> Curve | list[Curve]:
    return _by_asset(value, "volatility")


@contextmanager
def dated_by(keys: Any) -> Iterator[None]:
    """While the keys of a job are read, a table with a curve for each day gives that of the job's `as_of`."""
    try:
        as_of = as_date(keys.get("as_of")) if isinstance(keys, Mapping) else None
    except InputError:
        as_of = None  # it is absent, or it is reported with the job's other faults
    with reading(as_of=as_of):
        yield


_FORMS = WithJsonSchema({"anyOf": [{"type": kind} for kind in ("number", "array", "object")] + reference_schemas()[:1]})
RateCurve = Annotated[Curve, PlainValidator(_one_rate), _FORMS]
RateCurves = Annotated[Curve | list[Curve], PlainValidator(_rates), _FORMS]
VolatilityCurves = Annotated[Curve | list[Curve], PlainValidator(_volatilities), _FORMS]
