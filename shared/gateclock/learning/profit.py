"""One unit's profit while a simulation is under way."""

import numpy as np

from gateclock.domain.calendar import Day
from gateclock.domain.logs import READINGS, SETTLEMENT
from gateclock.domain.money import KW_PER_MW
from gateclock.domain.results import DayAheadResult
from gateclock.domain.scenario import Member, Scenario
from gateclock.economics.costs import Costs
from gateclock.engine.record import DayRecord


class RunningProfit:
    """A settled day counts by its ledger and meter, and any other award at its price and cost."""

    def __init__(self, scenario: Scenario, member: Member) -> None:
        self._scenario, self._member = scenario, member
        self._costs = Costs(scenario.changed(units={member.name: member.unit}))
        self._output_kw: dict[int, list[int]] = {}
        self._revenue: dict[int, float] = {}
        self._cost: dict[int, float] = {}

    @property
    def total(self) -> float:
        return sum(self._revenue.values()) - sum(self._cost.values())

    def add_award(self, day: Day, result: DayAheadResult) -> None:
        name, zone, prices = self._member.name, self._member.zone, self._scenario.prices
        award_kw = [schedule.award_kw.get(name, 0) for schedule in result.schedules]
        price = [float(prices.from_ticks(schedule.price[zone])) for schedule in result.schedules]
        hours = self._scenario.cycle_minutes / 60
        self._revenue[day.index] = float(np.dot(award_kw, price)) / KW_PER_MW * hours
        self._output_kw[day.index] = award_kw
        self._update_cost(day)

    def add_settled(self, record: DayRecord) -> None:
        member = self._member
        postings = (p for cycle in record.results[SETTLEMENT] for e in cycle for p in e.postings)
        minor = sum(
            p.amount for p in postings if p.unit == member.name and p.account == member.account
        )
        self._revenue[record.day.index] = minor / 10**self._scenario.decimals
        output_kw = self._output_kw[record.day.index]
        for place, readings in enumerate(record.results[READINGS]):
            output_kw[place] = readings.kw.get(member.name, output_kw[place])
        self._update_cost(record.day)

    def _update_cost(self, day: Day) -> None:
        output_mw = np.array(self._output_kw[day.index])[:, None] / KW_PER_MW
        before_kw = self._output_kw.get(day.index - 1, [0])[-1]
        self._cost[day.index] = float(
            np.nan_to_num(self._costs.of_day(day, output_mw, before_kw)[0])
        )
