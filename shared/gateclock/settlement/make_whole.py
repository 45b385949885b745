"""Under central commitment, a plant that the day's prices leave below its offer gets the rest."""

from collections.abc import Iterator
from datetime import date
from fractions import Fraction

import numpy as np

from gateclock.domain.book import Ints
from gateclock.domain.journal import Entry, Posting
from gateclock.domain.money import KW_MINUTES_PER_MWH, nearest, split
from gateclock.domain.scenario import Scenario
from gateclock.settlement.contract import Contract, Totals, count_flags
from gateclock.settlement.facts import ESTIMATED, Facts
from gateclock.settlement.rates import posting_for
from gateclock.settlement.windows import Window

_RULE = (
    "sellers: (offered cost - pay for energy and reserve) x the share of the schedule delivered; "
    "demand: that sum, shared by metered energy"
)
# The totals of a day. Each one's key ends in a unit's name.
_LOSS, _SCHEDULED, _DELIVERED, _USED = "loss:", "scheduled:", "delivered:", "used:"


class MakeWhole(Contract):
    """It is settled by the day as a contract is, and so late readings correct it."""

    kind: str = "make_whole"
    unit: str = ""

    def window_on(self, day: date) -> Window:
        return Window(day, day)

    def tally(self, facts: Facts) -> Totals:
        fleet, offset, award_kw = facts.fleet, facts.cycle.period - 1, facts.schedule.award_kw
        commitment = facts.inputs.day_ahead.commitment
        assert commitment is not None
        reserve_price = facts.scenario.prices.from_ticks(commitment.reserve_price.item(offset))
        energy = facts.pay(award_kw, np.array(facts.schedule.price), fleet.everyone)
        reserve = facts.pay(commitment.reserve_kw[offset], reserve_price, fleet.everyone)
        loss = commitment.cost[offset] - energy.amount - reserve.amount
        scheduled_kw = np.where(fleet.is_generator, np.maximum(award_kw, 0), 0)
        minutes, totals = facts.cycle.minutes, count_flags(() if facts.all_read else ESTIMATED)
        amounts: dict[str, Ints] = {
            _LOSS: np.where(commitment.counts[offset], loss, 0),
            _SCHEDULED: scheduled_kw * minutes,
            _DELIVERED: np.clip(facts.metered_kw, 0, scheduled_kw) * minutes,
            _USED: np.where(fleet.is_demand, np.maximum(-facts.metered_kw, 0), 0) * minutes,
        }
        for key, by_unit in amounts.items():
            totals |= {key + name: amount for name, amount in fleet.named(by_unit).items()}
        return totals

    def close(self, scenario: Scenario, totals: Totals, last_cycle: int) -> Iterator[Entry]:
        minor, postings, used = 10**scenario.decimals, [], {}
        for _, name, _, _, account in scenario.roster:
            loss, scheduled = totals.get(_LOSS + name, 0), totals.get(_SCHEDULED + name, 0)
            if loss > 0 and (delivered := totals.get(_DELIVERED + name, 0)):
                share = Fraction(delivered) / scheduled
                amount = nearest(loss * share)
                postings.append(Posting(account, name, amount, float(share), float(loss / minor)))
            if energy := totals.get(_USED + name, 0):
                used[account, name] = int(energy)
        if not (total := sum(posting.amount for posting in postings)):
            return
        if not used:
            postings.append(Posting("operator:imbalance", "", -total, 0.0, 0.0, offset=-total))
        rate = Fraction(total * KW_MINUTES_PER_MWH, max(sum(used.values()), 1) * minor)
        for ((account, name), energy), amount in zip(
            used.items(), split(-total, list(used.values()) or [1]), strict=False
        ):
            postings.append(posting_for(scenario, account, name, -energy, rate).making(amount))
        yield Entry("make_whole", _RULE, tuple(postings), last_cycle)
