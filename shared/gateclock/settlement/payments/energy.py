"""Day-ahead energy and congestion rent, through a clearing account that ends each cycle at 0."""

from collections.abc import Iterator

from gateclock.domain.journal import Entry, Posting
from gateclock.settlement.facts import Facts

CLEARING = "operator:clearing"


def settle(facts: Facts) -> Iterator[Entry]:
    entries = [*_energy(facts), *_congestion(facts)]
    yield from entries
    postings = (posting for entry in entries for posting in entry.postings)
    if left := sum(each.amount for each in postings if each.account == CLEARING):
        kept = Posting("operator:rounding", "", left, 0.0, 0.0, offset=left)
        rule = "what rounding left in the clearing account"
        yield facts.entry("rounding", rule, (kept, kept.opposite(CLEARING)))


def _energy(facts: Facts) -> Iterator[Entry]:
    for member in facts.scenario.roster:
        if energy := facts.schedule.award_kw(member.name) * facts.cycle.minutes:
            postings = facts.pay(member, CLEARING, energy, facts.price[member.zone])
            yield facts.entry("energy", "award x day-ahead price", postings)


def _congestion(facts: Facts) -> Iterator[Entry]:
    price = dict(zip(facts.scenario.zones, facts.price, strict=True))
    for link, kw in zip(facts.scenario.links, facts.schedule.flow_kw, strict=True):
        if kw and (spread := price[link.target] - price[link.source]):
            rent = facts.posting("operator:congestion", "", kw * facts.cycle.minutes, spread)
            rule = f"flow from {link.source} to {link.target} x price difference"
            yield facts.entry("congestion", rule, (rent, rent.opposite(CLEARING)))
