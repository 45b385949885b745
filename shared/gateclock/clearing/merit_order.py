"""Balance each zone alone, by merit order, with the auction's own rules for ties and prices."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby
from operator import attrgetter
from types import MappingProxyType
from typing import NamedTuple

from gateclock.domain.book import Binding, Book, ClearingRules, TieRule
from gateclock.domain.money import divide, split
from gateclock.domain.results import Flow

_PRICE = attrgetter("price")


class Balanced(NamedTuple):
    """`accepted_kw` is per step, the others per zone.

    `direction` is -1 where a zone's area is short, 1 where it is long, and 0 where it needs
    nothing; zones that are balanced alone have none. `price` is None where the area needs nothing,
    or its offers fall short. `last_taken` is the price of the last offer taken for a zone that
    falls short.
    """

    accepted_kw: list[int]
    direction: list[int]
    price: list[int | None]
    unmet_kw: list[int]
    flows: Sequence[Flow] = ()
    binding: Sequence[Binding] = ()
    last_taken: Mapping[int, int] = MappingProxyType({})


class Shortfall(NamedTuple):
    """The prices in ticks where the offers fall short: of a short area, and of a long one."""

    short: int
    long: int

    def price(self, direction: int, taken: Iterable[int]) -> int:
        """It is never better for those who cause it than an offer that was taken.

        >>> Shortfall(300, 5).price(-1, [500]), Shortfall(300, 5).price(1, [20])
        (500, 5)
        """
        return min([self.long, *taken]) if direction > 0 else max([self.short, *taken])


class Offer(NamedTuple):
    row: int
    unit: int
    price: int
    kw: int


def clear_by_zone(offers: Book, imbalance_kw: list[int], rules: ClearingRules) -> Balanced:
    """Sell steps are upward offers; a positive imbalance is long.

    A short zone takes its cheapest upward offers and a long one its dearest downward offers.
    `clear_coupled` without links gives the same result, in several times the time.
    """
    if not len(offers):
        return Balanced([], [], [None] * len(imbalance_kw), list(map(abs, imbalance_kw)))
    helpful: list[list[Offer]] = [[] for _ in imbalance_kw]
    columns = (offers.zone, offers.sell, offers.unit, offers.price, offers.kw)
    steps = zip(*[column.tolist() for column in columns], strict=True)
    for row, (zone, upward, unit, price, kw) in enumerate(steps):
        if kw and imbalance_kw[zone] and upward == (imbalance_kw[zone] < 0):
            helpful[zone].append(Offer(row, unit, price, kw))
    last_taken: dict[int, int] = {}
    balanced = Balanced([0] * len(offers), [], [], [], last_taken=last_taken)
    for zone, (zone_kw, merit_order) in enumerate(zip(imbalance_kw, helpful, strict=True)):
        merit_order.sort(key=_PRICE, reverse=zone_kw > 0)
        needed_kw, last_price = abs(zone_kw), None
        for price, level in groupby(merit_order, _PRICE):
            last_price = price
            for offer, kw in share_ties(list(level), needed_kw, rules.tie_rule):
                balanced.accepted_kw[offer.row] = kw
                needed_kw -= kw
            if not needed_kw:
                break
        if last_price is None or needed_kw:
            balanced.price.append(None)
            if last_price is not None:
                last_taken[zone] = last_price
        else:
            unused = (o.price for o in merit_order if balanced.accepted_kw[o.row] < o.kw)
            balanced.price.append(price_between(last_price, next(unused, last_price), rules))
        balanced.unmet_kw.append(needed_kw)
    return balanced


def share_ties(tied: list[Offer], needed_kw: int, rule: TieRule) -> list[tuple[Offer, int]]:
    if len(tied) == 1:
        return [(tied[0], min(tied[0].kw, needed_kw))]
    if rule != "pro_rata" or needed_kw >= sum(offer.kw for offer in tied):
        shares = []
        for offer in tied:
            shares.append((offer, kw := min(offer.kw, needed_kw)))
            needed_kw -= kw
        return shares
    # First among units and then within each, so that splitting an offer wins it no rounding.
    tied.sort(key=lambda offer: (offer.unit, -offer.kw))
    units = [list(offers) for _, offers in groupby(tied, lambda offer: offer.unit)]
    unit_kw = split(needed_kw, [sum(offer.kw for offer in offers) for offers in units])
    return [
        share
        for offers, kw in zip(units, unit_kw, strict=True)
        for share in zip(offers, split(kw, [offer.kw for offer in offers]), strict=True)
    ]


def price_between(last_taken: int, first_left: int, rules: ClearingRules) -> int:
    """Every price from the one offer to the other supports the result."""
    if rules.price_rule == "midpoint":
        return divide(last_taken + first_left, 2)
    return (min if rules.price_rule == "lowest" else max)(last_taken, first_left)
