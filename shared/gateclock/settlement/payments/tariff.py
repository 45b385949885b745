"""A feed-in tariff tops the day-ahead price up, or down, to a fixed one."""

from collections.abc import Iterator
from typing import Literal

from gateclock.domain.journal import Entry
from gateclock.domain.money import plain
from gateclock.domain.series import Series
from gateclock.settlement.facts import Facts
from gateclock.settlement.support import FeedIn


class Tariff(FeedIn):
    """A feed-in tariff on metered energy."""

    kind: Literal["tariff"]
    price: Series
    """The tariff."""

    def settle(self, facts: Facts) -> Iterator[Entry]:
        if self.eligible(facts):
            tariff = self.price.exact_at(facts.cycle)
            smp = facts.price(facts.scenario.members[self.unit].zone)
            rule = f"metered energy x (tariff {plain(tariff)} - SMP {plain(smp)})"
            yield self.paid(facts, tariff - smp, rule)


CONTRACT = Tariff
