"""A pool: the day-ahead auction only schedules, and metered energy is paid at a later price."""

from collections.abc import Iterator

from gateclock.domain.book import Book
from gateclock.domain.gate import Gate
from gateclock.domain.journal import Entry, Posting
from gateclock.domain.past import Past
from gateclock.domain.results import DayAheadResult
from gateclock.domain.selection import Selection
from gateclock.markets.day_ahead import DayAheadAuction
from gateclock.settlement.energy import CLEARING, with_rounding
from gateclock.settlement.facts import Facts
from gateclock.settlement.sharing import paid_by_buyers

# What `market_prices` calls the SMP, and the kind of the entries that are paid at it.
EX_POST, AT_SMP = "ex_post", "energy"


class Pool(DayAheadAuction):
    """The day-ahead market under `day_ahead.pricing: ex_post`. `settlement.smp` has the price."""

    def clear_again(
        self, gate: Gate, bids: Selection, past: Past, recorded: DayAheadResult | None
    ) -> DayAheadResult:
        return self.with_offers(super().clear_again(gate, bids, past, recorded), bids.book)

    def with_offers(self, result: DayAheadResult, book: Book) -> DayAheadResult:
        """Settlement needs the sellers' bands."""
        names, sells = list(self.scenario.units), book.take(book.sell & (book.kw > 0))
        offers: list[dict[str, list[tuple[int, int]]]] = [{} for _ in result.schedules]
        columns = (sells.period, sells.unit, sells.price, sells.kw)
        for offset, unit, price, kw in sorted(zip(*(c.tolist() for c in columns), strict=True)):
            offers[offset].setdefault(names[unit], []).append((price, kw))
        pairs = zip(result.schedules, offers, strict=True)
        schedules = [schedule.model_copy(update={"offers": own}) for schedule, own in pairs]
        return result.model_copy(update={"schedules": schedules})

    def entries(self, gate: Gate, result: DayAheadResult, facts: Facts) -> list[Entry]:
        smp, entries = facts.price[0], []
        for member in self.scenario.roster:
            flags = facts.meter_flags(member)
            if (energy := facts.metered[member.name]) or flags:
                postings = facts.pay(member, CLEARING, energy, smp)
                entries.append(facts.entry(AT_SMP, "metered energy x SMP", postings, flags))
        if surplus := sum(facts.metered.values()):
            rest = facts.posting("operator:imbalance", "", -surplus, smp)
            rule = "what was consumed and not generated x SMP"
            entries.append(facts.entry("residual", rule, (rest, rest.opposite(CLEARING))))
        entries = with_rounding(facts, entries)
        if extras := list(self._constrained_on(facts)):
            rule = "energy called from a band above SMP x (its price - SMP)"
            entries.append(paid_by_buyers(facts, "constrained_on", rule, extras))
        return entries

    def _constrained_on(self, facts: Facts) -> Iterator[Posting]:
        """Only what the schedule or balancing called for. The last band extends to all of that."""
        smp, called_kw = facts.price[0], facts.inputs.position.planned_kw()
        for name, bands in facts.schedule.offers.items():
            member = self.scenario.members[name]
            left_kw = min(facts.read_or_estimated_kw[name], called_kw.get(name, 0))
            for place, (ticks, width_kw) in enumerate(bands, 1):
                kw = left_kw if place == len(bands) else min(left_kw, width_kw)
                left_kw -= kw
                if kw > 0 and (extra := self.scenario.prices.from_ticks(ticks) - smp) > 0:
                    yield facts.posting(member.account, name, kw * facts.cycle.minutes, extra)
