"""The headers of curves and surfaces: what they name, and the times that they and their cells spell."""

import datetime
import re
from collections.abc import Sequence
from typing import Any

from leapmc.errors import InputError
from leapmc.inputs import dates
from leapmc.inputs.origin import origin
from leapmc.inputs.tables import units
from leapmc.inputs.tables.columns import letters, normal
from leapmc.inputs.tables.header import is_time
from leapmc.inputs.tables.layout import Layout
from leapmc.inputs.tables.rows import Rows, dates_among
from leapmc_pricing.dates import as_time

Time = float | datetime.date


def _names(listed: str) -> list[str]:
    return [letters(each) for each in listed.split(",")]


# Each list has the preferred header first.
TIMES = _names(
    "time, maturity, date, tenor, expiry, term, t, years, pillar, maturity date, pillar date, end date, expiry date, "
    "expiration, time to maturity, ttm, year fraction, months, weeks, days"
)
QUOTE_DATES = _names("date, as of, as of date, quote date, curve date, valuation date, value date, observation date")
LABELS = _names("curve, curve name, curve id, currency, ccy, underlying, ticker, index, name, scenario")
_DISCOUNTS = _names("discount, discount factor, df")
_OWN = {
    "rate": _names("zero rate, rate, zero, zero coupon rate, zero yield, spot rate, interest rate, r, value, yield")
    + _DISCOUNTS,
    "dividend": _names("dividend, dividend yield, div yield, div, q, value, yield"),
    "volatility": _names("volatility, vol, implied volatility, implied vol, atm vol, black vol, sigma, iv, value"),
}
# Words that give away what a longer header, such as `USD zero rate`, holds. A dividend rate is no rate.
_WORDS = {"volatility": r"vols?|volatility", "dividend": r"div|dividends?", "rate": r"rates?|zeros?|yields?|discount"}
NOT_ZERO_RATES = re.compile(r"(?<![a-z])(forward|fwd|par|swap|coupon|price|spread|amount|cash)s?(?![a-z])")
_SERIES = re.compile(r"(?:dgs|bc_?)([0-9]+)(mo|month|year)?")  # as FRED and the US Treasury's feed name maturities


def spelling(header: Any) -> str:
    """A header without its unit, its punctuation and any plural."""
    return letters(units.split_unit(str(header))[0]).replace("ies", "y")


def rank(header: Any, names: Sequence[str]) -> int | None:
    """The place of a header in a list of names, if it is there."""
    for word in (letters(header), spelling(header), spelling(header).removesuffix("s")):
        if word in names:
            return names.index(word)
    return None


def best(headers: Sequence[str], names: Sequence[str]) -> str | None:
    """The header that comes first in a list of names."""
    ranks = {header: at for header in headers if (at := rank(header, names)) is not None}
    return min(ranks, key=ranks.__getitem__, default=None)


def own_column(headers: Sequence[str], role: str) -> str | None:
    """The header that names the figure of a rate, dividend or volatility curve."""
    return best(headers, _OWN[role])


def is_discount(header: str) -> bool:
    """Whether a header names discount factors."""
    return rank(header, _DISCOUNTS) is not None or bool(re.search("discount_?factor|(^|_)df($|_)", normal(header)))


def tenor_of(header: Any) -> float | None:
    """The years that a header such as `3 Mo`, `10Y (%)` or `DGS10` stands for."""
    text = units.split_unit(str(header))[0] if "%" in str(header) else str(header)
    if found := _SERIES.fullmatch(text.lower()):
        return dates.in_years(int(found[1]), found[2] or "years")
    return dates.tenor(text)


def score(cells: Sequence[Any], role: str) -> int:
    """Two for a row that is surely the header of such a curve."""
    words = [cell for cell in cells if isinstance(cell, str) and 0 < len(cell) < 100]
    if sum(tenor_of(word) is not None for word in words) > max(1, len(words) / 2):
        return 2
    return (best(words, TIMES) is not None) + (own_column(words, role) is not None)


def role_of(header: str) -> str | None:
    """Rate, dividend or volatility, if the header says which it is."""
    words = re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header).lower())
    hinted = (role for role, pattern in _WORDS.items() if any(re.fullmatch(pattern, word) for word in words))
    return next(hinted, None) or next((role for role in _OWN if own_column([header], role)), None)


def time_unit(header: str) -> str | None:
    """Days, weeks or months, if a header such as `Days` or `Tenor (months)` says so."""
    unit = units.split_unit(header)[1] or (letters(header) if letters(header) in units.TIMES else None)
    return unit if unit in units.TIMES else None


def times_in(rows: Rows, column: str) -> list[Time]:
    """A column as years or dates. Any other cell is refused by its row."""
    times, faults = [], []
    for number, cell in zip(rows.numbers, rows.columns[column], strict=True):
        try:
            times.append(as_time(cell))
        except InputError as error:
            in_days = rows.options.hint(rename={rows.headers[column]: "days"})
            advice = f", and for days write {in_days}" if type(cell) is int else ""
            faults.append((number, column, "is empty" if cell is None else error.problem + advice))
    rows.refuse(faults)
    return times


def header_time(layout: Layout, index: int) -> Time | None:
    """The years or the date that a header spells, read by the same rules as a cell."""
    figures = [i for i, header in enumerate(layout.headers) if header and is_time(header)]
    value = layout.header_values(figures)[figures.index(index)]
    try:
        return as_time(dates.of_number(value) or value if type(value) is int else value)
    except InputError:
        return None


def in_order(times: Sequence[Time]) -> list[Time]:
    """Dates and tenors can be put in one order only if the job has an `as_of`. Without it, it is refused later."""
    as_of = origin().as_of
    if as_of is None and 0 < len(dates_among(times)) < len(times):
        return list(times)
    today = as_of or datetime.date.min
    return sorted(times, key=lambda time: (time - today).days / 365 if isinstance(time, datetime.date) else time)
