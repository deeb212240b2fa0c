"""From a source to its layout. Every kind of table starts here, and nothing is left out unrecorded."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from leapmc.errors import InputError
from leapmc.inputs import dates
from leapmc.inputs.origin import origin
from leapmc.inputs.record import LeftOut, TableRecord
from leapmc.inputs.tables import header, remarks, stacked
from leapmc.inputs.tables.header import Score, is_figure, reach
from leapmc.inputs.tables.layout import Layout, listed, renamer
from leapmc.inputs.tables.limits import HEAD
from leapmc.inputs.tables.options import RowChoice
from leapmc.inputs.tables.sheet import Line, Sheet, open_sheet


def start(source: Any, score: Score, key: str = "") -> Layout:
    """All the rows of a table that the user has not skipped, before its header is known."""
    sheet = open_sheet(source, score)
    layout = Layout(sheet, TableRecord(sheet.name, source, key), list(sheet.lines))
    origin().tables.append(layout.record)
    if skipped := RowChoice(sheet.options.skip_rows):
        layout.drop([line for line in layout.lines if line[0] and skipped.has(*line)], "skip_rows")
    if not layout.lines:
        raise InputError(f"{sheet.name} is empty{layout.other_sheets()}")
    return layout


def lay_out(source: Any, score: Score, key: str = "") -> Layout:
    """Open a table and set aside all that is not data, apart from totals. `key` is the job key that names it.

    `score` counts the expected headers in a row. It picks the delimiter, the worksheet and the header.
    """
    layout = start(source, score, key)
    renamed = renamer(layout.sheet)

    def renamed_score(cells: Sequence[Any]) -> int:
        return score([renamed(cell) for cell in cells])

    _take_header(layout, renamed_score)
    if not layout.sheet.has_header:
        _choose_table(layout, renamed_score)
        remarks.drop_comments(layout)
        remarks.drop_notes(layout)
    remarks.drop_hidden(layout)
    _square(layout)
    if not layout.lines and not layout.faults:
        raise InputError(f"{layout.name}: has no rows below its header{layout.other_sheets()}")
    return layout


def _take_header(layout: Layout, score: Score) -> None:
    lines, given = layout.lines, layout.sheet.options.header
    if layout.sheet.has_header:
        first, stop = 0, sum(number == 0 for number, _ in lines[:HEAD])
    elif given:
        first, stop = header.find([(0, given), *lines[:HEAD]], lambda cells: 0)
        first = stop = max(stop - 1, 0)
    else:
        first, stop = header.find(lines[:HEAD], score)
    layout.titles, levels, layout.lines = lines[:first], lines[first:stop], lines[stop:]
    layout.note(layout.titles, "title")
    if given:
        layout.top = (0, given)
        layout.name_columns(list(given))
    elif levels:
        spelt, used = header.join([cells for _, cells in levels], score)
        layout.top = levels[used[0]]
        layout.name_columns(spelt)
        _report_header_rows(layout, [line for k, line in enumerate(levels) if k not in used and line[0]], score)
    else:
        layout.name_columns([""] * max(reach(cells) for _, cells in layout.lines[:HEAD]))
    _report_data_above(layout)


def _report_header_rows(layout: Layout, unused: Sequence[Line], score: Score) -> None:
    layout.note([line for line in unused if line[0] < layout.top[0]], "title")
    below = [line for line in unused if line[0] > layout.top[0]]
    kept = [line for line in below if layout.is_kept(line)]
    layout.lines[:0] = kept
    # A ticker repeated under each field, or a row that names the index, cannot be data.
    certain = [line for line in below if line not in kept and _is_header_level(line[1], score)]
    layout.note(certain, "second header row")
    layout.leave_out([line for line in below if line not in certain], "second header row")


def _is_header_level(cells: Sequence[Any], score: Score) -> bool:
    return str(cells[0]).lower() == "ticker" or score(cells[:1]) > 0


def _report_data_above(layout: Layout) -> None:
    width = reach(layout.spelt)
    like_data = [
        line
        for line in layout.titles
        if reach(line[1]) >= width - 1
        and sum(map(is_figure, line[1])) >= max(2, width / 2)
        and ":" not in str(line[1][0])
    ]
    if like_data:
        origin().warn(
            f"{layout.name}, {listed(like_data)}: left out, though there are figures, since the header is taken "
            f"to be row {layout.top[0]}; to say which rows are not data, write "
            f"{layout.sheet.options.hint(skip_rows=[f'{like_data[0][0]}-{like_data[-1][0]}'])}"
        )


def _choose_table(layout: Layout, score: Score) -> None:
    """Keep one of the tables that stand under one another. A header that is only repeated starts no new one."""
    options = layout.sheet.options
    tables, repeats = stacked.split(layout.top, layout.titles, layout.lines, score, layout.is_kept)
    layout.note(repeats, "repeated header")
    if isinstance(options.table, int) and options.table > len(tables):
        raise InputError(f"{layout.name} has {len(tables)} table(s), not {options.table}", "table")
    if options.table == "all":
        for table in tables[1:]:
            if not table.has_header_of(tables[0]):
                raise InputError(f"{layout.name}: {table} has other columns than the first, so they cannot be joined")
            layout.note(table.titles, "title")
            layout.note([table.top], "repeated header")
        layout.lines = [line for table in tables for line in table.lines]
        return
    chosen = tables[(options.table or 1) - 1]
    if options.table is None and len(tables) > 1:
        _report_tables(layout, tables)
    for table in tables:
        rows = table.lines if table is tables[0] else [*table.titles, table.top, *table.lines]
        if table is not chosen and rows:
            layout.record.left_out.append(LeftOut(rows[0][0], "another table", table.title, len(rows)))
    layout.lines = chosen.lines
    if chosen is not tables[0]:
        layout.note(chosen.titles, "title")
        layout.top = chosen.top
        layout.name_columns(header.text_of(chosen.top[1], len(chosen.top[1])))


def _report_tables(layout: Layout, tables: Sequence[stacked.Table]) -> None:
    options, first, second = layout.sheet.options, tables[0], tables[1]
    alike = all(table.has_header_of(first) for table in tables[1:])
    joined = f", or {options.setting('table', 'all')} for all as one" if alike else ""
    if alike and first.titles and second.continues(first):
        raise InputError(
            f"{layout.name}: {second} may be a second table, or more of the first; write {options.hint(table=1)} "
            f"for the first alone{joined}"
        )
    more = f", as {'is' if len(tables) == 3 else 'are'} {len(tables) - 2} more" if len(tables) > 2 else ""
    origin().warn(
        f"{layout.name}: {second} has a header of its own and is left out{more}; write {options.hint(table=1)} "
        f"to confirm the first, {options.setting('table', 2)} for the second{joined}"
    )


def _square(layout: Layout) -> None:
    """Make each row as long as the header. Those with cells to spare become faults."""
    sheet = layout.sheet
    if sheet.delimiter and _lacks_corner(layout):
        layout.name_columns(["", *layout.spelt])
        layout.top = (layout.top[0], ["", *layout.top[1]])
    if not sheet.delimiter and (widest := max((len(cells) for _, cells in layout.lines), default=0)):
        layout.name_columns(layout.spelt + [""] * (widest - len(layout.spelt)))
    width, named = len(layout.spelt), reach(layout.spelt) or len(layout.spelt)
    lengths = {len(cells) for _, cells in layout.lines}
    if lengths <= {width} and (named == width or not sheet.delimiter):
        return
    lines: list[Line] = []
    for number, cells in layout.lines:
        if len(cells) > named and sheet.delimiter:
            if reach(cells) > width or (reach(cells) > named and _has_split_number(sheet, cells)):
                layout.faults.append((number, _too_many(sheet, reach(cells), named)))
                continue
            # If all rows are equally long, they just end in a delimiter.
            if len(cells) > width and len(lengths) > 1 and _has_split_number(sheet, cells):
                layout.faults.append((number, _too_many(sheet, width + 1, width)))
        lines.append((number, [*cells[:width], *[""] * (width - len(cells))]))
    layout.lines = lines


def _lacks_corner(layout: Layout) -> bool:
    """R's `write.table` puts no header above the names of the rows, which are dates or count from 1."""
    head = [cells for _, cells in layout.lines[:HEAD]]
    if len(head) < 3 or any(reach(cells) != len(layout.spelt) + 1 for cells in head):
        return False
    names = [cells[0] for cells in head]
    corner = layout.spelt[0].lower()
    if names == [str(i + 1) for i in range(len(names))]:
        # Above figures, the first header may be that of these numbers, and the cell to spare may be a stray one.
        return not any(is_figure(cells[1]) and not dates.readings(cells[1]) for cells in head) or "id" not in corner
    return all(map(dates.readings, names)) and not re.search("date|day|time|index|^$", corner)


def _has_split_number(sheet: Sheet, cells: Sequence[str]) -> bool:
    return sheet.delimiter == "," and any(
        re.fullmatch(r"-?\d+", a) and re.fullmatch(r"\d+%?|\d{3}\.\d+", b) for a, b in pairwise(cells)
    )


def _too_many(sheet: Sheet, cells: int, columns: int) -> str:
    return f'has {cells} cells but the header has {columns}; put a cell that holds {sheet.delimiter!r} in "quotes"'
