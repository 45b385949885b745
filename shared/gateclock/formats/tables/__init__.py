"""The one reader of users' tables, whatever saved them."""

from gateclock.formats.tables.header import Column
from gateclock.formats.tables.reader import read_table
from gateclock.formats.tables.settings import DEFAULT_FORMAT, TableFormat
from gateclock.formats.tables.table import Table

__all__ = ["DEFAULT_FORMAT", "Column", "Table", "TableFormat", "read_table"]
