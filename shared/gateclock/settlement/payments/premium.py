"""A feed-in premium: fixed, or held so that price plus premium stays between a floor and a cap."""

from collections.abc import Iterator, Mapping
from datetime import date
from fractions import Fraction
from typing import Literal

from gateclock.domain.fields import Problem
from gateclock.domain.journal import Entry
from gateclock.domain.money import Exact, plain
from gateclock.domain.premium import premium
from gateclock.domain.scenario import Scenario
from gateclock.domain.series import Series
from gateclock.settlement.contract import Totals, count_flags
from gateclock.settlement.facts import Facts
from gateclock.settlement.rates import posting_for
from gateclock.settlement.support import FeedIn
from gateclock.settlement.windows import Weekday, Window, window_of


class Premium(FeedIn):
    """A feed-in premium on metered energy. Without `floor` and `cap` it is fixed."""

    kind: Literal["premium"]
    reference: Series
    """The reference premium."""
    floor: Series | None = None
    """The least that price and premium add up to."""
    cap: Series | None = None
    """The premium is cut, down to 0, so that price and premium add up to no more than this."""
    window: Literal["cycle", "day", "week", "month"] = "month"
    """The span over which the price is averaged for the floor and cap."""
    week_starts: Weekday = "monday"
    """The first day of a week."""

    def settle(self, facts: Facts) -> Iterator[Entry]:
        if not self.eligible(facts):
            return
        if self.window == "cycle":
            terms = self._terms(facts)
            yield self.paid(facts, premium(**terms), f"metered energy x {_explain(terms)}")
        else:
            yield self.paid(
                facts, self.reference.exact_at(facts.cycle), "metered energy x reference premium"
            )

    def window_on(self, day: date) -> Window | None:
        if self.window == "cycle" or (self.floor is None and self.cap is None):
            return None
        return window_of(day, self.window, self.week_starts)

    def tally(self, facts: Facts) -> Totals:
        terms, member = self._terms(facts), facts.scenario.members[self.unit]
        energy = self.eligible(facts)
        paid = facts.posting("", "", energy, terms["reference"]).amount
        sums = {"cycles": 1, "energy": energy, "paid": paid}
        return (
            terms | sums | count_flags(facts.meter_flags(member) + facts.price_flags(member.zone))
        )

    def close(self, scenario: Scenario, totals: Totals, last_cycle: int) -> Iterator[Entry]:
        """The window's premium on all its energy, less what its cycles have posted."""
        names = ("level", "reference", "floor", "cap")
        terms = {name: Fraction(totals[name], totals["cycles"]) for name in names if name in totals}
        account, energy = scenario.members[self.unit].account, int(totals["energy"])
        due = posting_for(scenario, account, self.unit, energy, premium(**terms))
        rest = due.making(due.amount - int(totals["paid"]))
        rule = (
            f"the {self.window}'s metered energy x {_explain(terms)}, less what its cycles posted"
        )
        yield Entry("premium", rule, (rest, rest.opposite(self.account)), last_cycle)

    def _terms(self, facts: Facts) -> Totals:
        given = {"reference": self.reference, "floor": self.floor, "cap": self.cap}
        terms = {name: series.exact_at(facts.cycle) for name, series in given.items() if series}
        return {"level": facts.price(facts.scenario.members[self.unit].zone)} | terms

    def problems(self, scenario: Scenario) -> Iterator[Problem]:
        yield from (earlier := list(super().problems(scenario)))
        if min(self.reference.values(), default=0) < 0:
            yield Problem(("reference",), "a premium is never negative; give 0 or more")
        if earlier or not (self.floor and self.cap):
            return
        for cycle in self.telling_cycles(scenario, self.floor, self.cap):
            if (floor := self.floor.at(cycle)) > (cap := self.cap.at(cycle)):
                message = f"{plain(floor)} is above the cap of {plain(cap)} on {cycle.day.date}"
                yield Problem(("floor",), f"{message}; lower it, or raise the cap")
                return


def _explain(terms: Mapping[str, Exact]) -> str:
    shown = (f"{'L' if name == 'level' else name} {plain(value)}" for name, value in terms.items())
    return f"premium ({', '.join(shown)})"


CONTRACT = Premium
