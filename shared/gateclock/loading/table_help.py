"""For a table in another tool's layout: one message, with settings to paste and complete."""

import re
from collections.abc import Sequence
from typing import Any

from gateclock.domain.errors import InputError
from gateclock.loading.settings import as_yaml
from gateclock.loading.shapes import TableFile
from gateclock.spreadsheets import Column, Table
from gateclock.spreadsheets.header import text_of

_BLANK = "FILL_IN"
_MOST_SHOWN = 60


def check_translation(table: Table, source: TableFile, columns: Sequence[Column], key: str) -> None:
    """Refuse a table that lacks a needed column, or holds words that are not ours."""
    lacking = [column for column in columns if column.required and column.name not in table]
    foreign = {
        column.name: {word: _likely(word, column.words) for word in words[:_MOST_SHOWN]}
        for column in columns
        if column.words and column.name in table and (words := _foreign(table, column))
    }
    # One unknown word is more likely a slip, which the check of its row explains.
    if not lacking and sum(map(len, foreign.values())) < 2:
        return
    causes = [f"no column {column.name!r}" for column in lacking]
    causes += [
        f"{table.columns[column.name].title.text!r} is read as the {column.name}, which is one of "
        f"{', '.join(column.words)}"
        for column in columns
        if column.name in foreign
    ]
    asked = [c for c in columns if c.name not in table and (c.required or c.usual)]
    added: dict[str, dict[str, Any]] = {
        "columns": {column.name: _BLANK for column in asked if column.name != "zone"},
        "values": {
            name: {**(source.values or {}).get(name, {}), **foreign[name]} for name in foreign
        },
        "defaults": {column.name: _BLANK for column in asked if column.name == "zone"},
    }
    given = source.model_dump(exclude_unset=True)
    given |= {name: (given.get(name) or {}) | more for name, more in added.items() if more}
    block = "".join(f"\n  {name}: {as_yaml(value)}" for name, value in given.items())
    raise InputError(
        f"{table.name}: {'; '.join(causes)}. Its columns are "
        f"{', '.join(map(repr, table.titles[:_MOST_SHOWN]))}. Paste this into the scenario, and "
        f"replace each {_BLANK}. `columns` takes the table's headers, and `defaults` a value for "
        f"every row:\n\n{key}:" + re.sub(r'"(?!null")([A-Za-z][\w.]*)"', r"\1", block)
    )


def _foreign(table: Table, column: Column) -> list[str]:
    texts = dict.fromkeys(map(text_of, table.columns[column.name].distinct))
    return [text for text in texts if text and text.casefold() not in column.words]


def _likely(word: str, ours: tuple[str, ...]) -> str:
    """The one of our words that is part of theirs, as `coal` is of `Hard Coal`."""
    found = set(re.findall("[a-z]+", word.casefold())).intersection(ours)
    return found.pop() if len(found) == 1 else _BLANK
