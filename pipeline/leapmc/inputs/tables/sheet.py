"""Any source of a table as numbered rows of cells, before a header is known."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from leapmc.errors import InputError
from leapmc.inputs.files import decode, read_bytes
from leapmc.inputs.origin import origin
from leapmc.inputs.tables import delimited, frames, workbook
from leapmc.inputs.tables.limits import MOST_COLUMNS, MOST_MEGABYTES, check_extent
from leapmc.inputs.tables.options import TableFile

Line = tuple[int, Sequence[Any]]  # a row's number as its user sees it, and its cells; an empty cell is ""


@dataclass
class Sheet:
    name: str
    options: TableFile
    lines: Iterator[Line]  # none is empty
    delimiter: str | None = None
    guessed_encoding: str | None = None
    has_header: bool = False  # whether the first line is known to be the header
    marks: workbook.Marks = field(default_factory=workbook.Marks)
    source: Any = None  # as the job gives it


def is_table(source: Any) -> bool:
    """Whether this is a path, a `{file = ...}` reference or a frame, as against rows written inline."""
    named = isinstance(source, str | os.PathLike) or (isinstance(source, Mapping) and "file" in source)
    return named or frames.is_frame(source)


def open_sheet(source: Any, score: Callable[[Sequence[Any]], int] = lambda cells: 0) -> Sheet:
    """`score` counts the expected headers in a row. It picks the delimiter or the worksheet."""
    if not is_table(source):
        raise InputError('a table is the path of a file, or { file = "..." }')
    sheet = _open(source["file"] if isinstance(source, Mapping) else source, TableFile.of(source), score)
    sheet.source = source
    return sheet


def _open(file: Any, options: TableFile, score: Callable[[Sequence[Any]], int]) -> Sheet:
    if frames.is_frame(file):
        return Sheet("the frame", options, _filled(frames.of_frame(file), "the frame"), has_header=True)
    name, path = options.file, _locate(options.file)
    data = read_bytes(path, MOST_MEGABYTES)
    if path not in origin().files:
        origin().files.append(path)
    if data.startswith(b"PK\x03\x04"):
        name, lines, marks = workbook.read(data, name, options, score)
        return Sheet(name, options, _filled(lines, name), marks=marks)
    if options.sheet is not None:
        raise InputError(f"{name} is not an xlsx workbook, so it has no sheets", "sheet")
    if data.startswith(b"PAR1") and b"\0" in data:
        return Sheet(name, options, _filled(frames.of_parquet(data, name), name), has_header=True)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name} is an old or password-protected Excel file; save it as plain xlsx or CSV")
    text, guessed = decode(data, name, options.encoding)
    delimiter = options.delimiter or delimited.find_delimiter(text, score)
    return Sheet(name, options, _filled(delimited.read(text, delimiter, name), name), delimiter, guessed)


def _locate(file: str) -> Path:
    path = origin().folder / (os.path.expanduser(file) if file.startswith("~/") else file)
    # A job written on Windows may run elsewhere.
    return path if os.path.exists(path) else Path(str(path).replace("\\", "/"))


def _filled(lines: Iterable[Line], name: str) -> Iterator[Line]:
    total = 0
    for number, cells in lines:
        total += len(cells)
        if len(cells) > MOST_COLUMNS:
            raise InputError(f"{name}, row {number}: more than the limit of {MOST_COLUMNS:,} columns")
        check_extent(name, number, total)
        if cells.count("") < len(cells) or number == 0:
            yield number, cells
