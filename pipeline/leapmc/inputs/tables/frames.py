"""pandas frames and Parquet files, whose cells have types already."""

import sys
from collections.abc import Iterator, Sequence
from typing import Any

from leapmc.errors import InputError
from leapmc.inputs.tables.limits import MOST_CELLS, MOST_MEGABYTES, MOST_ROWS


def is_frame(source: Any) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(source, pandas.DataFrame)


def of_frame(frame: Any) -> Iterator[tuple[int, Sequence[Any]]]:
    """Rows count from 1. An index of labels or dates is the first column."""
    if list(frame.columns) == list(frame.index) == list(range(len(frame))):  # a bare matrix
        frame = frame.set_axis([""] * len(frame), axis="columns")
    series = [frame.iloc[:, i] for i in range(frame.shape[1])]
    headers = [str(header).strip() for header in frame.columns]
    for level, name in reversed(list(enumerate(frame.index.names))):
        index = frame.index.get_level_values(level)
        labels = name is not None or index.dtype.kind not in "iu" or list(index) == list(frame.columns)
        if labels and str(name) not in headers:
            series.insert(0, index.to_series())
            headers.insert(0, "" if name is None else str(name))
    columns = []
    for column in series:
        # A single-precision 0.1 means 0.1, not 0.10000000149.
        single = str(column.dtype).lower() == "float32"
        cells = [float(str(x)) for x in column.to_numpy("float32", na_value=0)] if single else column.tolist()
        columns.append(["" if empty else _cell(x) for x, empty in zip(cells, column.isna().tolist(), strict=True)])
    yield 0, headers
    yield from enumerate(zip(*columns, strict=True), 1)


def _cell(value: Any) -> Any:
    if hasattr(value, "tolist"):
        return value.tolist()
    return value.strip() if isinstance(value, str) else value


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
