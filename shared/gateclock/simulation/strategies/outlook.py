"""What a strategy sees when a day-ahead gate opens."""

from dataclasses import dataclass, field
from datetime import date
from functools import lru_cache
from typing import Any

from pydantic import BaseModel, Field

from gateclock.domain.book import Status
from gateclock.domain.calendar import Day
from gateclock.domain.money import KW_MINUTES_PER_MWH, KW_PER_MW
from gateclock.domain.orders import Step
from gateclock.domain.results import DayAheadResult
from gateclock.domain.scenario import Member, Scenario
from gateclock.simulation.offers import cost_steps
from gateclock.simulation.world import World

PAST_DAYS = 7


class PastDay(BaseModel):
    """By period: the zone's price (None without trade), and the unit's award, selling positive."""

    day: date
    prices: list[float | None]
    awards_mw: list[float]


@dataclass(frozen=True)
class Outlook:
    """One unit's view of one delivery day. Lists have an item for each of `periods`."""

    unit: str
    zone: str
    capacity_mw: float | None
    day: date
    periods: list[int]
    cycle_hours: float
    floor: float
    cap: float
    min_band_mw: float
    forecast_mw: list[float] | None
    sell: list[Step]
    """What it would offer with no strategy, as (period, price, mw)."""
    buy: list[Step]
    """What it would bid with no strategy."""
    expected_prices: list[float]
    """Yesterday's prices, or on the first day those of a merit order without links."""
    past: list[PastDay]
    """The last seven days' day-ahead results, oldest first."""
    memory: dict[str, Any]
    """The strategy's own notes, which it may change. They must fit JSON, and come back tomorrow."""
    tick: float = 0.01
    energy_mwh: float | None = None
    """How much a store holds. This and the next two are None for a unit without a charge."""
    efficiency: float | None = None
    charge_mwh: float | None = None
    """As the day starts: its real charge now, moved on by what it has traded until then."""
    contracts: dict[str, dict[str, Any]] = field(default_factory=dict)
    """The unit's contracts that hold on the day: their keys, with each series as a list."""


class StrategyState(BaseModel):
    """What one unit's strategy carries from day to day."""

    past: list[PastDay] = Field(default_factory=list)
    memory: dict[str, Any] = Field(default_factory=dict)

    def learn(self, scenario: Scenario, member: Member, day: Day, result: DayAheadResult) -> None:
        prices = [
            None
            if each.status[member.zone] == Status.NO_TRADE
            else float(scenario.prices.from_ticks(each.price[member.zone]))
            for each in result.schedules
        ]
        awards = [each.award_kw.get(member.name, 0) / KW_PER_MW for each in result.schedules]
        self.past = [*self.past, PastDay(day=day.date, prices=prices, awards_mw=awards)][
            -PAST_DAYS:
        ]


def outlook_for(
    world: World,
    member: Member,
    day: Day,
    state: StrategyState,
    charge: int | None,
    contracts: dict[str, dict[str, Any]],
) -> Outlook:
    store = member.unit.store
    scenario, own = world.scenario, state.model_copy(deep=True)
    forecast_kw, steps = world.forecast_kw(member.name, day), cost_steps(world, member, day)
    expected = _merit_order_prices(world, day) if not own.past else own.past[-1].prices
    expected = [*expected, *expected[-1:] * len(day.cycles)][: len(day.cycles)]
    return Outlook(
        unit=member.name,
        zone=member.unit.zone,
        capacity_mw=member.unit.capacity_mw,
        day=day.date,
        periods=list(range(1, len(day.cycles) + 1)),
        cycle_hours=scenario.cycle_minutes / 60,
        floor=scenario.prices.floor,
        cap=scenario.prices.cap,
        min_band_mw=scenario.day_ahead.min_band_mw,
        forecast_mw=None if forecast_kw is None else [kw / KW_PER_MW for kw in forecast_kw],
        sell=steps.sell,
        buy=steps.buy,
        expected_prices=[
            scenario.prices.fallback_price if each is None else each for each in expected
        ],
        past=own.past,
        memory=own.memory,
        tick=scenario.prices.tick,
        energy_mwh=store.full / KW_MINUTES_PER_MWH if store else None,
        efficiency=float(store.efficiency) if store else None,
        charge_mwh=(charge or 0) / KW_MINUTES_PER_MWH if store else None,
        contracts=contracts,
    )


@lru_cache(maxsize=1)
def _merit_order_prices(world: World, day: Day) -> list[float | None]:
    excess_mw = [0.0] * len(day.cycles)
    levels: list[Step] = []
    for member in world.scenario.roster:
        steps = member.unit.bids_by_day.on(day.date) or cost_steps(world, member, day)
        levels += [step for step in (*steps.sell, *steps.buy) if 0 < step[0] <= len(excess_mw)]
        for period, _, mw in (step for step in steps.buy if 0 < step[0] <= len(excess_mw)):
            excess_mw[period - 1] += mw
    prices: list[float | None] = [None] * len(excess_mw)
    for period, price, mw in sorted(levels):
        if excess_mw[period - 1] > 0:
            excess_mw[period - 1] -= mw
            prices[period - 1] = price
    return prices
