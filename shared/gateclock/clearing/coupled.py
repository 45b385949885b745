"""Balance all zones together, on their spare link capacity."""

from collections import Counter
from itertools import groupby

from gateclock.clearing.merit_order import Balanced, Offer, price_between, share_ties
from gateclock.clearing.spare import Spare
from gateclock.domain.book import Book, ClearingRules


def clear_coupled(
    offers: Book, imbalance_kw: list[int], spare: Spare, rules: ClearingRules
) -> Balanced:
    """Opposite imbalances net first.

    After that no long zone can reach a short one. So the upward offers that can help and the
    downward ones lie in separate areas, and one is never matched with another.
    """
    zones, left_kw = range(len(imbalance_kw)), list(imbalance_kw)
    for source in (zone for zone in zones if imbalance_kw[zone] > 0):
        for target in (zone for zone in zones if imbalance_kw[zone] < 0):
            kw = spare.send(source, target, min(left_kw[source], -left_kw[target]))
            left_kw[source] -= kw
            left_kw[target] += kw
    coupled = Balanced([0] * len(offers), [0] * len(zones), [None] * len(zones), [0] * len(zones))
    sides = [_Side(offers, left_kw, spare, direction) for direction in (-1, 1)]
    last_taken: dict[int, int] = {}
    for side in sides:
        side.take_offers(coupled.accepted_kw, rules)
        side.set_prices(coupled, last_taken, rules)
    return coupled._replace(flows=spare.flows(), last_taken=last_taken)


class _Side:
    """The short zones with the upward offers that can reach them, or the long and downward."""

    def __init__(self, book: Book, left_kw: list[int], spare: Spare, direction: int) -> None:
        self._spare, self._direction, self._zone_of = spare, direction, book.zone.tolist()
        self._needed_kw = {z: abs(kw) for z, kw in enumerate(left_kw) if kw * direction > 0}
        self._area = [
            zone
            for zone in range(len(left_kw))
            if any(self._helps(zone, z) for z in self._needed_kw)
        ]
        steps = zip(book.unit.tolist(), book.price.tolist(), book.kw.tolist(), strict=True)
        self._offers = [
            Offer(row, *step)
            for row, step in enumerate(steps)
            if step[2] and book.sell[row] == (direction < 0) and self._zone_of[row] in self._area
        ]
        self._offers.sort(key=lambda offer: offer.price, reverse=direction > 0)

    def take_offers(self, accepted_kw: list[int], rules: ClearingRules) -> None:
        """By merit order. Offers at one price share by the tie rule, as far as the links allow."""
        for _, level in groupby(self._offers, lambda offer: offer.price):
            if not any(self._needed_kw.values()):
                return
            tied = list(level)
            for zone, zone_kw in self._use_tied(tied, rules).items():
                in_zone = [offer for offer in tied if self._zone_of[offer.row] == zone]
                for offer, kw in share_ties(in_zone, zone_kw, rules.tie_rule):
                    accepted_kw[offer.row] = kw

    def _use_tied(self, tied: list[Offer], rules: ClearingRules) -> Counter[int]:
        """Each zone's part: its share of what can be used, and then what the others cannot send."""
        used_kw, shares = Counter[int](), dict[int, int]()
        if len(tied) > 1:
            spare_kw, needed_kw = dict(self._spare.kw), dict(self._needed_kw)
            usable_kw = sum(self._use(offer, offer.kw) for offer in tied)
            self._spare.go_back(spare_kw)
            self._needed_kw = needed_kw
            for offer, kw in share_ties(list(tied), usable_kw, rules.tie_rule):
                shares[offer.row] = self._use(offer, kw)
        for offer in tied:
            kw = shares.get(offer.row, 0)
            used_kw[self._zone_of[offer.row]] += kw + self._use(offer, offer.kw - kw)
        return used_kw

    def set_prices(
        self, coupled: Balanced, last_taken: dict[int, int], rules: ClearingRules
    ) -> None:
        """Between the last offer that a zone could replace, and the next that it could use."""
        accepted_kw, zone_of = coupled.accepted_kw, self._zone_of
        for zone in self._area:
            coupled.unmet_kw[zone] = self._needed_kw.get(zone, 0)
            taken = [
                offer.price
                for offer in self._offers
                if accepted_kw[offer.row] and self._helps(zone, zone_of[offer.row])
            ]
            if any(kw and self._helps(zone, other) for other, kw in self._needed_kw.items()):
                coupled.direction[zone] = self._direction
                if taken:
                    last_taken[zone] = taken[-1]
                continue
            left = (
                offer.price
                for offer in self._offers
                if accepted_kw[offer.row] < offer.kw and self._helps(zone_of[offer.row], zone)
            )
            if taken:
                coupled.direction[zone] = self._direction
                coupled.price[zone] = price_between(taken[-1], next(left, taken[-1]), rules)

    def _helps(self, zone: int, other: int) -> bool:
        """Whether a move in one zone can do for a move in another."""
        return self._spare.reaches(*self._ends(zone, other))

    def _ends(self, zone: int, other: int) -> tuple[int, int]:
        return (zone, other) if self._direction < 0 else (other, zone)

    def _use(self, offer: Offer, most_kw: int) -> int:
        """For its own zone first. Returns how much of it could be used."""
        home, left_kw = self._zone_of[offer.row], most_kw
        for zone in sorted(self._needed_kw, key=lambda zone: zone != home):
            kw = self._spare.send(*self._ends(home, zone), min(left_kw, self._needed_kw[zone]))
            self._needed_kw[zone] -= kw
            left_kw -= kw
        return most_kw - left_kw
