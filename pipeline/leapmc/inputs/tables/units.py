"""Units in headers, such as `LGD (%)`, `Exposure [EUR]`, `spread_bp` or `Maturity in months`."""

import re
from typing import Any

from leapmc.inputs.tables.workbook import Share

PLACES = {"percent": 2, "bp": 4}  # by which the decimal point moves
TIMES = ("days", "weeks", "months", "years")

_CURRENCY = (
    r"[a-z]{0,2}[$€£¥₹]|usd|eur|euros?|gbp|chf|jpy|cad|aud|nzd|sek|nok|dkk|pln|czk|huf|cny|cnh|hkd|sgd|inr|krw|brl"
    r"|mxn|zar|ccy|lcy"
)
_MULTIPLE = r"k|m|mm|mn|mio|mln|bn|'?000'?s?|thousands?|millions?|billions?"
_UNITS = {
    "percent": r"(%|pct|perc|percent|per cent|percentage)( ?(p\.?a\.?|per (year|annum)|annual\w*|ann\.?))?",
    "bp": r"bps?|basis points?",
    "days": r"d|days?",
    "weeks": r"w|wks?|weeks?",
    "months": r"mo|mos|mths?|months?",
    "years": r"y|yrs?|years?",
    "money": _CURRENCY,
    "multiple": rf"(({_CURRENCY}) ?)?({_MULTIPLE})|({_MULTIPLE}) ?({_CURRENCY})",
    "plain": (
        r"decimal|fraction|ratio|0-1|p\.?a\.?|ann\.?|annual\w*|cont\.?|continuous|units?|shares?|#"
        r"|signed|\+/-|text|date|-|[dmy]{1,4}[-/.][dmy]{1,4}[-/.][dmy]{1,4}|yyyymmdd"
    ),
}
_PATTERNS = {unit: re.compile(rf"(in )?(?:{pattern})") for unit, pattern in _UNITS.items()}
_ONE_YEAR = re.compile(r"1[ -]?(y|yr|year)|12m", re.I)
_BRACKETED = re.compile(r"(.*?\S)[\s_]*[(\[]([^()\[\]]{0,30})[)\]]", re.S)
_SIGN = re.compile(r"(.*?\w)[\s_,]*(?:\bin )?%|%[\s_]*(\w.*)", re.S)
_SUFFIX = re.compile(r"(.*?\w)[\s_,]+(?:in[\s_])?([^\s_]{2,12}|[$€£¥])", re.S)


def unit_of(text: str) -> str | None:
    """Percent, bp, days, weeks, months, years, money, multiple (of money or units), or plain for one with no effect."""
    text = " ".join(text.lower().strip("()[] ").split())
    return next((unit for unit, pattern in _PATTERNS.items() if pattern.fullmatch(text)), None)


def split_unit(header: str) -> tuple[str, str | None]:
    """The header without its unit, and the unit. Brackets that hold no known unit give "unknown"."""
    if len(header) > 200:
        return header, None
    if found := _BRACKETED.fullmatch(header):
        parts = ["annual" if _ONE_YEAR.fullmatch(part.strip()) else part for part in found[2].split(",")]
        units = {unit_of(part) or "unknown" for part in parts}
        if len(units) > 1:
            units.discard("plain")
        return found[1], units.pop() if len(units) == 1 else "unknown"
    if found := _SIGN.fullmatch(header):
        return found[1] or found[2], "percent"
    if (found := _SUFFIX.fullmatch(header)) and (unit := unit_of(found[2])):
        return found[1], unit
    return header, None


def with_unit(key: str, unit: str | None) -> str:
    """What to rename a header to. `rename` replaces its unit too, so a unit that applies must be repeated."""
    return f"{key} ({unit})" if unit in (*PLACES, *TIMES) else key


def has_own_unit(cell: Any) -> bool:
    """Whether a cell says for itself that it is in percent or basis points."""
    return isinstance(cell, Share) or (isinstance(cell, str) and cell.rstrip(")-").endswith(("%", "‰", "bp", "bps")))
