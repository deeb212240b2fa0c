"""Tables that stand under one another in one sheet, each with a header of its own."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from leapmc.inputs.tables.header import Score, cell_at, figure_columns, has_figures, is_time, is_word, reach
from leapmc.inputs.tables.limits import HEAD
from leapmc.inputs.tables.sheet import Line

_DIGIT = re.compile("[0-9]")
_MAX_TITLES = 6


@dataclass
class Table:
    titles: list[Line]
    top: Line
    lines: list[Line] = field(default_factory=list)

    @property
    def title(self) -> str:
        cells = (self.titles[0] if self.titles else self.top)[1]
        return ", ".join(str(cell) for cell in cells if cell != "")[:60]

    def __str__(self) -> str:
        return f"the table from row {(self.titles[0] if self.titles else self.top)[0]} ('{self.title}')"

    def has_header_of(self, other: "Table") -> bool:
        return _same(self.top[1], other.top[1])

    def continues(self, other: "Table") -> bool:
        """Whether its rows could be more of the other's: they have new ids or dates, written in the same way."""
        own = {str(cells[0]) for _, cells in self.lines}
        theirs = {str(cells[0]) for _, cells in other.lines}
        repeated = {each for each in own & theirs if each and "total" not in each.lower()}
        return not repeated and _same_calendar(self.lines[0], other.lines[0])


def _same(cells: Sequence[Any], others: Sequence[Any]) -> bool:
    return list(cells[: reach(cells)]) == list(others[: reach(others)])


def _same_calendar(line: Line, other: Line) -> bool:
    """Years (2001) are not more of a table of months (200101)."""
    lengths = {len(text) if (text := str(cells[0])).isdigit() else 0 for _, cells in (line, other)}
    return lengths not in ({4, 6}, {4, 8}, {6, 8})


def split(
    top: Line, titles: list[Line], lines: list[Line], score: Score, is_kept: Callable[[Line], bool]
) -> tuple[list[Table], list[Line]]:
    """The tables among the lines below a header, and the lines that only repeat a header, as each printed page does."""
    tables = [Table(titles, top)]
    repeats: list[Line] = []
    numeric = figure_columns(lines[:5])
    probe = max(reversed(numeric), key=lambda j: sum(cell_at(row, j) != "" for _, row in lines[:HEAD]), default=0)
    previous, was_odd = top[0], False
    for i, line in enumerate(lines):
        number, cells = line
        table = tables[-1]
        # Most rows show at a glance that they are data: they follow another, and have a figure where it had one.
        cell = cells[probe] if probe < len(cells) else ""
        is_odd = isinstance(cell, str) and not _DIGIT.search(cell)
        after_gap = number > previous + 1
        is_suspect = (
            is_odd or was_odd or after_gap or (top[1] and cells[0] == top[1][0] and cell == cell_at(top[1], probe))
        )
        previous, was_odd = number, is_odd
        if not is_suspect or is_kept(line):
            table.lines.append(line)
            continue
        is_repeat = _same(cells, table.top[1])
        below = lines[i + 1] if i + 1 < len(lines) else None
        if below is None or not table.lines or not (is_repeat or _is_header(cells, below[1], numeric)):
            (repeats if is_repeat else table.lines).append(line)
            continue
        count = _count_titles(table.lines)
        if is_repeat and not count and _same_calendar(table.lines[0], below):
            repeats.append(line)
        elif is_repeat or count or after_gap or score(cells) >= 2:
            own_titles = table.lines[len(table.lines) - count :]
            del table.lines[len(table.lines) - count :]
            tables.append(Table(own_titles, line))
        else:
            table.lines.append(line)
    return _without_page_breaks(tables, repeats), repeats


def _is_header(cells: Sequence[Any], below: Sequence[Any], numeric: Sequence[int]) -> bool:
    """Words, of which one stands above a figure."""
    if any(map(is_time, cells)) or str(cells[0]).startswith("#") or str(below[0]).endswith(":") or not numeric:
        return False
    words = [column for column, cell in enumerate(cells) if is_word(cell)]
    if len(words) + (cells[0] == "") < 2 or (len(words) < 2 and not is_time(below[0])):
        return False
    return any(has_figures([cell_at(below, column)]) for column in words)


def _count_titles(lines: Sequence[Line]) -> int:
    """The rows at the end that are a title of what follows."""
    count = 0
    for _, cells in reversed(lines[max(len(lines) - _MAX_TITLES, 1) :]):
        filled = [cell for cell in cells if cell != ""]
        if has_figures(filled) or is_time(filled[0]) or len(filled) > 2 or not all(map(is_word, filled)):
            break
        count += 1
    return count


def _without_page_breaks(tables: list[Table], repeats: list[Line]) -> list[Table]:
    """A printed report repeats its title, or numbers its pages, above each repeated header."""
    known = {str(cells[0]) for _, cells in tables[0].titles}
    joined = tables[:1]
    for table in tables[1:]:
        is_page = all(
            str(cells[0]) in known or re.search(r"\bpage [0-9]|\bcontinued\b", str(cells).lower())
            for _, cells in table.titles
        )
        if not table.lines or (table.titles and is_page and table.has_header_of(joined[-1])):
            repeats += [*table.titles, table.top]
            joined[-1].lines += table.lines
        else:
            joined.append(table)
    return joined
