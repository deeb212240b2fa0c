"""How large a table may be."""

MOST_MEGABYTES = 512  # of a file, and of a workbook or Parquet file once unpacked
MOST_ROWS = 2_000_000
MOST_COLUMNS = 16_384
MOST_CELLS = 30_000_000
HEAD = 100  # the header is among this many first rows
