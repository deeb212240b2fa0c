"""A sheet as a header and rows of data, with the record of what has been left out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from leapmc.errors import InputError
from leapmc.inputs import dates
from leapmc.inputs.origin import origin
from leapmc.inputs.record import LeftOut, TableRecord
from leapmc.inputs.tables import header
from leapmc.inputs.tables.cells import Converter, Fault
from leapmc.inputs.tables.columns import squeezed
from leapmc.inputs.tables.header import is_word
from leapmc.inputs.tables.limits import HEAD
from leapmc.inputs.tables.options import RowChoice
from leapmc.inputs.tables.sheet import Line, Sheet

_MAX_NAMED = 5  # rows in one warning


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
        return self._kept.has(*line)

    @cached_property
    def _kept(self) -> RowChoice:
        return RowChoice(self.sheet.options.keep_rows)

    def drop(self, lines: Sequence[Line], reason: str) -> None:
        """Take rows out of the data without a warning, where there is no doubt about them."""
        if lines:
            self.note(lines, reason)
            numbers = {number for number, _ in lines}
            self.lines = [line for line in self.lines if line[0] not in numbers]

    def note(self, lines: Sequence[Line], reason: str) -> None:
        """Record rows that are not among the data."""
        self.record.left_out += [LeftOut(number, reason, label(cells)) for number, cells in lines]

    def leave_out(self, lines: Sequence[Line], reason: str, remark: str = "") -> None:
        """Take rows out of the data, and say so. `reason` is a noun such as "total"."""
        lines = [line for line in lines if not self.is_kept(line)]
        if not lines:
            return
        self.drop(lines, reason)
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
        """Refuse a table that starts with its figures."""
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
        renamed = renamer(self.sheet)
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


def renamer(sheet: Sheet) -> Callable[[Any], Any]:
    """The header that the options `rename` and `ignore` make of a cell."""
    renamed = {squeezed(old): new for old, new in sheet.options.rename.items()}
    renamed |= {squeezed(each): "" for each in sheet.options.ignore}
    return lambda cell: renamed.get(squeezed(cell), cell) if renamed else cell
