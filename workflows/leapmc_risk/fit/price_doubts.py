"""Signs in the figures themselves that a column which is read as a price holds something else."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from leapmc.arrays import Array
from leapmc.inputs.scale import VOLATILITY
from leapmc.statistics.doubts import listed

_MEDIAN_TO_STD = 1.4826  # of a normal law: its standard deviation over the median of its size
_MIN_ROWS = 20
_BAR_COLUMNS = 4  # open, high, low and close
_WIDEST_BAR = 1.15  # the median ratio of its high to its low
# A random walk of n rows very seldom has a lag-one autocorrelation below 1 - 25 / n, as in the Dickey-Fuller test.
_UNIT_ROOT_LIMIT = 25
_LEAST_AUTOCORRELATION = 0.4
_HIGHEST_RATE = 25  # in percent
_RATE_WORDS = re.compile(
    r"\b(rates?|ust|treasury|t ?bills?|bunds?|gilts?|oat|btp|jgb|ois"
    r"|[0-9]{1,2} ?(y|yr|year|m|mo|month)s?|y[0-9]{1,2})\b"
)
_SPREAD_WORDS = re.compile(r"\b(spreads?|oas|cds)\b|^baml")
_NOT_RATE_WORDS = re.compile(r"exchange|fx|spot|index|price|etf|fund|future")


def annual_volatility(median_size: float, rows_a_year: float) -> float:
    """Return the volatility over a year of normal returns that have this median size over one row."""
    return float(_MEDIAN_TO_STD * median_size * np.sqrt(rows_a_year))


def doubts(names: Sequence[str], prices: Array, rows_a_year: float) -> Iterator[str]:
    """Yields a sentence for each doubt about positive figures of shape (factors, rows), oldest first, NaN for a gap."""
    columns = {name: row[~np.isnan(row)] for name, row in zip(names, prices, strict=True)}
    columns = {name: row for name, row in columns.items() if row.size >= _MIN_ROWS}
    if found := [name for name, row in columns.items() if _is_named_as_rate(name, row)]:
        yield f"{listed(found)}: read as prices, which is wrong for an interest rate, a yield or a spread"
    if found := [name for name, row in columns.items() if _is_erratic(row, rows_a_year)]:
        yield f"{listed(found)}: read as prices, but the figures jump about as volumes or returns do"
    if found := [name for name, row in columns.items() if _is_counting(row)]:
        yield f"{listed(found)}: read as prices, but the figures only ever move one way, as dates and counters do"
    for first in range(len(names) - _BAR_COLUMNS + 1):
        if _is_bar(prices[first : first + _BAR_COLUMNS]):
            bar = ", ".join(names[first : first + _BAR_COLUMNS])
            yield f"{bar}: read as four assets, but they look like the open, high, low and close of one"
            break


def _is_named_as_rate(name: str, figures: Array) -> bool:
    words = " ".join(re.findall(r"[a-z0-9]+", name.lower()))
    if _NOT_RATE_WORDS.search(words):
        return False
    return bool(_SPREAD_WORDS.search(words) or (_RATE_WORDS.search(words) and figures.max() < _HIGHEST_RATE))


def _is_erratic(figures: Array, rows_a_year: float) -> bool:
    """A price starts each row from where it was. Volumes and gross returns start afresh."""
    logs = np.log(figures)
    changes = np.diff(logs)
    volatility = annual_volatility(float(np.median(np.abs(changes))), rows_a_year)
    if volatility > VOLATILITY.high:
        return True
    if not logs.var():
        return False
    autocorrelation = 1 - changes.var() / (2 * logs.var())
    return bool(autocorrelation < min(_LEAST_AUTOCORRELATION, 1 - _UNIT_ROOT_LIMIT / figures.size))


def _is_counting(figures: Array) -> bool:
    """A cash account rises in every row too, but not by whole numbers."""
    changes = np.diff(figures)
    return bool((figures % 1 == 0).all() and ((changes > 0).all() or (changes < 0).all()))


def _is_bar(columns: Array) -> bool:
    """Whether one column is always the highest and one the lowest, in a band narrower than the price's own range."""
    columns = columns[:, ~np.isnan(columns).any(axis=0)]
    if columns.shape[1] < _MIN_ROWS:
        return False
    high = columns.max(axis=0)
    low = columns.min(axis=0)
    has_extremes = (columns == high).all(axis=1).any() and (columns == low).all(axis=1).any()
    return bool(has_extremes and np.median(high / low) < _WIDEST_BAR and low.max() > high.min())
