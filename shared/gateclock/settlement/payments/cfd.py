"""A contract for difference pays (Pc - SMP - CAN) x Qc, either way."""

from collections.abc import Iterator
from typing import Literal

from gateclock.market.errors import suggest
from gateclock.market.fields import Name, Problem
from gateclock.market.journal import Entry
from gateclock.market.money import plain, to_kw
from gateclock.market.scenario import Scenario
from gateclock.market.series import Series
from gateclock.settlement.contract import Contract
from gateclock.settlement.facts import Facts


class Cfd(Contract):
    """A contract for difference."""

    kind: Literal["cfd"]
    counterparty: Name
    """A participant's name, or a support account such as `support:fund`."""
    price: Series
    """The contract price, Pc."""
    mw: Series
    """Qc as a profile."""

    def problems(self, scenario: Scenario) -> Iterator[Problem]:
        yield from super().problems(scenario)
        party = self._account.removeprefix("participant:")
        if self._account.startswith("participant:") and party not in scenario.participants:
            hint = suggest(party, scenario.participants)
            yield Problem(("counterparty",), f"unknown participant {party!r}; {hint}")

    @property
    def _account(self) -> str:
        if self.counterparty.startswith(("support:", "participant:")):
            return self.counterparty
        return f"participant:{self.counterparty}"

    def settle(self, facts: Facts) -> Iterator[Entry]:
        member = facts.scenario.members[self.unit]
        if energy := to_kw(self.mw.at(facts.cycle)) * facts.cycle.minutes:
            strike, smp = self.price.exact_at(facts.cycle), facts.price[member.zone]
            postings = facts.pay(member, self._account, energy, strike - smp)
            rule = f"Qc x (Pc {plain(strike)} - SMP {plain(smp)})"
            yield facts.entry("cfd", rule, postings, facts.price_flags(member))


CONTRACT = Cfd
