import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from gateclock.domain.errors import RunError
from gateclock.runs.verify import verify
from markets import recorded, scenario


def remove(rows):
    del rows[0]


def alter(column, change):
    return lambda rows: rows[0].update({column: change(rows[0][column])})


@pytest.mark.parametrize(
    ("table", "damage", "message"),
    [
        ("bids", remove, "auction da-2026-01-05: accepted is"),
        (
            "bids",
            alter("bid", lambda bid: bid.replace(b"sim-", b"sin-")),
            "not those that it was cleared on",
        ),
        ("bids", alter("received_at", lambda at: at.replace(hour=12)), "after its deadline"),
        ("ledger", remove, "ledger.parquet, row 1: entry 20260105-001-0001"),
        ("ledger", lambda rows: rows.pop(), "is missing"),
        ("ledger", lambda rows: rows.append(rows[0]), "should not be there"),
        ("ledger", alter("amount", lambda amount: amount + 0.01), "but recomputes as"),
        (
            "prices",
            alter("price", lambda _: 41),
            "period 1, zone z: price is 41.0, but recomputes as 40.0",
        ),
        ("awards", alter("mw", lambda mw: mw + 1), "awards.parquet, row 1"),
        ("readings", alter("metered_mw", lambda mw: mw + 1), "ledger.parquet"),
        ("readings", alter("unit", lambda _: "nobody"), "does not verify"),
    ],
)
def test_verify_names_the_first_difference(tmp_path, table, damage, message):
    run = recorded(scenario(cycles=2), tmp_path)
    assert verify(run).startswith("Verified 1 day")
    before = run.read_day(run.days[0], table)
    damage(rows := before.to_pylist())
    pq.write_table(
        pa.Table.from_pylist(rows, before.schema), tmp_path / f"days/2026-01-05/{table}.parquet"
    )
    with pytest.raises(RunError, match=message):
        verify(run)
