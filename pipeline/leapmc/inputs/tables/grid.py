"""A table of numbers whose rows and columns may have labels, such as a correlation matrix."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise, takewhile
from typing import Any

import numpy as np

from leapmc.arrays import Array
from leapmc.errors import InputError
from leapmc.inputs.origin import origin
from leapmc.inputs.record import LeftOut, Used
from leapmc.inputs.tables import numerals
from leapmc.inputs.tables.cells import Converter, Fault, as_text
from leapmc.inputs.tables.columns import normal
from leapmc.inputs.tables.header import is_figure, reach
from leapmc.inputs.tables.layout import Layout, label, listed
from leapmc.inputs.tables.limits import HEAD
from leapmc.inputs.tables.opening import start
from leapmc.inputs.tables.options import TableFile
from leapmc.inputs.tables.remarks import drop_hidden
from leapmc.inputs.tables.rows import Rows, in_unit
from leapmc.inputs.tables.sheet import Line
from leapmc.inputs.tables.total_labels import is_summary
from leapmc.inputs.tables.workbook import UNCALCULATED


@dataclass
class Grid:
    name: str
    values: Array  # NaN where a cell is empty
    numbers: list[int]  # of the rows in the file
    row_labels: list[str] | None
    column_labels: list[str] | None
    options: TableFile = field(default_factory=lambda: TableFile.of(""))


def read_grid(source: Any, key: str = "") -> Grid:
    """`key` is the job key that names the table."""
    layout = start(source, lambda cells: 0, key)
    sheet = layout.sheet
    _keep_one_grid(layout)
    lines = layout.lines
    if sheet.options.header:
        lines = [(0, sheet.options.header), *lines]
    # A title may have a figure in it, but the labels come after it.
    head = takewhile(
        lambda cells: sum(_has_figures([cell]) for cell in cells[:9]) < 2, (x for _, x in lines[:-1][:HEAD])
    )
    words = [i for i, cells in enumerate(head) if _is_words(cells)]
    first = 1 if sheet.has_header else max(words, default=0)
    begin = next((i for i in range(first, len(lines)) if _has_figures(lines[i][1])), None)
    if begin is None:
        raise InputError(f"{sheet.name} has no numbers{layout.other_sheets()}")
    margin = min(next(i for i, cell in enumerate(cells) if cell != "") for _, cells in lines[begin:])
    above, body = ([(n, cells[margin : reach(cells)]) for n, cells in part] for part in (lines[:begin], lines[begin:]))
    above, body = _without_remarks(above, body)
    if _labels_are_figures(body):
        above, body, labelled = body[:1], body[1:], True
    else:
        labelled = any(cells[0] != "" and not is_figure(cells[0]) for _, cells in body)
        labelled = labelled or bool(above and above[-1][1][:1] in ([""], ("",)) and _repeats(above[-1], body))
    row_labels = [_label(cells[0]) for _, cells in body] if labelled else None
    width = max(len(cells) for _, cells in body) - labelled
    column_labels = _column_labels([cells for _, cells in above], row_labels, width)
    if column_labels and len(column_labels) < width:
        raise InputError(f"{sheet.name} has {len(column_labels)} labels above {width} columns of numbers")
    width = len(column_labels or ()) or width

    converter = Converter(sheet)
    padded = [cell for _, cells in body for cell in (*cells[labelled:], *[""] * (width + labelled - len(cells)))]
    gaps = ("-", *sheet.options.missing)
    values = converter.settle(converter.scan(["" if str(cell) in gaps else cell for cell in padded]))
    rows = Rows(sheet.name, [number for number, _ in body])
    names = column_labels or [str(j + 1 + margin + labelled) for j in range(width)]
    rows.refuse(
        (rows.numbers[i // width], names[i % width], x.problem if isinstance(x, Fault) else f"'{x}' is not a number")
        for i, x in enumerate(values)
        if x is not None and type(x) not in (int, float)
    )
    if sheet.options.percent:
        values = in_unit(values, padded, "percent")
    matrix = np.array(values, dtype=float).reshape(len(body), width)
    layout.note([line for line in lines[:begin] if line[0]][: -1 if column_labels else None], "title")
    return _tidied(layout, Grid(sheet.name, matrix, rows.numbers, row_labels, column_labels, sheet.options))


def _keep_one_grid(layout: Layout) -> None:
    """Set aside comments, notes, and other grids under or above the one that is wanted."""
    if layout.sheet.has_header:
        return
    drop_hidden(layout)
    comments = [line for line in layout.lines if str(line[1][0]).startswith("# ") and _has_figures(line[1])]
    if len(comments) < len(layout.lines) - 1:
        layout.leave_out(comments, "comment")
    lines, options = layout.lines, layout.sheet.options
    while len(lines) > 1 and lines[-1][0] > lines[-2][0] + 1 and not _has_figures(lines[-1][1]):
        layout.note([lines.pop()], "footer")
    # Another grid starts with words, after an empty row that follows rows of figures.
    starts, has_grid = [0], False
    for i, (number, cells) in enumerate(lines):
        if _has_figures(cells):
            has_grid = has_grid or sum(_has_figures([cell]) for cell in cells[:9]) > 1
        elif has_grid and number > lines[i - 1][0] + 1:
            starts.append(i)
            has_grid = False
    grids = [lines[first:stop] for first, stop in pairwise([*starts, len(lines)])]
    if len(grids) > 1 and not any(_has_figures(cells) for _, cells in grids[-1]):
        layout.note(grids.pop(), "footer")
    position = options.table if isinstance(options.table, int) else 1
    if position > len(grids):
        raise InputError(f"{layout.name} has {len(grids)} table(s), not {position}", "table")
    if len(grids) > 1 and options.table is None:
        origin().warn(
            f"{layout.name}: the table from {listed(grids[1][:1])} is left out; write {options.hint(table=1)} to "
            f"confirm the first, or {options.setting('table', 2)} for the second"
        )
    layout.lines = grids.pop(position - 1)
    layout.record.left_out += [LeftOut(each[0][0], "another table", label(each[0][1]), len(each)) for each in grids]


def _tidied(layout: Layout, grid: Grid) -> Grid:
    """Without the labels under `ignore` and a margin of totals or averages, renamed, and recorded."""
    down, across, record = grid.row_labels or [], grid.column_labels or [], layout.record
    ignored = set(map(normal, grid.options.ignore))
    # A variable that is called Total has a row and a column, with 1 where they meet.
    variables = set(down) & set(across)
    rows = [
        i
        for i, name in enumerate(down)
        if normal(name) in ignored or (name not in variables and across and is_summary(name))
    ]
    columns = [
        j
        for j, name in enumerate(across)
        if normal(name) in ignored or (name not in variables and down and is_summary(name))
    ]
    if not down and len(grid.values) == len(across):
        rows = columns
    layout.leave_out([(grid.numbers[i], [down[i]]) for i in rows if down and normal(down[i]) not in ignored], "total")
    record.ignored = [across[j] for j in columns]
    renamed = {normal(old): new for old, new in grid.options.rename.items()}
    kept = [name for j, name in enumerate(across) if j not in columns]
    record.used = [Used(name, renamed.get(normal(name), name)) for name in kept]
    record.numbers = [number for i, number in enumerate(grid.numbers) if i not in rows]
    values = np.delete(np.delete(grid.values, rows, axis=0), columns, axis=1)
    if not values.size:
        raise InputError(f"{layout.name} has no numbers")
    record.add_total("sum of figures", values[np.isfinite(values)].tolist())
    row_labels = [renamed.get(normal(name), name) for i, name in enumerate(down) if i not in rows]
    return Grid(
        grid.name, values, record.numbers, row_labels or None, [each.key for each in record.used] or None, grid.options
    )


def _label(cell: Any) -> str:
    return str(as_text(cell) or "")


def _has_figures(cells: Sequence[Any]) -> bool:
    return any(cell == UNCALCULATED or numerals.readings(str(cell)) for cell in cells)


def _is_words(cells: Sequence[Any]) -> bool:
    return sum(cell not in ("", "-") for cell in cells) > 1 and not _has_figures(cells)


def _without_remarks(above: list[Line], body: list[Line]) -> tuple[list[Line], list[Line]]:
    """A last column of words holds remarks or, if the first holds none, the labels."""
    if not above:
        return above, body
    last = max(len(cells) for _, cells in body) - 1
    words = [cells[last] for _, cells in body if len(cells) > last]
    if last < len(body) or any(word == "-" or is_figure(word) for word in words):
        return above, body
    keep = len(words) == len(body) and all(is_figure(cells[0]) for _, cells in body)
    number, top = above[-1]
    moved: list[Line] = [(n, [*cells[last : last + keep], *cells[:last]]) for n, cells in body]
    return [(number, [""] * keep + list(top[:last]))], moved


def _repeats(top: Line, body: list[Line]) -> bool:
    return sorted(map(_label, top[1][1:])) == sorted(_label(cells[0]) for _, cells in body)


def _labels_are_figures(body: list[Line]) -> bool:
    """Ids such as 1, 2, 3 across the top, and again down the side."""
    corner = body[0][1][0]
    return len(body) > 1 and (corner == "" or not is_figure(corner)) and _repeats(body[0], body[1:])


def _column_labels(above: list[Any], row_labels: list[str] | None, width: int) -> list[str] | None:
    """The last line above the numbers that is no title. With row labels it has a corner cell, unless R wrote it."""
    for cells in reversed(above):
        labels = [_label(cell) for cell in cells]
        if row_labels is None:
            return labels if len(labels) >= width and all(labels) else None
        if len(labels) > 1:
            known = set(map(normal, row_labels))
            if set(map(normal, labels)) == known:
                return labels
            if len(labels) > width or known & set(map(normal, labels)):
                return labels[1:]
    return None
