"""What a strategy sees when a gate opens."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any, NamedTuple

import numpy as np
from pydantic import BaseModel, Field

from gateclock.bidders.expected import merit_order_prices
from gateclock.bidders.forecasts import Published, horizon, price_forecast, published
from gateclock.bidders.steps import Steps
from gateclock.domain.book import Ints, Status
from gateclock.domain.calendar import Day
from gateclock.domain.gate import Gate
from gateclock.domain.logs import DAY_AHEAD
from gateclock.domain.money import KW_MINUTES_PER_MWH, KW_PER_MW
from gateclock.domain.orders import Step
from gateclock.domain.position import Position
from gateclock.domain.results import DayAheadResult
from gateclock.domain.scenario import Member, Scenario
from gateclock.domain.state import LONG_AGO, UNKNOWN, State
from gateclock.domain.units import UNLIMITED_KW
from gateclock.world.capability import Capability
from gateclock.world.foresight import Foresight
from gateclock.world.world import World

PAST_DAYS = 7


class PastDay(BaseModel):
    """By period: the zone's price (None without trade), and the unit's award, selling positive."""

    day: date
    prices: list[float | None]
    awards_mw: list[float]


@dataclass(frozen=True)
class Outlook:
    """One unit's view of one auction. Lists have an item for each of `periods`."""

    unit: str
    """The unit's name."""
    zone: str
    """The zone in which it bids."""
    capacity_mw: float | None
    """Its capacity, if it has one."""
    day: date
    """The delivery day."""
    periods: list[int]
    """The day's cycles that this auction trades, counted from 1."""
    cycle_hours: float
    """The length of a cycle."""
    floor: float
    """The lowest price that a bid may have."""
    cap: float
    """The highest price that a bid may have."""
    min_band_mw: float
    """The least MW that a step may have."""
    forecast_mw: list[float] | None
    """Its latest forecast, if it has one."""
    sell: list[Step]
    """Its costs as (period, price, mw), within its reach. In a later market, its default bid."""
    buy: list[Step]
    """What it would bid with no strategy."""
    expected_prices: list[float]
    """The day-ahead prices once they are there; before, yesterday's or a merit order's."""
    past: list[PastDay]
    """The last seven days' day-ahead results, oldest first."""
    memory: dict[str, Any]
    """The strategy's own notes, which it may change. They must fit JSON, and come back tomorrow."""
    tick: float = 0.01
    """Prices are multiples of this."""
    energy_mwh: float | None = None
    """How much a store holds. This and the next two are None for a unit without a charge."""
    efficiency: float | None = None
    """The share of what a store takes in that it can give back."""
    charge_mwh: float | None = None
    """As the day starts: its real charge now, moved on by what it has traded until then."""
    contracts: dict[str, dict[str, Any]] = field(default_factory=dict)
    """The unit's contracts that hold on the day: their keys, with each series as a list."""
    market: str = DAY_AHEAD
    """The market's name."""
    auction: str = ""
    """The auction's id."""
    position_mw: list[float] = field(default_factory=list)
    """What it has sold so far, less what it has bought."""
    reserve_up_mw: list[float] = field(default_factory=list)
    """The upward reserve that it has sold."""
    reserve_down_mw: list[float] = field(default_factory=list)
    """The downward reserve that it has sold."""
    order_book: list[tuple[int, str, str, float, float]] = field(default_factory=list)
    """In continuous trading, the others' resting orders as (period, zone, side, price, mw)."""
    available_mw: list[float | None] = field(default_factory=list)
    """The most that it can give or consume, by its capacity, availability and forecast."""
    charging_mw: list[float | None] = field(default_factory=list)
    """The most that a store can take in. Like `available_mw`, it is None if nothing limits it."""
    min_mw: list[float] = field(default_factory=list)
    """The least that it gives while it is on."""
    room_up_mw: list[float | None] = field(default_factory=list)
    """How much more it could deliver in one period, if it follows its position until then."""
    room_down_mw: list[float | None] = field(default_factory=list)
    """How much less it could deliver. Both leave out the reserve that it holds."""
    output_mw: float | None = None
    """The expected output of a plant with state, just before the first period."""
    hours_on_or_off: float | None = None
    """For how long it will then have been as it is. None stands for since before the run."""
    start_cost: float = 0
    """What its next start would cost by then."""
    no_load_cost: float = 0
    """What each hour on costs, whatever its output."""
    forecasts: dict[str, dict[str, list[float]]] = field(default_factory=dict)
    """The operator's, by zone: `demand_mw`, `wind_mw`, `solar_mw` and `residual_mw`. Each list
    has all periods of the delivery day, and then those of the next day if the run has one."""
    price_forecast: list[float] | None = None
    """Its zone's price by the merit order of all units' costs. An outsider does not get it."""
    next_price_forecast: list[float] | None = None
    """The same for all periods of the next day. It is empty on the run's last day."""


class StrategyState(BaseModel):
    """What one unit's strategy carries from day to day."""

    past: list[PastDay] = Field(default_factory=list)
    memory: dict[str, Any] = Field(default_factory=dict)

    def learn(self, scenario: Scenario, member: Member, day: Day, result: DayAheadResult) -> None:
        price = scenario.prices.as_floats(result.price[:, member.zone]).tolist()
        prices = [
            None if schedule.status[member.zone] == Status.NO_TRADE else found
            for schedule, found in zip(result.schedules, price, strict=True)
        ]
        awards = (result.award_kw[:, member.number] / KW_PER_MW).tolist()
        earlier = [known for known in self.past if known.day != day.date]
        self.past = [*earlier, PastDay(day=day.date, prices=prices, awards_mw=awards)][-PAST_DAYS:]


class Situation(NamedTuple):
    """What a market tells a unit as a gate opens. `prices` are in its zone, if they are known."""

    steps: Steps
    position: Position
    prices: list[float] | None = None
    order_book: Sequence[tuple[int, str, str, float, float]] = ()


class CanDo(NamedTuple):
    """What all units are expected to be able to do in a gate's cycles."""

    state: State
    without_state: Capability
    room_kw: tuple[Ints, Ints]

    @classmethod
    def of(cls, foresight: Foresight, position: Position) -> "CanDo":
        room_kw = foresight.following(position).room_kw(position)
        return cls(foresight.state, foresight.without_state, room_kw)


def outlook_for(
    world: World,
    member: Member,
    gate: Gate,
    state: StrategyState,
    situation: Situation,
    can_do: CanDo,
    contracts: dict[str, dict[str, Any]],
) -> Outlook:
    scenario, carried, store = world.scenario, state.model_copy(deep=True), member.unit.store
    position, prices = situation.position, scenario.prices_of(gate.product)

    def mw_of(kw: Ints) -> list[float]:
        mw: list[float] = (kw[:, member.number] / KW_PER_MW).tolist()
        return mw

    def limit_mw(kw: Ints) -> list[float | None]:
        return [None if mw > UNLIMITED_KW // 2 / KW_PER_MW else mw for mw in mw_of(kw)]

    unit, (charge, output_kw, minutes) = (
        member.unit,
        (int(kw[member.number]) for kw in can_do.state),
    )
    hours = minutes / 60 if unit.has_plant_state and 0 <= minutes < LONG_AGO else None
    forecast_mw = None
    if member.unit.forecast:
        forecast_mw = mw_of(world.latest_forecast_kw(gate.day, gate.offsets, gate.opens_us))
    return Outlook(
        unit=member.name,
        zone=member.unit.zone,
        capacity_mw=member.unit.capacity_mw,
        day=gate.day.date,
        periods=list(gate.periods),
        cycle_hours=scenario.cycle_minutes / 60,
        floor=prices.floor,
        cap=prices.cap,
        min_band_mw=gate.rules.min_band_mw,
        forecast_mw=forecast_mw,
        sell=situation.steps.sell,
        buy=situation.steps.buy,
        expected_prices=situation.prices
        or _expected_prices(world, gate.day, carried.past)[gate.offsets],
        past=carried.past,
        memory=carried.memory,
        tick=scenario.prices.tick,
        energy_mwh=store.full / KW_MINUTES_PER_MWH if store else None,
        efficiency=float(store.efficiency) if store else None,
        charge_mwh=charge / KW_MINUTES_PER_MWH if store else None,
        contracts=contracts,
        market=gate.market,
        auction=gate.auction,
        position_mw=mw_of(position.energy_kw),
        reserve_up_mw=mw_of(position.reserve_up_kw),
        reserve_down_mw=mw_of(position.reserve_down_kw),
        order_book=list(situation.order_book),
        available_mw=limit_mw(can_do.without_state.available_kw),
        charging_mw=limit_mw(world.plants.limits(gate.day).charging_kw[gate.offsets]),
        min_mw=mw_of(can_do.without_state.min_kw),
        room_up_mw=limit_mw(np.where(unit.controllable, can_do.room_kw[0], 0)),
        room_down_mw=limit_mw(np.where(unit.controllable, can_do.room_kw[1], 0)),
        output_mw=output_kw / KW_PER_MW if unit.has_plant_state and minutes != UNKNOWN else None,
        hours_on_or_off=hours,
        start_cost=unit.start_cost_after(math.inf if hours is None else hours),
        no_load_cost=unit.no_load_cost or 0,
        **_forecasts(world, member, gate),
    )


def _forecasts(world: World, member: Member, gate: Gate) -> dict[str, Any]:
    """The built-in strategies that get an outlook use none, so they are spared the work."""
    if member.unit.strategy and ":" not in member.unit.strategy:
        return {}
    days = horizon(world, gate.day)
    columns = zip(Published._fields, *(published(world, day) for day in days), strict=True)
    by_kind = {kind: np.concatenate(mw).T.tolist() for kind, *mw in columns}
    found: dict[str, Any] = {
        "forecasts": {
            zone: {kind: mw[number] for kind, mw in by_kind.items()}
            for number, zone in enumerate(world.scenario.zones)
        }
    }
    if not member.unit.external:
        today, *tomorrow = (price_forecast(world, day)[:, member.zone].tolist() for day in days)
        found |= {
            "price_forecast": today[gate.offsets],
            "next_price_forecast": next(iter(tomorrow), []),
        }
    return found


def _expected_prices(world: World, day: Day, past: list[PastDay]) -> list[float]:
    if not past:
        return list(merit_order_prices(world, day))
    prices, fallback = past[-1].prices, world.scenario.prices.fallback_price
    fitted = [*prices, *prices[-1:] * len(day.cycles)][: len(day.cycles)]
    return [fallback if price is None else price for price in fitted]
