"""Block and complex orders from the rows of a bid table."""

from collections.abc import Callable, Mapping
from typing import Any, NoReturn

from pydantic import ValidationError

from gateclock.domain.bids import first_error
from gateclock.domain.orders import Block, ComplexOrder, order_problem

# A row that fills in one of these belongs to the order of that name.
KIND_COLUMNS = ("block_order", "complex_order")
TEXT_COLUMNS = (*KIND_COLUMNS, "parent_block", "exclusive_group")
NUMBER_COLUMNS = ("min_ratio", "fixed_cost", "min_mw")

Row = dict[str, Any]
Refuse = Callable[[int, str], NoReturn]

# For each kind, the columns that hold for the whole order, and their keys in it.
_SHARED = {
    "block_order": {
        "side": "side",
        "price": "price",
        "min_ratio": "min_ratio",
        "parent_block": "parent",
        "exclusive_group": "group",
    },
    "complex_order": {"side": "side", "fixed_cost": "fixed_cost"},
}
_FOREIGN = {
    "block_order": ("complex_order", "fixed_cost", "min_mw"),
    "complex_order": ("min_ratio", "parent_block", "exclusive_group"),
}


def orders_from(rows: Mapping[int, Row], refuse: Refuse) -> list[Block | ComplexOrder]:
    """The orders of one unit's bid. `rows` are by their place in the table, without empty cells."""
    grouped: dict[tuple[str, str], dict[int, Row]] = {}
    for place, row in rows.items():
        kind = next(kind_column for kind_column in KIND_COLUMNS if kind_column in row)
        for column in _FOREIGN[kind]:
            if row.get(column):
                refuse(place, f"`{column}` does not go with `{kind}`; leave one of them empty")
        grouped.setdefault((kind, row[kind]), {})[place] = row
    orders = [
        _order(kind, name, order_rows, refuse) for (kind, name), order_rows in grouped.items()
    ]
    if problem := order_problem(orders):
        place = next(
            min(order_rows)
            for order, order_rows in zip(orders, grouped.values(), strict=True)
            if order.id == problem[0]
        )
        refuse(place, f"order {problem[0]!r}: {problem[1]}")
    return orders


def _order(kind: str, name: str, rows: dict[int, Row], refuse: Refuse) -> Block | ComplexOrder:
    keys: dict[str, Any] = {"id": name}
    minimum: dict[int, float] = {}
    for place, row in rows.items():
        for column, key in _SHARED[kind].items():
            if column in row and keys.setdefault(key, row[column]) != row[column]:
                refuse(
                    place,
                    f"order {name!r} has `{column}` {keys[key]} in an earlier row; give it one",
                )
        if row.get("min_mw"):
            minimum[row["period"]] = minimum.get(row["period"], 0) + row["min_mw"]
    try:
        if kind == "block_order":
            return Block(**keys, volumes=[(row["period"], row["mw"]) for row in rows.values()])
        steps = [(row["period"], row["price"], row["mw"]) for row in rows.values()]
        return ComplexOrder(**keys, steps=steps, minimum=list(minimum.items()))
    except ValidationError as error:
        refuse(min(rows), f"order {name!r}: {first_error(error)}")
