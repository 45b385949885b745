"""A unit: what it can do, how it bids, and how it behaves in the physical world."""

from datetime import date
from functools import cached_property
from typing import Annotated, Any, Literal

from pydantic import Field

from gateclock.domain.fields import Model, Mw, Name, Price, Share, added
from gateclock.domain.logs import BALANCING, DAY_AHEAD
from gateclock.domain.money import to_kw
from gateclock.domain.orders import Block, ComplexOrder, Step
from gateclock.domain.series import Series
from gateclock.domain.store import Store

Technology = Literal[
    "coal", "gas", "oil", "nuclear", "hydro", "wind", "solar", "storage", "demand", "other"
]

# Stands for no limit. What is left of it after any trade is still above half of it.
UNLIMITED_KW = 10**15
STORE_KEYS = ("energy_mwh", "efficiency", "initial")


class Band(Model):
    """A slice of a unit's power, and its price."""

    mw: Mw
    """The band's own width, whatever the market's bid rules."""
    price: Series
    """Per MWh: a seller's cost, or what a buyer would pay at most."""


class DaySteps(Model):
    """The rows of a bid table for one unit and day, each as `[period, price, mw]`."""

    day: date | None = None
    """Left out, the steps hold on every day that has none of its own."""
    sell: list[Step] = Field(default_factory=list)
    """Steps to sell; in balancing, to move up."""
    buy: list[Step] = Field(default_factory=list)
    """Steps to buy; in balancing, to move down."""
    blocks: list[Block] = Field(default_factory=list)
    """Block orders, day-ahead only."""
    complex: list[ComplexOrder] = Field(default_factory=list)
    """Scalable complex orders, day-ahead only."""


class StepsByDay:
    """A unit's rows of a bid table, looked up by day."""

    def __init__(self, table: list[DaySteps]) -> None:
        self._by_day = {steps.day: steps for steps in table}

    def on(self, day: date) -> DaySteps | None:
        return self._by_day.get(day) or self._by_day.get(None)


class StandingBid(Model):
    """Steps as `[price, mw]` for every cycle of a day on which the unit has no valid bid."""

    sell: list[tuple[Price, Mw]] = Field(default_factory=list)
    """Steps to sell."""
    buy: list[tuple[Price, Mw]] = Field(default_factory=list)
    """Steps to buy."""
    at_cost: bool = added(False)
    """In place of steps: its `price` or `bands`, up to that day's forecast or its capacity."""


class Flexibility(Model):
    """The balancing offers that a unit makes once it has seen its award."""

    up_mw: Mw = 0
    """The most that it offers to move up."""
    down_mw: Mw = 0
    """The most that it offers to move down."""
    spread: Share = 0.1
    """Offers lie this share beyond the day-ahead price or its cost, whichever is further."""


class Unit(Model):
    """A generator, a load or a store, in one zone."""

    zone: Name
    """Where it stands."""
    node: Name | None = added(None)
    """Its place on the grid, where the scenario has `nodes`."""
    participant: Name | None = None
    """Its owner, whose account is paid. Left out, the unit's own name."""
    type: Technology = "other"
    """`demand` buys, `storage` goes both ways, and the others sell."""
    capacity_mw: Mw | None = None
    """Limits its bids and what it delivers. Left out, there is no limit."""
    ramp_mw: Mw | None = added(None)
    """The most by which its day-ahead award may change from one cycle to the next."""
    energy_mwh: Annotated[float, Field(gt=0, le=10**9)] | None = added(None)
    """How much a store holds. Left out, it is never empty or full."""
    efficiency: Annotated[float, Field(gt=0, le=1)] | None = added(None)
    """The share of what a store takes in that it can give again. Default: 0.85."""
    initial: Share | None = added(None)
    """How full a store is when the run starts. Default: 0."""
    controllable: bool = added(True)
    """With `false` it produces or consumes what it really has, whatever it traded."""
    price: Series | None = None
    """Its price for all of its forecast or capacity. Default: the cap for demand, else 0."""
    bands: list[Band] = Field(default_factory=list)
    """Cost-based bands, in place of one `price`."""
    forecast: Series | None = None
    """The MW it expects to be able to produce, or to consume."""
    scale: Series | None = None
    """Multiplies the forecast: the season, or the size behind a shared profile."""
    weekend: Annotated[float, Field(ge=0, le=10)] = 1
    """Multiplies the forecast on Saturdays and Sundays."""
    weather: Share = 0
    """How much the forecast wanders from day to day, as a relative standard deviation."""
    error: Share = 0
    """How far reality strays from the forecast or award, as a relative standard deviation."""
    outage_rate: Share = 0
    """The chance each day of a forced outage."""
    actual: Series | None = None
    """The MW it really could produce, or consumed, in place of seeded errors and outages."""
    flexibility: Flexibility | None = None
    """Makes it offer balancing power."""
    bids: list[DaySteps] = Field(default_factory=list)
    """Day-ahead bids to replay; the scenario's `bids` table fills this in."""
    offers: list[DaySteps] = Field(default_factory=list)
    """Balancing offers to replay; the scenario's `offers` table fills this in."""
    standing_bid: StandingBid | None = None
    """Used on a day when the unit has no valid bid."""
    strategy: str | None = None
    """`markup`, `withholding`, `storage`, `start_up`, `break_even`, or `FILE.py:Class`."""
    options: dict[str, Any] = Field(default_factory=dict)
    """The strategy's arguments."""
    external: bool = False
    """Someone else bids for it. It is metered and settled like any other."""
    markets: list[Name] = added([DAY_AHEAD, BALANCING])
    """The markets in which an external unit trades: these two, or names under `markets`."""
    reports_done: bool = False
    """That bidder calls `done` at their gates, which a run at `--speed max` needs and waits for."""

    @cached_property
    def sign(self) -> int:
        """Turns the unit's own MW into injection, where consuming is negative."""
        return -1 if self.type == "demand" else 1

    @cached_property
    def capacity_kw(self) -> int:
        return UNLIMITED_KW if self.capacity_mw is None else to_kw(self.capacity_mw)

    @cached_property
    def most_kw(self) -> int:
        """What reserve is held against: its capacity, or without one its bands."""
        if self.capacity_mw is None and self.bands:
            return sum(to_kw(band.mw) for band in self.bands)
        return self.capacity_kw

    def store_keys(self) -> dict[str, Any]:
        """Those that are given, by the unit or by the options of `strategy: storage`."""
        options = self.options if self.strategy == "storage" else {}
        given = {key: value for key in STORE_KEYS if (value := getattr(self, key)) is not None}
        return {key: options[key] for key in STORE_KEYS if options.get(key) is not None} | given

    @cached_property
    def store(self) -> Store | None:
        keys = {key: float(value) for key, value in self.store_keys().items()}
        return Store.of(**keys) if "energy_mwh" in keys else None

    @cached_property
    def bids_by_day(self) -> StepsByDay:
        return StepsByDay(self.bids)
