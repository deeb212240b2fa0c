"""pandas frames and Parquet files, whose cells have types already."""

import re
import sys
import uuid
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from leapmc.errors import InputError
from leapmc.inputs.tables.limits import MOST_CELLS, MOST_MEGABYTES, MOST_ROWS

# The types of fewer than 64 bits, as NumPy, pandas and Arrow name them.
_NARROW = re.compile(r"float32|float16|halffloat|\bfloat(?=[\[>,])")


def is_frame(source: Any) -> bool:
    """Whether this is a pandas frame or an Arrow table. Neither library is imported to find out."""
    kinds = (("pandas", "DataFrame"), ("pyarrow", "Table"))
    return any(isinstance(source, getattr(sys.modules.get(module), name, ())) for module, name in kinds)


def of_frame(frame: Any) -> Iterator[tuple[int, Sequence[Any]]]:
    """Rows count from 1, and each level of the header is a row 0. An index of labels or dates is the first column."""
    if hasattr(frame, "to_pandas"):
        frame = frame.to_pandas(integer_object_nulls=True)
    if list(frame.columns) == list(frame.index) == list(range(len(frame))):  # a bare matrix
        frame = frame.set_axis([""] * len(frame), axis="columns")
    series = [frame.iloc[:, i] for i in range(frame.shape[1])]
    levels = [frame.columns.get_level_values(level) for level in range(frame.columns.nlevels)]
    headers = [[str(_cell(header)) for header in level] for level in levels]
    for level, name in reversed(list(enumerate(frame.index.names))):
        index = frame.index.get_level_values(level)
        labels = name is not None or index.dtype.kind not in "iu" or list(index) == list(frame.columns)
        if labels and str(name) not in headers[0]:
            series.insert(0, index.to_series())
            for row in headers:
                row.insert(0, "" if name is None else str(name))
    yield from ((0, row) for row in headers)
    yield from enumerate(zip(*map(_cells, series), strict=True), 1)


def _cells(column: Any) -> list[Any]:
    kind = column.dtype.categories.dtype if hasattr(column.dtype, "categories") else column.dtype
    if str(kind).startswith("period"):
        column = column.dt.to_timestamp()
    cells = column.tolist()
    if narrow := _NARROW.search(str(kind).lower()):
        width = np.float16 if narrow[0] in ("float16", "halffloat") else np.float32
        cells = [_widened(cell, width) for cell in cells]
    return ["" if empty else _cell(x) for x, empty in zip(cells, column.isna().tolist(), strict=True)]


def _widened(cell: Any, width: Any) -> Any:
    """A single-precision 0.1 means 0.1, not 0.10000000149."""
    if isinstance(cell, list):
        return [_widened(item, width) for item in cell]
    return float(str(width(cell))) if isinstance(cell, float | np.floating) else cell


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, bytes):
        return _decoded(value)
    if not hasattr(value, "tolist"):
        return value
    if getattr(value, "dtype", None) == np.float32:
        return _widened(value.tolist(), np.float32)
    return value.tolist()


def _decoded(data: bytes) -> str:
    """Some writers store text as bytes, padded to a fixed length. Other bytes are a UUID, or are shown in hex."""
    with suppress(UnicodeDecodeError):
        if (text := data.rstrip(b"\0").decode().strip()).isprintable():
            return text
    return str(uuid.UUID(bytes=data)) if len(data) == 16 else data.hex()


def of_parquet(data: bytes, name: str) -> Iterator[tuple[int, Sequence[Any]]]:
    try:
        import pandas  # noqa: F401
        import pyarrow.parquet
    except ImportError:
        raise InputError(f"{name}: to read Parquet, pip install 'leapmc[tables]'") from None
    try:
        file = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(data))
        about = file.metadata
        unpacked = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
        fits = about.num_rows <= min(MOST_ROWS, MOST_CELLS / about.num_columns) and unpacked <= MOST_MEGABYTES << 20
        frame = file.read(use_threads=False).to_pandas(integer_object_nulls=True, use_threads=False) if fits else None
    except Exception as error:  # a damaged file can raise anything
        raise InputError(f"{name} is not a readable Parquet file: {error}") from None
    if frame is None:
        raise InputError(f"{name} is past the limit of {MOST_ROWS:,} rows, {MOST_CELLS:,} cells or {MOST_MEGABYTES} MB")
    return of_frame(frame)
