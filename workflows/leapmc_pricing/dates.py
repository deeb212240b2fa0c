"""Times as a job gives them (years, tenors or dates), and the day counts that turn them into years."""

import calendar
import datetime
import math
import re
import reprlib
from contextlib import suppress
from dataclasses import dataclass
from numbers import Real
from typing import Annotated, Any, Literal, cast

import numpy as np
from pydantic import BeforeValidator

from leapmc.errors import InputError, suggest
from leapmc.inputs.dates import readings

MOST_YEARS = 200
MOST_DATES = 100_000
_TENOR = re.compile(r"(\d+(?:\.\d+)?) ?([dwmy])")
_TENOR_UNITS = {"d": (1, 365), "w": (7, 365), "m": (1, 12), "y": (1, 1)}


def as_date(value: Any) -> datetime.date:
    if isinstance(value, datetime.datetime):
        return value.date()
    if isinstance(value, datetime.date):
        return value
    if isinstance(value, str) and (found := readings(value).get("any")):
        return found
    raise InputError(f"must be a date such as 2027-06-30, not {reprlib.repr(value)}")


def as_time(value: Any) -> float | datetime.date:
    if isinstance(value, str):
        if tenor := _TENOR.fullmatch(value.strip().lower()):
            units, a_year = _TENOR_UNITS[tenor[2]]
            value = float(tenor[1]) * units / a_year
        else:
            with suppress(ValueError):
                value = float(value)
    if isinstance(value, Real) and not isinstance(value, bool):
        if not abs(cast(float, value)) <= MOST_YEARS:
            raise InputError(f"a time is at most {MOST_YEARS} years, not {value}; a date is written 2027-06-30")
        return float(value)
    with suppress(InputError):
        return as_date(value)
    raise InputError(f'must be years, a tenor such as "6M" or a date such as 2027-06-30, not {reprlib.repr(value)}')


def _schedule(value: Any) -> Any:
    if isinstance(value, str):
        if value.strip().lower() == "continuous":
            return "continuous"
        value = int(value) if value.isdecimal() else value
    if isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value) and value == int(float(value)):
        if not 1 <= float(value) <= MOST_DATES:
            raise InputError(f"a count of dates must be from 1 to {MOST_DATES}, not {value}")
        return int(float(value))
    if isinstance(value, datetime.date) or (isinstance(value, str) and readings(value)):
        value = [value]
    if not isinstance(value, list | tuple | np.ndarray) or not 0 < len(value) <= MOST_DATES:
        raise InputError(
            f'must be a count, a list of 1 to {MOST_DATES} times, or "continuous", not {reprlib.repr(value)}'
        )
    return [as_time(each) for each in value]


def _actual_actual(start: datetime.date, end: datetime.date) -> float:
    def share(date: datetime.date) -> float:
        return (date.timetuple().tm_yday - 1) / (365 + calendar.isleap(date.year))

    return end.year - start.year + (share(end) - share(start))


def _thirty_360(start: datetime.date, end: datetime.date) -> float:
    first = min(start.day, 30)
    last = min(end.day, 30) if first == 30 else end.day
    return (360 * (end.year - start.year) + 30 * (end.month - start.month) + last - first) / 360


_DAY_COUNTS = {
    "act/365": lambda start, end: (end - start).days / 365,
    "act/360": lambda start, end: (end - start).days / 360,
    "act/act": _actual_actual,
    "30/360": _thirty_360,
}


def _day_count(value: Any) -> str:
    spelt = re.sub(r"[^a-z0-9]", "", str(value).lower()).replace("actual", "act").replace("thirty", "30")
    for name in _DAY_COUNTS:
        if re.sub("(f|fixed|isda|bondbasis)$", "", spelt) == name.replace("/", ""):
            return name
    raise InputError(f"unknown day count {reprlib.repr(value)}; {suggest('', _DAY_COUNTS)}")


Date = Annotated[datetime.date, BeforeValidator(as_date)]
Time = Annotated[float | datetime.date, BeforeValidator(as_time)]
Schedule = Annotated[int | list[float | datetime.date] | Literal["continuous"], BeforeValidator(_schedule)]
DayCount = Annotated[Literal["act/365", "act/360", "act/act", "30/360"], BeforeValidator(_day_count)]


@dataclass(frozen=True)
class Calendar:
    as_of: datetime.date | None = None
    day_count: str = "act/365"

    def years(self, time: float | datetime.date, key: str) -> float:
        """From today; negative in the past."""
        if not isinstance(time, datetime.date):
            return time
        if self.as_of is None:
            raise InputError(f"{time} is a date, so the job needs today's: give as_of", key)
        years: float = _DAY_COUNTS[self.day_count](self.as_of, time)
        if abs(years) > MOST_YEARS:
            raise InputError(f"{time} is more than {MOST_YEARS} years from as_of", key)
        return years
