"""What central commitment adds to a day-ahead result, and the costs that go with an offer."""

from collections.abc import Sequence
from typing import NamedTuple

from gateclock.domain.book import Flags, Ints

# As (hours off, cost), with rising hours.
StartCosts = Sequence[tuple[float, float]]


class FixedCosts(NamedTuple):
    """What a plant asks beyond its steps, in currency. In a bid, None keeps the unit's own."""

    start_cost: float | StartCosts | None = None
    no_load_cost: float | None = None


class StartingOffer(NamedTuple):
    """The offer for the cycle in which a plant was started. Steps are as (ticks, kW)."""

    no_load_cost: float
    steps: list[tuple[int, int]]


class Commitment(NamedTuple):
    """Arrays are by period and unit, but `reserve_price`, in ticks, is by period.

    `cost` is the offered cost in minor units, and counts for make-whole where `counts` says so.
    """

    on: Flags
    reserve_kw: Ints
    reserve_price: Ints
    cost: Ints
    counts: Flags
    # Who is on in the look-ahead.
    ahead: Flags
    # What the next day starts from: how long each unit has been on or off by the schedule, and the
    # offers of those that must still stay on. Neither is stored in a run folder.
    minutes: Ints
    started_on: dict[str, StartingOffer]


def as_start_costs(cost: float | StartCosts | None) -> StartCosts:
    return list(cost) if isinstance(cost, Sequence) else [(0, cost)] if cost else []


def start_cost_after(costs: StartCosts, hours_off: float) -> float:
    """The first cost also holds for a shorter stop than it names.

    >>> [start_cost_after([(2, 30), (8, 50)], hours) for hours in (1, 7, 8)]
    [30, 30, 50]
    """
    reached = [cost for hours, cost in costs if hours <= hours_off]
    return reached[-1] if reached else next((cost for _, cost in costs), 0)
