"""An auction's energy and congestion rent, through a clearing account that ends each cycle at 0."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from gateclock.domain.journal import Entry, Posting
from gateclock.domain.results import Flow
from gateclock.settlement.facts import Facts

CLEARING = "operator:clearing"


class Wording(NamedTuple):
    """The kind and rule of a market's energy entries, and what its rent's rule calls a flow."""

    kind: str
    rule: str
    flow: str


def energy_and_congestion(
    facts: Facts,
    wording: Wording,
    sold_kw: Mapping[str, int],
    price: Sequence[Fraction],
    flows: Sequence[Flow],
) -> list[Entry]:
    """`sold_kw` is net by unit, and `price` is by zone."""
    entries = facts.pay_by_zone(wording.kind, wording.rule, CLEARING, sold_kw, price)
    entries += _congestion(facts, wording, price, flows)
    if facts.scenario.clears_on_grid:
        entries += _rent_of_grid(facts, wording, sold_kw, price, flows)
    return with_rounding(facts, entries)


def with_rounding(facts: Facts, entries: list[Entry]) -> list[Entry]:
    """The second posting of each entry is the clearing account's."""
    if left := sum([entry.postings[1].amount for entry in entries]):
        kept = Posting("operator:rounding", "", left, 0.0, 0.0, offset=left)
        rule = "what rounding left in the clearing account"
        entries.append(facts.entry("rounding", rule, (kept, kept.opposite(CLEARING))))
    return entries


def _congestion(
    facts: Facts, wording: Wording, price: Sequence[Fraction], flows: Sequence[Flow]
) -> Iterator[Entry]:
    zones = facts.scenario.zones
    for source, target, kw in flows:
        if kw and price[target] != price[source]:
            spread = price[target] - price[source]
            rent = facts.posting("operator:congestion", "", kw * facts.cycle.minutes, spread)
            rule = f"{wording.flow} from {zones[source]} to {zones[target]} x price difference"
            yield facts.entry("congestion", rule, (rent, rent.opposite(CLEARING)))


def _rent_of_grid(
    facts: Facts,
    wording: Wording,
    sold_kw: Mapping[str, int],
    price: Sequence[Fraction],
    flows: Sequence[Flow],
) -> Iterator[Entry]:
    """What is taken from the lines or the domain at its zone's price, less what is put in."""
    taken_kw = Counter[int]()
    for unit, kw in sold_kw.items():
        taken_kw[facts.scenario.members[unit].zone] -= kw
    for source, target, kw in flows:
        taken_kw.update({source: kw, target: -kw})
    if worth := sum(kw * price[zone] for zone, kw in taken_kw.items()):
        carried_kw = sum(kw for kw in taken_kw.values() if kw > 0)
        energy = carried_kw * facts.cycle.minutes
        rent = facts.posting("operator:congestion", "", energy, Fraction(worth, carried_kw))
        rule = f"{wording.flow} over the grid x its mean price difference"
        yield facts.entry("congestion", rule, (rent, rent.opposite(CLEARING)))
