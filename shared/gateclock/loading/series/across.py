"""A table with a day in each row and its hours across the columns, as one with a row for each."""

from dataclasses import replace

import numpy as np

from gateclock.spreadsheets import Table
from gateclock.spreadsheets.header import Cell, steps_across, text_of, title_of
from gateclock.spreadsheets.table import Cells


def stacked(table: Table, kept: list[str]) -> Table:
    """`kept` are the columns that tell the day. Empty cells give no row."""
    names = list(table.columns)
    kind, steps = steps_across(names)
    parts = [table.columns[names[place]] for place in steps]
    distinct = [cell for part in parts for cell in part.distinct]
    firsts = np.cumsum([0, *(len(part.distinct) for part in parts[:-1])])
    codes = np.column_stack([part.codes for part in parts]) + firsts
    rows, step = np.nonzero(np.array([bool(text_of(cell)) for cell in distinct])[codes])
    columns = {
        name: cells._replace(codes=cells.codes[rows])
        for name, cells in table.columns.items()
        if name in kept or not (cells.numeric or cells.place in steps)
    }
    labels: list[Cell] = list(steps.values())
    columns[kind] = Cells(title_of(kind), -1, False, step, labels)
    title = title_of("value")._replace(unit=parts[0].title.unit)
    columns["value"] = Cells(title, -1, True, codes[rows, step], distinct)
    long = replace(table, lines=table.lines[rows], columns=columns, _marks={})
    return long.select(np.ones(len(long), dtype=bool))
