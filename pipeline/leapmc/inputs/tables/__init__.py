"""One reader for every table: CSV, TSV, xlsx, Parquet and pandas frames, as people save them."""

from leapmc.inputs.tables.field import Table as Table
from leapmc.inputs.tables.reader import Rows as Rows
from leapmc.inputs.tables.reader import read_table as read_table
from leapmc.inputs.tables.sheet import is_table as is_table
