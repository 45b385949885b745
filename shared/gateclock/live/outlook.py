"""What an outside participant is told about one of its units at a gate."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from threading import Lock

from gateclock.bidders.strategies.outlook import PAST_DAYS, Outlook, StrategyState
from gateclock.bidders.strategies.runner import StrategyStates
from gateclock.bus import incidents, step_results
from gateclock.bus.backlog import has_all
from gateclock.bus.run import Bus
from gateclock.bus.state import View
from gateclock.domain.errors import InputError
from gateclock.domain.gate import Gate
from gateclock.domain.logs import DAY_AHEAD, Trimmed
from gateclock.domain.money import KW_PER_MW
from gateclock.domain.scenario import Member
from gateclock.engine.bidder import Bidder
from gateclock.live.own_outlook import OwnOutlook

# The world keeps its last days, and is not made for several threads.
_ONE_AT_A_TIME = Lock()


class Outlooks:
    def __init__(self, bus: Bus) -> None:
        self._bus, self._world = bus, bus.timetable.world

    def of(self, member: Member, gate: Gate) -> OwnOutlook:
        view, scenario = self._bus.view(), self._bus.scenario
        # A later gate's forecasts would tell some of the future.
        if view.market_us < gate.opens_us:
            raise InputError(f"{gate.auction} has not opened")
        with _ONE_AT_A_TIME:
            outlook, demand_mw = self._as_a_strategy(member, gate, view), self._demand_mw(gate)
        cleared = self._bus.timetable.bidding(gate).waits_for.get(DAY_AHEAD, 0)
        if not outlook.past and cleared <= gate.day.index:
            # Before the first result they would come from all units' costs.
            no_prices = [scenario.prices.fallback_price] * len(gate.periods)
            outlook = replace(outlook, expected_prices=no_prices)
        by_period = incidents.read(self._bus).out_by_period(scenario.calendar, gate)
        out = [n for n, units in zip(gate.periods, by_period, strict=True) if member.name in units]
        return OwnOutlook(**vars(outlook), demand_mw=demand_mw, out_periods=out)

    def _as_a_strategy(self, member: Member, gate: Gate, view: View) -> Outlook:
        timetable, read = self._bus.timetable, partial(step_results.read, self._bus)
        market = timetable.market_of[gate.log]
        if not has_all(view, timetable.bidding(gate).waits_for | market.strategies_wait_for(gate)):
            raise InputError(f"{gate.auction} waits for an earlier result; ask again in a moment")
        state, scenario = StrategyState(), self._bus.scenario
        known = min(gate.day.index, view.head(DAY_AHEAD))
        for day in scenario.calendar.days[max(0, known - PAST_DAYS) : known]:
            with suppress(Trimmed):
                state.learn(scenario, member, day, read(DAY_AHEAD, day.index))
        bidder = Bidder(timetable, self._world, gate.log, [], StrategyStates())
        try:
            return bidder.outlooks([member], gate, read, view.head)(member, state)
        except Trimmed:
            raise InputError(f"{gate.auction} is too long ago") from None

    def _demand_mw(self, gate: Gate) -> list[float]:
        scenario, world = self._bus.scenario, self._world
        latest_kw = world.latest_forecast_kw(gate.day, gate.offsets, gate.opens_us)
        loads = scenario.fleet.is_demand & scenario.fleet.has_forecast
        return list((latest_kw[:, loads].sum(axis=1) / KW_PER_MW).tolist())
