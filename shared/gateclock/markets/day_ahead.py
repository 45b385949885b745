"""The day-ahead auction: all cycles of a day at once, on the day before."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from datetime import timedelta
from functools import cached_property
from itertools import repeat
from typing import ClassVar

import numpy as np

from gateclock.bidders.at_cost import cost_steps, day_ahead_steps
from gateclock.bidders.day_ahead import planned_steps
from gateclock.bidders.offers import fit_table
from gateclock.bidders.sending import Content, draft_bids, final_bids, fitted, having_steps
from gateclock.bidders.strategies.outlook import Situation, StrategyState
from gateclock.clearing.awards import by_unit
from gateclock.clearing.blocks.outcome import describe
from gateclock.clearing.choice import Auction, GivenSelection, SearchLimits, clear
from gateclock.clearing.headroom import within_room, without_outages, without_reserve
from gateclock.clearing.ramps import Ramps
from gateclock.domain.bid_rules import check_bids
from gateclock.domain.book import Book, Flags, Grid, Ints, Outcome, Status
from gateclock.domain.calendar import Day
from gateclock.domain.fields import Problem
from gateclock.domain.gate import ENERGY, BidRules, Gate
from gateclock.domain.journal import Posted
from gateclock.domain.money import divide_all, exact, widened
from gateclock.domain.orders import Order
from gateclock.domain.past import Past
from gateclock.domain.position import Position
from gateclock.domain.results import AuctionResult, DayAheadResult, OrderResult, Schedule, Search
from gateclock.domain.scenario import Member
from gateclock.domain.sealed import Sealed
from gateclock.domain.selection import Selection, standing_bid
from gateclock.domain.state import UNKNOWN
from gateclock.domain.units import UNLIMITED_KW, DaySteps, Unit
from gateclock.markets.market import Crossing, Market
from gateclock.settlement.energy import Wording, energy_and_congestion
from gateclock.settlement.facts import Facts
from gateclock.world.foresight import Foresight
from gateclock.world.room import unreserved_kw

_WORDING = Wording("energy", "award x day-ahead price", "flow")


class DayAheadAuction(Market):
    """Its keys are the scenario's `day_ahead`, some of which hold for all markets."""

    result_type: ClassVar[type[AuctionResult]] = DayAheadResult
    service: ClassVar[str] = "day-ahead"
    leaves_out_outages: ClassVar[bool] = True
    # Whether it takes block and complex orders, where links are its only limits.
    takes_orders: ClassVar[bool] = True
    # Whether a bid may replace its plant's start and no-load costs.
    takes_costs: ClassVar[bool] = False
    # Whether settlement needs the sellers' bands.
    keeps_offers: ClassVar[bool] = False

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
            takes_orders=self.takes_orders and not self._needs_model,
            uses_standing_bids=True,
            takes_costs=self.takes_costs,
        )

    @property
    def _needs_model(self) -> bool:
        """Whether the auction has limits besides links: lines, a domain or ramps."""
        return self.scenario.clears_on_grid or bool(self.scenario.ramps_kept)

    @property
    def clears_on_state(self) -> bool:
        return self.scenario.has_capacity_schedule

    def bids_on_state(self) -> Flags:
        fleet = self.scenario.fleet
        return self.world.bids_on_state | fleet.plans_storage | fleet.is_reservoir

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

    def gate_count(self, day: Day) -> int:
        return 1

    @cached_property
    def _standing_at_cost(self) -> list[Member]:
        def at_cost(unit: Unit) -> bool:
            standing = unit.standing_bid
            return standing.at_cost if standing else self.scenario.rounds and unit.external

        units = self.scenario.units
        return [self.scenario.members[name] for name in units if at_cost(units[name])]

    def _cost_steps(self, day: Day) -> dict[str, Content]:
        if not (members := self._standing_at_cost):
            return {}
        table = fit_table(
            self.scenario.prices, self._rules, cost_steps(self.world, day, self._rules)
        )
        steps = table.steps_of([member.number for member in members])
        return {m.name: costs._asdict() for m, costs in zip(members, steps, strict=True)}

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
        self, foresight: Foresight, members: list[Member], gate: Gate, past: Past
    ) -> list[Situation]:
        position = past.positions(gate.cycles)
        table = day_ahead_steps(self.world, gate.day, gate.rules, foresight, position)
        steps = table.steps_of([member.number for member in members])
        return [Situation(wanted, position) for wanted in steps]

    def default_bids(
        self, foresight: Foresight, bidders: Flags, gate: Gate, past: Past
    ) -> list[Sealed]:
        scenario = self.scenario
        steps = planned_steps(self.world, gate, foresight, past.positions(gate.cycles), bidders)
        bidders = bidders & having_steps(scenario, steps)
        drafts = draft_bids(scenario, gate, bidders, steps)
        return drafts + final_bids(scenario, gate, bidders, fitted(scenario, gate, steps))

    def clear(self, gate: Gate, bids: Selection, past: Past) -> DayAheadResult:
        return self.clear_again(gate, bids, past, None)

    def clear_again(
        self, gate: Gate, bids: Selection, past: Past, recorded: DayAheadResult | None
    ) -> DayAheadResult:
        """A `recorded` search that stopped at a limit is checked for validity, not run again.

        So is a result of the model that today's solver does not give to the kW.
        """
        scenario, offered, foresight = self.scenario, bids, self.foresight(gate, past)
        held = past.positions(gate.cycles)
        bids = self.within_room(without_outages(scenario, gate, offered, past), foresight, held)
        auction = Auction(
            bids.book,
            self.links_on(gate.day),
            scenario.clearing_rules,
            self.grid.terms(gate) if self._needs_model else None,
            bids.orders,
            self._search(bids.orders, recorded.search if recorded else None),
            self._ramps(gate, past),
        )
        book, outcome, decided, _ = clear(auction)
        while (less := self.within_charge(book, outcome, foresight, held)) is not None:
            auction, bids = auction._replace(book=less), bids._replace(book=less)
            book, outcome, decided, _ = clear(auction)
        if not scenario.clears_on_grid:
            outcome = replace(outcome, binding=())
        if recorded and auction.terms:
            from gateclock.clearing.grid.day_ahead import recorded_if_as_good

            outcome = recorded_if_as_good(
                book, auction.links, auction.terms, auction.ramps, recorded, outcome
            )
        search = describe(decided, scenario.fleet.names, scenario.scale) if decided else None
        if len(bids.orders) < len(offered.orders):
            search = self._with_rejected(search, offered.orders)

        capacity_kw = self._capacity_schedule(auction._replace(book=book, orders=()), foresight)
        result = self.result_of(gate, offered, bids.book, book, outcome, past, capacity_kw)
        result.search = search
        return self.with_bids(result, offered.book) if self.keeps_offers else result

    def result_of(
        self,
        gate: Gate,
        offered: Selection,
        kept: Book,
        book: Book,
        outcome: Outcome,
        past: Past,
        capacity_kw: Iterable[Ints | None] = (),
    ) -> DayAheadResult:
        """`kept` is what was `offered` within the units' room. `book` adds the orders' steps."""
        scenario = self.scenario
        shape = (len(gate.periods), len(scenario.fleet))
        sell_kw, buy_kw = by_unit(book, outcome.accepted_kw, *shape)
        sells, buys = (steps > 0 for steps in by_unit(book, np.ones_like(book.kw), *shape))
        # Demand that bid at the cap and got less makes a shortage.
        firm = scenario.fleet.is_demand[book.unit] & (book.price >= scenario.limits[1])
        _, unserved_kw = by_unit(book, np.where(firm, book.kw - outcome.accepted_kw, 0), *shape)
        clipped_kw = by_unit(kept, offered.book.kw - kept.kw, *shape)
        price_before = past.day_ahead(gate.index - 1).schedules[-1].price if gate.index else None
        columns = (
            self._carried_prices(outcome, price_before),
            outcome.status.tolist(),
            outcome.flow_kw.tolist(),
            *(sells, sell_kw, buys, buy_kw, unserved_kw, *clipped_kw),
            capacity_kw or repeat(None),
        )
        return DayAheadResult(
            intake=offered.intake,
            schedules=list(map(Schedule, *columns)),
            price_before=price_before,
            binding=list(outcome.binding),
        )

    def clear_alone(self, gate: Gate, book: Book) -> Outcome:
        """Plain steps on the links or the grid, whatever came before."""
        terms = self.grid.terms(gate) if self.scenario.clears_on_grid else None
        auction = Auction(book, self.links_on(gate.day), self.scenario.clearing_rules, terms)
        return clear(auction).outcome

    def within_room(self, bids: Selection, foresight: Foresight, held: Position) -> Selection:
        """A unit may sell what it lacks, but not its upward reserve."""
        if not held.reserve_up_kw.any():
            return bids
        most_kw = unreserved_kw(self.scenario.fleet, foresight.without_state.highest_kw, held)
        return without_reserve(bids, held.reserve_up_kw, most_kw)

    def within_charge(
        self, book: Book, outcome: Outcome, foresight: Foresight, held: Position
    ) -> Book | None:
        """The book to clear again, where the operator must not ask too much of a store."""
        return None

    def with_bids(self, result: DayAheadResult, book: Book) -> DayAheadResult:
        """A result with the sellers' bands, without what was clipped."""
        offered_kw, bid_kw = by_unit(book, book.kw, *result.award_kw.shape)
        book = within_room(book, offered_kw - result.by_period("clipped_kw"), bid_kw)
        sells = book.take(book.sell & (book.kw > 0))
        sells = sells.take(np.lexsort((sells.kw, sells.price, sells.unit)))
        schedules = [
            schedule._replace(offers=sells.take(sells.period == offset))
            for offset, schedule in enumerate(result.schedules)
        ]
        return replace(result, schedules=schedules)

    def links_on(self, day: Day) -> Grid:
        scenario = self.scenario
        kw = [list(scenario.link_kw(cycle).values()) for cycle in day.cycles]
        return Grid.of(len(scenario.zones), scenario.link_ends, kw)

    def _ramps(self, gate: Gate, past: Past) -> Ramps | None:
        """They count from the day before's last award, or from `initial_mw`."""
        fleet, initial = self.scenario.fleet, self.world.plants.initial
        if not (kept := self.scenario.ramps_kept):
            return None
        rising_kw, falling_kw = np.full((2, len(fleet)), UNLIMITED_KW)
        for number in kept:
            unit = self.scenario.roster[number].unit
            rising_kw[number], falling_kw[number] = unit.award_ramps_kw[:: unit.sign]
        if gate.index:
            before_kw = past.day_ahead(gate.index - 1).award_kw[-1]
            return Ramps(rising_kw, falling_kw, before_kw, fleet.everyone)
        return Ramps(rising_kw, falling_kw, initial.output_kw, initial.minutes != UNKNOWN)

    def _search(
        self, orders: list[Order], recorded: Search | None
    ) -> SearchLimits | GivenSelection:
        scenario = self.scenario
        if recorded and recorded.stopped:
            ratio = {(order.unit, order.order): order.ratio for order in recorded.orders}
            ratios = [ratio[scenario.roster[order.unit].name, order.id] for order in orders]
            return GivenSelection(np.array(ratios), recorded.gap / float(scenario.scale.currency))
        # In lock-step nothing may hang on how fast the machine is, and neither may a check.
        limit_s = min(scenario.day_ahead.time_limit_s, scenario.job_timeout_s / 2)
        seconds = float("inf") if scenario.lock_step or recorded else limit_s
        # A result that was proven the best is proven again, however much work that takes.
        return SearchLimits(scenario.day_ahead.round_limit, seconds, limits_work=not recorded)

    def _carried_prices(self, outcome: Outcome, before: list[int] | None) -> list[list[int]]:
        """A zone without trade keeps its last price."""
        prices, idle = self.scenario.prices, outcome.status == Status.NO_TRADE.value
        price = outcome.price.copy()
        for offset in idle.any(axis=1).nonzero()[0].tolist():
            last = price[offset - 1] if offset else before or prices.to_ticks(prices.fallback_price)
            price[offset] = np.where(idle[offset], last, price[offset])
        return list(price.tolist())

    def _with_rejected(self, search: Search | None, orders: list[Order]) -> Search:
        """Adds those of `orders` that were left out of the search."""
        search = search or Search(orders=[], stopped=False, gap=0.0)
        results = {(result.unit, result.order): result for result in search.orders}
        for order in orders:
            name = self.scenario.roster[order.unit].name
            kind, side = "block" if order.block else "complex", "sell" if order.sell else "buy"
            rejected = OrderResult(name, order.id, kind, side, 0.0, "rejected", 0.0)
            results.setdefault((name, order.id), rejected)
        return replace(search, orders=list(results.values()))

    def _capacity_schedule(self, auction: Auction, foresight: Foresight) -> Iterable[Ints | None]:
        """The sellers' net awards in a second clearing, with every buy volume raised by the margin.

        An offer counts as far as its unit could give it. Block and complex orders stay as the first
        clearing decided them.
        """
        scenario, book = self.scenario, auction.book
        if not (scenario.capacity and scenario.has_capacity_schedule):
            return repeat(None)
        shape = (auction.links.periods, len(scenario.fleet))
        reach = foresight.reach(by_unit(book, book.kw, *shape)[1])
        book = within_room(book, np.maximum(reach.highest_kw, 0), np.full(shape, UNLIMITED_KW))
        top, bottom = (1 + exact(scenario.capacity.margin)).as_integer_ratio()
        raised_kw = divide_all(widened(book.kw, 2 * top) * top, bottom).astype(np.int64)
        more = replace(book, kw=np.where(book.sell, book.kw, raised_kw))
        accepted_kw = clear(auction._replace(book=more)).outcome.accepted_kw
        sold_kw, bought_kw = by_unit(book, accepted_kw, *shape)
        return list(np.maximum(sold_kw - bought_kw, 0))

    def entries(self, gate: Gate, result: DayAheadResult, facts: Facts) -> list[Posted]:
        offset, price = facts.cycle.period - 1, facts.schedule.price
        flows = result.flows(self.scenario, offset)
        return energy_and_congestion(facts, _WORDING, result.award_kw[offset], price, flows)

    def crossing(self, gate: Gate, result: DayAheadResult, offset: int, zone: int) -> Crossing:
        schedule = result.schedules[offset]
        sold_kw = int(schedule.sell_kw[self.scenario.fleet.zone == zone].sum())
        import_kw = self.net_import_kw(result, offset, zone)
        price = None if schedule.status[zone] == Status.NO_TRADE else schedule.price[zone]
        return Crossing(import_kw, sold_kw + max(import_kw, 0), price)

    def pricing_problems(self) -> Iterator[Problem]:
        if self.scenario.day_ahead.smp_cap is not None:
            message = "is for `pricing: ex_post`; set that, or remove it"
            yield Problem((self.name, "smp_cap"), message)

    def problems(self) -> Iterator[Problem]:
        scenario, keys = self.scenario, self.scenario.day_ahead
        yield from self.pricing_problems()
        if keys.reserve_mw is not None and not scenario.is_central:
            cause = "is for `commitment: central`; set that, or add a market of `kind: reserve`"
            yield Problem((self.name, "reserve_mw"), cause)
        if keys.opens.tzinfo or keys.closes.tzinfo:
            yield Problem((self.name,), "give `opens` and `closes` as local times, such as 11:30")
        elif keys.opens >= keys.closes:
            yield Problem((self.name, "closes"), f"must be later than `opens`, {keys.opens:%H:%M}")
        if scenario.prices.floor >= scenario.prices.cap or any(
            unit.zone not in scenario.zone_numbers for unit in scenario.units.values()
        ):
            return
        [gate] = self.gates(scenario.calendar.days[0])
        for name, unit in scenario.units.items():
            has_orders = any(day.blocks or day.complex for day in unit.bids)
            if not gate.rules.takes_orders and (unit.strategy == "start_up" or has_orders):
                cause = "bids block or complex orders, which need one price"
                cause += " and self-commitment, and no grid or ramps"
                yield Problem(("units", name), f"{cause}; let it bid plain steps")
        bids = [bid for member in scenario.roster if (bid := standing_bid(member, gate))]
        for position, message in check_bids(scenario, gate, bids).problems.items():
            yield Problem(("units", bids[position].unit, "standing_bid"), message)
