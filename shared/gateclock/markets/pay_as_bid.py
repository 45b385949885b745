"""A day-ahead auction in which sellers get their own prices, and buyers share the sum."""

from typing import ClassVar

from gateclock.domain.gate import Gate
from gateclock.domain.journal import Entries, Label, Posted
from gateclock.domain.results import DayAheadResult
from gateclock.markets.day_ahead import DayAheadAuction
from gateclock.settlement.facts import Facts
from gateclock.settlement.sharing import shares_of

_RULE = "sellers: award x its own price; buyers: that sum, shared by their awards"


class PayAsBid(DayAheadAuction):
    """The day-ahead market under `day_ahead.pricing: pay_as_bid`. Awards are as under one price."""

    keeps_offers: ClassVar[bool] = True
    takes_orders: ClassVar[bool] = False

    def entries(self, gate: Gate, result: DayAheadResult, facts: Facts) -> list[Posted]:
        sold = facts.schedule.sold_bands()
        if not len(sold.kw):
            return []
        sellers = facts.pay_rows(sold.unit, sold.kw, facts.ticks(sold.price))
        postings = sellers.joined(shares_of(facts, sellers.total(), facts.schedule.award_kw))
        return [Entries("energy", facts.cycle.index, postings, None, [Label(_RULE)])]
