"""A table of numbers whose rows and columns may have labels, such as a correlation matrix."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import takewhile
from typing import Any

import numpy as np

from leapmc.arrays import Array
from leapmc.errors import InputError
from leapmc.inputs.tables import numerals
from leapmc.inputs.tables.cells import Converter, Fault, as_text
from leapmc.inputs.tables.columns import normal
from leapmc.inputs.tables.header import is_figure, reach
from leapmc.inputs.tables.limits import HEAD
from leapmc.inputs.tables.reader import Rows
from leapmc.inputs.tables.sheet import Line, open_sheet


@dataclass
class Grid:
    name: str
    values: Array  # NaN where a cell is empty
    numbers: list[int]  # of the rows in the file
    row_labels: list[str] | None
    column_labels: list[str] | None


def read_grid(source: Any) -> Grid:
    sheet = open_sheet(source)
    lines = list(sheet.lines)
    while len(lines) > 1 and lines[-1][0] > lines[-2][0] + 1 and not _has_figures(lines[-1][1]):
        lines.pop()  # a note below
    # A title may have a figure in it, but the labels come after it.
    head = takewhile(
        lambda cells: sum(_has_figures([cell]) for cell in cells[:9]) < 2, (x for _, x in lines[:-1][:HEAD])
    )
    words = [i for i, cells in enumerate(head) if _is_words(cells)]
    first = 1 if sheet.has_header else max(words, default=0)
    start = next((i for i in range(first, len(lines)) if _has_figures(lines[i][1])), None)
    if start is None:
        raise InputError(f"{sheet.name} has no numbers")
    margin = min(next(i for i, cell in enumerate(cells) if cell != "") for _, cells in lines[start:])
    above, body = ([(n, cells[margin : reach(cells)]) for n, cells in part] for part in (lines[:start], lines[start:]))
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
    values = converter.settle(
        converter.scan(["" if cell in ("-", *sheet.options.missing) else cell for cell in padded])
    )
    rows = Rows(sheet.name, [number for number, _ in body])
    names = column_labels or [str(j + 1 + margin + labelled) for j in range(width)]
    rows.refuse(
        (rows.numbers[i // width], names[i % width], x.problem if isinstance(x, Fault) else f"'{x}' is not a number")
        for i, x in enumerate(values)
        if x is not None and type(x) not in (int, float)
    )
    return Grid(
        sheet.name, np.array(values, dtype=float).reshape(len(body), width), rows.numbers, row_labels, column_labels
    )


def _label(cell: Any) -> str:
    return str(as_text(cell) or "")


def _has_figures(cells: Sequence[Any]) -> bool:
    return any(numerals.readings(str(cell)) for cell in cells)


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
