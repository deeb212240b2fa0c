"""The columns of a table as values, with the means to report a fault by its row and header."""

import datetime
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import Any

import numpy as np

from leapmc.arrays import Array
from leapmc.inputs import dates as calendar
from leapmc.inputs.origin import origin
from leapmc.inputs.problems import combined
from leapmc.inputs.record import LeftOut, TableRecord, Used
from leapmc.inputs.tables import numerals, units
from leapmc.inputs.tables.cells import Converter, Fault, as_text, whole
from leapmc.inputs.tables.layout import Layout
from leapmc.inputs.tables.options import TableFile


@dataclass(frozen=True)
class Choice:
    """A column to read, by its position, and how."""

    index: int
    unit: str | None = None  # percent, bp, days, weeks or months, to be converted; others have no effect
    is_text: bool = False
    has_lists: bool = False
    has_times: bool = False  # so that 20261231 and a spreadsheet's day number are dates, and `6 Mo` is a tenor


@dataclass
class Rows:
    name: str  # of the file, for messages
    numbers: list[int]  # of the rows, as the file's user sees them
    columns: dict[str, list[Any]] = field(default_factory=dict)  # None is an empty cell
    headers: dict[str, str] = field(default_factory=dict)  # each column as the file spells it
    ignored: list[str] = field(default_factory=list)
    faults: list[tuple[int, str, str]] = field(default_factory=list)  # row number, column, problem
    record: TableRecord = field(default_factory=lambda: TableRecord(""))
    options: TableFile = field(default_factory=lambda: TableFile.of(""))

    def __len__(self) -> int:
        return len(self.numbers)

    def records(self) -> list[dict[str, Any]]:
        """A dict for each row, without its empty cells. `severity.mu` is a key of the table `severity`."""
        names = list(self.columns)
        cells = zip(*self.columns.values(), strict=True)
        records = [{name: x for name, x in zip(names, row, strict=True) if x is not None} for row in cells]
        for name in sorted(name for name in names if "." in name):
            for record in records:
                if name in record:
                    _nest(record, name.split("."), record.pop(name))
        return records

    def array(self, column: str, empty: float | None = None) -> Array:
        """A column of numbers. An empty cell is an error unless `empty` says what it is worth."""
        values = [empty if x is None else x for x in self.columns[column]]
        self.refuse(
            (number, column, "is empty" if x is None else f"must be a number, not '{x}'")
            for number, x in zip(self.numbers, values, strict=True)
            if type(x) not in (int, float)
        )
        return np.array(values, dtype=float)

    def refuse(self, faults: Iterable[tuple[int, str, str]]) -> None:
        """Raise one error for all the faults, if there are any. Row number 0 stands for the whole table."""
        found = []
        for number, column, problem in sorted(faults, key=lambda fault: fault[0]):
            place = [self.name, number and f"row {number}", column and f"column {self.headers.get(column, column)}"]
            found.append(("", f"{', '.join(map(str, filter(None, place)))}: {problem}"))
        if found:
            raise combined(found)

    def explain(self, column: str, key: str, note: str) -> None:
        """Record that a column gives another key than its own, and how."""
        self.record.used = [
            replace(each, key=key, note=", ".join(filter(None, (each.note, note)))) if each.key == column else each
            for each in self.record.used
        ]

    def keep_columns(self, names: Collection[str]) -> None:
        """Discard the other columns, and their faults."""
        for name in [name for name in self.columns if name not in names]:
            is_blank = all(x is None for x in self.columns[name]) and self.headers[name] == name
            self.discard(name)
            if is_blank and name.startswith("column "):
                self.ignored.pop()
        self.faults = [fault for fault in self.faults if not fault[1] or fault[1] in names]

    def keep_rows(self, wanted: Sequence[bool], reason: str) -> None:
        """Leave out the other rows, and their faults."""
        others = [number for number, keep in zip(self.numbers, wanted, strict=True) if not keep]
        if others:
            self.record.left_out.append(LeftOut(others[0], reason, "", len(others)))
            self.numbers = self.record.numbers = list(compress(self.numbers, wanted))
            self.columns = {name: list(compress(cells, wanted)) for name, cells in self.columns.items()}
            gone = set(others)
            self.faults = [fault for fault in self.faults if fault[0] not in gone]

    def discard(self, column: str) -> None:
        """Record that a column which was read is not used after all."""
        del self.columns[column]
        self.record.used = [each for each in self.record.used if each.key != column]
        self.ignored.append(self.headers[column])


def _nest(table: dict[str, Any], path: list[str], value: Any) -> None:
    for part in path[:-1]:
        inner = table.get(part, {})
        table[part] = table = inner if isinstance(inner, dict) else {"kind": inner}
    table[path[-1]] = value


def convert(layout: Layout, chosen: Mapping[str, Choice], gaps: Collection[str] = ()) -> Rows:
    """The chosen columns, under their keys. `gaps` are further marks for an empty cell, in lower case.

    A cell that cannot be read is empty, and is listed in `faults`.
    """
    sheet, record = layout.sheet, layout.record
    rows = Rows(sheet.name, [number for number, _ in layout.lines], record=record, options=sheet.options)
    rows.faults = [(number, "", problem) for number, problem in layout.faults]
    rows.headers = {name: layout.spelt[choice.index] or name for name, choice in chosen.items()}
    taken = {choice.index for choice in chosen.values()}
    rows.ignored = [header_of(layout, i) for i in range(len(layout.spelt)) if i not in taken and is_filled(layout, i)]
    record.numbers, record.ignored = rows.numbers, rows.ignored
    record.used = [Used(header_of(layout, each.index), name, _note(each.unit)) for name, each in chosen.items()]

    converter = Converter(sheet)
    cells = {name: _without_gaps(layout.column(choice.index), sheet.options, gaps) for name, choice in chosen.items()}
    for name, choice in chosen.items():
        if choice.is_text:
            rows.columns[name] = list(map(as_text, cells[name]))
        else:
            rows.columns[name] = converter.scan(cells[name], choice.has_lists)
    for name, choice in chosen.items():
        values = in_unit(converter.settle(rows.columns[name]), cells[name], choice.unit)
        if choice.has_times:
            values = list(map(as_time, values))
        if Fault in set(map(type, values)):
            faulty = zip(rows.numbers, values, strict=True)
            rows.faults += [(number, name, x.problem) for number, x in faulty if isinstance(x, Fault)]
            values = [None if isinstance(x, Fault) else x for x in values]
        rows.columns[name] = values
    _report_encoding(rows, sheet.guessed_encoding)
    return rows


def header_of(layout: Layout, index: int) -> str:
    return layout.spelt[index] or f"column {index + 1}"


def is_filled(layout: Layout, index: int) -> bool:
    return any(cells[index] != "" for _, cells in layout.lines)


def as_time(value: Any) -> Any:
    """In a column of times, a tenor becomes years and a large whole number a date. Anything else stays."""
    if type(value) is int:
        return calendar.of_number(value) or value
    if isinstance(value, str) and (years := calendar.tenor(value)) is not None:
        return years
    return value


def dates_among(values: Iterable[Any]) -> list[datetime.date]:
    return [x for x in values if isinstance(x, datetime.date)]


def _note(unit: str | None) -> str:
    return f"in {unit}" if unit in (*units.PLACES, "days", "weeks", "months") else ""


def _without_gaps(cells: list[Any], options: TableFile, gaps: Collection[str]) -> list[Any]:
    if gaps:
        cells = ["" if isinstance(x, str) and x.lower() in gaps else x for x in cells]
    if options.missing:
        cells = ["" if str(x) in options.missing else x for x in cells]
    return cells


def in_unit(values: list[Any], cells: Sequence[Any], unit: str | None) -> list[Any]:
    """Percentages as fractions, and times as years."""

    def converted(value: Any) -> Any:
        if isinstance(value, list):
            return list(map(converted, value))
        if type(value) not in (int, float):
            return value
        return whole(numerals.shifted(value, units.PLACES[unit]) if unit in units.PLACES else _years(value, unit))

    if not _note(unit):
        return values
    return [x if units.has_own_unit(cell) else converted(x) for x, cell in zip(values, cells, strict=True)]


def _years(count: float, unit: str | None) -> float:
    return calendar.in_years(count, unit or "years")


def _report_encoding(rows: Rows, guessed: str | None) -> None:
    if guessed:
        words = (x for name, column in rows.columns.items() for x in (name, *column) if isinstance(x, str))
        if example := next((word for word in words if not word.isascii()), None):
            origin().warn(
                f"{rows.name} is not UTF-8 and was read as {guessed}, which gives '{example[:40]}'; "
                f"state its code page as in {rows.options.hint(encoding=guessed)}"
            )
