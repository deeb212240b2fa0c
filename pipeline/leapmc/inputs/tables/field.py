"""A list of rows in a job that may also be given as a file or a frame."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any

from pydantic import ValidationError
from pydantic_core import core_schema

from leapmc.errors import InputError
from leapmc.inputs.problems import combined, problems
from leapmc.inputs.tables.options import TableFile
from leapmc.inputs.tables.reader import Rows, read_leniently
from leapmc.inputs.tables.sheet import is_table


class Table:
    """`Annotated[list[Row], Table()]` takes inline rows, a path, a `{file = ...}` reference or a pandas frame.

    `columns` are the keys to read besides those of `Row`: names, patterns such as `loading_*`, models, or catalogues
    of models. Cells of `text` columns, of `id` and of `str` fields are never read as numbers. In `dates` columns
    20261231 and a spreadsheet's day numbers are dates too. No two rows may have the same `unique` key.
    """

    def __init__(
        self, columns: Iterable[Any] = (), text: Collection[str] = (), dates: Collection[str] = (), unique: str = "id"
    ) -> None:
        self.columns, self.text, self.dates, self.unique = columns, text, dates, unique

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> core_schema.CoreSchema:
        def validate(value: Any, inner: Callable[[Any], Any]) -> Any:
            return self._from_table(value, inner, source) if is_table(value) else self._inline(value, inner)

        return core_schema.no_info_wrap_validator_function(validate, handler(source))

    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> dict[str, Any]:
        return {"anyOf": [handler(schema), *reference_schemas()]}

    def _inline(self, value: Any, inner: Callable[[Any], Any]) -> Any:
        if isinstance(value, Mapping):
            raise InputError('must be a list of rows ([[double brackets]] in TOML), a path, or { file = "..." }')
        repeats = self._repeats(value if isinstance(value, list | tuple) else ())
        found = [(f"[{i}].{self.unique}", f"'{key}' is a duplicate of item {first}") for i, first, key in repeats]
        if not found:
            return inner(value)
        try:
            inner(value)
        except ValidationError as error:
            found += problems(error)
        raise combined(found)

    def _from_table(self, source: Any, inner: Callable[[Any], Any], row_type: Any) -> Any:
        rows = read_leniently(source, [row_type, *self.columns], self.text, self.dates)
        records = rows.records()
        faults = rows.faults + [
            (rows.numbers[i], self.unique, f"'{key}' is a duplicate of row {rows.numbers[first]}")
            for i, first, key in self._repeats(records)
        ]
        try:
            validated = inner(records)
        except ValidationError as error:
            rows.refuse(faults + _located(rows, problems(error)))
            raise
        rows.refuse(faults)
        return validated

    def _repeats(self, records: Sequence[Any]) -> Iterator[tuple[int, int, Any]]:
        seen: dict[str, int] = {}
        for i, record in enumerate(records):
            key = record.get(self.unique) if isinstance(record, Mapping) else getattr(record, self.unique, None)
            if key is not None and seen.setdefault(str(key), i) != i:
                yield i, seen[str(key)], key


def _located(rows: Rows, found: list[tuple[str, str]]) -> list[tuple[int, str, str]]:
    """Problems by list position and key, as faults by row and column."""
    unread = {number for number, _, _ in rows.faults}
    unread_cells = {(number, column) for number, column, _ in rows.faults}
    faults: dict[tuple[int, str, str], None] = {}
    for key, problem in found:
        place = re.fullmatch(r"\[(\d+)\]\.?(.*)", key, re.S)
        number, column = (rows.numbers[int(place[1])], _column(rows, place[2])) if place else (0, key)
        if problem == "this key is required":
            problem = "is empty"
            if not any(name.partition(".")[0] == column.partition(".")[0] for name in rows.columns):
                rename = f'{{ file = ..., rename = {{ "HEADER" = "{column}" }} }}'
                others = f"; if it is among {', '.join(rows.ignored[:12])}, write {rename}" if rows.ignored else ""
                number, column, problem = 0, "", f"needs a column '{column}'{others}"
        # A cell that could not be read is reported already, and the rest follows from it.
        if (number, column) not in unread_cells and (column or number not in unread):
            faults[number, column, problem] = None
    return list(faults)


def _column(rows: Rows, key: str) -> str:
    """A row model may have gathered columns under a key of its own."""
    tails = (key.split(".", depth)[-1] for depth in range(key.count(".") + 1))
    return next((tail for tail in tails if tail in rows.columns), key)


def reference_schemas() -> list[dict[str, Any]]:
    """The JSON schemas of a reference to a table."""
    return [{"type": "string", "description": "A CSV, TSV, xlsx or Parquet file."}, TableFile.model_json_schema()]
