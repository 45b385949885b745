"""The one reader of users' tables, whatever saved them."""

from gateclock.tables.header import Column
from gateclock.tables.reader import read_table
from gateclock.tables.settings import DEFAULT_FORMAT, TableFormat
from gateclock.tables.table import Table

__all__ = ["DEFAULT_FORMAT", "Column", "Table", "TableFormat", "read_table"]
