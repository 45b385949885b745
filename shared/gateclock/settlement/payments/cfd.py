"""A contract for difference pays (Pc - SMP - CAN) x Qc, either way. Vesting leaves out CAN."""

from collections.abc import Iterator
from typing import Literal

from gateclock.domain.fields import Problem, Share
from gateclock.domain.journal import Entry
from gateclock.domain.money import exact, nearest, plain, to_kw
from gateclock.domain.scenario import Scenario
from gateclock.domain.series import Series
from gateclock.settlement.allocation import Annual
from gateclock.settlement.contract import TwoSided
from gateclock.settlement.facts import Facts


class Cfd(TwoSided):
    """A contract for difference or a vesting contract. Qc is one of `mw`, `metered`, `annual`."""

    kind: Literal["cfd", "vesting"]
    price: Series
    """The contract price, Pc."""
    mw: Series | None = None
    """Qc as a profile."""
    metered: Share | None = None
    """Qc as a share of the unit's metered output; 1 is all of it."""
    annual: Annual | None = None
    """Qc allocated from a year's volume."""

    def settle(self, facts: Facts) -> Iterator[Entry]:
        member = facts.scenario.members[self.unit]
        if not (energy := self._quantity(facts)):
            return
        can = facts.capacity_price if self.kind == "cfd" else 0
        strike, smp = self.price.exact_at(facts.cycle), facts.price(member.zone)
        postings = facts.pay_one(member, self.other_account, energy, strike - smp - can)
        less_can = f" - CAN {plain(can)}" if can else ""
        rule = f"Qc x (Pc {plain(strike)} - SMP {plain(smp)}{less_can})"
        flags = facts.price_flags(member.zone)
        if self.metered:
            flags += facts.meter_flags(member)
        yield facts.entry("cfd", rule, postings, flags)

    def _quantity(self, facts: Facts) -> int:
        if self.mw is not None:
            return to_kw(self.mw.at(facts.cycle)) * facts.cycle.minutes
        if self.annual is not None:
            return self.annual.cycle_kwh(facts.scenario, facts.cycle) * 60
        return nearest(exact(self.metered or 0) * facts.produced(facts.scenario.members[self.unit]))

    def problems(self, scenario: Scenario) -> Iterator[Problem]:
        yield from super().problems(scenario)
        if sum(way is not None for way in (self.mw, self.metered, self.annual)) != 1:
            yield Problem((), "give the quantity by exactly one of `mw`, `metered` and `annual`")
        if self.annual:
            days = [day.date for day in scenario.calendar.days if self.holds_on(day.date)]
            yield from self.annual.problems(scenario, days)


CONTRACT = Cfd
