"""The manual's page on a run's tables, made from their declarations."""

from collections.abc import Iterator, Sequence

from gateclock.economics.tables import DERIVED
from gateclock.runs.tables.catalog import TABLES
from gateclock.runs.tables.table import Column

_INTRODUCTION = """# Table reference

These are the tables of [a run](results.md). Signed power is injection, so consuming is negative.
*Since* is the version of the run folder that added a column. In an older folder it reads as empty.

This page is the output of `gateclock schema --tables`.
"""


def tables_page() -> str:
    lines = [_INTRODUCTION]
    for name, table in TABLES.items():
        lines += _section(name, table.meaning, table.columns, table.added)
    for name, derived in DERIVED.items():
        meaning = f"{derived.meaning} It is worked out when it is read, so every run has it."
        lines += _section(name, meaning, derived.columns, 1)
    return "\n".join(lines)


def _section(name: str, meaning: str, columns: Sequence[Column], added: int) -> Iterator[str]:
    yield f"## {name}\n\n{meaning}\n"
    yield "| Column | Type | Unit | Meaning | Since |\n| --- | --- | --- | --- | --- |"
    for column in columns:
        kind, since = column.kind, max(added, column.added)
        yield f"| `{column.name}` | {kind.name} | {kind.unit} | {column.meaning} | {since} |"
    yield ""
