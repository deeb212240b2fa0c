"""The as-of date, and its place in paths."""

import datetime
import re
from typing import Any

from leapmc.errors import InputError

_PLACE = re.compile(r"\{(?:date|as_of)(?::([^{}]{1,60}))?\}")


def parse_date(date: datetime.date | str | None) -> datetime.date:
    if isinstance(date, datetime.date):
        return datetime.date(date.year, date.month, date.day)
    days_ago = {"today": 0, "yesterday": 1}.get("today" if date is None else date)
    if days_ago is not None:
        return datetime.date.today() - datetime.timedelta(days_ago)
    try:
        return datetime.date.fromisoformat(str(date))
    except ValueError:
        raise InputError(f"must be a date such as 2026-03-31, today or yesterday, not {date!r}", "--as-of") from None


def dated(value: Any, date: datetime.date) -> Any:
    """With the date in place of {date} or {date:%Y%m%d}, in any text however deep."""
    if isinstance(value, str):
        return _PLACE.sub(lambda place: date.strftime(place[1]) if place[1] else date.isoformat(), value)
    if isinstance(value, dict):
        return {key: dated(item, date) for key, item in value.items()}
    return [dated(item, date) for item in value] if isinstance(value, list) else value


def split_at_date(template: str) -> tuple[str, str]:
    """The folder that is the same for all dates, and the rest, which gets a date if it has none."""
    if not (place := _PLACE.search(template)):
        return template, "{date}"
    start = template.rfind("/", 0, place.start()) + 1
    return template[:start], template[start:].rstrip("/")
