"""Read another tool's table as one of ours: its columns' names, its words, and what it lacks."""

import unicodedata
from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated

import numpy as np
import orjson
from pydantic import BeforeValidator

from gateclock.domain.errors import InputError, suggest
from gateclock.domain.fields import Model
from gateclock.spreadsheets.header import Cell, Column, Title, text_of
from gateclock.spreadsheets.measures import measure_of
from gateclock.spreadsheets.numbers import parse_number, shifted
from gateclock.spreadsheets.table import Cells, Table


def _as_cell(value: object) -> object:
    return value if isinstance(value, str | None) else orjson.dumps(value).decode()


_Text = Annotated[str | None, BeforeValidator(_as_cell)]


class Translation(Model):
    """How a table in another layout is read."""

    columns: dict[str, _Text] | None = None
    """For each of our columns, the table's header or its number from 1. `null` leaves one out."""
    values: dict[str, dict[str, _Text]] | None = None
    """For each of our columns, what to read in place of its words. `null` empties a cell."""
    defaults: dict[str, _Text] | None = None
    """What to read where a column is missing, or its cell is empty."""
    where: dict[str, str] | None = None
    """Keeps the rows that have these values under these headers."""

    def sought(self, columns: Sequence[Column], name: str) -> list[Column]:
        """The columns to look for in the table called `name`."""
        known, named = [column.name for column in columns], self.columns or {}
        for setting in ("columns", "values", "defaults"):
            for ours in (ours for ours in getattr(self, setting) or () if ours not in known):
                raise InputError(f"{name}: `{setting}` names {ours!r}; {suggest(ours, known)}")
        filters = [Column(f"where {title}", title=title) for title in self.where or ()]
        return filters + [
            column._replace(
                title=named.get(column.name),
                required=column.required and column.name not in (self.defaults or ()),
            )
            for column in columns
            if named.get(column.name, "") is not None
        ]

    def applied(self, table: Table, columns: Sequence[Column]) -> Table:
        for ours in (ours for ours in self.values or () if ours not in table):
            raise InputError(f"{table.name}: has no {ours!r} for `values`; add it to `columns`")
        for title, value in (self.where or {}).items():
            table = table.rows_with(f"where {title}", value)
        changed = {name: cells for name, cells in table.columns.items() if name[:6] != "where "}
        for column in columns:
            words = (self.values or {}).get(column.name, {})
            default = (self.defaults or {}).get(column.name)
            if words or default:
                codes = np.zeros(len(table), dtype=np.int64)
                empty = Cells(Title(column.name, "", ""), -1, column.numeric, codes, [""])
                changed[column.name] = _translated(changed.get(column.name, empty), words, default)
        return replace(table, columns=changed)


def _translated(cells: Cells, words: dict[str, str | None], default: str | None) -> Cells:
    meanings = {_folded(word): meaning for word, meaning in words.items()}
    measure = measure_of(cells.title.unit)

    def read(cell: Cell) -> Cell:
        text = text_of(cell)
        if text and _folded(text) not in meanings:
            return cell
        meaning = words.get(text, meanings.get(_folded(text))) or default or ""
        # A number in a setting is in our units and has a decimal point, whatever the file's have.
        numbers, unit = parse_number(meaning)
        if cells.numeric and "." in numbers and not unit:
            return shifted(numbers["."], -measure.power if measure else 0)
        return meaning

    return cells._replace(distinct=list(map(read, cells.distinct)))


def _folded(word: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", word).casefold().split())
