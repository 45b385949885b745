"""What a store with `strategy: storage` bids day-ahead."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from gateclock.bidders.charge_plan import Chances, Planned, plan_charge
from gateclock.bidders.forecasts import PARTS, horizon, over_horizon, prices_with_stores
from gateclock.bidders.steps import NO_STEPS_WANTED, Steps, StepTable
from gateclock.domain.book import Flags, Floats, Ints
from gateclock.domain.gate import Gate
from gateclock.domain.money import KW_MINUTES_PER_MWH, KW_PER_MW, to_kw
from gateclock.domain.rules import Prices
from gateclock.domain.scenario import Scenario
from gateclock.domain.store import Store
from gateclock.world.foresight import Foresight
from gateclock.world.world import World

# It plans as if each price were worse by this share. A sale whose purchase has failed is imbalance.
_DOUBT = 0.05


def store_steps(world: World, gate: Gate, foresight: Foresight, units: Flags) -> StepTable:
    """Each plans two days on the price forecast, and bids the first."""
    scenario, tables = world.scenario, [NO_STEPS_WANTED]
    prices, hours = over_horizon(world, gate.day, prices_with_stores), scenario.cycle_minutes / 60
    giving_kw, taking_kw = _limits_kw(world, gate, foresight)
    for unit in units.nonzero()[0].tolist():
        store, charge = scenario.stores[unit], foresight.state.charge.item(unit)
        own_prices, most_kw = (
            prices[:, :, scenario.fleet.zone[unit]],
            (giving_kw[:, unit], taking_kw[:, unit]),
        )
        giving_mwh, taking_mwh = (kw / KW_PER_MW * hours for kw in most_kw)
        at_end_mwh = _wanted_at_end_mwh(world, gate, unit)
        plan = _plan(
            store, charge, at_end_mwh, own_prices, giving_mwh, taking_mwh, scenario.prices.cap
        )
        kws = list(_deliverable_kw(scenario, gate, store, charge, plan, *most_kw))
        limits = _limit_prices(plan, float(store.efficiency), scenario.prices.tick)
        highest = _highest(own_prices, scenario.prices.cap)
        table = StepTable.of(_steps(scenario.prices, kws, limits, highest))
        tables.append(table._replace(unit=table.unit + unit))
    return StepTable.together(tables)


def _deliverable_kw(
    scenario: Scenario,
    gate: Gate,
    store: Store,
    charge: int,
    plan: list[Planned],
    giving_kw: Ints,
    taking_kw: Ints,
) -> Iterator[int]:
    """The delivery day's plan, without a band that is too narrow or a kW that rounding adds."""
    minutes, least_kw = scenario.cycle_minutes, to_kw(gate.rules.min_band_mw)
    for offset, step in enumerate(plan[: len(gate.periods)]):
        has_kw, space_kw = store.limits_kw(charge, minutes)
        wanted_mw = step.mwh * 60 / minutes / (1 if step.mwh > 0 else float(store.efficiency))
        kw = min(to_kw(wanted_mw), giving_kw.item(offset), has_kw)
        kw = max(kw, -taking_kw.item(offset), -space_kw)
        kw = kw if abs(kw) >= least_kw else 0
        charge = store.after(charge, kw, minutes)
        yield kw


def _steps(prices: Prices, kws: list[int], limits: Iterable[float], highest: float) -> Steps:
    """A purchase that one of the day's sales depends on may cost the `highest` forecast price.

    None is at the cap, so that firm demand comes first.
    """
    steps, last_sale = Steps([], []), max((n for n, kw in enumerate(kws, 1) if kw > 0), default=0)
    for period, (kw, limit) in enumerate(zip(kws, limits, strict=False), 1):
        if kw > 0:
            steps.sell.append((period, limit, kw / KW_PER_MW))
        elif kw < 0:
            most = max(limit, highest) if period < last_sale else limit
            steps.buy.append((period, min(most, prices.cap - prices.tick), -kw / KW_PER_MW))
    return steps


def _limits_kw(world: World, gate: Gate, foresight: Foresight) -> tuple[Ints, Ints]:
    """The most that each gives and takes over the horizon. It never bids beyond its forecast."""
    fleet, giving, taking = world.scenario.fleet, [], []
    for day in horizon(world, gate.day):
        limits = world.plants.limits(day)
        give_kw, take_kw = limits.capacity_kw, limits.charging_kw
        if day == gate.day:
            give_kw, take_kw = (
                foresight.without_state.highest_kw,
                -foresight.without_state.lowest_kw,
            )
        most_kw = np.where(fleet.has_forecast, world.forecast_kw(day), fleet.unlimited_kw)
        giving.append(np.minimum(give_kw, most_kw))
        taking.append(np.minimum(take_kw, most_kw))
    return np.concatenate(giving), np.concatenate(taking)


def _wanted_at_end_mwh(world: World, gate: Gate, unit: int) -> float:
    """Its initial charge. Until the run's last days, also an hour of its balancing offer."""
    store, flexibility = world.scenario.stores[unit], world.scenario.roster[unit].unit.flexibility
    initial_mwh = store.initial / KW_MINUTES_PER_MWH
    if flexibility is None or horizon(world, gate.day)[-1] == world.scenario.calendar.days[-1]:
        return initial_mwh
    return max(initial_mwh, min(flexibility.up_mw, store.full / KW_MINUTES_PER_MWH / 2))


def _plan(
    store: Store,
    charge: int,
    at_end_mwh: float,
    prices: Floats,
    giving_mwh: Floats,
    taking_mwh: Floats,
    cap: float,
) -> list[Planned]:
    """Up to `at_end_mwh`, what is left at the end is worth more than any price."""
    efficiency, cycles = float(store.efficiency), []
    columns = (
        prices[:PARTS].T,
        prices[PARTS:].T,
        giving_mwh / PARTS,
        taking_mwh * efficiency / PARTS,
    )
    for selling, buying, give, take in zip(*(column.tolist() for column in columns), strict=True):
        sales = [(price * (1 - _DOUBT), give) for price in selling if price > 0]
        costs = [(price + _DOUBT * abs(price)) / efficiency for price in buying if price < cap]
        cycles.append(Chances(sales, [(cost, take) for cost in costs]))
    full_mwh = store.full / KW_MINUTES_PER_MWH
    dearest = _highest(prices, cap) * (1 + _DOUBT) / efficiency
    at_end = [(dearest + 1e-6, at_end_mwh), (0, full_mwh - at_end_mwh)]
    return plan_charge(cycles, charge / KW_MINUTES_PER_MWH, full_mwh, at_end)


def _highest(prices: Floats, cap: float) -> float:
    """A forecast at the cap means that there is nothing to buy."""
    return float(prices[prices < cap].max(initial=0))


def _limit_prices(plan: Sequence[Planned], efficiency: float, tick: float) -> Iterator[float]:
    """Each trade goes as far as the price at which its counterpart would leave no gain.

    A purchase is weighed against the later sales, and a sale against the earlier purchases.
    """
    bought, to_sell = _Mean(), _Mean()
    for step in plan:
        if step.mwh > 0:
            to_sell.add(step.price, step.mwh)
    for step in plan:
        if step.mwh > 0:
            to_sell.add(step.price, -step.mwh)
            yield min(step.price, bought.price(step.worth)) - tick
        else:
            bought.add(step.price, -step.mwh)
            yield max(step.price, to_sell.price(step.worth)) * efficiency + tick


class _Mean:
    def __init__(self) -> None:
        self._money = self._mwh = 0.0

    def add(self, price: float, mwh: float) -> None:
        self._money, self._mwh = self._money + price * mwh, self._mwh + mwh

    def price(self, otherwise: float) -> float:
        return self._money / self._mwh if self._mwh > 1e-6 else otherwise
