"""Excel workbooks."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import Any

from leapmc.errors import InputError, suggest
from leapmc.inputs.tables.limits import HEAD, MOST_MEGABYTES, check_extent
from leapmc.inputs.tables.options import TableFile

UNCALCULATED = "a formula with no saved value"


class Padded(int):
    """A whole number that the sheet shows with leading zeros, as it does an id."""

    shown: str

    def __str__(self) -> str:
        return self.shown


def read(
    data: bytes, name: str, options: TableFile, score: Callable[[Sequence[Any]], int]
) -> tuple[str, Iterator[tuple[int, Sequence[Any]]]]:
    """The name of the chosen sheet, for messages, and its rows."""
    try:
        from openpyxl import load_workbook
    except ImportError:
        raise InputError(f"{name}: to read xlsx, pip install 'leapmc[tables]'") from None
    try:
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist()) > MOST_MEGABYTES << 20:
            raise InputError(f"{name} unpacks to more than the limit of {MOST_MEGABYTES} MB")
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            book = load_workbook(io.BytesIO(data), read_only=True)
            title = _choose(book, name, options, score)
            rows = list(_rows(book[title], name))
            if any(UNCALCULATED in row for row in rows):
                saved = load_workbook(io.BytesIO(data), read_only=True, data_only=True)
                for row, values in zip(rows, _rows(saved[title], name), strict=True):
                    row[:] = [old if new is None else new for old, new in zip(row, values, strict=True)]
    except InputError:
        raise
    except Exception as error:  # a damaged file can raise anything
        raise InputError(f"{name} is not a readable xlsx workbook ({error}); save it as xlsx or CSV") from None
    lines = (["" if cell is None else cell for cell in row] for row in rows)
    return f"{name}, sheet '{title}'" if len(book.worksheets) > 1 else name, enumerate(lines, 1)


def _choose(book: Any, name: str, options: TableFile, score: Callable[[Sequence[Any]], int]) -> str:
    titles: list[str] = [sheet.title for sheet in book.worksheets]
    if options.sheet is not None:
        for keys in ([title.strip().lower() for title in titles], [str(i + 1) for i in range(len(titles))]):
            if (wanted := str(options.sheet).strip().lower()) in keys:
                return titles[keys.index(wanted)]
        raise InputError(f"{name} has no sheet '{options.sheet}'; {suggest(str(options.sheet), titles)}", "sheet")
    merits = {}
    for title in titles:
        head = [row for row in islice(_rows(book[title], name), HEAD) if any(cell is not None for cell in row)]
        if head and book[title].sheet_state == "visible":
            has_numbers = any(isinstance(cell, int | float) for row in head for cell in row)
            merits[title] = min(max(map(score, head)), 2), has_numbers
    best = [title for title, merit in merits.items() if merit == max(merits.values())] or titles[:1]
    if len(best) > 1:
        setting = options.hint(f'sheet = "{best[0]}"')
        raise InputError(f"{name} has several sheets that could be meant ({', '.join(best)}); write {setting}")
    return best[0]


def _rows(sheet: Any, name: str) -> Iterator[list[Any]]:
    sheet.reset_dimensions()  # some writers state them wrongly
    total = 0
    for number, row in enumerate(sheet.iter_rows()):
        total += len(row)
        check_extent(name, number, total)
        yield [_value(cell) for cell in row]


def _value(cell: Any) -> Any:
    value = cell.value
    if cell.data_type == "f":
        return UNCALCULATED
    if value is None:
        return "" if cell.data_type == "str" else None  # a formula may give empty text
    if type(value) is int and re.fullmatch("00+", cell.number_format or ""):
        value = Padded(value)
        value.shown = f"{int(value):0{len(cell.number_format)}}"
    return value.strip() if isinstance(value, str) else value
