"""Block orders and scalable complex orders: as they are bid, and in integers for clearing."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import Field

from gateclock.domain.book import Ints
from gateclock.domain.errors import suggest
from gateclock.domain.fields import Model, Name
from gateclock.domain.money import KW_MINUTES_PER_MWH, exact, nearest, plain, to_kw

MOST_ORDERS_A_BID = 200

Period = Annotated[int, Field(ge=-(10**6), le=10**6)]
# A step of a bid: period, price, MW.
Step = tuple[Period, float, float]


class Block(Model):
    """One price, and a volume for each of its cycles, accepted at one ratio or not at all."""

    id: Name
    """Its name within the bid."""
    side: Literal["sell", "buy"] = "sell"
    price: float
    """Per MWh."""
    volumes: Annotated[list[tuple[Period, float]], Field(min_length=1, max_length=300)]
    """As `[period, mw]`."""
    min_ratio: float = 1
    """It is accepted from this share to all of it."""
    parent: Name | None = None
    """A block of the same bid, which must be accepted at least as far as this one."""
    group: Name | None = None
    """The ratios of a bid's blocks in one exclusive group add up to at most 1."""

    @property
    def steps(self) -> list[Step]:
        return [(period, self.price, mw) for period, mw in self.volumes]


class ComplexOrder(Model):
    """Steps that take part together or not at all, with minimum volumes and a fixed cost."""

    id: Name
    """Its name within the bid."""
    side: Literal["sell", "buy"] = "sell"
    steps: Annotated[list[Step], Field(min_length=1, max_length=10_000)]
    """As `[period, price, mw]`."""
    minimum: Annotated[list[tuple[Period, float]], Field(max_length=300)] = Field(
        default_factory=list
    )
    """The least that is accepted in each cycle if it takes part, as `[period, mw]`."""
    fixed_cost: float = 0
    """In currency. The order takes part only if its steps earn at least this."""


class Scale(NamedTuple):
    """Turns an order's prices into ticks, and its money into ticks times kW for one cycle."""

    tick: float
    cycle_minutes: int

    @property
    def currency(self) -> Fraction:
        """What one tick on one kW is worth over a cycle."""
        return exact(self.tick) * self.cycle_minutes / KW_MINUTES_PER_MWH


@dataclass(frozen=True, eq=False)
class Order:
    """Either kind, as columns. `least_kw` is each step's part of a complex order's minimum."""

    unit: int
    zone: int
    id: str
    sell: bool
    period: Ints
    price: Ints
    kw: Ints
    least_kw: Ints
    block: bool
    min_ratio: float = 1
    fixed_cost: Fraction = Fraction(0)
    parent: str | None = None
    group: str | None = None


def order_problem(orders: Sequence[Block | ComplexOrder]) -> tuple[str, str] | None:
    """The id of the first of a bid's orders that contradicts itself or the others, and how."""
    parents = {order.id: order.parent for order in orders if isinstance(order, Block)}
    repeats = Counter(order.id for order in orders)
    for order in orders:
        if repeats[order.id] > 1:
            return order.id, "two orders have this id; give each its own"
        problem = (
            _block_problem(order, parents) if isinstance(order, Block) else _complex_problem(order)
        )
        if problem:
            return order.id, problem
    return None


def _block_problem(block: Block, parents: dict[str, str | None]) -> str | None:
    if not 0 <= block.min_ratio <= 1:
        return f"min_ratio is {plain(block.min_ratio)}; give one from 0 to 1"
    if len(dict(block.volumes)) < len(block.volumes):
        return "a period is there twice; give one volume for each"
    line, parent = [block.id], block.parent
    while parent is not None:
        if parent not in parents:
            return f"unknown parent {parent!r}; {suggest(parent, parents)}"
        if parent in line:
            return f"its parents form a cycle, {' > '.join([*line, parent])}; remove one"
        line.append(parent)
        parent = parents[parent]
    return None


def _complex_problem(order: ComplexOrder) -> str | None:
    if not 0 <= order.fixed_cost <= 10**15:
        return "fixed_cost must be from 0 to 10^15"
    if len(dict(order.minimum)) < len(order.minimum):
        return "a period has two minimum volumes; give one"
    offered_mw = dict.fromkeys(dict(order.minimum), 0.0)
    for period, _, mw in order.steps:
        offered_mw[period] = offered_mw.get(period, 0) + mw
    for period, mw in order.minimum:
        if not 0 <= mw <= offered_mw[period] + 1e-6 or abs(mw - round(mw, 3)) > 1e-9:
            return (
                f"period {period}'s minimum must be from 0 to the {plain(offered_mw[period])} MW "
                "of its steps, in steps of 0.001"
            )
    return None


def in_integers(
    order: Block | ComplexOrder, unit: int, zone: int, scale: Scale, index_of: Callable[[int], int]
) -> Order:
    """A checked order, with its steps by period and in merit order. `index_of` numbers periods."""
    sell = order.side == "sell"
    steps = sorted(order.steps, key=lambda step: (step[0], step[1] if sell else -step[1], step[2]))
    left_kw = {period: to_kw(mw) for period, mw in getattr(order, "minimum", ())}
    rows = []
    for period, price, mw in steps:
        least_kw = min(to_kw(mw), left_kw.get(period, 0))
        left_kw[period] = left_kw.get(period, 0) - least_kw
        rows.append(
            (index_of(period), nearest(exact(price) / exact(scale.tick)), to_kw(mw), least_kw)
        )
    periods, ticks, kw, least = np.array(rows, dtype=np.int64).T
    columns = (unit, zone, order.id, sell, periods, ticks, kw, least)
    if isinstance(order, Block):
        return Order(*columns, True, order.min_ratio, parent=order.parent, group=order.group)
    return Order(*columns, False, fixed_cost=exact(order.fixed_cost) / scale.currency)
