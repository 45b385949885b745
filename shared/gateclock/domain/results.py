"""What each step of the market publishes.

Prices are ticks and power is kW, with injection positive. Lists by zone or link follow the
scenario's order.
"""

from typing import NamedTuple

from pydantic import Field

from gateclock.domain.bids import Arrival
from gateclock.domain.calendar import Day
from gateclock.domain.fields import Model
from gateclock.domain.journal import Entry


class Intake(Model):
    """What became of a gate's arrivals, by their position. The others were replaced.

    `digest` is a hash of them all, by which a later change to any of them shows.
    """

    used: list[int]
    malformed: dict[int, str]
    standing: list[str]
    digest: str


class Schedule(Model):
    """One cycle of a day-ahead result. A zone without trade carries its last price."""

    price: list[int]
    status: list[int]
    flow_kw: list[int]
    sell_kw: dict[str, int]
    buy_kw: dict[str, int]
    capacity_kw: dict[str, int] = Field(default_factory=dict)

    def award_kw(self, unit: str) -> int:
        return self.sell_kw.get(unit, 0) - self.buy_kw.get(unit, 0)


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


class DayAheadResult(Model):
    """`price_before` is the last cycle's of the day before; the run's first day has none."""

    intake: Intake
    schedules: list[Schedule]
    price_before: list[int] | None
    search: Search | None = None


class Activation(NamedTuple):
    """A unit's move in balancing, up being positive, and the price at which it was offered."""

    unit: str
    kw: int
    price: int


class BalancingResult(Model):
    intake: Intake
    imbalance_kw: list[int]
    price: list[int]
    unmet_kw: list[int]
    activations: list[Activation]

    def activation_kw(self) -> dict[str, int]:
        totals: dict[str, int] = {}
        for unit, kw, _ in self.activations:
            totals[unit] = totals.get(unit, 0) + kw
        return totals


class Telemetry(Model):
    """Each unit's deviation from its award as a cycle starts. Empty if it was declared missing."""

    deviation_kw: dict[str, int] = Field(default_factory=dict)


class Revision(NamedTuple):
    """A reading for an earlier cycle."""

    cycle: int
    unit: str
    kw: int


class Readings(Model):
    """The meter readings that came as a cycle ended: its own, and late ones for earlier cycles."""

    kw: dict[str, int] = Field(default_factory=dict)
    late: list[Revision] = Field(default_factory=list)


class Inputs(NamedTuple):
    """What was published for a cycle."""

    day_ahead: DayAheadResult
    balancing: BalancingResult
    telemetry: Telemetry
    readings: Readings


class GateTiming(NamedTuple):
    """Instants by the server's clock, in microseconds; `due_us` is the deadline as wall time.

    `settling_us` is how long a cycle's settlement took from its enqueueing, and 0 for a day.
    """

    due_us: int
    closed_us: int
    enqueued_us: int
    started_us: int
    read_us: int
    solved_us: int
    published_us: int
    settling_us: int


class DayRecord(NamedTuple):
    """Everything that happened for one delivery day. Lists have an item for each cycle.

    An auction's arrivals are those let in, in the order that counts, and then those refused.
    """

    day: Day
    arrivals: dict[str, list[Arrival]]
    day_ahead: DayAheadResult
    telemetry: list[Telemetry]
    balancing: list[BalancingResult]
    readings: list[Readings]
    entries: list[list[Entry]]
    timings: dict[str, GateTiming]
