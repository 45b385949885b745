"""An auction's orders as columns, and the book of simple steps that a selection turns them into.

A selection gives each order a ratio: a block's accepted share, and 1 or 0 for a complex order.
"""

from collections.abc import Sequence
from dataclasses import fields
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from gateclock.domain.book import Book, ClearingRules, Ints
from gateclock.domain.orders import Order

Floats = NDArray[np.float64]


class OrderStack:
    def __init__(self, orders: Sequence[Order], book: Book, rules: ClearingRules) -> None:
        self.orders = orders
        self.order: Ints = np.arange(len(orders)).repeat([len(order.kw) for order in orders])
        unit, zone, sell = (
            np.array([getattr(o, name) for o in orders])[self.order]
            for name in ("unit", "zone", "sell")
        )
        period, price, kw = (
            np.concatenate([getattr(o, name) for o in orders]) for name in ("period", "price", "kw")
        )
        self.steps = Book(unit, zone, period, sell, price, kw)
        self.sign: Ints = np.where(sell, 1, -1)
        # What must trade if its order is accepted: all of a block, and a complex order's minimum.
        self.firm_kw: Ints = np.concatenate([o.kw if o.block else o.least_kw for o in orders])
        place = {(order.unit, order.id): number for number, order in enumerate(orders)}
        self.parent = [place.get((order.unit, order.parent or "")) for order in orders]
        self.groups: dict[tuple[int, str], list[int]] = {}
        for number, candidate in enumerate(orders):
            if candidate.group:
                self.groups.setdefault((candidate.unit, candidate.group), []).append(number)
        prices = np.concatenate((book.price, price))
        self.floor = int(prices.min()) if rules.floor is None else rules.floor
        self.cap = int(prices.max()) if rules.cap is None else rules.cap

    def __len__(self) -> int:
        return len(self.orders)

    def booked(self, book: Book, ratios: Floats) -> Book:
        """`book`, then each step's firm part beyond any other price, then its free part."""
        share, steps = ratios[self.order], self.steps
        firm_kw, free_kw = (
            np.rint(share * kw).astype(np.int64) for kw in (self.firm_kw, steps.kw - self.firm_kw)
        )
        beyond = np.where(steps.sell, self.floor - 1, self.cap + 1)
        parts = [
            book,
            *(
                Book(steps.unit, steps.zone, steps.period, steps.sell, *price_and_kw)
                for price_and_kw in ((beyond, firm_kw), (steps.price, free_kw))
            ),
        ]
        return Book(
            *(
                np.concatenate([getattr(part, column.name) for part in parts])
                for column in fields(Book)
            )
        )

    def split(self, values: Ints) -> tuple[Ints, Ints]:
        """Split a column of the `booked` book into the orders' firm and free parts."""
        count = len(self.steps)
        return values[-2 * count : -count], values[-count:]

    def best_kw(self, price: Ints) -> Ints:
        """What each step would trade at some prices, were its order accepted in full."""
        gains = self.sign * (price[self.steps.period, self.steps.zone] - self.steps.price) > 0
        return np.where(gains, self.steps.kw, self.firm_kw)

    def surpluses(self, price: Ints, kw: Ints, accepted: Sequence[object]) -> list[Fraction]:
        """Each order's exact gain on `kw`, in ticks times kW, less the fixed cost if accepted."""
        margin = self.sign * (price[self.steps.period, self.steps.zone] - self.steps.price)
        totals = [0] * len(self)
        for order, ticks, step_kw in zip(
            self.order.tolist(), margin.tolist(), kw.tolist(), strict=True
        ):
            totals[order] += ticks * step_kw
        costs = (
            order.fixed_cost if taken else Fraction(0)
            for order, taken in zip(self.orders, accepted, strict=True)
        )
        return [total - cost for total, cost in zip(totals, costs, strict=True)]

    def families(self, ratios: Floats) -> dict[int, list[int]]:
        """Each accepted order with its accepted descendants, who together may make no loss."""
        families: dict[int, list[int]] = {order: [] for order in ratios.nonzero()[0].tolist()}
        for order in families:
            ancestor: int | None = order
            while ancestor is not None and ancestor in families:
                families[ancestor].append(order)
                ancestor = self.parent[ancestor]
        return families

    def allows(self, ratios: Floats) -> bool:
        """Whether a selection keeps to minimum ratios, parents and exclusive groups."""
        slack = 1e-7
        for order, ratio, parent in zip(self.orders, ratios.tolist(), self.parent, strict=True):
            most = 1 if parent is None else ratios[parent]
            if ratio and not (most and order.min_ratio - slack <= ratio <= most + slack):
                return False
        return all(ratios[members].sum() <= 1 + slack for members in self.groups.values())
