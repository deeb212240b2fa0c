"""A table with a header, as named columns of values."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from leapmc.arrays import Array
from leapmc.errors import InputError
from leapmc.inputs.dates import of_number, readings
from leapmc.inputs.origin import origin
from leapmc.inputs.problems import combined
from leapmc.inputs.tables import header
from leapmc.inputs.tables.cells import Converter, Fault, as_text
from leapmc.inputs.tables.columns import Columns, squeezed
from leapmc.inputs.tables.sheet import Sheet, open_sheet

_UNIT = re.compile(r"[(\[][^()\[\]]{0,30}[)\]]$|%$")


@dataclass
class Rows:
    name: str  # of the file, for messages
    numbers: list[int]  # of the rows, as the file's user sees them
    columns: dict[str, list[Any]] = field(default_factory=dict)  # None is an empty cell
    headers: dict[str, str] = field(default_factory=dict)  # each column as the file spells it
    ignored: list[str] = field(default_factory=list)
    faults: list[tuple[int, str, str]] = field(default_factory=list)  # row number, column, problem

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


def _nest(table: dict[str, Any], path: list[str], value: Any) -> None:
    for part in path[:-1]:
        inner = table.get(part, {})
        table[part] = table = inner if isinstance(inner, dict) else {"kind": inner}
    table[path[-1]] = value


def read_table(
    source: Any, columns: Iterable[Any] = ("*",), text: Collection[str] = (), dates: Collection[str] = ()
) -> Rows:
    """Read a path, a `{file = ...}` reference or a pandas frame. The arguments are those of `Table`."""
    rows = read_leniently(source, list(columns), text, dates)
    rows.refuse(rows.faults)
    return rows


def read_leniently(source: Any, expected: Sequence[Any], text: Collection[str], dates: Collection[str]) -> Rows:
    """The same, but a cell that cannot be read is empty and is listed in `faults`."""
    expected = [*expected, *dates]
    columns = Columns(expected, text)
    sheet = open_sheet(source, columns.score)
    renamed = {squeezed(old): new for old, new in sheet.options.rename.items()}
    (_, top), lines = header.split(sheet, lambda cells: columns.score([renamed.get(squeezed(x), x) for x in cells]))
    ragged: list[tuple[int, str]] = []
    data = list(header.body(sheet, top, lines, ragged))
    header.drop_footer(sheet, data)
    rows = Rows(sheet.name, [number for number, _ in data], faults=[(n, "", problem) for n, problem in ragged])
    if not data or not top:
        rows.refuse(rows.faults or [(0, "", "has no rows below its header")])
    cells: list[Sequence[Any]] = list(zip(*(row for _, row in data), strict=True))
    del data
    spelt = [as_text(each) or "" for each in top]
    headers = [renamed.get(squeezed(each), str(each)) for each in spelt]
    if columns.has_kinds:
        kinds = {str(x) for i, each in enumerate(headers) if columns.find(each) == "kind" for x in cells[i]}
        columns = Columns(expected, text, kinds)
    places = _match(rows, headers, cells, columns)
    rows.headers = {name: str(spelt[i]) or name for name, i in places.items()}
    _convert(rows, sheet, {name: cells[i] for name, i in places.items()}, columns, dates)
    return rows


def _match(rows: Rows, headers: list[str], cells: Sequence[Sequence[Any]], columns: Columns) -> dict[str, int]:
    """The position of each column that is wanted."""
    places: dict[str, int] = {}
    for i, each in enumerate(headers):
        filled = cells[i].count("") < len(rows)
        name = columns.find(each) or (each if "" in columns.prefixes else None)
        if name in places and filled:
            raise InputError(f"{rows.name}: columns {places[name] + 1} and {i + 1} are both '{name}'; keep one")
        if name and name not in places:
            places[name] = i
        elif each and filled:
            rows.ignored.append(each)
    index = "" if headers[0] else _index_name(cells[0][0])
    if index and index not in places and (index in columns.names or "" in columns.prefixes):
        places = {index: 0} | places
    if not places:
        wanted = ", ".join([*columns.names.values(), *(f"{prefix}NAME" for prefix in columns.prefixes)])
        raise InputError(f"{rows.name}: found no header; a row near the top must name columns among {wanted}")
    for each in rows.ignored:
        # Ignoring `LGD (%)` would apply the default, and reading it could be wrong by a factor of 100.
        if (bare := columns.find(_UNIT.sub("", each))) and bare not in places:
            raise InputError(
                f"{rows.name}: the column '{each}' has a unit, which is not applied; call it '{bare}' and give plain "
                f'figures (45% or 0.45, times in years), or write {{ file = ..., rename = {{ "{each}" = "{bare}" }} }}'
            )
        if meant := columns.near_miss(each, places):
            origin().warnings.append(f"{rows.name}: the column '{each}' is ignored; did you mean '{meant}'?")
    return places


def _index_name(first: Any) -> str:
    """What the nameless first column of a frame, or of the CSV that pandas or R writes from it, holds."""
    if readings(str(first)):
        return "date"
    return "" if first == "" or header.is_figure(first) else "id"


def _convert(
    rows: Rows, sheet: Sheet, cells: Mapping[str, Sequence[Any]], columns: Columns, dates: Collection[str]
) -> None:
    converter = Converter(sheet)
    for name, column in cells.items():
        if missing := sheet.options.missing:
            column = ["" if x in missing else x for x in column]
        if columns.is_text(name):
            rows.columns[name] = list(map(as_text, column))
        else:
            rows.columns[name] = converter.scan(column, name in columns.lists)
    for name, column in rows.columns.items():
        values = converter.settle(column)
        if name in dates:
            values = [of_number(x) or x if isinstance(x, int) else x for x in values]
        if Fault in set(map(type, values)):
            faulty = zip(rows.numbers, values, strict=True)
            rows.faults += [(number, name, x.problem) for number, x in faulty if isinstance(x, Fault)]
            values = [None if isinstance(x, Fault) else x for x in values]
        rows.columns[name] = values
    if sheet.guessed_encoding:
        words = (x for name, column in rows.columns.items() for x in (name, *column) if isinstance(x, str))
        if example := next((word for word in words if not word.isascii()), None):
            setting = sheet.options.hint(f'encoding = "{sheet.guessed_encoding}"')
            origin().warnings.append(
                f"{rows.name} is not UTF-8 and was read as {sheet.guessed_encoding}, which gives '{example[:40]}'; "
                f"state its code page as in {setting}"
            )
