"""A list of rows in a job that may also be given as a file or a frame."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any

from pydantic import ValidationError
from pydantic_core import core_schema

from leapmc.errors import InputError
from leapmc.inputs.origin import origin
from leapmc.inputs.problems import combined, problems
from leapmc.inputs.tables.matching import Matcher
from leapmc.inputs.tables.options import TableFile
from leapmc.inputs.tables.reader import Rows, read_leniently
from leapmc.inputs.tables.sheet import is_table
from leapmc.inputs.tables.unused import defaults_taken, report_unused
from leapmc.inputs.tables.vocabulary import Vocabulary


class Table:
    """`Annotated[list[Row], Table()]` takes inline rows, a path, a `{file = ...}` reference or a pandas frame.

    `columns` are the keys to read besides those of `Row`: names, patterns such as `loading_*`, models, or catalogues
    of models. Cells of `text` columns, of `id` and of `str` fields are never read as numbers. In `dates` columns
    20261231 and a spreadsheet's day numbers are dates too. No two rows may have the same `unique` key. The
    `vocabulary` gives the field's other headers for these keys. It may be a function of the job's earlier keys.
    """

    def __init__(
        self,
        columns: Iterable[Any] = (),
        text: Collection[str] = (),
        dates: Collection[str] = (),
        unique: str = "id",
        vocabulary: Vocabulary | Callable[[Mapping[str, Any]], Vocabulary] | None = None,
    ) -> None:
        self.columns, self.text, self.dates, self.unique = columns, text, dates, unique
        self.vocabulary = vocabulary or Vocabulary()

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> core_schema.CoreSchema:
        def validate(value: Any, inner: Callable[[Any], Any], info: Any) -> Any:
            key = info.field_name or ""
            if not is_table(value):
                return self._inline(value, inner, key)
            vocabulary = self.vocabulary(info.data or {}) if callable(self.vocabulary) else self.vocabulary
            return self._from_table(value, inner, source, key, vocabulary)

        return core_schema.with_info_wrap_validator_function(validate, handler(source))

    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> dict[str, Any]:
        return {"anyOf": [handler(schema), *reference_schemas()]}

    def _inline(self, value: Any, inner: Callable[[Any], Any], name: str) -> Any:
        if isinstance(value, Mapping):
            raise InputError('must be a list of rows ([[double brackets]] in TOML), a path, or { file = "..." }')
        repeats = self._repeats(value if isinstance(value, list | tuple) else ())
        found = [(f"[{i}].{self.unique}", f"'{key}' is a duplicate of item {first}") for i, first, key in repeats]
        if not found:
            validated = inner(value)
            self._report_lookalikes(validated, name)
            return validated
        try:
            inner(value)
        except ValidationError as error:
            found += problems(error)
        raise combined(found)

    def _from_table(
        self, source: Any, inner: Callable[[Any], Any], row_type: Any, name: str, vocabulary: Vocabulary
    ) -> Any:
        rows, matcher = read_leniently(source, [row_type, *self.columns], self.text, self.dates, vocabulary, name)
        rows.record.is_list = True
        records = rows.records()
        faults = rows.faults + [
            (rows.numbers[i], self.unique, f"'{key}' is a duplicate of row {rows.numbers[first]}")
            for i, first, key in self._repeats(records)
        ]
        try:
            validated = inner(records)
        except ValidationError as error:
            rows.refuse(faults + _located(rows, matcher, problems(error)))
            raise
        rows.refuse(faults)
        rows.record.defaults = defaults_taken(records, validated, vocabulary)
        report_unused(matcher, rows.record.defaults)
        self._report_lookalikes(validated, rows.name)
        return validated

    def _report_lookalikes(self, rows: Sequence[Any], place: str) -> None:
        """Names that differ only by case or spacing were probably meant to be one."""
        for key in (self.unique, "segment"):
            if not rows or key not in getattr(type(rows[0]), "model_fields", ()):
                continue
            names = [name for name in dict.fromkeys(getattr(row, key, None) for row in rows) if isinstance(name, str)]
            folded = ["".join(name.casefold().split()) for name in names]
            if len(set(folded)) == len(names):
                continue
            first: dict[str, str] = {}
            pairs = [
                (first[x], name) for x, name in zip(folded, names, strict=True) if first.setdefault(x, name) != name
            ]
            more = f", as do {len(pairs) - 1:,} more" if len(pairs) > 1 else ""
            origin().warn(
                f"{place}: the {key}s '{pairs[0][0]}' and '{pairs[0][1]}' differ only by case or spacing{more}, and "
                "are kept apart; if they are one, spell them alike"
            )

    def _repeats(self, records: Sequence[Any]) -> Iterator[tuple[int, int, Any]]:
        seen: dict[str, int] = {}
        for i, record in enumerate(records):
            key = record.get(self.unique) if isinstance(record, Mapping) else getattr(record, self.unique, None)
            if key is not None and seen.setdefault(str(key), i) != i:
                yield i, seen[str(key)], key


def _located(rows: Rows, matcher: Matcher, found: list[tuple[str, str]]) -> list[tuple[int, str, str]]:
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
                number, column, problem = 0, "", _absent(rows, matcher, column)
        elif column in rows.headers and re.search(r"% is written [0-9.]+$", problem):
            problem += f", or write {rows.options.hint(percent=[rows.headers.get(column, column)])}"
        # A cell that could not be read is reported already, and the rest follows from it.
        if (number, column) not in unread_cells and (column or number not in unread):
            faults[number, column, problem] = None
    return list(faults)


def _absent(rows: Rows, matcher: Matcher, key: str) -> str:
    """What to say of a required key that no column gives."""
    advice = ""
    if rows.ignored:
        likely = [each for each in rows.ignored if any(x.key == key for x in matcher.headers.guesses(each))]
        rename = rows.options.hint(rename={likely[0] if likely else "HEADER": key})
        advice = f"; if it is among {', '.join((likely or rows.ignored)[:12])}, write {rename}"
    return f"needs a column '{key}'{advice}{matcher.layout.other_sheets()}"


def _column(rows: Rows, key: str) -> str:
    """A row model may have gathered columns under a key of its own."""
    tails = (key.split(".", depth)[-1] for depth in range(key.count(".") + 1))
    return next((tail for tail in tails if tail in rows.columns), key)


def reference_schemas() -> list[dict[str, Any]]:
    """The JSON schemas of a reference to a table."""
    return [{"type": "string", "description": "A CSV, TSV, xlsx or Parquet file."}, TableFile.model_json_schema()]
