"""Cells into values. A spelling that has two meanings takes the one that the rest of its column or table shows."""

import datetime
import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from leapmc.inputs import dates
from leapmc.inputs.tables import numerals
from leapmc.inputs.tables.sheet import Sheet
from leapmc.inputs.tables.workbook import UNCALCULATED, Padded

BLANKS = ("na", "n/a", "nan", "null", "-", "#n/a")
_TRUTHS = {"true": True, "false": False}


@dataclass(frozen=True)
class Fault:
    """In place of the value of a cell that has none."""

    problem: str


@dataclass(frozen=True, slots=True)
class _Open:
    """A cell whose value depends on a convention: the decimal mark, or the order of a date's parts."""

    key: str  # that settles it
    text: str
    readings: Mapping[str, Any]


def as_text(cell: Any) -> Any:
    """An id is the same whether a sheet holds it as text or as a number."""
    if cell == UNCALCULATED:
        return _unread(cell)
    if isinstance(cell, str):
        cell = cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell  # how exports keep leading zeros
        return _tidy(cell) or None
    return str(cell if isinstance(cell, Padded) else _typed(cell))


def _tidy(text: str) -> str:
    """Names that look the same are the same."""
    return text if text.isascii() else unicodedata.normalize("NFC", text).replace("\u00a0", " ")


def whole(x: float) -> float:
    """A file's form decides between 12 and 12.0, and the job must not depend on it."""
    return int(x) if x.is_integer() and abs(x) < 2**53 else x


def _typed(cell: Any) -> Any:
    if isinstance(cell, float | Decimal | Padded):
        return whole(float(cell))
    if isinstance(cell, list | tuple):
        return [_typed(item) for item in cell]
    return cell.date() if isinstance(cell, datetime.datetime) else cell


def _unread(text: str) -> Fault:
    return Fault(f"is {text}; open the workbook in a spreadsheet, let it calculate, and save it again")


class Converter:
    """Reads all the columns of one sheet in two steps: `scan` each, then `settle` each."""

    def __init__(self, sheet: Sheet) -> None:
        self._sheet, self._options = sheet, sheet.options
        self._shown: dict[str, set[str]] = {"decimal": set(), "dates": set()}  # conventions that cells prove

    def scan(self, cells: Sequence[Any], lists: bool = False) -> list[Any]:
        """`lists` says that the column may hold lists, so that a space may separate items."""
        if set(map(type, cells)) == {str} and (plain := numerals.column(cells, self._options.decimal)):
            self._shown["decimal"].update(plain[0] or ())
            return [x if x is None else whole(x) for x in plain[1]]
        known = {text: self._scan(text, lists) for text in {cell for cell in cells if isinstance(cell, str)}}
        for each in _open_cells(known.values()):
            if len(each.readings) == 1:
                self._shown[each.key].update(each.readings)
        return [known[cell] if isinstance(cell, str) else _typed(cell) for cell in cells]

    def _scan(self, text: str, lists: bool) -> Any:
        if not text:
            return None
        if text == UNCALCULATED:
            return _unread(text)
        if text.lower() in BLANKS:
            setting = self._options.hint(missing=text)
            return Fault(f"'{text}' is not a value; fill or empty the cell, or write {setting}")
        if lists and re.fullmatch(r"[0-9]{1,3}( [0-9]{3})+", text):
            return Fault(
                f"'{text}' could be one number or a list; drop the spaces, or write [{text.replace(' ', ', ')}]"
            )
        if (value := _scalar(text)) is not None:
            return value
        bracketed = text[0] + text[-1] == "[]"
        inner = text[1:-1].strip() if bracketed else text
        if bracketed or lists or re.search("[;|]", text):
            separator = next((s for s in (";", "|", ", " if not bracketed else ",") if s in inner), None)
            parts = [part.strip().strip("'\"") for part in inner.split(separator) if part.strip()]
            items = [_scalar(part) for part in parts]
            if bracketed and separator == ",":  # the commas are taken, so a point is the decimal mark
                items = [x.readings.get(".", x) if isinstance(x, _Open) else x for x in items]
            if None not in items:
                return items
            if bracketed and "[" not in inner:
                return [part if item is None else item for part, item in zip(parts, items, strict=True)]
        return _tidy(text)

    def settle(self, values: list[Any]) -> list[Any]:
        if not {_Open, list} & set(map(type, values)):
            return values
        distinct = {id(value): value for value in values if isinstance(value, _Open | list)}
        undecided = list(_open_cells(distinct.values()))
        allowed = {key: self._conventions(key, [x for x in undecided if x.key == key]) for key in self._shown}
        settled = {key: self._settle(value, allowed) for key, value in distinct.items()}
        return [settled.get(id(value), value) for value in values]

    def _conventions(self, key: str, cells: Sequence[_Open]) -> Collection[str]:
        """Those that remain possible for a column. None does if its cells contradict one another."""
        if given := getattr(self._options, key):
            return [given]
        possible = {".", ","} if key == "decimal" else {"dmy", "mdy", "ymd"}
        for cell in cells:
            possible &= set(cell.readings)
        if possible & self._shown[key]:
            return possible & self._shown[key]
        if "dmy" in possible and all("." in cell.text for cell in cells):  # nobody writes month.day.year
            return ["dmy"]
        # Where commas separate the cells, 1.250 is no thousand unless something else says so.
        if len(possible) == 2 and key == "decimal" and self._sheet.delimiter in (",", " "):
            return possible if any("," in cell.text for cell in cells) else ["."]
        return possible

    def _settle(self, value: Any, allowed: Mapping[str, Collection[str]]) -> Any:
        if isinstance(value, list):
            items = [self._settle(item, allowed) for item in value]
            return next((item for item in items if isinstance(item, Fault)), items)
        if not isinstance(value, _Open):
            return value
        meanings = {way: x for way, x in value.readings.items() if way in allowed[value.key]}
        if len(set(meanings.values())) == 1:
            return next(iter(meanings.values()))
        if meanings:
            first, *others = meanings
            choices = " or ".join(map(str, meanings.values()))
            alternatives = " or ".join(self._options.setting(value.key, way) for way in others)
            hint = f"{self._options.hint(**{value.key: first})} for the first, or {alternatives}"
            return Fault(f"'{value.text}' could be {choices}; write {hint}")
        if given := getattr(self._options, value.key):
            return Fault(f"'{value.text}' does not fit {self._options.setting(value.key, given)}")
        if len(value.readings) == 1 and "." in value.readings:
            return value.readings["."]  # the other spelling is the one to report
        noun = "decimal points and decimal commas" if value.key == "decimal" else "orders of day and month"
        return Fault(f"'{value.text}' is in a column that mixes {noun}; spell them all one way")


def _scalar(text: str) -> Any:
    if numbers := numerals.readings(text):
        numbers = {mark: whole(x) for mark, x in numbers.items()}
        return numbers["any"] if "any" in numbers else _Open("decimal", text, numbers)
    if days := dates.readings(text):
        return days["any"] if "any" in days else _Open("dates", text, days)
    return _TRUTHS.get(text.lower())


def _open_cells(values: Iterable[Any]) -> Iterable[_Open]:
    for value in values:
        if isinstance(value, _Open):
            yield value
        elif isinstance(value, list):
            yield from _open_cells(value)
