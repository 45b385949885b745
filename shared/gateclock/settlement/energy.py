"""An auction's trades and congestion rent, through a clearing account that ends each cycle at 0."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from operator import mul
from typing import NamedTuple

import numpy as np

from gateclock.domain.book import Ints
from gateclock.domain.journal import Entry, Posted, Posting
from gateclock.domain.money import exact
from gateclock.domain.results import Flow
from gateclock.settlement.facts import Facts

CLEARING = "operator:clearing"


class Wording(NamedTuple):
    """The kind and rule of a market's energy entries, and what its rent's rule calls a flow."""

    kind: str
    rule: str
    flow: str


def energy_and_congestion(
    facts: Facts, wording: Wording, sold_kw: Ints, price: Sequence[int], flows: Sequence[Flow]
) -> list[Posted]:
    """`sold_kw` is net by unit, and `price` is in ticks by zone."""
    trades = facts.pay(sold_kw, np.array(price))
    posted: list[Posted] = [*facts.entries(wording.kind, wording.rule, trades, CLEARING)]
    posted += _congestion(facts, wording, price, flows)
    if facts.scenario.clears_on_grid:
        posted += _rent_of_grid(facts, wording, sold_kw, price, flows)
    return with_rounding(facts, posted)


def with_rounding(facts: Facts, posted: Sequence[Posted]) -> list[Posted]:
    """Some entries whose other side is the clearing account, and one that empties it again."""
    left = -sum(
        [p.postings[0].amount if isinstance(p, Entry) else p.postings.total() for p in posted]
    )
    if not left:
        return list(posted)
    kept = Posting("operator:rounding", "", left, 0.0, 0.0, offset=left)
    rule = "what rounding left in the clearing account"
    return [*posted, facts.entry("rounding", rule, (kept, kept.opposite(CLEARING)))]


def _congestion(
    facts: Facts, wording: Wording, price: Sequence[int], flows: Sequence[Flow]
) -> Iterator[Entry]:
    zones = facts.scenario.zones
    for source, target, kw in flows:
        if kw and price[target] != price[source]:
            spread = facts.scenario.prices.from_ticks(price[target] - price[source])
            rent = facts.posting("operator:congestion", "", kw * facts.cycle.minutes, spread)
            rule = f"{wording.flow} from {zones[source]} to {zones[target]} x price difference"
            yield facts.entry("congestion", rule, (rent, rent.opposite(CLEARING)))


def _rent_of_grid(
    facts: Facts, wording: Wording, sold_kw: Ints, price: Sequence[int], flows: Sequence[Flow]
) -> Iterator[Entry]:
    """What is taken from the lines or the domain at its zone's price, less what is put in."""
    taken_kw = np.zeros(len(price), dtype=np.int64)
    np.subtract.at(taken_kw, facts.fleet.zone, sold_kw)
    for source, target, kw in flows:
        taken_kw[source] += kw
        taken_kw[target] -= kw
    if worth := sum(map(mul, taken_kw.tolist(), price)):
        carried_kw = int(taken_kw[taken_kw > 0].sum())
        rate = Fraction(worth, carried_kw) * exact(facts.scenario.prices.tick)
        rent = facts.posting("operator:congestion", "", carried_kw * facts.cycle.minutes, rate)
        rule = f"{wording.flow} over the grid x its mean price difference"
        yield facts.entry("congestion", rule, (rent, rent.opposite(CLEARING)))
