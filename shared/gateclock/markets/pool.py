"""A pool: the day-ahead auction only schedules, and metered energy is paid at a later price."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import ClassVar

import numpy as np

from gateclock.domain.book import Book
from gateclock.domain.fields import Problem
from gateclock.domain.gate import Gate
from gateclock.domain.journal import Entries, Label, Posted, Postings
from gateclock.domain.logs import BALANCING
from gateclock.domain.past import Past
from gateclock.domain.results import DayAheadResult
from gateclock.domain.selection import Selection
from gateclock.markets.day_ahead import DayAheadAuction
from gateclock.markets.market import Market
from gateclock.settlement.energy import CLEARING, with_rounding
from gateclock.settlement.facts import ESTIMATED, Facts
from gateclock.settlement.sharing import paid_by_buyers
from gateclock.settlement.smp import ex_post_smp

# What `market_prices` calls the SMP, and the kind of the entries that are paid at it.
EX_POST, AT_SMP = "ex_post", "energy"
_LABELS = [Label("metered energy x SMP", ESTIMATED), Label("metered energy x SMP")]


class Pool(DayAheadAuction):
    """The day-ahead market under `day_ahead.pricing: ex_post`."""

    # A move in balancing is an instruction here, and all that the meter shows is paid.
    replaces_payments: ClassVar[frozenset[str]] = frozenset({BALANCING, "imbalance"})
    prices_ex_post: ClassVar[bool] = True
    takes_orders: ClassVar[bool] = False

    def clear_again(
        self, gate: Gate, bids: Selection, past: Past, recorded: DayAheadResult | None
    ) -> DayAheadResult:
        return self.with_bids(super().clear_again(gate, bids, past, recorded), bids.book)

    def with_bids(self, result: DayAheadResult, book: Book) -> DayAheadResult:
        """Settlement needs the sellers' bands."""
        sells = book.take(book.sell & (book.kw > 0))
        sells = sells.take(np.lexsort((sells.kw, sells.price, sells.unit)))
        schedules = [
            schedule._replace(offers=sells.take(sells.period == offset))
            for offset, schedule in enumerate(result.schedules)
        ]
        return replace(result, schedules=schedules)

    def ex_post_price(self, facts: Facts) -> int:
        available_kw = facts.inputs.telemetry.available_kw
        return ex_post_smp(self.scenario, _offers(facts), facts.metered_kw, available_kw)

    def entries(self, gate: Gate, result: DayAheadResult, facts: Facts) -> list[Posted]:
        posted: list[Posted] = []
        metered = facts.pay(
            facts.metered_kw, facts.price(0), (facts.metered_kw != 0) | ~facts.is_read
        )
        if len(metered.unit):
            label = facts.is_read[metered.unit].astype(np.int64)
            posted.append(Entries(AT_SMP, facts.cycle.index, metered, CLEARING, _LABELS, label))
        if surplus := int(facts.metered_kw.sum()) * facts.cycle.minutes:
            rest = facts.posting("operator:imbalance", "", -surplus, facts.price(0))
            rule = "what was consumed and not generated x SMP"
            posted.append(facts.entry("residual", rule, (rest, rest.opposite(CLEARING))))
        rule = "energy called from a band above SMP x (its price - SMP)"
        extras = paid_by_buyers(facts, "constrained_on", rule, _constrained_on(facts))
        return with_rounding(facts, posted) + extras

    def pricing_problems(self) -> Iterator[Problem]:
        yield from ()

    def problems_beside(self, listed: Mapping[str, Market]) -> Iterator[Problem]:
        for name, market in listed.items():
            if market.product.moves_energy:
                cause = "trades energy, but a pool pays for all of it at SMP"
                message = f"{cause}; remove the market, or `day_ahead.pricing`"
                yield Problem(("markets", name, "kind"), message)


def _offers(facts: Facts) -> Book:
    assert facts.schedule.offers is not None
    return facts.schedule.offers


def _constrained_on(facts: Facts) -> Postings:
    """Only what the schedule or balancing called for. The last band extends to all of that."""
    bands = _offers(facts)
    before_kw = bands.kw.cumsum() - bands.kw
    before_kw -= before_kw[bands.unit.searchsorted(bands.unit)]
    left_kw = np.minimum(facts.metered_kw, facts.planned_kw)[bands.unit] - before_kw
    is_last = np.diff(bands.unit, append=-1) != 0
    kw = np.where(is_last, left_kw, np.minimum(left_kw, bands.kw))
    extra = bands.price - (facts.ex_post_price or 0)
    paid = (kw > 0) & (extra > 0)
    return facts.pay_rows(bands.unit[paid], kw[paid], facts.ticks(extra[paid]))
