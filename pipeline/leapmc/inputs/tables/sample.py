"""One column of observations, from a table that may have other columns, or no header."""

from typing import Any

from leapmc.errors import InputError, suggest
from leapmc.inputs.tables import numerals
from leapmc.inputs.tables.columns import squeezed
from leapmc.inputs.tables.layout import Layout
from leapmc.inputs.tables.limits import HEAD
from leapmc.inputs.tables.matching import share_unit
from leapmc.inputs.tables.opening import lay_out
from leapmc.inputs.tables.rows import Choice, convert, header_of, is_filled
from leapmc.inputs.tables.totals import drop_totals


def read_sample(source: Any, column: str | None, key: str = "data") -> list[float]:
    """The numbers under the header `column`, or else in the table's only column of numbers."""

    def score(cells: Any) -> int:
        return 2 * any(isinstance(cell, str) and squeezed(cell) == squeezed(column) for cell in cells) if column else 0

    layout = lay_out(source, score, key)
    index = _only_numbers(layout) if column is None else _named(layout, column)
    has_labels = index > 0 and is_filled(layout, 0)
    drop_totals(layout, [index], ids=0 if has_labels else None)
    # A header's unit is not applied, since observations in percent may be meant as they stand.
    unit = share_unit(layout, index) if layout.sheet.options.percent else None
    rows = convert(layout, {key: Choice(index, unit)})
    rows.headers[key] = layout.spelt[index] or str(index + 1)
    rows.refuse(rows.faults)
    values: list[float] = rows.array(key).tolist()
    rows.record.add_total("sum of figures", values)
    return values


def _named(layout: Layout, column: str) -> int:
    layout.require_header()
    if column in layout.headers:
        found = [i for i, header in enumerate(layout.headers) if header == column]
    else:
        found = [i for i, header in enumerate(layout.headers) if squeezed(header) == squeezed(column)]
    if len(found) > 1:
        raise InputError(f"{layout.name}: columns {found[0] + 1} and {found[1] + 1} are both '{column}'; keep one")
    if not found:
        advice = suggest(column, filter(None, layout.headers)) + layout.other_sheets()
        raise InputError(f"{layout.name} has no column '{column}'; {advice}", "column")
    return found[0]


def _only_numbers(layout: Layout) -> int:
    head = [cells for _, cells in layout.lines[:HEAD]]
    wanted = [i for i, header in enumerate(layout.headers) if header or not layout.spelt[i]]
    found = [i for i in wanted if any(numerals.readings(str(cells[i])) for cells in head)]
    if len(found) == 2 and not layout.spelt[0] and layout.top[1]:  # the index that pandas or R wrote
        counts = [str(cells[0]) for cells in head]
        if counts in ([str(i + start) for i in range(len(head))] for start in (0, 1)):
            return found[1]
    if len(found) != 1:
        names = f" ({', '.join(header_of(layout, i) for i in found[:12])}); name one" if found else ""
        raise InputError(f"{layout.name} has {len(found)} columns of numbers{names}{layout.other_sheets()}", "column")
    return found[0]
