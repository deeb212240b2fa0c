"""A sheet as a header and rows of data. Every kind of table starts here, and nothing is left out unrecorded."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from leapmc.errors import InputError
from leapmc.inputs import dates
from leapmc.inputs.origin import origin
from leapmc.inputs.record import LeftOut, TableRecord
from leapmc.inputs.tables import header, stacked
from leapmc.inputs.tables.cells import Converter, Fault
from leapmc.inputs.tables.columns import squeezed
from leapmc.inputs.tables.header import Score, has_figures, is_figure, is_time, is_word, reach
from leapmc.inputs.tables.limits import HEAD
from leapmc.inputs.tables.options import RowChoice
from leapmc.inputs.tables.sheet import Line, Sheet, open_sheet

_MAX_NAMED = 5  # rows in one warning
_COMMENT = re.compile(r"(#+|//)(\s|$)")


@dataclass
class Layout:
    sheet: Sheet
    record: TableRecord
    lines: list[Line]  # the rows of data, each as long as the header
    spelt: list[str] = field(default_factory=list)  # the headers as the file has them
    headers: list[str] = field(default_factory=list)  # the same after `rename`; empty text under `ignore`
    top: Line = (0, ())  # the header's row, with its cells as they are; no cells if the table has no header
    titles: list[Line] = field(default_factory=list)  # the rows above the header
    faults: list[tuple[int, str]] = field(default_factory=list)  # rows with cells to spare

    @property
    def name(self) -> str:
        return self.sheet.name

    def column(self, index: int) -> list[Any]:
        return [cells[index] for _, cells in self.lines]

    def is_kept(self, line: Line) -> bool:
        """Whether the user has said that this row is data."""
        return RowChoice(self.sheet.options.keep_rows).has(*line)

    def note(self, lines: Sequence[Line], reason: str) -> None:
        """Record rows that are left out, where there is no doubt about it."""
        self.record.left_out += [LeftOut(number, reason, label(cells)) for number, cells in lines]

    def leave_out(self, lines: Sequence[Line], reason: str, remark: str = "") -> None:
        """Take rows out of the data, and say so. `reason` is a noun such as "total"."""
        lines = [line for line in lines if not self.is_kept(line)]
        if not lines:
            return
        self.note(lines, reason)
        numbers = {number for number, _ in lines}
        self.lines = [line for line in self.lines if line[0] not in numbers]
        taken = f"is taken as a {reason}" if len(lines) == 1 else f"are taken as {reason}s"
        keep = self.sheet.options.hint(keep_rows=[lines[0][0]])
        origin().warn(f"{self.name}, {listed(lines)} {taken} and left out{remark}; to read a row as data, write {keep}")

    def doubt(self, lines: Sequence[Line], suspicion: str) -> None:
        """Say that rows which are read as data may be something else."""
        lines = [line for line in lines if not self.is_kept(line)]
        if lines:
            options, first = self.sheet.options, [lines[0][0]]
            origin().warn(
                f"{self.name}, {listed(lines)}: read as data, but {suspicion}; to leave a row out, write "
                f"{options.hint(skip_rows=first)}, or else {options.setting('keep_rows', first)}"
            )

    def other_sheets(self) -> str:
        """Advice to add to a message that the expected columns are not on this sheet."""
        others = self.sheet.marks.others
        if not others:
            return ""
        return f". For another sheet ({', '.join(others[:12])}), write {self.sheet.options.hint(sheet=others[0])}"

    def require_header(self) -> None:
        if not self.top[1]:
            names = ["date" if dates.readings(str(cell)) else f"name{i}" for i, cell in enumerate(self.lines[0][1], 1)]
            raise InputError(
                f"{self.name}: found no header, since row {self.lines[0][0]} holds figures; add a row of names "
                f"above it, or write {self.sheet.options.hint(header=names[:12])}{self.other_sheets()}"
            )

    def promote_first_row(self) -> None:
        """Take the first row as the header, for a table whose headers are figures."""
        self.top = self.lines.pop(0)
        self.name_columns(header.text_of(self.top[1], len(self.spelt)))

    def header_values(self, indices: Sequence[int]) -> list[Any]:
        """Headers that are figures, such as spots or dates, read by the same rules as the cells below them."""
        top = self.top[1]
        cells = [top[i] if self.headers[i] == self.spelt[i] and i < len(top) else self.headers[i] for i in indices]
        converter = Converter(self.sheet)
        converter.scan([row[i] for _, row in self.lines[:HEAD] for i in indices])  # they may show the decimal mark
        values = converter.settle(converter.scan(cells))
        if fault := next((x for x in values if isinstance(x, Fault)), None):
            raise InputError(f"{self.name}, row {self.top[0]}: {fault.problem}")
        return values

    def name_columns(self, spelt: list[str]) -> None:
        renamed = _renamer(self.sheet)
        self.spelt = spelt
        self.headers = [renamed(each) for each in spelt]


def label(cells: Sequence[Any]) -> str:
    """The cell by which a person would find a row."""
    filled = [cell for cell in cells if cell != ""]
    return str(next(filter(is_word, filled[:4]), filled[0] if filled else ""))[:60]


def listed(lines: Sequence[Line]) -> str:
    """Rows by number and label, for a message."""
    named = ", ".join(f"{number} ('{label(cells)}')" for number, cells in lines[:_MAX_NAMED])
    more = f" and {len(lines) - _MAX_NAMED:,} more" if len(lines) > _MAX_NAMED else ""
    return f"row{'s' * (len(lines) > 1)} {named}{more}"


def _renamer(sheet: Sheet) -> Callable[[Any], Any]:
    renamed = {squeezed(old): new for old, new in sheet.options.rename.items()}
    renamed |= {squeezed(each): "" for each in sheet.options.ignore}
    return lambda cell: renamed.get(squeezed(cell), cell) if renamed else cell


def start(source: Any, score: Score, key: str = "") -> Layout:
    """All the rows of a table that the user has not skipped, before its header is known."""
    sheet = open_sheet(source, score)
    layout = Layout(sheet, TableRecord(sheet.name, source, key), list(sheet.lines))
    origin().tables.append(layout.record)
    if skipped := RowChoice(sheet.options.skip_rows):
        layout.note([line for line in layout.lines if line[0] and skipped.has(*line)], "skip_rows")
        layout.lines = [line for line in layout.lines if not (line[0] and skipped.has(*line))]
    if not layout.lines:
        raise InputError(f"{sheet.name} is empty{layout.other_sheets()}")
    return layout


def lay_out(source: Any, score: Score, key: str = "") -> Layout:
    """Open a table and set aside all that is not data, apart from totals. `key` is the job key that names it.

    `score` counts the expected headers in a row. It picks the delimiter, the worksheet and the header.
    """
    layout = start(source, score, key)
    renamed = _renamer(layout.sheet)

    def renamed_score(cells: Sequence[Any]) -> int:
        return score([renamed(cell) for cell in cells])

    _take_header(layout, renamed_score)
    if not layout.sheet.has_header:
        _choose_table(layout, renamed_score)
        drop_comments(layout)
        _drop_notes(layout)
    drop_hidden(layout)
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
    # A ticker repeated under each field, or the name of the index alone, cannot be data.
    certain = [line for line in below if line not in kept and _is_header_level(line[1], score)]
    layout.note(certain, "second header row")
    layout.leave_out([line for line in below if line not in certain], "second header row")


def _is_header_level(cells: Sequence[Any], score: Score) -> bool:
    return str(cells[0]).lower() == "ticker" or (reach(cells) == 1 and score(cells) > 0)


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


def drop_comments(layout: Layout) -> None:
    """A row that starts with `# ` is a comment, unless all do. One such as `#3` may as well have that id."""
    marked = [line for line in layout.lines if isinstance(line[1][0], str) and line[1][0].startswith(("#", "//"))]
    remarks = [line for line in marked if _COMMENT.match(line[1][0]) and not has_figures(line[1])]
    if remarks := [line for line in remarks if not layout.is_kept(line)]:
        layout.note(remarks, "comment")
        numbers = {number for number, _ in remarks}
        layout.lines = [line for line in layout.lines if line[0] not in numbers]
        marked = [line for line in marked if line[0] not in numbers]
    spaced = [line for line in marked if _COMMENT.match(line[1][0])]
    if not marked or len(spaced) == len(layout.lines):
        return
    numbers = {number for number, _ in marked}
    others = [cells[0] for number, cells in layout.lines[:HEAD] if number not in numbers and cells[0] != ""]
    tight = [line for line in marked if not _COMMENT.match(line[1][0]) and not line[1][0].upper().startswith("#N/A")]
    # Among dates, tenors or amounts there are no ids.
    if others and all(is_time(cell) and not str(cell).isdigit() for cell in others):
        layout.leave_out(sorted(spaced + tight), "comment")
        return
    layout.leave_out(spaced, "comment")
    if 2 * len(tight) <= len(layout.lines):
        layout.doubt(tight, "it may be commented out (a comment starts with '# ')")


def _drop_notes(layout: Layout) -> None:
    """Notes at the end, and headings or rules between the rows."""
    lines, width = layout.lines, reach(layout.spelt)
    rules = [line for line in lines if str(line[1][0])[:2] in ("--", "==", "__") and not re.search(r"\w", _text(line))]
    if rules:
        layout.note(rules, "rule")
        numbers = {number for number, _ in rules}
        lines = layout.lines = [line for line in lines if line[0] not in numbers]
    end = len(lines)
    while end > 1 and _is_footer(lines, end - 1, width):
        end -= 1
    layout.leave_out(lines[end:], "footer")
    lines = layout.lines
    if width > 2:
        lone = [i for i, (_, cells) in enumerate(lines[:-1]) if len(cells) - cells.count("") == 1]
        lone = [i for i in lone if is_word(label(lines[i][1])) and not is_time(label(lines[i][1]))]
        # With no empty row above it, a lone word may be the id of a row whose figures are missing.
        set_off = [i for i in lone if i and lines[i][0] > lines[i - 1][0] + 1]
        if set_off:
            layout.leave_out([lines[i] for i in lone if i == 0 or i in set_off], "heading")


def _text(line: Line) -> str:
    return "".join(map(str, line[1])).replace("_", "")


def _is_footer(lines: Sequence[Line], at: int, width: int) -> bool:
    """Whether a row, with none but footers below it, is a note such as `Source: the ledger` or `As of,2026-05-01`."""

    def is_note(cells: Sequence[Any]) -> bool:
        filled = [cell for cell in cells if cell != ""]
        if not is_word(filled[0]) or is_time(filled[0]):
            return False
        return not has_figures(filled) or (len(filled) == 2 and (width > 3 or filled[0].endswith(":")))

    cells = lines[at][1]
    if not is_note(cells):
        return False
    if width > 1 and len(cells) - cells.count("") == 1 and " " in label(cells):
        return True
    # Otherwise an empty row sets the notes off from the data.
    for i in range(at, max(at - HEAD, 0), -1):
        if not is_note(lines[i][1]):
            break
        if lines[i][0] > lines[i - 1][0] + 1:
            return any(not is_note(cells) for _, cells in lines[max(i - HEAD, 0) : i]) or reach(cells) < width
    return False


def drop_hidden(layout: Layout) -> None:
    options, hidden = layout.sheet.options, layout.sheet.marks.hidden
    lines = [line for line in layout.lines if line[0] in hidden] if hidden else []
    if lines and options.hidden_rows == "skip":
        layout.note(lines, "hidden row")
        layout.lines = [line for line in layout.lines if line[0] not in hidden]
    elif lines and options.hidden_rows is None:
        origin().warn(
            f"{layout.name}, {listed(lines)}: hidden or filtered out on the sheet, but read; write "
            f"{options.hint(hidden_rows='skip')} to leave such rows out, or {options.setting('hidden_rows', 'keep')}"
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
