"""Reserve: capacity that units hold ready to move up or down, bought in blocks of hours."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import accumulate, pairwise, takewhile
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from gateclock.bidders.flexibility import FlexibleUnits
from gateclock.bidders.steps import StepTable
from gateclock.clearing.awards import by_unit
from gateclock.clearing.choice import Auction, clear
from gateclock.clearing.headroom import within_room
from gateclock.domain.book import Book, Flags, Grid, Ints, Outcome, Status
from gateclock.domain.calendar import Day
from gateclock.domain.checks import series_problems
from gateclock.domain.day_time import DayTime, instant_of
from gateclock.domain.errors import suggest
from gateclock.domain.fields import Mw, Name, Problem
from gateclock.domain.gate import RESERVE, BidRules, Gate
from gateclock.domain.journal import Posted, Postings
from gateclock.domain.market_results import ReserveResult, TradedCycle
from gateclock.domain.money import to_kw
from gateclock.domain.past import Past
from gateclock.domain.position import Position
from gateclock.domain.results import AuctionResult, Trade
from gateclock.domain.selection import Selection
from gateclock.domain.series import Series
from gateclock.domain.sums import fill_in_order
from gateclock.markets.listed import ListedMarket
from gateclock.markets.market import Crossing
from gateclock.settlement.facts import Facts
from gateclock.settlement.sharing import paid_by_buyers
from gateclock.world.foresight import Foresight
from gateclock.world.room import balancing_room_kw, reserve_room_kw


class Reserve(ListedMarket):
    """One auction a day for upward and downward capacity, before the day-ahead gate closes."""

    result_type: ClassVar[type[AuctionResult]] = ReserveResult
    curve_names: ClassVar[tuple[str, str, str]] = ("Upward offers", "Downward offers", "Upward")

    kind: Literal["reserve"]
    opens: DayTime
    """When the gate opens, such as `D-1 07:00` on the day before delivery."""
    closes: DayTime
    """When it closes."""
    block_hours: Literal[1, 2, 3, 4, 6, 8, 12, 24] = 4
    """An offer holds for a block of this many hours by the clock, counted from midnight."""
    up_mw: dict[Name, Series] = Field(default_factory=dict)
    """What each zone requires upward. Within a block, the highest value counts."""
    down_mw: dict[Name, Series] = Field(default_factory=dict)
    """What each zone requires downward."""
    import_mw: dict[Name, Mw] = Field(default_factory=dict)
    """How much of each requirement a zone may cover from others. Default: 0."""
    export_mw: dict[Name, Mw] = Field(default_factory=dict)
    """How much a zone may hold for others. Default: 0."""
    pricing: Literal["marginal", "pay_as_bid"] = "marginal"
    """Whether holders get their zone's price or their own, per MW and hour."""

    def gates(self, day: Day) -> list[Gate]:
        calendar = self.scenario.calendar
        blocks = [cycle.minute // (60 * self.block_hours) for cycle in calendar.cycles_of(day)]
        # The hour that the clocks repeat stays in the block of its first run.
        reached = list(accumulate(blocks, max))
        starts = [1, *(n for n, (a, b) in enumerate(pairwise(reached), 2) if a != b)]
        gate = Gate(
            auction=f"{self.name}-{day.date}",
            market=self.name,
            label=f"{self.label} {day.date}",
            product=RESERVE,
            rules=BidRules(block_starts=tuple(starts)),
            day=day,
            periods=day.periods,
            opens_us=instant_of(calendar, day, self.opens),
            closes_us=instant_of(calendar, day, self.closes),
        )
        return [gate]

    @property
    def clears_on_state(self) -> bool:
        return True

    def bids_on_state(self) -> Flags:
        return self.world.trades_on_state

    def wanted(self, foresight: Foresight, gate: Gate, past: Past) -> StepTable:
        bidder, held = FlexibleUnits(self.scenario.fleet), past.positions(gate.cycles)
        return bidder.reserve(self.world, gate, _blocks(gate), held, foresight.reach())

    def clear(self, gate: Gate, bids: Selection, past: Past) -> ReserveResult:
        """Each block and direction is cleared as one period of an auction.

        Zones share reserve within their limits, which are links to one more zone that has no bids.
        Where a unit cannot hold all that it would win, upward reserve comes first.
        """
        scenario, blocks = self.scenario, _blocks(gate)
        offered, needs = _by_block(gate, bids.book), self._requirements(gate)
        reach, held = self.foresight(gate, past).reach(), past.positions(gate.cycles)
        up_kw, down_kw, both_kw = (
            np.minimum.reduceat(kw, [block.start - 1 for block in blocks])
            for kw in reserve_room_kw(self.world.plants, reach, held)
        )
        rules, hub = (
            replace(scenario.clearing_rules, price_rule="lowest"),
            self._hub(2 * len(blocks)),
        )

        def within(down_kw: Ints) -> Book:
            room_kw = np.stack([up_kw, down_kw], axis=1).reshape(hub.periods, -1)
            return within_room(offered, room_kw, room_kw)

        offers = within(down_kw)
        outcome = clear(Auction(offers.joined(needs), hub, rules)).outcome
        won_kw, _ = by_unit(offers, outcome.accepted_kw[: len(offers)], hub.periods, up_kw.shape[1])
        if (won_kw[::2] + won_kw[1::2] > both_kw).any():
            offers = within(np.minimum(down_kw, both_kw - won_kw[::2]))
            outcome = clear(Auction(offers.joined(needs), hub, rules)).outcome
        slots = [
            self._slot(slot, offers, offered.kw, needs, outcome) for slot in range(2 * len(blocks))
        ]
        up, down = (
            [slots[2 * number + side] for number, block in enumerate(blocks) for _ in block]
            for side in (0, 1)
        )
        return ReserveResult(intake=bids.intake, up=up, down=down)

    def _requirements(self, gate: Gate) -> Book:
        """As bids at the cap, by a unit that the scenario does not have."""
        scenario, steps = self.scenario, []
        cycles = scenario.calendar.cycles_of(gate.day)
        for number, block in enumerate(_blocks(gate)):
            for side, needs in enumerate((self.up_mw, self.down_mw)):
                for zone, series in needs.items():
                    kw = to_kw(max(series.over(cycles[block.start - 1 : block.stop - 1])))
                    place = len(scenario.units), scenario.zones.index(zone), 2 * number + side
                    steps.append((*place, False, scenario.limits[1], kw))
        return Book.of(steps)

    def _hub(self, periods: int) -> Grid:
        zones, hub = self.scenario.zones, len(self.scenario.zones)
        kw = {(zones.index(zone), hub): to_kw(mw) for zone, mw in self.export_mw.items()}
        kw |= {(hub, zones.index(zone)): to_kw(mw) for zone, mw in self.import_mw.items()}
        return Grid.of(hub + 1, list(kw), [list(kw.values())] * periods)

    def _slot(
        self, slot: int, offers: Book, offered_kw: Ints, needs: Book, outcome: Outcome
    ) -> TradedCycle:
        names, zones = list(self.scenario.units), len(self.scenario.zones)
        accepted_kw, met_kw = np.split(outcome.accepted_kw, [len(offers)])
        trades, clipped = Counter[tuple[int, int | None]](), Counter[int]()
        for row in np.flatnonzero(offers.period == slot).tolist():
            unit, price = int(offers.unit[row]), int(offers.price[row])
            trades[unit, price if self.pricing == "pay_as_bid" else None] += int(accepted_kw[row])
            clipped[unit] += int(offered_kw[row] - offers.kw[row])
        unmet_kw = np.bincount(
            needs.zone, np.where(needs.period == slot, needs.kw - met_kw, 0), zones
        )
        prices = zip(outcome.price[slot, :zones].tolist(), outcome.status[slot], strict=False)
        return TradedCycle(
            price=[None if status == Status.NO_TRADE else ticks for ticks, status in prices],
            trades=[Trade(names[u], kw, price) for (u, price), kw in sorted(trades.items()) if kw],
            flows=[],
            clipped=[Trade(names[unit], kw) for unit, kw in sorted(clipped.items()) if kw],
            unmet_kw=unmet_kw.astype(int).tolist(),
        )

    def entries(self, gate: Gate, result: ReserveResult, facts: Facts) -> Iterator[Posted]:
        offset, before = facts.cycle.period - 1, self._held_in_earlier_markets(facts)
        up_kw, down_kw = balancing_room_kw(
            facts.fleet, facts.inputs.position, facts.inputs.telemetry
        )
        for direction, cycle, room_kw in (
            ("upward", result.up[offset], up_kw - before.reserve_up_kw),
            ("downward", result.down[offset], down_kw - before.reserve_down_kw),
        ):
            rule = f"{direction} {self.name} reserve, up to the real room, x its price"
            yield from paid_by_buyers(facts, "reserve", rule, _paid(facts, cycle, room_kw))

    def _held_in_earlier_markets(self, facts: Facts) -> Position:
        """A unit's room counts once, for the markets in the scenario's order."""
        earlier = takewhile(lambda name: name != self.name, self.scenario.markets)
        changes = [
            result.change(facts.fleet, gate, gate.offset_of(facts.cycle.index))
            for name in earlier
            for gate, result in facts.inputs.auctions.get(name, ())
        ]
        return Position.of(facts.fleet, changes)

    def book_for_curves(self, gate: Gate, book: Book, offset: int) -> Book:
        offers = _by_block(gate, book)
        block = bisect_right(gate.rules.block_starts, offset + 1) - 1
        offers = offers.take(offers.period // 2 == block)
        return replace(offers, sell=offers.period % 2 == 0)

    def crossing(self, gate: Gate, result: ReserveResult, offset: int, zone: int) -> Crossing:
        cycle, fleet = result.up[offset], self.scenario.fleet
        held_kw = int(cycle.columns(fleet).net_kw[fleet.zone == zone].sum())
        return Crossing(0, held_kw, cycle.price[zone])

    def problems(self) -> Iterator[Problem]:
        yield from super().problems()
        scenario, key = self.scenario, ("markets", self.name)
        if not (self.up_mw or self.down_mw):
            yield self.problem("up_mw", "is missing; require some reserve here, or in `down_mw`")
        for name in ("up_mw", "down_mw", "import_mw", "export_mw"):
            for zone, mw in getattr(self, name).items():
                if zone not in scenario.zones:
                    hint = suggest(zone, scenario.zones)
                    yield Problem((*key, name, zone), f"unknown zone {zone!r}; {hint}")
                elif isinstance(mw, Series) and min(mw.values(), default=0) < 0:
                    yield Problem((*key, name, zone), "is negative; give 0 or more")
        yield from series_problems(scenario, self, key)
        day_ahead = f"D-1 {scenario.day_ahead.closes:%H:%M}"
        for day in scenario.calendar.days:
            opens, closes, last = (
                instant_of(scenario.calendar, day, when)
                for when in (self.opens, self.closes, day_ahead)
            )
            if not opens < closes < last:
                message = (
                    f"must be after `opens`, and before the day-ahead gate closes at {day_ahead}"
                )
                yield self.problem("closes", message)
                return


def _blocks(gate: Gate) -> list[range]:
    return [range(*ends) for ends in pairwise((*gate.rules.block_starts, gate.periods.stop))]


def _by_block(gate: Gate, book: Book) -> Book:
    """All as offers, in period 2 x block upward and the next downward. Repeats count once."""
    block = np.searchsorted(gate.rules.block_starts, book.period + 1, side="right") - 1
    slot = 2 * block + ~book.sell
    group = book.unit * 2 * len(gate.rules.block_starts) + slot
    first = np.full(group.max(initial=0) + 1, len(gate.periods))
    np.minimum.at(first, group, book.period)
    return replace(book, period=slot, sell=np.ones(len(book), bool)).take(
        book.period == first[group]
    )


def _paid(facts: Facts, cycle: TradedCycle, room_kw: Ints) -> Postings:
    """What each unit holds, as far as it had room. Without telemetry nothing limits the room."""
    held = cycle.columns(facts.fleet)
    kw = fill_in_order(held.unit, held.kw, room_kw)
    paid = (kw > 0) & (held.price != 0)
    return facts.pay_rows(held.unit[paid], kw[paid], facts.ticks(held.price[paid]))
