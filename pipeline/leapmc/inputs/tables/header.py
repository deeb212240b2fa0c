"""Finding the header among a sheet's first rows. It may span several rows, or be missing."""

from collections.abc import Callable, Sequence
from itertools import takewhile
from typing import Any

from leapmc.inputs import dates
from leapmc.inputs.tables import numerals
from leapmc.inputs.tables.cells import BLANKS, as_text
from leapmc.inputs.tables.sheet import Line
from leapmc.inputs.tables.units import unit_of
from leapmc.inputs.tables.workbook import UNCALCULATED

Score = Callable[[Sequence[Any]], int]  # counts the expected headers in a row

# What sources of market data write where they have no figure.
GAPS = (*BLANKS, ".", "..", "--", "nd", "none", "#n/a n/a", "n.a.", "<na>")
_MAX_HEADER_ROWS = 8


def is_figure(cell: Any) -> bool:
    """Whether a cell is a number or a date, however it is spelt."""
    return not isinstance(cell, str) or cell == UNCALCULATED or bool(numerals.readings(cell) or dates.readings(cell))


def is_word(cell: Any) -> bool:
    """Whether a cell is text that could be a header: neither a figure nor a mark for a missing one."""
    return isinstance(cell, str) and cell != "" and cell.lower() not in GAPS and not is_figure(cell)


def is_time(cell: Any) -> bool:
    """Whether a cell is a figure, a tenor or a month, as the first cell of a curve or a history is."""
    return is_figure(cell) or dates.tenor(cell) is not None or dates.period(cell) is not None


def has_figures(cells: Sequence[Any]) -> bool:
    return any(map(is_figure, cells))


def count_filled(cells: Sequence[Any]) -> int:
    return len(cells) - cells.count("")


def reach(cells: Sequence[Any]) -> int:
    """The length of a row without its trailing empty cells."""
    return next((i + 1 for i in reversed(range(len(cells))) if cells[i] != ""), 0)


def cell_at(cells: Sequence[Any], column: int) -> Any:
    return cells[column] if column < len(cells) else ""


def figure_columns(lines: Sequence[Line]) -> list[int]:
    """The columns in which these rows have more figures than words."""
    width = max((len(cells) for _, cells in lines), default=0)
    found = []
    for column in range(width):
        cells = [cell_at(row, column) for _, row in lines]
        if sum(map(is_figure, cells)) > sum(map(is_word, cells)):
            found.append(column)
    return found


def find(head: Sequence[Line], score: Score) -> tuple[int, int]:
    """The positions in `head` at which the header's rows start and the data start. They are equal if it has none."""
    merits = [(score(cells), not str(cells[0]).startswith("#")) for _, cells in head]
    at = merits.index(max(merits))
    if merits[at][0] >= 2:
        return at, _end_of_header(head, at)
    return _by_shape(head, [merit for merit, _ in merits])


def _end_of_header(head: Sequence[Line], at: int) -> int:
    """Under the header there may be rows of units or of translations, which have words above the figures."""
    stop = at + 1
    numeric = figure_columns(head[stop + 1 : stop + 6])
    while numeric and stop < min(len(head) - 1, at + _MAX_HEADER_ROWS):
        cells = head[stop][1]
        if has_figures(cells) or str(cells[0]).startswith("#"):
            break
        words = [cell for column in numeric if is_word(cell := cell_at(cells, column))]
        has_no_label = cells[0] in ("", head[at][1][0]) or "unit" in str(cells[0]).lower()
        has_units = any(map(unit_of, words))
        is_translation = len(set(words)) == len(numeric) > 1
        has_only_dashes = set(cells) <= {"", "-"}  # the units of figures that have none
        if not (has_only_dashes or (words and (has_no_label or has_units or is_translation))):
            break
        stop += 1
    return stop


def _by_shape(head: Sequence[Line], scores: Sequence[int]) -> tuple[int, int]:
    """The rows of words just before the figures begin, or the first row of figures if its corner is a word."""
    width = sorted(reach(cells) for _, cells in head)[len(head) // 2]
    needed = min(width, 2)
    # R leaves out the corner, and a last column may be empty in the first rows.
    full = [i for i, (_, cells) in enumerate(head) if len(cells) >= width - 1 and _count(cells) >= needed]
    full = [i for i in full if not _gives_a_date(head[i][1])] or [0]
    first = _first_figures(head, full)
    if first is None:
        at = next((i for i in full if scores[i]), full[0])
        return at, at + 1
    above = [i for i in full if i < first and not has_figures(head[i][1][:1])]
    if _heads_figures(head, first, above[-1] if above else None, scores):
        return first, first + 1
    if not above:
        return first, first
    start = above[-1]
    while start - 1 in above and head[start - 1][0] + 1 == head[start][0] and first - start < _MAX_HEADER_ROWS:
        if reach(head[start - 1][1]) < reach(head[start][1]) - 1 or str(head[start - 1][1][0]).startswith("#"):
            break
        start -= 1
    # yfinance ends its header with a row that has nothing but the name of the index.
    names_index = above[-1] + 1 < first and scores[above[-1] + 1]
    return start, above[-1] + 1 + bool(names_index)


def _gives_a_date(cells: Sequence[Any]) -> bool:
    """Whether a row is like `As of,2027-01-15`."""
    filled = [cell for cell in cells if cell != ""]
    return len(filled) == 2 and is_word(filled[0]) and bool(dates.readings(str(filled[1]))) and cells[0] != ""


def _count(cells: Sequence[Any]) -> int:
    return count_filled(cells) + (cells[0] == "")  # the corner may be empty


def _first_figures(head: Sequence[Line], full: Sequence[int]) -> int | None:
    """Where the data begin. Rows such as `Multiplier:,1,1` or `Start,2020-01-01` may come before the header."""
    with_figures = [i for i in full if has_figures(head[i][1])]
    known = set(with_figures)
    for i in with_figures:
        run = list(takewhile(known.__contains__, (j for j in full if j >= i)))
        corner = next(cell for cell in head[i][1] if cell != "")
        if is_time(corner) or len(run) >= len([j for j in with_figures if j > run[-1]]):
            return i
    return None


def _heads_figures(head: Sequence[Line], first: int, above: int | None, scores: Sequence[int]) -> bool:
    """Whether the first row with figures is a header all the same, as `Date,7203,6758` or `t,80,100` is."""
    cells = head[first][1]
    below = [row for _, row in head[first + 1 : first + 4]]
    if not below:
        return above is None and any(map(is_word, cells))
    margin = min(next(i for i, cell in enumerate(row) if cell != "") for row in (cells, *below))
    corner = cell_at(cells, margin)
    over_times = all(is_time(cell_at(row, margin)) for row in below)
    follows_header = above is not None and above + 1 == first and head[above][0] + 1 == head[first][0]
    if follows_header and (scores[first - 1] > scores[first] or head[first - 1][1][0] == "" == corner):
        return False
    if corner == "" or not is_time(corner):
        if over_times and (corner == "" or is_word(corner)):
            return True
    elif not isinstance(corner, str) or dates.readings(corner):
        return False
    numeric = figure_columns(head[first + 1 : first + 4])
    return above is None and any(is_word(cell_at(cells, column)) for column in numeric)


def text_of(cells: Sequence[Any], width: int) -> list[str]:
    """A row of headers as text, `width` long."""
    spelt = (as_text(cell_at(cells, column)) for column in range(width))
    return [each if isinstance(each, str) else "" for each in spelt]


def join(levels: Sequence[Sequence[Any]], score: Score) -> tuple[list[str], list[int]]:
    """One header from several rows, and which of the rows it draws on."""
    width = max(map(len, levels))
    rows = [text_of(cells, width) for cells in levels]
    if len(rows) == 1:
        return rows[0], [0]
    if score(rows[0]) >= 2:
        return _with_second_row(rows, score)
    naming = [k for k, row in enumerate(rows) if _names_columns(row)]
    if naming:
        at = max(naming, key=lambda k: (score(rows[k]), k))
        headers, used = rows[at], [at]
    else:  # such as fields above tickers
        used = [k for k, row in enumerate(rows) if len(set(row[1:]) - {""}) > 1] or [len(rows) - 1]
        spread = [_spread(rows[k]) for k in used]
        headers = [" ".join(dict.fromkeys(filter(None, column))) for column in zip(*spread, strict=True)]
    # The corner of a header of several rows may name the rows, as `Price` and `Ticker` do.
    corners = [row[0] for row in rows if score(row[:1])]
    if corners or not naming:
        headers = [corners[-1] if corners else "", *headers[1:]]
    for k, row in enumerate(rows):
        shares = [cell.lower().startswith(("%", "percent")) for cell in row]
        if k not in used and any(shares[1:]):
            headers = [f"{each} (%)" if share else each for each, share in zip(headers, shares, strict=True)]
            used = [*used, k]
    return headers, used


def _names_columns(row: Sequence[str]) -> bool:
    """Whether a row tells the columns after the first apart, and not by their units."""
    names = row[1 : reach(row)]
    describes = row[0].endswith(":")
    return bool(names) and not describes and len(set(names) - {""}) == len(names) and not all(map(unit_of, names))


def _spread(row: Sequence[str]) -> list[str]:
    """A header that is merged across columns applies to the empty cells on its right."""
    spread = list(row)
    for column in range(2, len(row)):
        spread[column] = row[column] or spread[column - 1]
    return spread


def _with_second_row(rows: Sequence[list[str]], score: Score) -> tuple[list[str], list[int]]:
    """The first row names the expected columns. Those under it add units, or names within a group of columns."""
    headers, groups, used = list(rows[0]), _spread(rows[0]), {0}
    for k, row in enumerate(rows[1:], 1):
        for column, cell in enumerate(row):
            top = rows[0][column]
            is_in_group = not top or (column + 1 < len(row) and not rows[0][column + 1] and row[column + 1] != "")
            if cell in ("", top):
                continue
            if is_in_group and score([f"{groups[column]} {cell}"]):
                headers[column] = f"{groups[column]} {cell}"
            elif top and unit_of(cell) not in (None, "plain"):
                headers[column] = f"{top} ({cell.strip('()[]')})"
            elif score([cell]) and not score([top]):
                headers[column] = cell
            else:
                continue
            used.add(k)
    return headers, sorted(used)
