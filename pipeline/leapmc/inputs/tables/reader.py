"""A table with a header, as named columns of values."""

from collections.abc import Collection, Iterable, Sequence
from typing import Any

from leapmc.errors import InputError
from leapmc.inputs.origin import origin
from leapmc.inputs.tables import units
from leapmc.inputs.tables.columns import Columns
from leapmc.inputs.tables.header import is_word
from leapmc.inputs.tables.layout import Layout
from leapmc.inputs.tables.matching import Headers, Matcher
from leapmc.inputs.tables.opening import lay_out
from leapmc.inputs.tables.rows import Rows as Rows
from leapmc.inputs.tables.rows import convert, dates_among
from leapmc.inputs.tables.totals import drop_totals
from leapmc.inputs.tables.unused import report_unused
from leapmc.inputs.tables.vocabulary import Vocabulary


def read_table(
    source: Any, columns: Iterable[Any] = ("*",), text: Collection[str] = (), dates: Collection[str] = ()
) -> Rows:
    """Read a path, a `{file = ...}` reference or a pandas frame. The arguments are those of `Table`."""
    rows, matcher = read_leniently(source, list(columns), text, dates, Vocabulary())
    rows.refuse(rows.faults)
    report_unused(matcher, [])
    return rows


def read_leniently(
    source: Any,
    expected: Sequence[Any],
    text: Collection[str],
    dates: Collection[str],
    vocabulary: Vocabulary,
    key: str = "",
) -> tuple[Rows, Matcher]:
    """The same, but a cell that cannot be read is empty and is listed in `faults`. The matcher knows the rest."""
    expected = [*expected, *dates, *vocabulary.derived]
    headers = Headers(Columns(expected, text), vocabulary)
    layout = lay_out(source, headers.score, key)
    if "" in headers.columns.prefixes:
        layout.require_header()
    amounts = headers.positions(layout, vocabulary.amounts)
    drop_totals(layout, amounts, _id_column(layout, headers))
    if headers.columns.has_kinds:
        headers = Headers(Columns(expected, text, _kinds(layout, headers)), vocabulary)
    matcher = Matcher(layout, headers)
    if not matcher.match():
        columns = headers.columns
        wanted = ", ".join([*columns.names.values(), *(f"{prefix}NAME" for prefix in columns.prefixes)])
        given = layout.sheet.options.hint(header=["id", "..."])
        raise InputError(
            f"{layout.name}: found no header; a row near the top must name columns among {wanted}, or write "
            f"{given}{layout.other_sheets()}"
        )
    rows = convert(layout, matcher.choices(dates))
    if not rows.numbers:
        rows.refuse(rows.faults or [(0, "", "has no rows below its header")])
    _respell(rows, vocabulary)
    _report_merged_amounts(layout, amounts)
    _report_relative_levels(matcher, rows)
    if vocabulary.derive:
        vocabulary.derive(rows)
    _add_totals(rows, vocabulary, dates)
    return rows, matcher


def _id_column(layout: Layout, headers: Headers) -> int | None:
    """Of several columns that may hold the ids, the one with the most different values."""
    found = headers.positions(layout, ["id"])
    is_index = layout.spelt[:1] == [""] and "id" in headers.columns.names and any(map(is_word, layout.column(0)))
    if is_index and not any(headers.columns.find(layout.headers[i]) for i in found):
        return 0
    if not found:
        return None
    return found[0] if len(found) == 1 else max(found, key=lambda i: len(set(map(str, layout.column(i)))))


def _kinds(layout: Layout, headers: Headers) -> set[str]:
    """The kinds that the rows name. They decide which other columns there may be."""
    index = Matcher(layout, headers).match().get("kind")
    cells = set() if index is None else set(map(str, layout.column(index)))
    return {headers.vocabulary.word("kind", cell) or cell for cell in cells}


def _respell(rows: Rows, vocabulary: Vocabulary) -> None:
    """`C` is call. A cell that spells nothing known stays, for the row's model to refuse."""
    for key in vocabulary.words.keys() & rows.columns.keys():
        cells = rows.columns[key]
        known = {text: vocabulary.word(key, text) for text in set(map(str, cells))}
        rows.columns[key] = [cell if cell is None else known[str(cell)] or cell for cell in cells]


def _report_merged_amounts(layout: Layout, amounts: Sequence[int]) -> None:
    for index in amounts:
        if number := layout.sheet.marks.merged.get(index):
            origin().warn(
                f"{layout.name}, row {number}, column {layout.spelt[index]}: an amount is merged over several rows, "
                "and each of them gets all of it; if they share it, unmerge the cell and divide it"
            )


def _report_relative_levels(matcher: Matcher, rows: Rows) -> None:
    """A strike of 95% is read as 0.95, though a share of the spot was probably meant."""
    for key in sorted(rows.columns.keys() & matcher.vocabulary.levels):
        for number, cell, x in zip(
            rows.numbers, matcher.layout.column(matcher.places[key]), rows.columns[key], strict=True
        ):
            if type(x) in (int, float) and x < 3 and units.has_own_unit(cell):
                origin().warn(
                    f"{rows.name}, row {number}, column {rows.headers[key]}: {100 * x:g}% is read as a price of {x:g}, "
                    "not as a share of the spot; give the level as a plain number"
                )
                break


def _add_totals(rows: Rows, vocabulary: Vocabulary, dates: Collection[str]) -> None:
    for key, values in rows.columns.items():
        if key in vocabulary.amounts:
            rows.record.add_total(key, values)
            figures = [x for x in values if type(x) in (int, float)]
            if min(figures, default=0) < 0:
                rows.record.add_total(f"gross {key}", map(abs, figures))
        elif key in dates and (days := dates_among(values)):
            rows.record.add_range(key, days)
