"""Digests of a run folder's tables, without the columns that hold wall times."""

import json
from hashlib import sha256
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

import gateclock

RELEASED = Path(__file__).with_name("released")
DERIVED = ("units", "economics", "line_flows")


def released_digests(version):
    """By scenario, table and column: what the release with that version of the run folder gave."""
    return json.loads((RELEASED / f"digests-{version}.json").read_text())


def renewed_digests(kind, name):
    """The last release's for one of its `scenarios` or `runs`, as corrections have left them."""
    renewed = json.loads((RELEASED / "renewed.json").read_text())[kind].get(name, {})
    released = released_digests(2)[name]
    return {table: columns | renewed.get(table, {}) for table, columns in released.items()}


def stored_table(folder, name):
    files = sorted(folder.glob(f"days/*/{name}.parquet"))
    table = pa.concat_tables([pq.read_table(file) for file in files], promote_options="default")
    timed = [each for each in table.column_names if each.endswith("_ms") or each == "wall_us"]
    return table.drop_columns(timed)


def digest(column):
    return sha256(json.dumps(column.to_pylist(), default=str).encode()).hexdigest()[:12]


def digests(folder):
    """By table and column, so that a later release may add either."""
    # Incidents tell of the processes, and not of the market.
    names = sorted({file.stem for file in folder.glob("days/*/*.parquet")} - {"incidents"})
    tables = {name: stored_table(folder, name) for name in names}
    run = gateclock.open_run(folder)
    tables |= {name: pa.Table.from_pandas(run[name], preserve_index=False) for name in DERIVED}
    return {
        name: {column: digest(table[column]) for column in table.column_names}
        for name, table in tables.items()
    }


def differences(folder, released):
    """The columns, as `table.column`, that no longer have their `released` digests."""
    found = digests(folder)
    return [
        f"{table}.{column}"
        for table, columns in released.items()
        for column, digest in columns.items()
        if found[table][column] != digest
    ]
