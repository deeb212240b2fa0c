"""The dates of a history, however its source writes them, and from them the order and spacing of its rows."""

import datetime
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from leapmc.inputs import dates
from leapmc.inputs.tables import Rows
from leapmc.inputs.tables.columns import letters

TRADING_DAYS = 252
# The most days between rows, and the rows in a year.
_CALENDAR = ((4, TRADING_DAYS), (10, 52), (20, 26), (45, 12), (135, 4), (270, 2), (500, 1))
_NAMES_TIME = re.compile(
    r".*(date|datum|fecha|timestamp|unix|epoch|yyyymm).*|(open|close|trade)?(time|day|dt|ts)s?|t|data|month|quarter"
    r"|year|week|(time)?period|index|yearmonth|mois|monat|jahr"
)
_UNIX_EPOCH = datetime.date(1970, 1, 1).toordinal()
_SECONDS_A_DAY = 86_400
_MIN_STEPS = 20  # all in one direction, which no price takes


@dataclass(frozen=True)
class Timeline:
    columns: list[str]  # that give the dates
    days: list[float]  # of each row, as an ordinal; a Unix time keeps its fraction of a day

    def date(self, row: int) -> datetime.date:
        return datetime.date.fromordinal(int(self.days[row]))


def names_time(header: Any) -> bool:
    """Whether a header is one that sources put above their dates."""
    return isinstance(header, str) and len(header) < 60 and bool(_NAMES_TIME.fullmatch(letters(header)))


def find_timeline(rows: Rows) -> Timeline | None:
    """Of several columns of dates, the one that tells most rows apart, and then the first."""
    found = [line for name in rows.columns if (line := _of_column(rows, name))]
    if parts := _of_parts(rows):
        found.insert(0, parts)
    if not found:
        return None
    best = max(found, key=lambda line: len({day for day in line.days if not np.isnan(day)}))
    column = best.columns[0]
    rows.refuse(fault for fault in rows.faults if fault[1] in best.columns)
    for number, cell, day in zip(rows.numbers, rows.columns[column], best.days, strict=True):
        if np.isnan(day):
            problem = "is empty" if cell is None else f"must be a date, not '{cell}'"
            remedy = rows.options.hint(skip_rows=[number])
            rows.faults.append((number, column, f"{problem}; to leave the row out, give {remedy}"))
    rows.refuse(fault for fault in rows.faults if fault[1] == column)
    # A second column of dates, such as a bar's closing time, is no factor either.
    others = [name for line in found for name in line.columns if name not in best.columns]
    return Timeline(best.columns + others, best.days)


def _of_column(rows: Rows, name: str) -> Timeline | None:
    cells = rows.columns[name]
    filled = [x for x in cells if x is not None]
    is_unread = any(column == name and re.search("dates|day and month", problem) for _, column, problem in rows.faults)
    if is_unread or any(isinstance(x, datetime.date) for x in filled):
        days = [_day_of(x) for x in cells]
    elif filled and 2 * sum(isinstance(x, str) and dates.period(x) is not None for x in filled) > len(filled):
        days = [_day_of(dates.period(str(x))) for x in cells]
    else:
        numbers = [x for x in filled if type(x) in (int, float)]
        is_first = name == next(iter(rows.columns))
        read = _of_numbers(numbers, name, is_first) if 2 * len(numbers) > len(cells) else None
        if read is None:
            return None
        known = dict(zip(numbers, read, strict=True))
        days = [known[x] if type(x) in (int, float) else np.nan for x in cells]
    return Timeline([name], days)


def _day_of(cell: Any) -> float:
    day = dates.of_number(cell) if type(cell) is int else cell
    return day.toordinal() if isinstance(day, datetime.date) else np.nan


def _of_numbers(numbers: Sequence[float], header: str, is_first: bool) -> list[float] | None:
    """The days that a column of numbers stands for, if it is one of dates and not of prices."""
    low, high = min(numbers), max(numbers)
    are_whole = all(type(x) is int for x in numbers)
    is_named = names_time(header) or header.lower().startswith(("column ", "unnamed"))
    steps = np.diff(np.array(numbers, dtype=float))
    # In a table with a run of rows for each asset, the dates start again now and then.
    is_ordered = len(steps) > 0 and max((steps >= 0).mean(), (steps <= 0).mean()) > 0.95
    step = float(np.median(np.diff(np.unique(numbers)))) if low < high else 0.0
    if are_whole and low >= 18_000_101 and high <= 22_001_231:
        return _calendar_days([(x // 10_000, x // 100 % 100, x % 100) for x in map(int, numbers)])
    may_be_months = are_whole and low >= 180_001 and high <= 220_012 and (is_named or is_ordered)
    if may_be_months and (months := _calendar_days([(x // 100, x % 100, 1) for x in map(int, numbers)])):
        return months
    if are_whole and is_named and (packed := _of_packed_dates(numbers)):
        return packed
    if not (is_ordered or letters(header) in ("date", "time", "timestamp")):
        return None
    if low >= 1800 and high <= 2200 and is_named:
        return _of_years(numbers, step)
    if low >= 10_000 and high < 80_000 and (is_named or (is_first and are_whole and step in (1, 7, 30, 30.5, 31))):
        return _of_day_numbers([x if step < 0.9 else int(x) for x in numbers])
    is_strictly_ordered = are_whole and len(steps) >= _MIN_STEPS and ((steps > 0).all() or (steps < 0).all())
    for unit in (1, 1e3, 1e6, 1e9):  # Unix time, from seconds to nanoseconds
        is_regular = step > 0 and step % (60 * unit) == 0
        if 1e8 * unit <= high < 4.2e9 * unit and low > -2e9 * unit and (is_named or is_regular or is_strictly_ordered):
            return [_UNIX_EPOCH + x / unit / _SECONDS_A_DAY for x in numbers]
    return None


def _of_packed_dates(numbers: Sequence[float]) -> list[float] | None:
    """From dates such as 240131 or 31012024, if exactly one order of their parts makes the rows run in sequence."""
    is_long = max(numbers) >= 10**6
    texts = [f"{x:0{8 if is_long else 6}}" for x in numbers]
    found = []
    for pattern in ("%d%m%Y", "%m%d%Y") if is_long else ("%y%m%d", "%d%m%y", "%m%d%y"):
        with suppress(ValueError):
            days = [float(datetime.datetime.strptime(text, pattern).toordinal()) for text in texts]
            if days in (sorted(days), sorted(days, reverse=True)):
                found.append(days)
    return found[0] if len(found) == 1 else None


def _of_day_numbers(numbers: Sequence[float]) -> list[float]:
    """Spreadsheets count days from 1899, and R from 1970. R is meant if only its dates avoid the weekends."""
    by_spreadsheet = [dates.SPREADSHEET_EPOCH.toordinal() + x for x in numbers]
    by_r = [_UNIX_EPOCH + x for x in numbers]
    return by_r if _weekend_days(by_r) == 0 < _weekend_days(by_spreadsheet) else by_spreadsheet


def _weekend_days(days: Sequence[float]) -> int:
    return sum(datetime.date.fromordinal(int(day)).weekday() > 4 for day in days)


def _of_years(numbers: Sequence[float], step: float) -> list[float] | None:
    """Whole years, or the fractions in which R writes months and quarters, such as 2021.083.

    Shiller's data write the month itself after the point, so that 2021.1 is October.
    """
    if all(type(x) is int for x in numbers):
        return _calendar_days([(int(x), 1, 1) for x in numbers]) if step <= 1 else None
    hundredths = [round(100 * x) for x in numbers]
    if all(1 <= each % 100 <= 12 and abs(each - 100 * x) < 1e-6 for each, x in zip(hundredths, numbers, strict=True)):
        return _calendar_days([(each // 100, each % 100, 1) for each in hundredths])
    months = [round(12 * x) for x in numbers]
    if any(abs(12 * x - month) > 0.07 for x, month in zip(numbers, months, strict=True)):
        return None
    return _calendar_days([(month // 12, month % 12 + 1, 1) for month in months])


def _calendar_days(parts: Sequence[tuple[Any, Any, Any]]) -> list[float] | None:
    """None unless nearly all are dates; the few that are not are reported by row."""
    days: list[float] = []
    for year, month, day in parts:
        try:
            days.append(datetime.date(year, month, day).toordinal())
        except (ValueError, TypeError, OverflowError):
            days.append(np.nan)
    return days if np.isnan(days).mean() <= 0.1 else None


def _of_parts(rows: Rows) -> Timeline | None:
    """From a column each for the year, the month or quarter, and perhaps the day."""
    names = {letters(name): name for name in rows.columns}
    used = [names[part] for part in ("year", "month" if "month" in names else "quarter", "day") if part in names]
    if "year" not in names or not {"month", "quarter"} & set(names):
        return None
    years, periods = rows.columns[used[0]], rows.columns[used[1]]
    if "month" in names:
        months = [dates.month_of(x) if isinstance(x, str) else x for x in periods]
    else:
        months = [3 * int(str(x)[-1]) - 2 if re.fullmatch("[qQ]?[1-4]", str(x)) else None for x in periods]
    days = rows.columns[used[2]] if len(used) > 2 else [1] * len(rows)
    found = _calendar_days(list(zip(years, months, days, strict=True)))
    return Timeline(used, found) if found else None


def order_of(rows: Rows, timeline: Timeline) -> list[int]:
    """The positions of the rows, oldest first."""
    days = timeline.days
    order = sorted(range(len(days)), key=days.__getitem__)
    rows.refuse(
        (rows.numbers[b], timeline.columns[0], f"{timeline.date(b)} is a duplicate of row {rows.numbers[a]}")
        for a, b in pairwise(order)
        if days[a] == days[b]
    )
    return order


def rows_a_year(days: Sequence[float]) -> float | None:
    """From distinct days. None for bars within a day, or for rows that are years apart."""
    step = float(np.median(np.diff(sorted(days)))) if len(days) > 1 else np.inf
    if step < 0.9:
        return None
    if round(step, 1) == 1 and _weekend_days(days) > len(days) / 4.5:
        return 365
    return next((count for most, count in _CALENDAR if step <= most), None)
