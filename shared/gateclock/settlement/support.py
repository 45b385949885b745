"""What the feed-in schemes share: who pays, and which energy is eligible."""

from gateclock.domain.journal import Entry
from gateclock.domain.money import Exact
from gateclock.settlement.contract import Contract, SupportAccount
from gateclock.settlement.facts import Facts


class FeedIn(Contract):
    account: SupportAccount = "support:renewables"
    """The support account that pays."""
    pay_when_negative: bool = True
    """With `false`, there is no support while the day-ahead price is below 0."""

    def eligible(self, facts: Facts) -> int:
        """The metered energy that earns support."""
        member = facts.scenario.members[self.unit]
        if not self.pay_when_negative and facts.price(member.zone) < 0:
            return 0
        return facts.produced(member)

    def paid(self, facts: Facts, rate: Exact, rule: str) -> Entry:
        member = facts.scenario.members[self.unit]
        postings = facts.pay_one(member, self.account, self.eligible(facts), rate)
        flags = facts.meter_flags(member) + facts.price_flags(member.zone)
        return facts.entry(self.kind, rule, postings, flags)
