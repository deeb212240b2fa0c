"""The header among a sheet's first rows, and the rows that belong under it."""

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import chain, islice, pairwise
from math import isclose
from typing import Any

from leapmc.errors import InputError
from leapmc.inputs import dates
from leapmc.inputs.origin import origin
from leapmc.inputs.tables import numerals
from leapmc.inputs.tables.limits import HEAD
from leapmc.inputs.tables.sheet import Line, Sheet

_TOTAL = re.compile(r"(grand )?(totals?|sum|summe|gesamt|somme|totaal|totale):?", re.I)


def is_figure(cell: Any) -> bool:
    return not isinstance(cell, str) or bool(numerals.readings(cell) or dates.readings(cell))


def reach(cells: Sequence[Any]) -> int:
    """The length of a row without its trailing empty cells."""
    return next((i + 1 for i in reversed(range(len(cells))) if cells[i] != ""), 0)


def split(sheet: Sheet, score: Callable[[Sequence[Any]], int]) -> tuple[Line, Iterator[Line]]:
    """The header, and the lines below it. Titles above it are dropped."""
    head = list(islice(sheet.lines, 1 if sheet.has_header else HEAD))
    if not head:
        raise InputError(f"{sheet.name} is empty")
    scores = [score(cells) for _, cells in head]
    at = scores.index(max(scores))
    if scores[at] < 2:
        at = _by_shape([cells for _, cells in head], scores)
    return head[at], chain(head[at + 1 :], sheet.lines)


def _by_shape(rows: list[Sequence[Any]], scores: list[int]) -> int:
    """The last row of words before the figures begin; or the first full row, where the headers are figures too."""
    width = sorted(map(reach, rows))[len(rows) // 2]
    full = [i for i, cells in enumerate(rows) if reach(cells) >= width and (width < 2 or _count(cells) > 1)] or [0]
    for i, below in pairwise(full):
        if any(cell != "" and is_figure(cell) for cell in rows[below]):
            words = not any(cell != "" and is_figure(cell) for cell in rows[below][1:]) and scores[below]
            return below if words else i
    return next((i for i in full if scores[i]), full[0])


def _count(cells: Sequence[Any]) -> int:
    return len(cells) - cells.count("") + (cells[0] == "")  # the corner may be empty


def body(sheet: Sheet, header: Sequence[Any], lines: Iterator[Line], faults: list[tuple[int, str]]) -> Iterator[Line]:
    """The rows of data, each as long as the header. Those with cells to spare go to `faults`."""
    width, named = len(header), reach(header)
    shifted: list[int] = []
    lengths = set()
    for number, cells in lines:
        first = cells[0]
        if (isinstance(first, str) and first.startswith("# ") and not any(map(is_figure, cells))) or (
            first == header[0] and list(cells) == list(header)
        ):
            continue
        lengths.add(len(cells))
        if len(cells) > named and sheet.delimiter:
            if reach(cells) > width or (reach(cells) > named and _has_split_number(sheet, cells)):
                faults.append((number, _too_many(sheet, reach(cells), named)))
                continue
            if len(cells) > width and _has_split_number(sheet, cells):
                shifted.append(number)
        yield number, cells if len(cells) == width else [*cells[:width], *[""] * (width - len(cells))]
    if len(lengths) > 1:  # otherwise every row just ends in a delimiter
        faults.extend((number, _too_many(sheet, width + 1, width)) for number in shifted)


def drop_footer(sheet: Sheet, data: list[Line]) -> None:
    """Remove notes and a row of totals from the end, and say so."""
    while len(data) > 1:
        (previous, above), (number, cells) = data[-2:]
        filled = [cell for cell in cells if cell != ""]
        lone = len(filled) == 1 < len(cells) and not is_figure(filled[0])
        note = lone and (number > previous + 1 or " " in filled[0] or above.count("") == len(above) - 1 > 1)
        if not (note or (_TOTAL.fullmatch(str(filled[0])) and _is_total(data))):
            return
        origin().warnings.append(f"{sheet.name}, row {number} ('{filled[0][:40]}') is taken as a footer and left out")
        data.pop()


def _is_total(data: list[Line]) -> bool:
    """Whether the last row has the sum of some column."""
    for *above, last in zip(*(cells for _, cells in data), strict=True):
        for mark in ".," if last != "" else "":
            *parts, total = (numerals.readings(str(cell)) for cell in (*above, last))
            amount = total.get(mark, total.get("any"))
            if amount and isclose(amount, sum(x.get(mark, x.get("any", 0)) for x in parts), rel_tol=1e-4):
                return True
    return False


def _has_split_number(sheet: Sheet, cells: Sequence[str]) -> bool:
    return sheet.delimiter == "," and any(
        re.fullmatch(r"-?\d+", a) and re.fullmatch(r"\d+%?|\d{3}\.\d+", b) for a, b in pairwise(cells)
    )


def _too_many(sheet: Sheet, cells: int, columns: int) -> str:
    return f'has {cells} cells but the header has {columns}; put a cell that holds {sheet.delimiter!r} in "quotes"'
