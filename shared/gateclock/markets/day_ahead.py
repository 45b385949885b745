"""The day-ahead auction: all cycles of a day at once, on the day before."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from datetime import timedelta
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from gateclock.bidders.offers import Offers, steps_along
from gateclock.bidders.sending import Content, draft_bids, drafting, final_bids
from gateclock.bidders.strategies.outlook import Situation, StrategyState
from gateclock.clearing.awards import by_unit
from gateclock.clearing.headroom import without_outages, without_reserve
from gateclock.domain.bid_rules import check_bids
from gateclock.domain.bids import TimedBid
from gateclock.domain.book import Book, Grid, Ints, Outcome, Status
from gateclock.domain.calendar import Day
from gateclock.domain.fields import Problem
from gateclock.domain.gate import ENERGY, BidRules, Gate
from gateclock.domain.journal import Entry
from gateclock.domain.money import divide, exact, to_kw
from gateclock.domain.orders import Order
from gateclock.domain.past import Past
from gateclock.domain.position import Position
from gateclock.domain.results import AuctionResult, DayAheadResult, OrderResult, Schedule, Search
from gateclock.domain.scenario import Member
from gateclock.domain.selection import Selection, standing_bid
from gateclock.domain.units import DaySteps, Unit
from gateclock.markets.market import Crossing, Market
from gateclock.settlement.energy import Wording, energy_and_congestion
from gateclock.settlement.facts import Facts
from gateclock.world.costs import CostCurve, between
from gateclock.world.world import World

if TYPE_CHECKING:
    from gateclock.clearing.blocks.search import Decided

_DRAFT_SHARE = 0.95
_WORDING = Wording("energy", "award x day-ahead price", "flow")


class DayAheadAuction(Market):
    """Its keys are the scenario's `day_ahead`, some of which hold for all markets."""

    result_type: ClassVar[type[AuctionResult]] = DayAheadResult
    service: ClassVar[str] = "day-ahead"
    leaves_out_outages: ClassVar[bool] = True

    @property
    def label(self) -> str:
        return "Day-ahead"

    @property
    def strategy_method(self) -> str:
        return "bid"

    @cached_property
    def _rules(self) -> BidRules:
        keys = self.scenario.day_ahead
        return BidRules(
            keys.max_bands,
            keys.min_band_mw,
            keys.cumulative,
            within_capacity=True,
            takes_orders=not (self.scenario.is_pool or self._needs_model),
            uses_standing_bids=True,
        )

    @property
    def _needs_model(self) -> bool:
        """Links alone take the fast way."""
        return self.scenario.clears_on_grid or bool(self.scenario.ramps_mw)

    @cached_property
    def _offers(self) -> Offers:
        return Offers(self.scenario, self._rules)

    def gates(self, day: Day) -> list[Gate]:
        keys, calendar, eve = (
            self.scenario.day_ahead,
            self.scenario.calendar,
            day.date - timedelta(1),
        )
        gate = Gate(
            auction=f"da-{day.date}",
            market=self.name,
            label=f"{self.label} {day.date}",
            product=ENERGY,
            rules=self._rules,
            day=day,
            periods=day.periods,
            opens_us=calendar.instant(eve, keys.opens),
            closes_us=calendar.instant(eve, keys.closes),
            cost_steps=self._cost_steps(day),
        )
        return [gate]

    @cached_property
    def _world(self) -> World:
        return World(self.scenario)

    def gate_count(self, day: Day) -> int:
        return 1

    def _cost_steps(self, day: Day) -> dict[str, Content]:
        def at_cost(unit: Unit) -> bool:
            standing = unit.standing_bid
            return standing.at_cost if standing else self.scenario.rounds and unit.external

        return {
            member.name: self._offers.at_cost(member, self._world.cost_curves(member.name, day))
            for member in self.scenario.roster
            if at_cost(member.unit)
        }

    def tables(self) -> Mapping[str, list[DaySteps]]:
        return {name: unit.bids for name, unit in self.scenario.units.items()}

    def bids_by_default(self, member: Member) -> bool:
        return True

    def strategies_wait_for(self, gate: Gate) -> dict[str, int]:
        return {gate.log: gate.index}

    def prepare(self, member: Member, gate: Gate, past: Past, state: StrategyState) -> None:
        if gate.index:
            yesterday = self.scenario.calendar.days[gate.index - 1]
            state.learn(self.scenario, member, yesterday, past.day_ahead(yesterday.index))

    def situations(
        self, world: World, members: list[Member], gate: Gate, past: Past
    ) -> list[Situation]:
        positions = list(map(past.position, gate.cycles))
        curves = self._curves(world, members, gate, positions)
        return [
            Situation(steps_along(member, curves[member.name]), positions) for member in members
        ]

    def _curves(
        self, world: World, members: list[Member], gate: Gate, positions: list[Position]
    ) -> dict[str, list[CostCurve]]:
        """A generator keeps its upward reserve back, and sells its downward one at any price."""
        curves = {member.name: world.cost_curves(member.name, gate.day) for member in members}
        holders = {
            unit for held in positions for unit in (*held.reserve_up_kw, *held.reserve_down_kw)
        }
        for name in (m.name for m in members if m.name in holders and m.unit.sign > 0):
            curves[name] = [
                self._around_reserve(name, curve, held)
                for curve, held in zip(curves[name], positions, strict=True)
            ]
        return curves

    def _around_reserve(self, name: str, curve: CostCurve, held: Position) -> CostCurve:
        most_kw = max(0, sum(kw for _, kw in curve) - held.reserve_up_kw.get(name, 0))
        least_kw = min(most_kw, held.reserve_down_kw.get(name, 0))
        must_run = ((float(self.scenario.prices.floor), least_kw),) if least_kw else ()
        bands = (*must_run, *between(curve, least_kw, most_kw))
        if len(bands) > (self._rules.max_bands or len(bands)):
            return ((bands[0][0], bands[0][1] + bands[1][1]), *bands[2:])
        return bands

    def default_bids(
        self, world: World, members: list[Member], gate: Gate, past: Past
    ) -> list[TimedBid]:
        """Each unit offers its costs, or bids its forecast."""
        scenario, offers = self.scenario, self._offers
        curves = self._curves(world, members, gate, list(map(past.position, gate.cycles)))
        units = [unit for unit, own in curves.items() if any(own)]
        drafts = {
            unit: offers.at_cost(scenario.members[unit], curves[unit], _DRAFT_SHARE)
            for unit in drafting(scenario, gate, units)
        }
        finals = {unit: offers.at_cost(scenario.members[unit], curves[unit]) for unit in units}
        return draft_bids(scenario, gate, drafts) + final_bids(scenario, gate, finals)

    def clear(self, gate: Gate, bids: Selection, past: Past) -> DayAheadResult:
        return self.clear_again(gate, bids, past, None)

    def clear_again(
        self, gate: Gate, bids: Selection, past: Past, recorded: DayAheadResult | None
    ) -> DayAheadResult:
        """A `recorded` search that stopped at a limit is checked for validity, not run again.

        So is a result of the model that today's solver does not give to the kW.
        """
        scenario, names = self.scenario, list(self.scenario.units)
        offered, grid, search = bids, self.links_on(gate.day), None
        bids = without_reserve(scenario, gate, without_outages(scenario, gate, offered, past), past)
        book = bids.book
        clipped = (
            by_unit(names, book, offered.book.kw - book.kw, grid.periods, sell=True)
            if bids is not offered
            else [{}] * grid.periods
        )
        if bids.orders:
            from gateclock.clearing.blocks.outcome import describe

            decided = self._decide(bids, grid, recorded.search if recorded else None)
            book, outcome = decided.book, decided.outcome
            search = describe(decided, names, scenario.scale)
        else:
            outcome = self._clear_book(gate, book, grid, past, recorded)
        if len(bids.orders) < len(offered.orders):
            search = self._with_rejected(search, offered.orders)
        sold = by_unit(names, book, outcome.accepted_kw, grid.periods, sell=True)
        bought = by_unit(names, book, outcome.accepted_kw, grid.periods, sell=False)
        capacity = self._capacity_schedule(gate, book, grid, past, recorded)
        unserved = self._unserved(book, outcome.accepted_kw, grid.periods)
        price_before = past.day_ahead(gate.index - 1).schedules[-1].price if gate.index else None
        price = np.array(price_before or scenario.prices.to_ticks(scenario.prices.fallback_price))
        schedules = []
        for offset in range(grid.periods):
            idle = outcome.status[offset] == Status.NO_TRADE.value
            price = np.where(idle, price, outcome.price[offset])
            schedule = Schedule.model_construct(
                price=price.tolist(),
                status=outcome.status[offset].tolist(),
                flow_kw=outcome.flow_kw[offset].tolist(),
                sell_kw=sold[offset],
                buy_kw=bought[offset],
                capacity_kw=capacity[offset],
                unserved_kw=unserved[offset],
                clipped_kw={unit: kw for unit, kw in clipped[offset].items() if kw},
            )
            schedules.append(schedule)
        return DayAheadResult(
            intake=bids.intake,
            schedules=schedules,
            price_before=price_before,
            search=search,
            binding=list(outcome.binding),
        )

    def _clear_book(
        self, gate: Gate, book: Book, grid: Grid, past: Past, recorded: DayAheadResult | None = None
    ) -> Outcome:
        if not self._needs_model:
            from gateclock.clearing.fast.auction import clear_book

            return clear_book(book, grid, self.scenario.clearing_rules)
        from gateclock.clearing.grid.day_ahead import clear_on_model

        before = past.day_ahead(gate.index - 1).schedules[-1].award_kw if gate.index else None
        return clear_on_model(self.scenario, book, grid, self.grid.terms(gate), before, recorded)

    def links_on(self, day: Day) -> Grid:
        links, cycles = self.scenario.links, self.scenario.calendar.cycles_of(day)
        kw = [[to_kw(link.mw.at(cycle)) for link in links] for cycle in cycles]
        return Grid.of(len(self.scenario.zones), self.scenario.link_ends, kw)

    def _decide(self, bids: Selection, grid: Grid, recorded: Search | None) -> "Decided":
        from gateclock.clearing.blocks.search import SearchLimits, clear_with_orders, decide_as

        scenario = self.scenario
        auction = (bids.book, bids.orders, grid, scenario.clearing_rules)
        if recorded and recorded.stopped:
            ratio = {(order.unit, order.order): order.ratio for order in recorded.orders}
            ratios = [ratio[scenario.roster[order.unit].name, order.id] for order in bids.orders]
            gap = recorded.gap / float(scenario.scale.currency)
            return decide_as(*auction, np.array(ratios), gap)
        # In lock-step nothing may hang on how fast the machine is, and neither may a check.
        limit_s = min(scenario.day_ahead.time_limit_s, scenario.job_timeout_s / 2)
        seconds = float("inf") if scenario.lock_step or recorded else limit_s
        return clear_with_orders(*auction, SearchLimits(scenario.day_ahead.round_limit, seconds))

    def _with_rejected(self, search: Search | None, orders: list[Order]) -> Search:
        """Adds those of `orders` that were left out of the search."""
        search = search or Search(orders=[], stopped=False, gap=0)
        results = {(result.unit, result.order): result for result in search.orders}
        for order in orders:
            name = self.scenario.roster[order.unit].name
            kind, side = "block" if order.block else "complex", "sell" if order.sell else "buy"
            rejected = OrderResult(name, order.id, kind, side, 0.0, "rejected", 0.0)
            results.setdefault((name, order.id), rejected)
        return search.model_copy(update={"orders": list(results.values())})

    def _unserved(self, book: Book, accepted_kw: Ints, periods: int) -> list[dict[str, int]]:
        """What demand bid at the cap and did not get, which makes a shortage."""
        units = self.scenario.units
        firm = np.array([unit.type == "demand" for unit in units.values()])
        short = firm[book.unit] & (book.price >= self.scenario.limits[1]) & (accepted_kw < book.kw)
        return by_unit(
            list(units), book.take(short), (book.kw - accepted_kw)[short], periods, sell=False
        )

    def _capacity_schedule(
        self, gate: Gate, book: Book, grid: Grid, past: Past, recorded: DayAheadResult | None
    ) -> list[dict[str, int]]:
        """The sellers' net awards in a second clearing, with every buy volume raised by the margin.

        Block and complex orders stay as the first clearing decided them.
        """
        scenario = self.scenario
        if scenario.capacity is None or scenario.capacity.basis != "schedule":
            return [{}] * grid.periods
        top, bottom = (1 + exact(scenario.capacity.margin)).as_integer_ratio()
        kw = book.kw.copy()
        kw[~book.sell] = [divide(bid_kw * top, bottom) for bid_kw in kw[~book.sell].tolist()]
        outcome = self._clear_book(gate, replace(book, kw=kw), grid, past)
        sold, bought = (
            by_unit(list(scenario.units), book, outcome.accepted_kw, grid.periods, sell=sell)
            for sell in (True, False)
        )
        # Runs of version 1 were paid on what was sold, whatever the same unit bought.
        if recorded and sold == [schedule.capacity_kw for schedule in recorded.schedules]:
            return sold
        return [
            {unit: max(0, kw - buy_kw.get(unit, 0)) for unit, kw in sell_kw.items()}
            for sell_kw, buy_kw in zip(sold, bought, strict=True)
        ]

    def entries(self, gate: Gate, result: DayAheadResult, facts: Facts) -> Iterable[Entry]:
        flows = result.flows(self.scenario, facts.cycle.period - 1)
        return energy_and_congestion(facts, _WORDING, facts.schedule.award_kw, facts.price, flows)

    def crossing(self, gate: Gate, result: DayAheadResult, offset: int, zone: int) -> Crossing:
        schedule, members = result.schedules[offset], self.scenario.members
        sold_kw = sum(kw for unit, kw in schedule.sell_kw.items() if members[unit].zone == zone)
        import_kw = self.net_import_kw(result, offset, zone)
        price = None if schedule.status[zone] == Status.NO_TRADE else schedule.price[zone]
        return Crossing(import_kw, sold_kw + max(import_kw, 0), price)

    def problems(self) -> Iterator[Problem]:
        scenario, keys = self.scenario, self.scenario.day_ahead
        if keys.smp_cap is not None and not scenario.is_pool:
            yield Problem(
                (self.name, "smp_cap"), "is for `pricing: ex_post`; set that, or remove it"
            )
        if keys.opens.tzinfo or keys.closes.tzinfo:
            yield Problem((self.name,), "give `opens` and `closes` as local times, such as 11:30")
        elif keys.opens >= keys.closes:
            yield Problem((self.name, "closes"), f"must be later than `opens`, {keys.opens:%H:%M}")
        if scenario.prices.floor >= scenario.prices.cap or any(
            unit.zone not in scenario.zone_numbers for unit in scenario.units.values()
        ):
            return
        [gate] = self.gates(scenario.calendar.days[0])
        for name, unit in scenario.units.items() if not gate.rules.takes_orders else ():
            if unit.strategy == "start_up" or any(day.blocks or day.complex for day in unit.bids):
                cause = "bids block or complex orders, and a pool, a grid and ramps allow none"
                yield Problem(("units", name), f"{cause}; let it bid plain steps")
        bids = [bid for member in scenario.roster if (bid := standing_bid(member, gate))]
        for position, message in check_bids(scenario, gate, bids).problems.items():
            yield Problem(("units", bids[position].unit, "standing_bid"), message)
