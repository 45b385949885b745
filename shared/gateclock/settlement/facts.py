"""What settlement knows about one cycle, and the means to turn it into postings."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from gateclock.domain.book import Flags, Ints, Status
from gateclock.domain.calendar import Cycle
from gateclock.domain.gate import Gate
from gateclock.domain.journal import Entries, Entry, Label, Posting, Postings
from gateclock.domain.money import Exact, exact
from gateclock.domain.position import Position
from gateclock.domain.results import (
    AuctionResult,
    BalancingResult,
    DayAheadResult,
    Readings,
    Telemetry,
)
from gateclock.domain.scenario import Member, Scenario
from gateclock.settlement.rates import Rates, posting_for, postings_for

ESTIMATED, FALLBACK_PRICE, LATE_RESULT = ("estimated",), ("fallback_price",), ("late_result",)


class Inputs(NamedTuple):
    """What was published for a cycle. `auctions` has every one that concerns it, by market."""

    day_ahead: DayAheadResult
    balancing: BalancingResult
    telemetry: Telemetry
    readings: Readings
    position: Position
    auctions: Mapping[str, list[tuple[Gate, AuctionResult]]]
    # Whether balancing lacked offers because an earlier result came late.
    late_result: bool = False


class Facts:
    """Arrays are by unit, with injection positive. Energy is in kW-minutes, and prices per MWh."""

    def __init__(
        self, scenario: Scenario, cycle: Cycle, inputs: Inputs, revised_kw: Mapping[str, int]
    ) -> None:
        """`revised_kw` are the readings that have come since the cycle's own."""
        self.scenario, self.fleet, self.cycle, self.inputs = scenario, scenario.fleet, cycle, inputs
        self.schedule = inputs.day_ahead.schedules[cycle.period - 1]
        self.planned_kw = inputs.position.planned_kw()
        self.metered_kw, self.is_read = inputs.readings.kw, inputs.readings.came
        if revised_kw:
            revised = self.fleet.among(revised_kw)
            self.metered_kw = np.where(
                revised, self.fleet.total(revised_kw.items()), self.metered_kw
            )
            self.is_read = self.is_read | revised
        self.all_read = np.count_nonzero(self.is_read) == len(self.is_read)
        if not self.all_read:
            # A missing reading is the position plus the telemetered deviation.
            estimate_kw = self.planned_kw + inputs.telemetry.deviation_kw
            self.metered_kw = np.where(self.is_read, self.metered_kw, estimate_kw)
        self.capacity_price = scenario.capacity.price.exact_at(cycle) if scenario.capacity else 0
        # In ticks. Where the market sets one, it stands in for every zone's day-ahead price.
        self.ex_post_price: int | None = None

    def price(self, zone: int) -> Exact:
        """A zone's day-ahead price, which a pool calls SMP."""
        ticks = self.schedule.price[zone] if self.ex_post_price is None else self.ex_post_price
        return self.scenario.prices.from_ticks(ticks)

    def price_before(self, zone: int) -> Exact | None:
        """The zone's day-ahead price one cycle earlier, if the run had that cycle."""
        if self.cycle.period > 1:
            prices: list[int] | None = self.inputs.day_ahead.schedules[self.cycle.period - 2].price
        else:
            prices = self.inputs.day_ahead.price_before
        return None if prices is None else self.scenario.prices.from_ticks(prices[zone])

    def produced(self, member: Member) -> int:
        return max(0, self.metered_kw.item(member.number)) * self.cycle.minutes

    def price_flags(self, zone: int) -> tuple[str, ...]:
        idle = self.schedule.status[zone] == Status.NO_TRADE
        return FALLBACK_PRICE if idle and self.ex_post_price is None else ()

    @property
    def balancing_flags(self) -> tuple[str, ...]:
        """The flags of what is paid at the balancing price."""
        return LATE_RESULT if self.inputs.late_result else ()

    def meter_flags(self, member: Member) -> tuple[str, ...]:
        return () if self.all_read or self.is_read[member.number] else ESTIMATED

    def ticks(self, counts: Ints) -> Rates:
        return Rates(counts, exact(self.scenario.prices.tick))

    def pay(self, kw: Ints, price: Ints | Exact, chosen: Flags | None = None) -> Postings:
        """Each `chosen` unit gets its power x a price: one for all, or its zone's in ticks.

        By default the units whose power is not 0 are chosen.
        """
        units = (kw if chosen is None else chosen).nonzero()[0]
        rate = self.ticks(price[self.fleet.zone[units]]) if isinstance(price, np.ndarray) else price
        return postings_for(self.scenario, units, kw[units], rate)

    def pay_rows(self, units: Ints, kw: Ints, rates: Rates) -> Postings:
        """The same for rows that each have a unit and a rate of their own."""
        return postings_for(self.scenario, units, kw, rates)

    def entries(
        self, kind: str, rule: str, postings: Postings, payer: str, flags: tuple[str, ...] = ()
    ) -> list[Entries]:
        """An entry for each posting, in which `payer` has the other side."""
        if not len(postings.unit):
            return []
        return [Entries(kind, self.cycle.index, postings, payer, [Label(rule, flags)])]

    def posting(self, account: str, unit: str, energy: int, rate: Exact) -> Posting:
        return posting_for(self.scenario, account, unit, energy, rate)

    def pay_one(
        self, member: Member, payer: str, energy: int, rate: Exact
    ) -> tuple[Posting, Posting]:
        """One unit's owner gets energy x rate from `payer`."""
        posting = posting_for(self.scenario, member.account, member.name, energy, rate)
        return posting, posting.opposite(payer)

    def entry(
        self, kind: str, rule: str, postings: Iterable[Posting], flags: tuple[str, ...] = ()
    ) -> Entry:
        return Entry(kind, rule, tuple(postings), self.cycle.index, "", False, flags)
