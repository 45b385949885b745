"""A unit: what it can do, how it bids, and how it behaves in the physical world."""

from datetime import date
from functools import cached_property
from typing import Annotated, Any, Literal

from pydantic import Field

from gateclock.domain.commitment import StartCosts, as_start_costs, start_cost_after
from gateclock.domain.fields import Model, Mw, Name, Price, Share, added
from gateclock.domain.logs import BALANCING, DAY_AHEAD
from gateclock.domain.money import to_kw
from gateclock.domain.orders import Block, ComplexOrder, Step
from gateclock.domain.series import Series
from gateclock.domain.store import Store

Technology = Literal[
    "coal",
    "lignite",
    "gas",
    "oil",
    "nuclear",
    "biomass",
    "hydro",
    "wind",
    "solar",
    "storage",
    "demand",
    "other",
]

# Stands for no limit. What is left of it after any trade is still above half of it.
UNLIMITED_KW = 10**15
STORE_KEYS = ("energy_mwh", "efficiency", "initial")


_Hours = Annotated[float, Field(ge=0, le=10**6)]
_Money = Annotated[float, Field(ge=0, le=10**15)]


class Fuel(Model):
    """What plants burn. Both keys are for one MWh of fuel."""

    price: Series
    """Its price."""
    co2: Annotated[float, Field(ge=0, le=100)] = 0
    """The tonnes of CO2 that burning it gives."""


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
    availability: Series | None = added(None, 3)
    """The share of it that works. It scales the capacity, the bands and `min_mw` alike."""
    must_run: Series | None = added(None, 3)
    """The share of its available power below which it does not go. It offers that at the floor."""
    min_mw: Mw | None = added(None, 3)
    """It is off, or gives at least this."""
    min_up_hours: _Hours | None = added(None, 3)
    """Once started, it stays on for this long."""
    min_down_hours: _Hours | None = added(None, 3)
    """Once stopped, it stays off for this long."""
    ramp_mw: Mw | None = added(None)
    """The most by which its output above `min_mw` rises from one cycle to the next."""
    ramp_down_mw: Mw | None = added(None, 3)
    """The most by which that falls. Default: `ramp_mw`."""
    start_mw: Mw | None = added(None, 3)
    """The most that it gives in its first cycle on."""
    stop_mw: Mw | None = added(None, 3)
    """The most that it gives in its last cycle on."""
    initial_mw: Annotated[float, Field(ge=-(10**7), le=10**7)] | None = added(None, 3)
    """Its output before the run. Left out, nothing holds back its first cycle."""
    initial_hours: _Hours | None = added(None, 3)
    """For how long it has been on or off by then. Default: long enough for any limit."""
    fuel: Name | None = added(None, 3)
    """One of the scenario's `fuels`. Its cost and that of its CO2 come on top of `price`."""
    start_cost: _Money | list[tuple[_Hours, _Money]] | None = added(None, 3)
    """In currency, for each start. As a list, `[hours, cost]` holds from so many hours off."""
    no_load_cost: _Money | None = added(None, 3)
    """In currency, for each hour on."""
    energy_mwh: Annotated[float, Field(gt=0, le=10**9)] | None = added(None)
    """How much a store, or the reservoir of `hydro`, holds. Left out, it is never empty or full."""
    efficiency: Annotated[float, Field(gt=0, le=1)] | None = added(None)
    """The MWh that a plant gives for one MWh of fuel. For a store, the share of what it takes in
    that it can give again, by default 0.85."""
    initial: Share | None = added(None)
    """How full a store or reservoir is when the run starts. Default: 0."""
    charge_mw: Mw | None = added(None, 3)
    """The most that a store takes in. Default: its capacity."""
    inflow: Series | None = added(None, 3)
    """The MW that flow into a reservoir. What does not fit is spilled."""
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
    """`markup`, `withholding`, `storage`, `thermal`, `start_up`, `break_even`, or
    `FILE.py:Class`."""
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
        if self.type != "storage":
            keys["efficiency"] = 1
        return Store.of(**keys) if "energy_mwh" in keys else None

    def _option(self, key: str) -> Any:
        """A key of its own, or else the option of `strategy: start_up` that has that name."""
        given = getattr(self, key)
        if given is None and self.strategy == "start_up":
            given = self.options.get(key)
            return given if isinstance(given, int | float) else None
        return given

    @cached_property
    def min_kw(self) -> int:
        """The minimum in the options of `start_up` holds only up to the capacity."""
        is_generator = self.type not in ("demand", "storage") and self.controllable
        if self.min_mw is None:
            return min(to_kw(self._option("min_mw") or 0), self.most_kw) if is_generator else 0
        return to_kw(self.min_mw)

    @cached_property
    def start_costs(self) -> StartCosts:
        return as_start_costs(self._option("start_cost"))

    def start_cost_after(self, hours_off: float) -> float:
        return start_cost_after(self.start_costs, hours_off)

    @cached_property
    def initial_kw(self) -> int | None:
        """In its own direction. A unit with `strategy: start_up` is off unless it says more."""
        if self.initial_mw is None:
            return 0 if self.strategy == "start_up" else None
        return to_kw(self.initial_mw)

    @cached_property
    def charging_kw(self) -> int:
        if self.type != "storage":
            return 0
        return self.capacity_kw if self.charge_mw is None else to_kw(self.charge_mw)

    @cached_property
    def ramps_kw(self) -> tuple[int, int]:
        """How far it can rise and fall in its own direction, at the meter."""
        return self.award_ramps_kw if self.controllable else (UNLIMITED_KW, UNLIMITED_KW)

    @cached_property
    def award_ramps_kw(self) -> tuple[int, int]:
        down_mw = self.ramp_mw if self.ramp_down_mw is None else self.ramp_down_mw
        up_kw, down_kw = (
            UNLIMITED_KW if mw is None else to_kw(mw) for mw in (self.ramp_mw, down_mw)
        )
        return up_kw, down_kw

    @cached_property
    def commits(self) -> bool:
        """Whether it matters when it starts and stops."""
        limits = (self.min_up_hours, self.min_down_hours, self.start_mw, self.stop_mw)
        has_costs = self.start_costs or self.no_load_cost
        return bool(self.min_kw or has_costs or any(limit is not None for limit in limits))

    @cached_property
    def has_plant_state(self) -> bool:
        """Whether its last output, or how long it has been on or off, matters."""
        return self.commits or min(self.award_ramps_kw) < UNLIMITED_KW

    @cached_property
    def bids_by_day(self) -> StepsByDay:
        return StepsByDay(self.bids)
