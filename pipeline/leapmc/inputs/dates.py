"""Dates as people spell them."""

import datetime
import re
from contextlib import suppress
from typing import Literal

Order = Literal["dmy", "mdy", "ymd"]
SPREADSHEET_EPOCH = datetime.date(1899, 12, 30)  # day number 0

# English, then the German, French, Spanish, Italian and Dutch names that start differently.
_MONTHS = (
    "jan jän ene gen",
    "feb fév fev",
    "mar mär mrz maa mrt",
    "apr avr abr",
    "may mai mag mei",
    "jun juin giu",
    "jul juil lug",
    "aug aoû aou ago",
    "sep set",
    "oct okt ott",
    "nov",
    "dec dez déc dic",
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+")
_TIME = re.compile(r"(t|,?\s+)\d\d?:\d\d(:\d\d([.,]\d+)?)?\s*([ap]m)?\s*(z|utc|gmt|[+-]\d\d(:?\d\d)?)?$")
_NUMERIC = re.compile(r"([0-9]{1,4})([-/.]) ?([0-9]{1,2})\2 ?([0-9]{1,4})\.?")
_NAMED = re.compile(
    r"(?:(?P<a>[0-9]{1,4})(?:st|nd|rd|th)?[-/. ]*(?:of )?(?P<m>[^\W\d_]{3,10})"
    r"|(?P<n>[^\W\d_]{3,10})[-/. ]*(?P<b>[0-9]{1,2})(?:st|nd|rd|th)?(?=\D))[-/., ]*(?P<c>[0-9]{1,4})"
)
_TENOR = re.compile(
    r"([0-9]{1,5}(?:\.[0-9]+)?)[ _-]?(d(?:ays?)?|w(?:ks?|eeks?)?|m(?:os?|ths?|onths?)?|y(?:rs?|ears?)?)\.?"
)
_YEARS_AND_MONTHS = re.compile(r"([0-9]{1,3})y ?([0-9]{1,2})m")
_MONEY_MARKET_DAYS = {"on": 1, "o/n": 1, "overnight": 1, "tn": 2, "t/n": 2, "sn": 3, "s/n": 3, "sw": 7}
_TENOR_UNITS = {"d": (1, 365), "w": (7, 365), "m": (1, 12), "y": (1, 1)}


def in_years(count: float, unit: str) -> float:
    """A number of days, weeks, months or years, as years. The first letter of `unit` is enough."""
    units, a_year = _TENOR_UNITS[unit[0]]
    return float(count) * units / a_year


def tenor(text: str) -> float | None:
    """The years that a tenor such as `3M`, `1 Mo`, `10-year`, `1Y6M` or `O/N` stands for."""
    text = text.strip().lower()
    if found := _TENOR.fullmatch(text):
        return in_years(float(found[1]), found[2])
    if found := _YEARS_AND_MONTHS.fullmatch(text):
        return in_years(12 * int(found[1]) + int(found[2]), "months")
    if text in _MONEY_MARKET_DAYS:
        return in_years(_MONEY_MARKET_DAYS[text], "days")
    return None


def month_of(name: str) -> int | None:
    """The number of the month that a name or its abbreviation stands for."""
    name = name.lower()
    return next((i + 1 for i, names in enumerate(_MONTHS) if name.startswith(tuple(names.split()))), None)


def readings(text: str) -> dict[str, datetime.date]:
    """The dates that `text` could mean, by the order of its parts; under "any" if the spelling itself settles it."""
    if len(text) > 60:
        return {}
    text = _TIME.sub("", _WEEKDAY.sub("", " ".join(text.lower().split())))
    if found := _NUMERIC.fullmatch(text):
        a, _, b, c = found.groups()
        options = {"any": (a, b, c)} if len(a) == 4 else {"dmy": (c, b, a), "mdy": (c, a, b), "ymd": (a, b, c)}
    elif found := _NAMED.fullmatch(text):
        name, first, last = found["m"] or found["n"], found["a"] or found["b"], found["c"]
        month = str(month_of(name) or 0)
        options = {"any": (first, month, last) if len(first) == 4 else (last, month, first)}
    else:
        return {}
    return {order: date for order, parts in options.items() if (date := _date(*parts))}


def _date(year: str, month: str, day: str) -> datetime.date | None:
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    # Two digits mean 1969 to 2068, as in POSIX.
    century = 0 if len(year) == 4 else 1900 if int(year) >= 69 else 2000
    try:
        return datetime.date(century + int(year), int(month), int(day))
    except ValueError:
        return None


_PERIODS = (
    re.compile(r"(?P<year>[0-9]{4})(?:[-/:]|[-: ]?m)(?P<month>[0-9]{1,2})"),
    re.compile(r"(?P<month>[0-9]{1,2})[-/](?P<year>[0-9]{4})"),
    re.compile(r"(?P<name>[^\W\d_]{3,10})[-/.,' ]*(?P<year>[0-9]{4}|[0-9]{2})"),
    re.compile(r"(?P<year>[0-9]{4})[-/ ]?(?P<name>[^\W\d_]{3,10})"),
    re.compile(r"(?P<year>[0-9]{4})[-/: ]?q(?P<quarter>[1-4])"),
    re.compile(r"q(?P<quarter>[1-4])[-/ ]?(?P<year>[0-9]{4})"),
)


def period(text: str) -> datetime.date | None:
    """The first day of a week, month or quarter such as `2021-W05`, `2021-01`, `2021M01`, `Jan-21` or `2021Q1`."""
    text = text.lower()
    if week := re.fullmatch(r"([0-9]{4})[- ]?w([0-9]{1,2})", text):
        with suppress(ValueError):
            return datetime.date.fromisocalendar(int(week[1]), int(week[2]), 1)
    found = next((match for pattern in _PERIODS if (match := pattern.fullmatch(text))), None)
    if found is None:
        return None
    parts = found.groupdict()
    if "quarter" in parts:
        month = 3 * int(parts["quarter"]) - 2
    elif "name" in parts:
        month = month_of(parts["name"]) or 0
    else:
        month = int(parts["month"])
    return _date(parts["year"], str(month), "1")


def of_number(number: int) -> datetime.date | None:
    """The date that 20261231 spells, or that a spreadsheet's day number from 1954 to 2118 stands for."""
    if 20_000 <= number < 80_000:
        return SPREADSHEET_EPOCH + datetime.timedelta(number)
    digits = str(number)
    return _date(digits[:4], digits[4:6], digits[6:]) if re.fullmatch(r"(19|2[01])\d{6}", digits) else None
