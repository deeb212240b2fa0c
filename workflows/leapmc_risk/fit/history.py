"""A table of prices or returns, as log returns in order of time."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from leapmc.arrays import Array
from leapmc.errors import InputError, suggest
from leapmc.inputs.origin import origin
from leapmc.inputs.tables import Rows, read_table

LEAST_RETURNS, MOST_FACTORS = 30, 500
TRADING_DAYS = 252
# The most days between rows, and the rows in a year.
_CALENDAR = ((4, TRADING_DAYS), (10, 52), (20, 26), (45, 12), (135, 4), (270, 2), (500, 1))
_COUNTERS = {"", "id", "index", "row", "day", "week", "month", "year", "period", "time", "timestamp"}


@dataclass(frozen=True)
class History:
    names: list[str]
    returns: Array  # (factors, observations)
    values: str  # what the table held: prices, returns or log_returns
    spots: Array | None  # the last prices
    rows_a_year: float | None  # if the dates tell


def _date_column(rows: Rows) -> str | None:
    dated = (name for name, cells in rows.columns.items() if any(isinstance(x, datetime.date) for x in cells))
    return next(dated, None)


def _factors(rows: Rows, dates: str | None, wanted: Sequence[str]) -> list[str]:
    numeric = [name for name, cells in rows.columns.items() if any(type(x) in (int, float) for x in cells)]
    for name in wanted:
        if name not in numeric:
            raise InputError(f"{rows.name} has no numbers under '{name}'; {suggest(name, numeric)}", "--columns")
    names = list(dict.fromkeys(wanted)) or [n for n in numeric if n != dates and n.lower() not in _COUNTERS]
    if not 1 <= len(names) <= MOST_FACTORS:
        raise InputError(f"{rows.name}: needs 1 to {MOST_FACTORS} columns of numbers, not {len(names)}")
    if not wanted and (others := [name for name in rows.columns if name not in (*names, dates, "")]):
        origin().warnings.append(f"{rows.name}: not taken as factors: {', '.join(others[:20])}")
    return names


def _calendar(rows: Rows, column: str) -> tuple[list[int], float | None]:
    """The rows in order of date, and how many of them make a year."""
    cells = rows.columns[column]
    rows.refuse(
        (number, column, "is empty" if x is None else f"must be a date, not '{x}'")
        for number, x in zip(rows.numbers, cells, strict=True)
        if not isinstance(x, datetime.date)
    )
    order = sorted(range(len(rows)), key=cells.__getitem__)
    rows.refuse(
        (rows.numbers[b], column, f"{cells[b]} is a duplicate") for a, b in pairwise(order) if cells[a] == cells[b]
    )
    step = np.median(np.diff([cells[row].toordinal() for row in order])) if len(order) > 1 else np.inf
    if step == 1 and sum(day.weekday() > 4 for day in cells) > len(cells) / 5:
        return order, 365
    return order, next((count for days, count in _CALENDAR if step <= days), None)


def _guess(rows: Rows, table: Array) -> str:
    """Prices are positive; returns take both signs."""
    signed = np.nanmin(table, axis=1) < 0
    if not signed.any():
        return "prices"
    if signed.all() and np.nanmedian(np.abs(table), axis=1).max() < 0.25:
        return "returns"
    raise InputError(
        f"cannot tell what {rows.name} holds: prices must be positive, and returns are fractions of either sign, such "
        "as -0.01 or -1%; say prices, returns or log_returns",
        "--values",
    )


def read_history(source: Any, columns: Sequence[str] = (), values: str = "auto", periods: int = 1) -> History:
    """Returns over `periods` rows that do not overlap. One that touches an empty cell is left out."""
    rows = read_table(source, columns=("date", "*"), dates=("date",))
    dates = _date_column(rows)
    names = _factors(rows, dates, columns)
    table = np.array([rows.array(name, empty=np.nan) for name in names])
    if values == "auto":
        values = _guess(rows, table)
        if values == "returns":
            origin().warnings.append(f"{rows.name} was read as simple returns; for logs, give --values log_returns")
    floor, noun = {"prices": (0, "a price"), "returns": (-1, "a return"), "log_returns": (-np.inf, "a return")}[values]
    rows.refuse(
        (rows.numbers[j], names[i], f"{noun} must be finite and above {floor:g}, not {table[i, j]:g}")
        for i, j in np.argwhere((table <= floor) | np.isinf(table))
    )
    order, rows_a_year = _calendar(rows, dates) if dates else (list(range(len(rows))), None)
    table, spots = table[:, order], None
    if values == "prices":
        spots = np.array([row[~np.isnan(row)][-1] for row in table])
        returns = np.diff(np.log(table[:, (table.shape[1] - 1) % periods :: periods]))
    else:
        logs = (np.log1p(table) if values == "returns" else table)[:, table.shape[1] % periods :]
        returns = logs.reshape(len(names), -1, periods).sum(axis=2)
    complete = ~np.isnan(returns).any(axis=0)
    if not complete.all():
        origin().warnings.append(
            f"{rows.name}: {(~complete).sum():,} of {len(complete):,} returns are left out because a cell is empty"
        )
    returns = returns[:, complete]
    if returns.shape[1] < (least := max(LEAST_RETURNS, 2 * len(names))):
        raise InputError(f"{rows.name}: a fit needs at least {least} complete returns, and there are {complete.sum()}")
    rows.refuse(
        (0, name, "half of its returns or more are the same; leave it out with --columns, or raise --periods")
        for name, row in zip(names, returns, strict=True)
        if np.mean(np.abs(row - np.median(row)) < 1e-13) >= 0.5
    )
    return History(names, returns, values, spots, rows_a_year)
