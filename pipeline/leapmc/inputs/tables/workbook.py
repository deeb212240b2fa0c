"""Excel workbooks."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import islice
from typing import Any

from leapmc.errors import InputError, suggest
from leapmc.inputs.tables import numerals
from leapmc.inputs.tables.limits import HEAD, MOST_MEGABYTES, check_extent
from leapmc.inputs.tables.options import TableFile

UNCALCULATED = "a formula with no saved value"

# openpyxl gives merges and hidden rows only if it loads a whole sheet, at ten times the memory.
_MERGE = re.compile(rb'<(?:\w+:)?mergeCell\s[^>]{0,200}?ref="([A-Z]{1,3}[0-9]{1,7}:[A-Z]{1,3}[0-9]{1,7})"')
_HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row\s[^>]{0,400}?hidden="(?:1|true)"[^>]{0,400}>')
_RECALCULATE = re.compile(rb'fullCalcOnLoad="(?:1|true)"')
_SUM = re.compile(r"=\+?(?:SUM\(|SUBTOTAL\((?:9|109),|(?:_xlfn\.)?AGGREGATE\(9,[0-7],)([^()!]+)\)", re.I)
_RANGE = re.compile(r"([A-Z]{1,3})[0-9]+:([A-Z]{1,3})[0-9]+")


class Padded(int):
    """A whole number that the sheet shows with leading zeros, as it does an id."""

    shown: str

    def __str__(self) -> str:
        return self.shown


class Share(float):
    """A fraction that the sheet shows in percent or basis points, so that no unit in its header applies to it again."""


@dataclass
class Marks:
    """What a worksheet says about its rows besides their values. Rows count from 1 and columns from 0."""

    sums: set[int] = field(default_factory=set)  # rows with a formula that adds up its own column
    hidden: set[int] = field(default_factory=set)
    merged: dict[int, int] = field(default_factory=dict)  # columns with a number merged down rows: the first such row
    others: list[str] = field(default_factory=list)  # the workbook's other sheets, the likeliest first


def read(
    data: bytes, name: str, options: TableFile, score: Callable[[Sequence[Any]], int]
) -> tuple[str, Iterator[tuple[int, Sequence[Any]]], Marks]:
    """The name of the chosen sheet, for messages, its rows, and its marks."""
    try:
        from openpyxl import load_workbook
    except ImportError:
        raise InputError(f"{name}: to read xlsx, pip install 'leapmc[tables]'") from None
    marks = Marks()
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        if sum(part.file_size for part in archive.infolist()) > MOST_MEGABYTES << 20:
            raise InputError(f"{name} unpacks to more than the limit of {MOST_MEGABYTES} MB")
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            book = load_workbook(io.BytesIO(data), read_only=True)
            title, *marks.others = _ranked(book, name, options, score)
            rows = list(_rows(book[title], name, marks))
            if any(UNCALCULATED in row for row in rows):
                saved = load_workbook(io.BytesIO(data), read_only=True, data_only=True)
                _take_saved_values(rows, _rows(saved[title], name, Marks()), _awaits_calculation(archive))
        xml = archive.read(book[title]._worksheet_path)
        _fill_merges(rows, _MERGE.findall(xml), name, marks)
        marks.hidden = {int(n) for tag in _HIDDEN_ROW.findall(xml) for n in re.findall(rb'\sr="([0-9]+)"', tag)}
    except InputError:
        raise
    except Exception as error:  # a damaged file can raise anything
        raise InputError(f"{name} is not a readable xlsx workbook ({error}); save it as xlsx or CSV") from None
    lines = (["" if cell is None else cell for cell in row] for row in rows)
    return f"{name}, sheet '{title}'" if marks.others else name, enumerate(lines, 1), marks


def _awaits_calculation(archive: zipfile.ZipFile) -> bool:
    """Writers that cannot calculate, such as XlsxWriter, save 0 for each formula and ask the spreadsheet to do it."""
    parts = [name for name in archive.namelist() if name.endswith("workbook.xml")]
    return any(_RECALCULATE.search(archive.read(part)) for part in parts)


def _take_saved_values(rows: list[list[Any]], saved: Iterator[list[Any]], distrust_zero: bool) -> None:
    for row, values in zip(rows, saved, strict=True):
        for i, value in enumerate(values):
            if row[i] == UNCALCULATED and value is not None and not (distrust_zero and value in (0, "0")):
                row[i] = value


def _fill_merges(rows: list[list[Any]], ranges: Sequence[bytes], name: str, marks: Marks) -> None:
    """Only the first cell of a merged range has its value. Text spreads down alone, since titles are merged across."""
    from openpyxl.utils import range_boundaries

    written = [any(cell is not None for cell in row) for row in rows] if ranges else []
    total = 0
    for each in ranges:
        left, top, right, bottom = range_boundaries(each.decode())
        if top > len(rows) or left > len(rows[top - 1]) or (value := rows[top - 1][left - 1]) is None:
            continue
        bottom = min(bottom, len(rows))
        if isinstance(value, str) and value != UNCALCULATED:
            right = left
        total += (bottom - top + 1) * right
        check_extent(name, bottom, total)
        for number in range(top, bottom + 1):
            if written[number - 1]:  # a record that is merged in every column stays one row
                row = rows[number - 1]
                row.extend([None] * (right - len(row)))
                row[left - 1 : right] = [value] * (right - left + 1)
                if number > top and isinstance(value, int | float):
                    marks.merged.setdefault(left - 1, top)


def _ranked(book: Any, name: str, options: TableFile, score: Callable[[Sequence[Any]], int]) -> list[str]:
    """The titles of the sheets: the one to read, and then the others by how many expected headers they have."""
    titles: list[str] = [sheet.title for sheet in book.worksheets]
    if len(titles) == 1 and options.sheet is None:
        return titles
    scores, figures, filled = {}, {}, {}
    for title in titles:
        head = [["" if x is None else x for x in row] for row in islice(_rows(book[title], name, Marks()), HEAD)]
        filled[title] = any(cell != "" for row in head for cell in row)
        scores[title] = max(map(score, filter(None, head)), default=0)
        figures[title] = sum(isinstance(cell, int | float) or cell == UNCALCULATED for row in head for cell in row)
    ranked = sorted(titles, key=lambda title: (scores[title], figures[title]), reverse=True)
    if options.sheet is not None:
        chosen = _named(titles, options.sheet, name)
    else:
        visible = [title for title in ranked if book[title].sheet_state == "visible" and filled[title]] or ranked[:1]
        with_figures = [title for title in visible if figures[title]]
        if with_figures and (scores[with_figures[0]] >= min(scores[visible[0]], 2)):
            visible = with_figures
        chosen = visible[0]
        rivals = [title for title in visible if 2 * scores[title] > scores[chosen] or not scores[chosen]]
        if len(rivals) > 1:
            listed = ", ".join(title for title in titles if title in rivals)
            raise InputError(
                f"{name} has several sheets that could be meant ({listed}); write {options.hint(sheet=chosen)}"
            )
    return [chosen, *(title for title in ranked if title != chosen)]


def _named(titles: list[str], sheet: str | int, name: str) -> str:
    wanted = str(sheet).strip().lower()
    for keys in ([title.strip().lower() for title in titles], [str(i + 1) for i in range(len(titles))]):
        if wanted in keys:
            return titles[keys.index(wanted)]
    raise InputError(f"{name} has no sheet '{sheet}'; {suggest(str(sheet), titles)}", "sheet")


def _rows(sheet: Any, name: str, marks: Marks) -> Iterator[list[Any]]:
    sheet.reset_dimensions()  # some writers state them wrongly
    total = 0
    for number, row in enumerate(sheet.iter_rows(), 1):
        total += len(row)
        check_extent(name, number, total)
        values = [_value(cell) for cell in row]
        if UNCALCULATED in values and any(_adds_up_its_column(cell) for cell in row if cell.data_type == "f"):
            marks.sums.add(number)
        yield values


def _adds_up_its_column(cell: Any) -> bool:
    formula = str(cell.value).replace("$", "")
    found = _SUM.fullmatch(formula.replace(", ", ","))
    if found is None:
        return False
    if "[" in found[1]:  # the totals row of an Excel table
        return "SUBTOTAL" in formula.upper()
    return (cell.column_letter, cell.column_letter) in _RANGE.findall(found[1].upper())


def _value(cell: Any) -> Any:
    value = cell.value
    if cell.data_type == "f":
        return UNCALCULATED
    if value is None:
        return "" if cell.data_type == "str" else None  # a formula may give empty text
    if type(value) not in (int, float):
        return value.strip() if isinstance(value, str) else value
    style = cell.number_format or ""
    if type(value) is int and re.fullmatch("00+", style):
        padded = Padded(value)
        padded.shown = f"{value:0{len(style)}}"
        return padded
    places = _places_to_shift(style)
    return value if places is None else Share(numerals.shifted(value, places))


@lru_cache(maxsize=256)
def _places_to_shift(style: str) -> int | None:
    """For the format of a share. `0%` shows a fraction as a percentage, but `0"%"` only adds the sign to the figure."""
    literal = r'"[^"]*"|\\.'
    style = re.sub(r"[_*].", "", style.partition(";")[0])  # padding as wide as a character, which is not shown
    if "%" in re.sub(literal, "", style):
        return 0
    text = "".join(re.findall(literal, style)).replace("\\", "").replace('"', "").strip().lower()
    return {"%": 2, "bp": 4, "bps": 4}.get(text.removesuffix("p.a.").strip())
