"""One reader for every table: CSV, TSV, xlsx, Parquet and pandas frames, as people save them."""

from leapmc.inputs.tables.field import Table
from leapmc.inputs.tables.reader import Rows, read_table
from leapmc.inputs.tables.sheet import is_table

__all__ = ["Rows", "Table", "is_table", "read_table"]
