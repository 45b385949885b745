"""A pool: the day-ahead auction only schedules, and metered energy is paid at a later price."""

from collections.abc import Iterator, Mapping
from typing import ClassVar

import numpy as np

from gateclock.clearing.awards import by_unit
from gateclock.clearing.headroom import within_room
from gateclock.domain.book import Book, Outcome
from gateclock.domain.fields import Problem
from gateclock.domain.gate import Gate
from gateclock.domain.journal import Entries, Label, Posted
from gateclock.domain.logs import BALANCING
from gateclock.domain.position import Position
from gateclock.domain.results import DayAheadResult
from gateclock.domain.selection import Selection
from gateclock.domain.units import UNLIMITED_KW
from gateclock.markets.day_ahead import DayAheadAuction
from gateclock.markets.market import Market
from gateclock.settlement.constrained_on import constrained_on
from gateclock.settlement.energy import CLEARING, with_rounding
from gateclock.settlement.facts import ESTIMATED, Facts
from gateclock.settlement.sharing import paid_by_buyers
from gateclock.settlement.smp import ex_post_smp
from gateclock.world.foresight import Foresight
from gateclock.world.room import unreserved_kw

# What `market_prices` calls the SMP, and the kind of the entries that are paid at it.
EX_POST, AT_SMP = "ex_post", "energy"
_LABELS = [Label("metered energy x SMP", ESTIMATED), Label("metered energy x SMP")]


class Pool(DayAheadAuction):
    """The day-ahead market under `day_ahead.pricing: ex_post`."""

    # A move in balancing is an instruction here, and all that the meter shows is paid.
    replaces_payments: ClassVar[frozenset[str]] = frozenset({BALANCING, "imbalance"})
    prices_ex_post: ClassVar[bool] = True
    takes_orders: ClassVar[bool] = False
    keeps_offers: ClassVar[bool] = True

    @property
    def clears_on_state(self) -> bool:
        return True

    def within_room(self, bids: Selection, foresight: Foresight, held: Position) -> Selection:
        """The schedule is the operator's own, so it takes only what a unit could do."""
        fleet, book = self.scenario.fleet, bids.book
        reach = foresight.reach(by_unit(book, book.kw, *held.energy_kw.shape)[1])
        holds = held.reserve_up_kw > 0
        highest_kw = np.where(holds, unreserved_kw(fleet, reach.highest_kw, held), reach.highest_kw)
        # What a store sells in between makes space for more.
        lowest_kw = np.where(fleet.is_storage, foresight.without_state.lowest_kw, reach.lowest_kw)
        return bids._replace(book=within_room(book, highest_kw.clip(0), (-lowest_kw).clip(0)))

    def within_charge(
        self, book: Book, outcome: Outcome, foresight: Foresight, held: Position
    ) -> Book | None:
        """A store is cut where its earlier awards would have left it empty or full."""
        if not self.scenario.stores:
            return None
        sold_kw, bought_kw = by_unit(book, outcome.accepted_kw, *held.energy_kw.shape)
        award_kw, has_charge = sold_kw - bought_kw, self.scenario.fleet.has_charge
        then = foresight.following(held._replace(energy_kw=award_kw))
        most_kw, least_kw = np.maximum(then.available_kw, 0), np.minimum(then.lowest_kw, 0)
        empty, full = has_charge & (award_kw > most_kw), has_charge & (award_kw < least_kw)
        if not (empty | full).any():
            return None
        sell_kw = np.where(empty, most_kw + bought_kw, UNLIMITED_KW)
        return within_room(book, sell_kw, np.where(full, sold_kw - least_kw, UNLIMITED_KW))

    def ex_post_price(self, facts: Facts) -> int:
        return ex_post_smp(self.scenario, _offers(facts), facts.metered_kw, facts.inputs.telemetry)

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
        extras = paid_by_buyers(
            facts, "constrained_on", rule, constrained_on(facts, _offers(facts))
        )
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
