"""What each step of the market publishes.

Prices are ticks and power is kW, with injection positive. Lists by zone or link follow the
scenario's order.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

from pydantic import Field

from gateclock.domain.book import Binding
from gateclock.domain.fields import Model, added
from gateclock.domain.gate import Gate
from gateclock.domain.position import Position
from gateclock.domain.scenario import Scenario


class Intake(Model):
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


class AuctionResult(Model):
    """What every auction's result tells. `offset` counts its gate's cycles from 0."""

    intake: Intake
    binding: list[Binding] = added([])

    def position(self, offset: int) -> Position:
        """What it adds to the units' positions."""
        raise NotImplementedError

    def flows(self, scenario: Scenario, offset: int) -> Sequence[Flow]:
        return ()

    def traded_us(self, gate: Gate, offset: int) -> Mapping[str, int]:
        """For each unit that traded energy here, when the gate opened at which it last did."""
        return {unit: gate.opens_us for unit, kw in self.position(offset).energy_kw.items() if kw}

    def clipped(self, offset: int) -> Sequence[Trade]:
        """What was bid beyond a unit's room, where the result reports that."""
        return ()

    @property
    def order_search(self) -> "Search | None":
        return None


class Schedule(Model):
    """One cycle of a day-ahead result. A zone without trade carries its last price."""

    price: list[int]
    status: list[int]
    flow_kw: list[int]
    sell_kw: dict[str, int]
    buy_kw: dict[str, int]
    capacity_kw: dict[str, int] = Field(default_factory=dict)
    # What demand bid at the cap and did not get.
    unserved_kw: dict[str, int] = added({})
    # What was offered of power that is held as reserve.
    clipped_kw: dict[str, int] = added({})
    # In a pool, each seller's bands from the cheapest, as (price, kW).
    offers: dict[str, list[tuple[int, int]]] = added({})

    @cached_property
    def award_kw(self) -> dict[str, int]:
        """Each bidder's net award, with selling positive."""
        bought = {unit: self.sell_kw.get(unit, 0) - kw for unit, kw in self.buy_kw.items()}
        return self.sell_kw | bought


class OrderResult(NamedTuple):
    """`surplus` is in currency; for an order that is not accepted, what it would have gained."""

    unit: str
    order: str
    type: str
    side: str
    ratio: float
    status: str
    surplus: float


class Search(Model):
    """How the choice among block and complex orders ended. `gap` is in currency."""

    orders: list[OrderResult]
    stopped: bool
    gap: float


class DayAheadResult(AuctionResult):
    """`price_before` is the last cycle's of the day before; the run's first day has none."""

    schedules: list[Schedule]
    price_before: list[int] | None
    search: Search | None = None

    def position(self, offset: int) -> Position:
        return Position(self.schedules[offset].award_kw)

    def flows(self, scenario: Scenario, offset: int) -> Sequence[Flow]:
        links = zip(scenario.link_ends, self.schedules[offset].flow_kw, strict=True)
        return [Flow(*ends, kw) for ends, kw in links]

    def clipped(self, offset: int) -> Sequence[Trade]:
        return [Trade(*clipped) for clipped in self.schedules[offset].clipped_kw.items()]

    @property
    def order_search(self) -> Search | None:
        return self.search


class Activation(NamedTuple):
    """A unit's move in balancing, up being positive, and the price at which it was offered."""

    unit: str
    kw: int
    price: int


class BalancingResult(AuctionResult):
    """Where zones are coupled, `direction` is -1 for each whose area is short, and 1 if long."""

    imbalance_kw: list[int]
    price: list[int]
    unmet_kw: list[int]
    activations: list[Activation]
    direction: list[int] = added([])
    exchanged: list[Flow] = added([])

    def flows(self, scenario: Scenario, offset: int) -> Sequence[Flow]:
        return self.exchanged

    def position(self, offset: int) -> Position:
        return Position(activation_kw=self.activation_kw)

    @cached_property
    def activation_kw(self) -> dict[str, int]:
        totals: dict[str, int] = {}
        for unit, kw, _ in self.activations:
            totals[unit] = totals.get(unit, 0) + kw
        return totals


class Telemetry(Model):
    """Each unit's state as a cycle starts. Empty if it was declared missing.

    The lists follow the scenario's units, and a run of version 1 lacks them. `up_kw` and `down_kw`
    are how far a unit can really move from its output.
    """

    deviation_kw: dict[str, int] = Field(default_factory=dict)
    available_kw: list[int] = Field(default_factory=list)
    up_kw: list[int] = Field(default_factory=list)
    down_kw: list[int] = Field(default_factory=list)
    shed_kw: dict[str, int] = Field(default_factory=dict)


class Revision(NamedTuple):
    """A reading for an earlier cycle."""

    cycle: int
    unit: str
    kw: int


class Readings(Model):
    """The meter readings that came as a cycle ended: its own, and late ones for earlier cycles."""

    kw: dict[str, int] = Field(default_factory=dict)
    late: list[Revision] = Field(default_factory=list)
    # Each store's charge as the cycle ends, in kW-minutes.
    charge: dict[str, int] = Field(default_factory=dict)
