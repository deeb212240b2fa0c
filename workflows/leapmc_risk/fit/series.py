"""Which columns of a history are factors: the close among a bar's fields, and neither counters nor volumes."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from leapmc.errors import InputError, suggest
from leapmc.inputs import dates
from leapmc.inputs.origin import origin
from leapmc.inputs.tables import Rows, units
from leapmc.inputs.tables.columns import letters, squeezed

MAX_FACTORS = 500
_COUNTERS = {"", "id", "index", "row", "day", "week", "month", "year", "period", "time", "timestamp"}
_DATES = ("date", "dates", "datum", "fecha", "datetime", "tradedate")  # no asset, even if the dates cannot be read

# The fields of a bar, by their letters. The closes have the preferred one first.
_CLOSES = (
    *("adjclose", "adjustedclose", "closeadj", "adjusted", "close", "closelast", "closingprice", "closeprice"),
    *("pxlast", "obsvalue", "settle", "settlement", "last", "lastprice", "price", "nav"),
    *("schlusskurs", "schluss", "clôture", "cloture", "dernier", "cierre"),
)
_LEVELS = (
    *("open", "high", "low", "openprice", "highprice", "lowprice", "pxopen", "pxhigh", "pxlow", "vwap"),
    *("adjopen", "adjhigh", "adjlow", "prevclose", "previousclose", "bid", "ask"),
    *("eröffnung", "hoch", "tief", "ouverture", "plushaut", "plusbas", "apertura", "máximo", "mínimo"),
)
_VOLUMES = ("volume", "pxvolume", "adjvolume", "totalvolume", "turnover", "sharestraded", "volumen", "umsatz")
_OTHERS = (
    *("vol", "openint", "openinterest", "trades"),
    *("marketcap", "change", "chg", "changepercent", "pctchange", "dividends", "stocksplits", "capitalgains"),
)
_FIELDS = {*_CLOSES, *_LEVELS, *_VOLUMES, *_OTHERS}
_SEPARATOR = re.compile(r"[\s._:/-]+")

_YIELD_SERIES = re.compile(
    r"(dgs|gs|dtb|tb|dfii|dswp|sveny|riflgfc\w*?)[0-9]+\w*|dff|effr|fedfunds|d?aaa|d?baa|t10y[0-9]\w+|t[0-9]+yie"
    r"|mortgage[0-9]+us|irlt\w+|tnx|irx|fvx|tyx|usgg[0-9]+\w*|(us|de|gb|uk|jp|fr|it)[0-9]+yr?"
)
_YIELD_WORDS = re.compile(r"(?<!high )\b(yields?|yld|ytm|sofr|sonia|estr|euribor|libor|(interest|swap|zero) rates?)\b")
_HIGHEST_YIELD = 50  # in percent; above it, a column is a price or an index, whatever its name


@dataclass(frozen=True)
class _Field:
    column: str
    ticker: str  # empty if the header is the field alone
    field: str


def _field_of(column: str) -> _Field | None:
    """From a header such as `Close`, `4. close`, `AAPL.Adjusted`, `Close AAPL` or `('Close', 'AAPL')`."""
    text = re.sub(r"^[0-9]\. |[()'\",]", "", column).strip()
    if letters(text) in _FIELDS:
        return _Field(column, "", letters(text))
    if len(text) > 100:
        return None
    splits = [(text[: found.start()], text[found.end() :]) for found in _SEPARATOR.finditer(text)]
    options = [(after, before) for before, after in splits] + splits
    known = [(ticker, letters(field)) for ticker, field in options if ticker and letters(field) in _FIELDS]
    if not known:
        return None
    # `Close LOW` is the close of a ticker LOW, and `Adj Close X` is not the close of `Adj X`.
    ticker, field = max(known, key=lambda each: (each[0].isupper(), len(each[1])))
    return _Field(column, ticker, field)


def _close_of(rows: Rows, fields: Sequence[_Field]) -> str | None:
    """The adjusted close, which has no jumps at splits and dividends, unless the plain one is the same."""
    closes = sorted((each for each in fields if each.field in _CLOSES), key=lambda each: _CLOSES.index(each.field))
    if not closes:
        return None
    return [each.column for each in closes[:2] if rows.columns[each.column] == rows.columns[closes[0].column]][-1]


def _is_bar(fields: Sequence[_Field]) -> bool:
    """A close with other fields beside it makes a bar. Without one, `Low` or `Open` may be the name of an asset."""
    return len(fields) > 1 and any(each.field not in _CLOSES or "adj" in each.field for each in fields)


def _by_default(rows: Rows, numeric: Sequence[str]) -> dict[str, str]:
    bars: dict[str, list[_Field]] = {}
    for field in filter(None, map(_field_of, numeric)):
        bars.setdefault(field.ticker, []).append(field)
    closes = {
        ticker: close for ticker, fields in bars.items() if _is_bar(fields) and (close := _close_of(rows, fields))
    }
    own = bars.get("", [])
    if any(each.field == "obsvalue" for each in own) or ("" in closes and any(each.field in _LEVELS for each in own)):
        close = _close_of(rows, own)
        return {close: close} if close else {}
    dropped = {each.column for ticker in closes for each in bars[ticker]} - set(closes.values())
    dropped |= {each.column for fields in bars.values() for each in fields if each.field in _VOLUMES}
    tickers = {close: ticker for ticker, close in closes.items() if ticker and len(closes) > 1}
    kept = [name for name in numeric if name not in dropped and not _is_counter(rows, name)]
    return {tickers.get(name, name): name for name in kept}


def _is_counter(rows: Rows, name: str) -> bool:
    cells = rows.columns[name]
    if (
        name.lower() in _COUNTERS
        or letters(name) in _DATES
        or re.fullmatch(r"column [0-9]+|unnamed: ?[0-9]+", name.lower())
    ):
        return True
    if not all(type(x) is int for x in cells) or len(cells) < 3:
        return False
    return cells in (list(range(cells[0], cells[0] + step * len(cells), step)) for step in (1, -1))


def _by_request(rows: Rows, numeric: Sequence[str], wanted: str) -> dict[str, str]:
    """A header; or, among bars, a ticker for its close, or a field for that of every ticker."""
    if wanted in numeric:
        return {wanted: wanted}
    alike = [name for name in numeric if squeezed(wanted) in (squeezed(name), squeezed(units.split_unit(name)[0]))]
    if len(alike) == 1:
        return {alike[0]: alike[0]}
    fields = [each for name in numeric if (each := _field_of(name)) and each.ticker]
    if close := _close_of(rows, [each for each in fields if squeezed(each.ticker) == squeezed(wanted)]):
        return {next(each.ticker for each in fields if each.column == close): close}
    if found := {each.ticker: each.column for each in fields if each.field == letters(wanted)}:
        return found
    rows.refuse(fault for fault in rows.faults if fault[1] == wanted)
    raise InputError(f"{rows.name} has no numbers under '{wanted}'; {suggest(wanted, numeric)}", "--columns")


def choose_factors(rows: Rows, dated: Sequence[str], wanted: Sequence[str], unwanted: Sequence[str]) -> dict[str, str]:
    """The column of each factor, by the factor's name. `dated` are the columns of dates and tickers."""
    unread = {column for _, column, _ in rows.faults}
    numeric = [
        name for name, cells in rows.columns.items() if name in unread or any(type(x) in (int, float) for x in cells)
    ]
    if wanted:
        factors = {name: column for each in wanted for name, column in _by_request(rows, numeric, each).items()}
    else:
        factors = _by_default(rows, [name for name in numeric if name not in (*dated, *unwanted)])
    if not 1 <= len(factors) <= MAX_FACTORS:
        raise InputError(f"{rows.name}: needs 1 to {MAX_FACTORS} columns of numbers, not {len(factors)}")
    others = [name for name in rows.columns if name not in (*factors.values(), *dated) and rows.headers[name]]
    others = [name for name in others if not re.fullmatch("column [0-9]+", name)]
    if others and not wanted:
        more = f" and {len(others) - 20} more" if len(others) > 20 else ""
        origin().warn(f"{rows.name}: not taken as factors: {', '.join(others[:20])}{more}; --columns chooses others")
    return factors


def looks_like_yield(header: str, highest: float) -> bool:
    """Whether a column of positive figures holds interest rates, by its name and its size."""
    words = " ".join(re.findall(r"[a-z0-9]+", header.lower()))
    # 3M is also a company, but it trades far above any yield.
    is_named = _YIELD_SERIES.fullmatch(letters(header)) or _YIELD_WORDS.search(words) or dates.tenor(header) is not None
    return bool(is_named) and highest < _HIGHEST_YIELD and header.lower() not in ("on", "tn", "sn", "sw")
