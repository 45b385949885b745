"""The one reader of users' tables, whatever saved them."""

from gateclock.spreadsheets.header import Column
from gateclock.spreadsheets.reader import read_table
from gateclock.spreadsheets.settings import DEFAULT_FORMAT, TableFormat
from gateclock.spreadsheets.table import Table

__all__ = ["DEFAULT_FORMAT", "Column", "Table", "TableFormat", "read_table"]
