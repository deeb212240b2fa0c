"""How large a table may be."""

from leapmc.errors import InputError

MOST_MEGABYTES = 512  # of a file, and of a workbook or Parquet file once unpacked
MOST_ROWS = 2_000_000
MOST_COLUMNS = 16_384
MOST_CELLS = 30_000_000
HEAD = 100  # the header is among this many first rows


def check_extent(name: str, rows: int, cells: int) -> None:
    if rows > MOST_ROWS or cells > MOST_CELLS:
        raise InputError(f"{name} is past the limit of {MOST_ROWS:,} rows or {MOST_CELLS:,} cells")
