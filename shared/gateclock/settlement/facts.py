"""What settlement knows about one cycle."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from gateclock.domain.book import Status
from gateclock.domain.calendar import Cycle
from gateclock.domain.gate import Gate
from gateclock.domain.journal import Entry, Posting
from gateclock.domain.money import KW_MINUTES_PER_MWH, divide
from gateclock.domain.position import Position
from gateclock.domain.results import (
    AuctionResult,
    BalancingResult,
    DayAheadResult,
    Readings,
    Schedule,
    Telemetry,
)
from gateclock.domain.scenario import Member, Scenario


class Inputs(NamedTuple):
    """What was published for a cycle. `auctions` has every one that concerns it, by market."""

    day_ahead: DayAheadResult
    balancing: BalancingResult
    telemetry: Telemetry
    readings: Readings
    position: Position
    auctions: Mapping[str, list[tuple[Gate, AuctionResult]]]


@dataclass(frozen=True)
class Facts:
    """Prices are per MWh; energy is in kW-minutes, with injection positive."""

    scenario: Scenario
    cycle: Cycle
    inputs: Inputs
    read_kw: dict[str, int]

    @cached_property
    def schedule(self) -> Schedule:
        return self.inputs.day_ahead.schedules[self.cycle.period - 1]

    @cached_property
    def price(self) -> list[Fraction]:
        """Each zone's day-ahead price (SMP)."""
        return [self.scenario.prices.from_ticks(each) for each in self.schedule.price]

    @cached_property
    def balancing_price(self) -> list[Fraction]:
        return [self.scenario.prices.from_ticks(each) for each in self.inputs.balancing.price]

    @cached_property
    def capacity_price(self) -> Fraction:
        capacity = self.scenario.capacity
        return capacity.price.exact_at(self.cycle) if capacity else Fraction(0)

    @cached_property
    def planned_kw(self) -> dict[str, int]:
        """Each unit's trades in all markets, plus its activation."""
        planned_kw = self.inputs.position.planned_kw
        return {unit: planned_kw(unit) for unit in self.scenario.units}

    @cached_property
    def metered(self) -> dict[str, int]:
        """Each unit's energy. A missing reading is the plan plus the telemetered deviation."""
        deviation_kw = self.inputs.telemetry.deviation_kw
        return {
            unit: self.read_kw.get(unit, kw + deviation_kw.get(unit, 0)) * self.cycle.minutes
            for unit, kw in self.planned_kw.items()
        }

    def produced(self, member: Member) -> int:
        return max(0, self.metered[member.name])

    def price_before(self, zone: int) -> Fraction | None:
        """The zone's day-ahead price one cycle earlier, if the run had that cycle."""
        if self.cycle.period > 1:
            prices: list[int] | None = self.inputs.day_ahead.schedules[self.cycle.period - 2].price
        else:
            prices = self.inputs.day_ahead.price_before
        return None if prices is None else self.scenario.prices.from_ticks(prices[zone])

    def price_flags(self, member: Member) -> tuple[str, ...]:
        return ("fallback_price",) if self.schedule.status[member.zone] == Status.NO_TRADE else ()

    def meter_flags(self, member: Member) -> tuple[str, ...]:
        return () if member.name in self.read_kw else ("estimated",)

    def posting(self, account: str, unit: str, energy: int, rate: Fraction) -> Posting:
        return energy_posting(self.scenario, account, unit, energy, rate)

    def entry(
        self, kind: str, rule: str, postings: Iterable[Posting], flags: tuple[str, ...] = ()
    ) -> Entry:
        return Entry(kind, rule, tuple(postings), self.cycle.index, flags=flags)

    def pay(
        self, member: Member, payer: str, energy: int, rate: Fraction
    ) -> tuple[Posting, Posting]:
        """The unit's owner gets energy x rate from `payer`."""
        posting = energy_posting(self.scenario, member.account, member.name, energy, rate)
        return posting, posting.opposite(payer)


def energy_posting(
    scenario: Scenario, account: str, unit: str, energy: int, rate: Fraction
) -> Posting:
    top, bottom = rate.as_integer_ratio()
    amount = divide(energy * top * 10**scenario.decimals, bottom * KW_MINUTES_PER_MWH)
    return Posting(account, unit, amount, energy / KW_MINUTES_PER_MWH, top / bottom)
