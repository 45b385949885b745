"""Some units' awards in all markets, from a day's tables."""

from collections.abc import Callable, Container, Iterator
from math import isnan
from typing import Any

from gateclock.domain.gate import RESERVE_DOWN
from gateclock.domain.logs import BALANCING, DAY_AHEAD
from gateclock.domain.scenario import Scenario
from gateclock.live.messages import Award

Row = dict[str, Any]


def awards_of(
    scenario: Scenario, rows: Callable[[str], list[Row]], units: Container[str]
) -> Iterator[Award]:
    def of_units(table: str) -> list[Row]:
        return [row for row in rows(table) if row["unit"] in units]

    def prices(table: str) -> dict[tuple[int, str], float | None]:
        return {(row["period"], row["zone"]): row["price"] for row in rows(table)}

    price = prices("prices")
    for row in of_units("awards"):
        paid = row["own_price"]
        if paid is None or isnan(paid):
            paid = price[row["period"], row["zone"]]
        yield Award(**row, market=DAY_AHEAD, price=paid)
    listed = [_unsigned(row) for row in of_units("trades")]
    last = {_key(award): award for award in listed}
    for row in map(_unsigned, of_units("clipped")):
        if _key(row) not in last:
            listed.append(last.setdefault(_key(row), row | {"mw": 0}))
        last[_key(row)]["clipped_mw"] = last[_key(row)].get("clipped_mw", 0) + row["mw"]
    yield from (Award(**row) for row in listed)
    price, as_bid = prices("balancing"), scenario.balancing.pricing == "pay_as_bid"
    for row in of_units("activations"):
        paid = row["offer_price"] if as_bid else price[row["period"], row["zone"]]
        yield Award(**_unsigned(row), market=BALANCING, price=paid)


def _unsigned(row: Row) -> Row:
    sells = row["mw"] > 0 and row.get("product") != RESERVE_DOWN
    return row | {"side": "sell" if sells else "buy", "mw": abs(row["mw"])}


def _key(row: Row) -> tuple[object, ...]:
    return row["auction"], row["period"], row["unit"], row["side"]
