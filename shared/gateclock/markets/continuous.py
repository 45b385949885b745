"""Continuous intraday trading: a row of short gates, whose orders are matched as they arrived."""

from bisect import bisect_left
from collections.abc import Iterator
from datetime import time
from fractions import Fraction
from itertools import islice, pairwise
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from gateclock.bidders.intraday import intraday_steps
from gateclock.bidders.sending import final_bids, fitted
from gateclock.bidders.steps import NO_STEPS_WANTED, StepTable
from gateclock.bidders.strategies.outlook import Situation, StrategyState
from gateclock.clearing.window import TradingWindow
from gateclock.domain.book import Flags, Ints
from gateclock.domain.calendar import MINUTE_US, Day
from gateclock.domain.day_time import DayTime, instant_of
from gateclock.domain.fields import Problem
from gateclock.domain.gate import ENERGY, BidRules, Gate
from gateclock.domain.journal import Posted
from gateclock.domain.market_results import Resting, WindowResult
from gateclock.domain.money import KW_PER_MW, all_to_kw, exact
from gateclock.domain.past import Past
from gateclock.domain.results import AuctionResult
from gateclock.domain.scenario import Member
from gateclock.domain.sealed import Sealed
from gateclock.domain.selection import Selection
from gateclock.markets.listed import ListedMarket
from gateclock.markets.market import Crossing
from gateclock.settlement.energy import CLEARING, with_rounding
from gateclock.settlement.facts import Facts
from gateclock.world.foresight import Foresight
from gateclock.world.room import trading_room_kw

_RULES = BidRules(continuous=True)
# The default bidders trade a cycle for this long before it closes.
_DEFAULT_TRADING_MINUTES = 120


class Continuous(ListedMarket):
    """An order book for each cycle, across zones, until a set time before the cycle."""

    result_type: ClassVar[type[AuctionResult]] = WindowResult
    log_count: ClassVar[int] = 2
    accumulates: ClassVar[bool] = True

    kind: Literal["continuous"]
    opens: DayTime
    """When trading for a day starts, such as `D-1 16:00`."""
    closes_minutes: Annotated[int, Field(ge=0, le=1440)] = 60
    """A cycle's book closes this long before the cycle."""
    window_minutes: Annotated[int, Field(ge=1, le=1440)] | None = None
    """Fills are told after each window of this length. Default: one cycle."""

    def gates(self, day: Day) -> list[Gate]:
        """A window also ends where a book closes, and where an auction for the day does."""
        calendar = self.scenario.calendar
        opens_us = instant_of(calendar, day, self.opens)
        closings = [c.start_us - self.closes_minutes * MINUTE_US for c in calendar.cycles_of(day)]
        window_us = (self.window_minutes or calendar.cycle_minutes) * MINUTE_US
        auctions = (keys["closes"] for keys in self.scenario.markets.values() if "closes" in keys)
        cuts = {*range(opens_us, closings[-1], window_us), *closings}
        cuts.update(instant_of(calendar, day, closes) for closes in auctions)
        windows = pairwise(sorted(cut for cut in cuts if opens_us <= cut <= closings[-1]))
        return [
            Gate(
                auction=f"{self.name}-{day.date}-{number}",
                market=self.name,
                label=f"{self.label} {day.date}",
                product=ENERGY,
                rules=_RULES,
                day=day,
                periods=day.periods[bisect_left(closings, end_us) :],
                opens_us=start_us,
                closes_us=end_us,
            )
            for number, (start_us, end_us) in enumerate(windows, 1)
        ]

    def _is_first(self, gate: Gate) -> bool:
        return gate.opens_us == instant_of(self.scenario.calendar, gate.day, self.opens)

    def _before(self, gate: Gate, past: Past) -> WindowResult | None:
        return None if self._is_first(gate) else past.result(gate.log, gate.index - 1)

    def _resting(self, gate: Gate, past: Past) -> list[Resting]:
        before = self._before(gate, past)
        return [order for order in before.book if order.period in gate.periods] if before else []

    def replays_at(self, gate: Gate) -> bool:
        return self._is_first(gate)

    def prepare(self, member: Member, gate: Gate, past: Past, state: StrategyState) -> None:
        """Two days trade at once, so a strategy has a memory for each."""
        if self._is_first(gate):
            state.memory = {}

    def situations(
        self, foresight: Foresight, members: list[Member], gate: Gate, past: Past
    ) -> list[Situation]:
        resting, found = (
            self._resting(gate, past),
            super().situations(foresight, members, gate, past),
        )
        return [
            seen._replace(order_book=[self._shown(o) for o in resting if o.unit != member.name])
            for member, seen in zip(members, found, strict=True)
        ]

    def _shown(self, order: Resting) -> tuple[int, str, str, float, float]:
        zone, side = self.scenario.units[order.unit].zone, "sell" if order.sell else "buy"
        price = float(self.scenario.prices.from_ticks(order.price))
        return order.period, zone, side, price, order.kw / KW_PER_MW

    def wanted(self, foresight: Foresight, gate: Gate, past: Past) -> StepTable:
        until_us = gate.opens_us + (self.closes_minutes + _DEFAULT_TRADING_MINUTES) * MINUTE_US
        until_us = min([until_us, *(start_us - 1 for start_us in self._in_auction_from(gate))])
        cycles = [
            c.index for c in self.world.cycles(gate.day)[gate.offsets] if c.start_us <= until_us
        ]
        if not cycles:
            return NO_STEPS_WANTED
        return intraday_steps(
            self.world,
            gate,
            foresight,
            past.positions(cycles),
            past.day_ahead(gate.day.index),
            past.out(cycles),
        )

    def _in_auction_from(self, gate: Gate) -> Iterator[int]:
        """Where each open auction's cycles start. To bid for them here too would trade twice."""
        calendar, day = self.scenario.calendar, gate.day
        for keys in self.scenario.markets.values():
            if "delivers_from" in keys:
                opens_us, closes_us = (
                    instant_of(calendar, day, keys[k]) for k in ("opens", "closes")
                )
                if opens_us < gate.closes_us <= closes_us:
                    yield calendar.instant(day.date, time.fromisoformat(keys["delivers_from"]))

    def default_bids(
        self, foresight: Foresight, bidders: Flags, gate: Gate, past: Past
    ) -> list[Sealed]:
        """A unit whose orders still stand as it wants them leaves them their place in time."""
        scenario, numbers = self.scenario, self.scenario.fleet.numbers
        resting = {
            (numbers[unit], sell, period, price, kw)
            for period, unit, _, sell, price, kw in self._resting(gate, past)
        }
        steps = fitted(scenario, gate, self.wanted(foresight, gate, past))
        ticks = np.rint(steps.price / scenario.prices.tick).astype(np.int64)
        columns = (steps.unit, steps.sell, steps.period, ticks, all_to_kw(steps.mw))
        wanted = set(zip(*(column.tolist() for column in columns), strict=True))
        changes = np.zeros_like(bidders)
        changes[[order[0] for order in wanted ^ resting]] = True
        return final_bids(scenario, gate, bidders & changes, steps)

    def clear(self, gate: Gate, bids: Selection, past: Past) -> WindowResult:
        fleet, foresight = self.scenario.fleet, self.foresight(gate, past)

        def room_kw(cycle: int) -> tuple[Ints, Ints]:
            return trading_room_kw(fleet, past.position(cycle), foresight, gate.offset_of(cycle))

        window = TradingWindow(self.scenario, gate, past, self._resting(gate, past), room_kw)
        columns = (bids.book.period, bids.book.sell, bids.book.price, bids.book.kw)
        steps = zip(*(column.tolist() for column in columns), strict=True)
        for unit, head, count, market_us in bids.sent:
            window.take(unit, head, islice(steps, count), market_us)
        before = self._before(gate, past)
        return WindowResult.after(before, bids.intake, gate, window.traded(), window.resting())

    def entries(self, gate: Gate, result: WindowResult, facts: Facts) -> list[Posted]:
        """Buyers pay what sellers get, so there is no congestion rent."""
        scenario, entries = self.scenario, []
        totals = result.totals_at(gate.offset_of(facts.cycle.index)).units
        top, bottom = exact(scenario.prices.tick).as_integer_ratio()
        for name in sorted(totals, key=scenario.fleet.numbers.__getitem__):
            member, turnover = scenario.members[name], totals[name]
            for side, kw, worth in (
                ("sales", turnover.sold_kw, turnover.sold_worth),
                ("purchases", -turnover.bought_kw, -turnover.bought_worth),
            ):
                if kw:
                    rate = Fraction(worth * top, kw * bottom)
                    postings = facts.pay_one(member, CLEARING, kw * facts.cycle.minutes, rate)
                    rule = f"{self.name} {side} x their mean price"
                    entries.append(facts.entry("intraday", rule, postings))
        return with_rounding(facts, entries)

    def crossing(self, gate: Gate, result: WindowResult, offset: int, zone: int) -> Crossing:
        return Crossing(0, 0, None)

    def problems(self) -> Iterator[Problem]:
        yield from super().problems()
        yield from self.energy_problems(self.opens)
        if self.scenario.clears_on_grid:
            cause = "continuous trading knows only links, and not nodal lines or a `domain`"
            yield self.problem("kind", f"{cause}; use intraday auctions")
        calendar = self.scenario.calendar
        for day in (day for day in calendar.days if day.complete):
            last_us = calendar.cycle(day.cycles[-1]).start_us - self.closes_minutes * MINUTE_US
            if instant_of(calendar, day, self.opens) >= last_us:
                message = "is after the day's last book has closed; open earlier, such as D-1 16:00"
                yield self.problem("opens", message)
                return
