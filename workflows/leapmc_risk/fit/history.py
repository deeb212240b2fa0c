"""A table of prices or returns, as log returns in order of time."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from leapmc.arrays import Array
from leapmc.errors import InputError
from leapmc.inputs.origin import origin
from leapmc.inputs.tables import Rows
from leapmc.inputs.tables.header import GAPS
from leapmc.inputs.tables.layout import Layout
from leapmc.inputs.tables.opening import lay_out
from leapmc.inputs.tables.rows import Choice, convert, header_of, is_filled
from leapmc.inputs.tables.totals import drop_totals
from leapmc_risk.fit import price_doubts, timeline
from leapmc_risk.fit.figures import Figures, is_from_french
from leapmc_risk.fit.series import MAX_FACTORS, choose_factors
from leapmc_risk.fit.timeline import TRADING_DAYS as TRADING_DAYS
from leapmc_risk.fit.timeline import Timeline

LEAST_RETURNS = 30


@dataclass(frozen=True)
class History:
    names: list[str]
    returns: Array  # (factors, observations)
    values: str  # what the table held: prices, returns or log_returns
    spots: Array | None  # the last prices
    rows_a_year: float | None  # if the dates tell


def read_history(source: Any, columns: Sequence[str] = (), values: str = "auto", periods: int = 1) -> History:
    """Returns over `periods` rows that do not overlap. One that touches an empty cell is left out."""
    layout = lay_out(source, _score)
    layout.require_header()
    drop_totals(layout)
    positions = _positions(layout)
    # A cell that cannot be read is a fault only if its column is used.
    rows = convert(layout, {name: Choice(index) for name, index in positions.items()}, GAPS)
    rows.refuse(fault for fault in rows.faults if not fault[1])
    dates = timeline.find_timeline(rows)
    tickers = _ticker_column(rows, dates) if dates else None
    others = [*(dates.columns if dates else ()), *filter(None, [tickers])]
    held = _tickers_wanted(rows, tickers, columns)
    unwanted = ["RF"] if values == "auto" and is_from_french(layout) else []  # the risk-free rate is no asset
    factors = choose_factors(rows, others, [each for each in columns if each not in held], unwanted)

    figures = Figures(layout, rows, {column: positions[column] for column in factors.values()})
    rows.keep_columns([*others, *factors.values()])
    if values != "prices":
        figures.follow_french()
    was_guessed = values == "auto"
    if was_guessed:
        values = figures.guess()
        if values == "returns":
            origin().warn(f"{rows.name} was read as simple returns; for logs, give --values log_returns")
    figures.check_range(values)

    names = list(factors)
    table = figures.table[[figures.columns.index(column) for column in factors.values()]]
    rows_a_year = None
    if dates:
        if tickers:
            names, table = _by_ticker(rows, dates, tickers, held, table)
        else:
            table = table[:, timeline.order_of(rows, dates)]
        rows_a_year = timeline.rows_a_year(list(set(dates.days)))
        rows.record.add_range("date", [dates.date(row) for row in range(len(rows))])
    if values != "prices":
        figures.report_scale(rows_a_year or TRADING_DAYS, was_guessed)
    elif was_guessed:
        for doubt in price_doubts.doubts(names, table, rows_a_year or TRADING_DAYS):
            origin().warn(f"{rows.name}: {doubt}; choose the factors with --columns, or confirm with --values prices")
    returns = _complete(rows.name, names, _log_returns(table, values, periods))
    rows.refuse(
        (0, name, "half of its returns or more are the same; leave it out with --columns, or raise --periods")
        for name, row in zip(names, returns, strict=True)
        if np.mean(np.abs(row - np.median(row)) < 1e-13) >= 0.5
    )
    spots = np.array([row[~np.isnan(row)][-1] for row in table]) if values == "prices" else None
    return History(names, returns, values, spots, rows_a_year)


def _score(cells: Sequence[Any]) -> int:
    return int(any(map(timeline.names_time, cells[:3])))


def _positions(layout: Layout) -> dict[str, int]:
    """Of every column that holds anything, by its header."""
    positions: dict[str, int] = {}
    for index, header in enumerate(layout.headers):
        if (header or not layout.spelt[index]) and is_filled(layout, index):
            name = header or header_of(layout, index)
            first = positions.setdefault(name, index)
            # A terminal's export has the dates again beside each series.
            if first != index and layout.column(first) != layout.column(index):
                raise InputError(f"{layout.name}: columns {first + 1} and {index + 1} are both '{name}'; keep one")
    return positions


def _ticker_column(rows: Rows, dates: Timeline) -> str | None:
    """In a table with a row for each date and asset, the column that names the asset."""
    if 3 * len(set(dates.days)) > 2 * len(rows):
        return None
    counts = {}
    for name, cells in rows.columns.items():
        if name not in dates.columns and all(type(x) in (str, int) for x in cells):
            is_key = len(set(zip(cells, dates.days, strict=True))) == len(rows)
            if is_key and len(set(cells)) <= min(MAX_FACTORS, len(rows) / 10):
                counts[name] = max(len(str(x)) for x in cells)
    return min(counts, key=counts.__getitem__, default=None)  # a code is a better name than a description


def _tickers_wanted(rows: Rows, tickers: str | None, wanted: Sequence[str]) -> list[str]:
    known = set(map(str, rows.columns[tickers])) if tickers else set()
    return [each for each in dict.fromkeys(wanted) if each in known]


def _by_ticker(
    rows: Rows, dates: Timeline, column: str, wanted: Sequence[str], table: Array
) -> tuple[list[str], Array]:
    """The assets of a long table, and their figures as (assets, days), oldest first."""
    if len(table) > 1:
        raise InputError(
            f"{rows.name} has a row for each date and {column}, so name one column of figures", "--columns"
        )
    tickers = [str(cell) for cell in rows.columns[column]]
    names = {ticker: k for k, ticker in enumerate(dict.fromkeys(tickers))}
    days = {day: j for j, day in enumerate(sorted(set(dates.days)))}
    wide = np.full((len(names), len(days)), np.nan)
    wide[[names[ticker] for ticker in tickers], [days[day] for day in dates.days]] = table[0]
    chosen = list(wanted or names)
    return chosen, wide[[names[name] for name in chosen]]


def _log_returns(table: Array, values: str, periods: int) -> Array:
    if values == "prices":
        return np.diff(np.log(table[:, (table.shape[1] - 1) % periods :: periods]))
    logs = (np.log1p(table) if values == "returns" else table)[:, table.shape[1] % periods :]
    return logs.reshape(len(table), -1, periods).sum(axis=2)


def _complete(source: str, names: Sequence[str], returns: Array) -> Array:
    """The returns that every factor has."""
    gaps = np.isnan(returns)
    complete = ~gaps.any(axis=0)
    counts = gaps.sum(axis=1)
    sparse = [name for name, count in zip(names, counts, strict=True) if count > 2 * counts.min() + complete.size / 10]
    blame = f"; most of the gaps are under {', '.join(sparse[:20])}, which --columns can leave out" if sparse else ""
    if not complete.all():
        origin().warn(
            f"{source}: {(~complete).sum():,} of {complete.size:,} returns are left out because a cell is empty{blame}"
        )
    if complete.sum() < (least := max(LEAST_RETURNS, 2 * len(names))):
        raise InputError(
            f"{source}: a fit needs at least {least} complete returns, and there are {complete.sum()}{blame}"
        )
    return returns[:, complete]
