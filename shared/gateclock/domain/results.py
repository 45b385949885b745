"""What each step of the market publishes.

Prices are ticks and power is kW, with injection positive. Arrays by unit, and lists by zone or
link, follow the scenario's order.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from gateclock.domain.book import Binding, Book, Flags, Ints
from gateclock.domain.commitment import Commitment
from gateclock.domain.fleet import Fleet
from gateclock.domain.gate import Gate
from gateclock.domain.position import Change
from gateclock.domain.scenario import Scenario
from gateclock.domain.state import State
from gateclock.domain.sums import fill_in_order

# A field that came after version 1 of the bus. Older releases read a result that leaves it empty.
_ADDED = Field(exclude_if=lambda items: not items)


@dataclass
class Intake:
    """What became of a gate's arrivals, by their position. The others were replaced.

    `digest` is a hash of them all, by which a later change to any of them shows.
    """

    used: list[int]
    malformed: dict[int, str]
    standing: list[str]
    digest: str


class Flow(NamedTuple):
    """From one zone to another, by their places in the scenario."""

    source: int
    target: int
    kw: int


class Trade(NamedTuple):
    """Selling is positive. Without a `price` of its own, it has its zone's."""

    unit: str
    kw: int
    price: int | None = None


@dataclass(kw_only=True)
class AuctionResult:
    """What every auction's result tells. `offset` counts its gate's cycles from 0."""

    intake: Intake
    binding: Annotated[list[Binding], _ADDED] = field(default_factory=list)

    def change(self, fleet: Fleet, gate: Gate, offset: int) -> Change:
        """What it adds to the units' positions."""
        raise NotImplementedError

    def flows(self, scenario: Scenario, offset: int) -> Sequence[Flow]:
        return ()

    def traded_us(self, fleet: Fleet, gate: Gate, offset: int) -> Ints | None:
        """When the gate opened at which each unit last traded energy here, or 0 if it did not."""
        energy_kw = self.change(fleet, gate, offset).energy_kw
        return None if energy_kw is None else np.where(energy_kw, gate.opens_us, 0)

    def clipped(self, fleet: Fleet, offset: int) -> Sequence[Trade]:
        """What was bid beyond a unit's room, where the result reports that."""
        return ()

    @property
    def order_search(self) -> "Search | None":
        return None


class Schedule(NamedTuple):
    """One cycle of a day-ahead result. A zone without trade carries its last price."""

    price: list[int]
    status: list[int]
    flow_kw: list[int]
    # Which units bid on each side, and what they were awarded there.
    sells: Flags
    sell_kw: Ints
    buys: Flags
    buy_kw: Ints
    # What demand bid at the cap and did not get.
    unserved_kw: Ints
    # What was bid beyond a unit's room, to sell and to buy.
    clipped_kw: Ints
    clipped_buy_kw: Ints
    # The sellers' awards in the second clearing, if the capacity price has one.
    capacity_kw: Ints | None = None
    # Where settlement needs them, the sellers' bands: by unit, and from the cheapest.
    offers: Book | None = None

    @property
    def award_kw(self) -> Ints:
        """Each unit's net award, with selling positive."""
        return self.sell_kw - self.buy_kw

    def sold_bands(self) -> Book:
        """Of the `offers`, the cheapest that make up each unit's net sale."""
        assert self.offers is not None
        kw = fill_in_order(self.offers.unit, self.offers.kw, self.award_kw)
        return replace(self.offers, kw=kw).take(kw > 0)


class OrderResult(NamedTuple):
    """`surplus` is in currency; for an order that is not accepted, what it would have gained."""

    unit: str
    order: str
    type: str
    side: str
    ratio: float
    status: str
    surplus: float


@dataclass
class Search:
    """How the choice among block and complex orders, or of who is on, ended.

    `gap` is in currency.
    """

    orders: list[OrderResult]
    stopped: bool
    gap: float


@dataclass(kw_only=True)
class DayAheadResult(AuctionResult):
    """`price_before` is the last cycle's of the day before; the run's first day has none."""

    schedules: list[Schedule]
    price_before: list[int] | None
    search: Search | None = None
    commitment: Commitment | None = None

    @cached_property
    def price(self) -> Ints:
        """By period and zone."""
        return self.by_period("price")

    @cached_property
    def award_kw(self) -> Ints:
        """By period and unit."""
        return self.by_period("award_kw")

    def by_period(self, name: str) -> Ints:
        """One field of the schedules, with a row for each."""
        return np.array([getattr(schedule, name) for schedule in self.schedules], dtype=np.int64)

    def change(self, fleet: Fleet, gate: Gate, offset: int) -> Change:
        reserve_kw = self.commitment.reserve_kw[offset] if self.commitment else None
        return Change(self.award_kw[offset], reserve_up_kw=reserve_kw)

    def flows(self, scenario: Scenario, offset: int) -> Sequence[Flow]:
        links = zip(scenario.link_ends, self.schedules[offset].flow_kw, strict=True)
        return [Flow(source, target, kw) for (source, target), kw in links if kw]

    def clipped(self, fleet: Fleet, offset: int) -> Sequence[Trade]:
        schedule = self.schedules[offset]
        sides = fleet.named(schedule.clipped_kw), fleet.named(-schedule.clipped_buy_kw)
        return [Trade(unit, kw) for side in sides for unit, kw in side.items()]

    @property
    def order_search(self) -> Search | None:
        return self.search


class Activation(NamedTuple):
    """A unit's move in balancing, up being positive, and the price at which it was offered."""

    unit: str
    kw: int
    price: int


@dataclass(kw_only=True)
class BalancingResult(AuctionResult):
    """Where zones are coupled, `direction` is -1 for each whose area is short, and 1 if long."""

    imbalance_kw: list[int]
    price: list[int]
    unmet_kw: list[int]
    activations: list[Activation]
    direction: Annotated[list[int], _ADDED] = field(default_factory=list)
    exchanged: Annotated[list[Flow], _ADDED] = field(default_factory=list)

    def flows(self, scenario: Scenario, offset: int) -> Sequence[Flow]:
        return self.exchanged

    def change(self, fleet: Fleet, gate: Gate, offset: int) -> Change:
        if not self.activations:
            return Change()
        return Change(activation_kw=fleet.total([move[:2] for move in self.activations]))

    def traded_us(self, fleet: Fleet, gate: Gate, offset: int) -> None:
        return None


# What can hold a unit back. All but the first two are keys of the unit.
LIMITS = (
    *("", "outage", "capacity_mw", "availability", "energy_mwh", "charge_mw", "must_run", "min_mw"),
    *("min_up_hours", "min_down_hours", "ramp_mw", "start_mw", "stop_mw"),
)


class Telemetry(NamedTuple):
    """Each unit as a cycle starts. `up_kw` and `down_kw` are how far balancing can really move it.

    It could have followed any position from `lowest_kw` to `highest_kw`. `limit` is the place in
    `LIMITS` of what held it back.
    """

    deviation_kw: Ints
    available_kw: Ints
    up_kw: Ints
    down_kw: Ints
    shed_kw: Ints
    lowest_kw: Ints
    highest_kw: Ints
    limit: Ints
    came: bool = True

    @classmethod
    def missing(cls, fleet: Fleet) -> "Telemetry":
        """Without telemetry, no unit is known to deviate or to have a limit."""
        unknown_kw = fleet.unlimited_kw
        return cls(
            deviation_kw=fleet.zeros,
            available_kw=unknown_kw,
            up_kw=unknown_kw,
            down_kw=unknown_kw,
            shed_kw=fleet.zeros,
            lowest_kw=-unknown_kw,
            highest_kw=unknown_kw,
            limit=fleet.zeros,
            came=False,
        )


class Revision(NamedTuple):
    """A reading for an earlier cycle."""

    cycle: int
    unit: str
    kw: int


class Readings(NamedTuple):
    """The meter readings that came as a cycle ended: its own, and late ones for earlier cycles."""

    # It is 0 where no reading came.
    kw: Ints
    came: Flags
    late: list[Revision]
    # As the cycle ends. Missing readings have none, and nor has a scenario without state.
    state: State | None
