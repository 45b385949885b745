"""The day-ahead market under `day_ahead.commitment: central`."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import pairwise
from typing import ClassVar

import numpy as np

from gateclock.clearing.awards import by_unit
from gateclock.clearing.choice import Auction, clear
from gateclock.clearing.commitment.problem import Before, Central, Committed, Given, Search
from gateclock.clearing.headroom import within_room, without_outages
from gateclock.domain import results
from gateclock.domain.book import Book, Floats, Grid, Ints, Outcome
from gateclock.domain.commitment import Commitment
from gateclock.domain.fields import Problem
from gateclock.domain.gate import RESERVE, Gate
from gateclock.domain.journal import Posted
from gateclock.domain.money import to_kw
from gateclock.domain.past import Past
from gateclock.domain.results import DayAheadResult
from gateclock.domain.selection import Selection
from gateclock.domain.units import UNLIMITED_KW
from gateclock.markets.central.forced import forced_cycles
from gateclock.markets.central.knowledge import Knowledge
from gateclock.markets.central.look_ahead import expected_bids
from gateclock.markets.central.offered_costs import OfferedCosts
from gateclock.markets.day_ahead import DayAheadAuction
from gateclock.markets.market import Market
from gateclock.settlement.facts import Facts
from gateclock.settlement.sharing import paid_by_buyers
from gateclock.world.room import balancing_room_kw

_NOT_WITH = "cannot be combined with `commitment: central`"


class CentralAuction(DayAheadAuction):
    takes_orders: ClassVar[bool] = False
    takes_costs: ClassVar[bool] = True

    @property
    def clears_on_state(self) -> bool:
        """The stores' charge is read from the meters. The plants' state is the schedule's."""
        return bool(self.scenario.stores)

    def clear_again(
        self, gate: Gate, bids: Selection, past: Past, recorded: DayAheadResult | None
    ) -> DayAheadResult:
        """A `recorded` commitment is checked, dispatched and priced again, but not searched for."""
        scenario, periods = self.scenario, len(gate.periods)
        charge = self.foresight(gate, past).state.charge
        known = Knowledge(self.world, gate.day, gate.closes_us, past, charge)
        today = without_outages(scenario, gate, bids, past).book
        book = self._within_capability(
            today.joined(expected_bids(self.world, gate.day, bids.book)), known
        )
        central = self._problem(gate, bids, book, known, recorded)
        kw = [list(scenario.link_kw(cycle).values()) for cycle in known.cycles]
        links = Grid.of(len(scenario.zones), scenario.link_ends, kw)
        terms = replace(self.grid.terms(gate), periods=range(1, len(known.cycles) + 1))
        _, outcome, _, committed = clear(
            Auction(book, links, scenario.clearing_rules, terms, central=central)
        )
        assert committed is not None
        today = book.take(np.arange(len(today)))
        outcome = _first_periods(outcome, periods, len(today))
        if not scenario.clears_on_grid:
            outcome = replace(outcome, binding=())
        result = self.result_of(gate, bids, today, today, outcome, past)
        return replace(
            result,
            search=results.Search([], committed.given.stopped, committed.given.gap),
            commitment=self._commitment(known, central, committed, today, outcome.accepted_kw),
        )

    def _within_capability(self, book: Book, known: Knowledge) -> Book:
        """The schedule is the operator's own, so it takes only what a unit could do."""
        capability, fleet = known.capability, self.scenario.fleet
        bought_kw = np.where(fleet.is_demand, UNLIMITED_KW, np.maximum(-capability.lowest_kw, 0))
        return within_room(book, np.maximum(capability.highest_kw, 0), bought_kw)

    def _problem(
        self,
        gate: Gate,
        bids: Selection,
        book: Book,
        known: Knowledge,
        recorded: DayAheadResult | None,
    ) -> Central:
        scenario, keys = self.scenario, self.scenario.day_ahead
        cycles = map(scenario.calendar.cycle, known.cycles)
        reserve_mw = [keys.reserve_mw.at(cycle) if keys.reserve_mw else 0 for cycle in cycles]
        is_firm = scenario.fleet.is_demand[book.unit] & (book.price >= scenario.limits[1])
        return Central(
            plants=known.limits(bids.costs),
            before=Before._make(by_unit[known.plants] for by_unit in known.before),
            storage=known.storage(),
            reserve_kw=np.array(list(map(to_kw, reserve_mw))),
            cost=self._step_costs(gate, book),
            is_firm=is_firm & ~book.sell,
            cycle_minutes=scenario.cycle_minutes,
            binding=len(gate.periods),
            relaxed_prices=keys.commitment_prices == "relaxed",
            search=self._search_or_given(known, recorded),
        )

    def _step_costs(self, gate: Gate, book: Book) -> Floats:
        """Power that is offered at the floor counts at the price of its unit's cheapest band."""
        curves = self.world.full_curves(gate.day)
        own = curves.price[book.period % len(gate.periods), curves.bands.first[book.unit]]
        at_floor = book.price == self.scenario.limits[0]
        return np.where(at_floor, own, book.price * self.scenario.prices.tick)

    def _search_or_given(self, known: Knowledge, recorded: DayAheadResult | None) -> Search | Given:
        scenario, keys = self.scenario, self.scenario.day_ahead
        if recorded and recorded.commitment and recorded.search:
            on = np.vstack([recorded.commitment.on, recorded.commitment.ahead])
            on = (on | ~scenario.fleet.commits)[:, known.plants]
            return Given(on, recorded.search.gap, recorded.search.stopped)
        # In lock-step nothing may hang on how fast the machine is.
        limit_s = min(keys.time_limit_s, scenario.job_timeout_s / 2)
        earlier = known.yesterday and known.yesterday.commitment
        start = earlier.ahead[:, known.plants] if earlier and len(earlier.ahead) else None
        return Search(
            keys.gap, keys.node_limit, float("inf") if scenario.lock_step else limit_s, start
        )

    def _commitment(
        self,
        known: Knowledge,
        central: Central,
        committed: Committed,
        book: Book,
        accepted_kw: Ints,
    ) -> Commitment:
        scenario, fleet, periods = self.scenario, self.scenario.fleet, central.binding
        sold_kw, _ = by_unit(book, accepted_kw, len(known.cycles), len(fleet))
        on, reserve_kw = np.zeros(sold_kw.shape, dtype=bool), np.zeros_like(sold_kw)
        on[:, known.plants], reserve_kw[:, known.plants] = committed.given.on, committed.reserve_kw
        reserve_kw = reserve_kw[:periods]
        ahead, on = on[periods:] & fleet.commits, on[:periods]
        on = np.where(
            fleet.commits & self.world.is_scheduled, on, sold_kw[:periods] + reserve_kw > 0
        )
        on &= fleet.is_generator
        offers = book.sell & fleet.is_generator[book.unit]
        forced = forced_cycles(central, on, committed.given.on[periods:], self.world.is_scheduled)
        costs = OfferedCosts(
            known, book.take(offers), accepted_kw[offers], on, central.plants, forced
        )
        counts = fleet.is_generator & ~known.must_run()
        return Commitment(
            on=on,
            reserve_kw=reserve_kw,
            reserve_price=committed.reserve_price[:periods],
            cost=np.rint(costs.by_cycle(counts) * 10**scenario.decimals).astype(np.int64),
            counts=counts,
            ahead=ahead,
            minutes=costs.minutes(),
            started_on=costs.started_on(),
        )

    def entries(self, gate: Gate, result: DayAheadResult, facts: Facts) -> list[Posted]:
        posted, offset = super().entries(gate, result, facts), facts.cycle.period - 1
        if not (result.commitment and (ticks := result.commitment.reserve_price.item(offset))):
            return posted
        room_kw, _ = balancing_room_kw(facts.fleet, facts.inputs.position, facts.inputs.telemetry)
        held_kw = np.clip(room_kw, 0, result.commitment.reserve_kw[offset])
        sellers = facts.pay(held_kw, self.scenario.prices.from_ticks(ticks))
        rule = "day-ahead reserve, up to the real room, x its price"
        return posted + paid_by_buyers(facts, "reserve", rule, sellers)

    def pricing_problems(self) -> Iterator[Problem]:
        scenario = self.scenario
        yield from super().pricing_problems()
        if scenario.day_ahead.pricing != "ex_ante":
            yield Problem((self.name, "pricing"), f"{_NOT_WITH}; remove one of the two")
        if scenario.has_capacity_schedule:
            yield Problem(("capacity", "basis"), f"`schedule` {_NOT_WITH}; use `metered`")
        if min(reserve.values() if (reserve := scenario.day_ahead.reserve_mw) else [0]) < 0:
            yield Problem((self.name, "reserve_mw"), "is negative; give 0 or more")
        for name, unit in scenario.units.items():
            if any(later[1] < earlier[1] for earlier, later in pairwise(unit.start_costs)):
                yield Problem(
                    ("units", name, "start_cost"), f"falls with the hours off, which {_NOT_WITH}"
                )

    def problems_beside(self, listed: Mapping[str, Market]) -> Iterator[Problem]:
        for name, market in listed.items():
            if market.product is RESERVE:
                yield Problem(("markets", name, "kind"), f"{_NOT_WITH}; use `day_ahead.reserve_mw`")


def _first_periods(outcome: Outcome, periods: int, steps: int) -> Outcome:
    binding = [limit for limit in outcome.binding if limit.offset < periods]
    by_period = (outcome.price, outcome.status, outcome.flow_kw, outcome.dual)
    price, status, flow_kw, dual = (rows[:periods] for rows in by_period)
    return Outcome(price, status, outcome.accepted_kw[:steps], flow_kw, dual, binding)
