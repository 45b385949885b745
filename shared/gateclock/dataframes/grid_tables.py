"""The tables of lines, nodes and a flow-based domain, from files and from DataFrames."""

from typing import Any

import numpy as np

from gateclock.dataframes.bid_tables import MAX_PERIOD
from gateclock.domain.errors import all_of
from gateclock.spreadsheets import Column, Table
from gateclock.spreadsheets.table import Objects

LINE_COLUMNS = (
    Column("name", ("line", "id")),
    Column("from", ("from node", "from bus", "source")),
    Column("to", ("to node", "to bus", "target")),
    Column("reactance", ("x",), numeric=True),
    Column("mw", ("limit", "capacity", "rating"), numeric=True),
    Column("shift", required=False, numeric=True),
)
NODE_COLUMNS = (Column("node", ("bus",)), Column("zone"))
DOMAIN_COLUMNS = (
    Column("name"),
    Column("ram_mw", ("ram",), numeric=True),
    Column("period", required=False, numeric=True),
)
_EMPTY = ("", "inf")


def line_columns(table: Table) -> dict[str, Objects]:
    """The columns of a table of lines, in which an empty limit or shift is NaN."""
    readers: dict[str, Any] = {
        name: lambda name=name: table.names(name) for name in ("name", "from", "to")
    }
    readers["reactance"] = lambda: table.numbers("reactance")
    readers["mw"] = lambda: table.numbers("mw", "power", missing=_EMPTY)
    if "shift" in table:
        readers["shift"] = lambda: table.numbers("shift", missing=_EMPTY)
    return all_of(readers)


def node_columns(table: Table) -> dict[str, Objects]:
    return {name: table.names(name) for name in ("node", "zone")}


def domain_columns(table: Table) -> dict[str, Objects]:
    """The columns of a flow-based domain: `name`, `ram_mw`, `period` and one for each zone.

    An empty period is NaN, and an empty cell of a zone is 0.
    """
    columns: dict[str, Objects] = {
        "name": table.names("name"),
        "ram_mw": table.numbers("ram_mw", "power"),
    }
    if "period" in table:
        periods = table.counts("period", MAX_PERIOD, blank=True)
        columns["period"] = np.where(periods, periods, np.nan)
    zones = [name for name in table.columns if name not in columns]
    return columns | {zone: np.nan_to_num(table.numbers(zone, missing=("",))) for zone in zones}


def rows_of(columns: dict[str, Objects]) -> list[dict[str, Any]]:
    """The columns as rows, without the cells that are NaN (the one value unequal to itself)."""
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    return [
        {name: cell for name, cell in zip(columns, row, strict=True) if cell == cell}
        for row in rows
    ]


def with_ptdf(row: dict[str, Any]) -> dict[str, Any]:
    """A row of a domain's table, as a `DomainRow` has it."""
    fixed_columns = {column.name for column in DOMAIN_COLUMNS}
    ptdf = {zone: factor for zone, factor in row.items() if zone not in fixed_columns}
    return {key: cell for key, cell in row.items() if key in fixed_columns} | {"ptdf": ptdf}
