"""Clears one selection of orders exactly, and looks for prices at which none of them loses."""

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from math import ceil

import numpy as np
from pyomo.core import ConcreteModel, ConstraintList, Integers, NonNegativeReals, Objective, Var

from gateclock.clearing.blocks.stack import Floats, OrderStack
from gateclock.clearing.fast.auction import clear_book
from gateclock.clearing.optimality import NotOptimalError, check_optimality
from gateclock.clearing.solver import Session, linear
from gateclock.domain.book import Book, ClearingRules, Grid, Ints, Outcome, Status


@dataclass(frozen=True, eq=False)
class TriedSelection:
    stack: OrderStack
    ratios: Floats
    book: Book
    grid: Grid
    outcome: Outcome
    # Unlike the outcome's, these support the result in zones without trade too.
    dual: Ints

    @classmethod
    def of(
        cls, stack: OrderStack, ratios: Floats, book: Book, grid: Grid, rules: ClearingRules
    ) -> "TriedSelection":
        booked = stack.booked(book, ratios)
        outcome = clear_book(booked, grid, rules)
        return cls(
            stack, ratios, booked, grid, outcome, outcome.dual.clip(stack.floor - 1, stack.cap + 1)
        )

    @cached_property
    def feasible(self) -> bool:
        """Whether the market can take all that the accepted orders must trade."""
        return bool(
            (
                self.stack.split(self.outcome.accepted_kw)[0] == self.stack.split(self.book.kw)[0]
            ).all()
        )

    @cached_property
    def order_kw(self) -> Ints:
        firm_kw, free_kw = self.stack.split(self.outcome.accepted_kw)
        return firm_kw + free_kw

    @cached_property
    def welfare(self) -> Fraction:
        """The selection's welfare, in ticks times kW."""
        steps = self.stack.steps
        simple = slice(len(self.book) - 2 * len(steps))
        value = np.where(self.book.sell, -self.book.price, self.book.price)[simple]
        surpluses = self.stack.surpluses(
            np.zeros_like(self.dual), self.order_kw, self.ratios.tolist()
        )
        return sum(
            surpluses,
            Fraction(value.astype(object) @ self.outcome.accepted_kw[simple].astype(object)),
        )

    def losses(self, price: Ints) -> dict[int, Fraction]:
        """The accepted orders that lose at some prices, counting what their children gain."""
        surpluses = self.stack.surpluses(price, self.order_kw, self.ratios.tolist())
        totals = {
            order: sum((surpluses[member] for member in family), Fraction(0))
            for order, family in self.stack.families(self.ratios).items()
        }
        return {order: -total for order, total in totals.items() if total < 0}

    @cached_property
    def whole_prices(self) -> Ints | None:
        """The supporting prices nearest to the price rule's that keep accepted orders whole."""
        if not self.feasible:
            return None
        price: Ints | None = self.dual.clip(self.stack.floor, self.stack.cap)
        if price is not None and self.losses(price):
            price = self._nearest(price)
        if price is None or self.losses(price):
            return None
        try:
            check_optimality(
                self.book, self.grid, price, self.outcome.accepted_kw, self.outcome.flow_kw
            )
        except NotOptimalError:
            return None
        return price

    def published(self) -> Outcome:
        """The outcome at the trial's `whole_prices`, which it must have."""
        assert self.whole_prices is not None
        no_trade = self.outcome.status == Status.NO_TRADE.value
        return replace(self.outcome, price=np.where(no_trade, 0, self.whole_prices))

    def _ranges(self) -> tuple[Ints, Ints]:
        """By each zone's own steps, the least and greatest price that supports what they trade."""
        book, kw = self.book, self.outcome.accepted_kw
        least, most = (
            np.full_like(self.dual, self.stack.floor),
            np.full_like(self.dual, self.stack.cap),
        )
        used, spare = kw > 0, kw < book.kw
        below, above = np.where(book.sell, used, spare), np.where(book.sell, spare, used)
        np.maximum.at(least, (book.period[below], book.zone[below]), book.price[below])
        np.minimum.at(most, (book.period[above], book.zone[above]), book.price[above])
        return least, most

    def _nearest(self, wanted: Ints) -> Ints | None:
        """The prices that keep accepted orders whole and are the fewest ticks from `wanted`."""
        least, most = self._ranges()
        one_side = len(set(self.stack.steps.sell[self.order_kw > 0].tolist())) == 1
        if one_side and self.losses(
            most if self.stack.steps.sell[self.order_kw.argmax()] else least
        ):
            return None
        model, nodes = ConcreteModel(), range(wanted.size)
        down, up = (least - wanted).ravel().tolist(), (most - wanted).ravel().tolist()
        model.move = Var(nodes, domain=Integers, bounds=lambda _, node: (down[node], up[node]))
        model.size = Var(nodes, domain=NonNegativeReals)
        model.rules = ConstraintList()
        for node in nodes:
            model.rules.add(model.size[node] >= model.move[node])
            model.rules.add(model.size[node] >= -model.move[node])
        for dearer, cheaper in self._ordered_pairs():
            model.rules.add(
                model.move[dearer] - model.move[cheaper]
                >= int(wanted.flat[cheaper] - wanted.flat[dearer])
            )
        steps, surpluses = (
            self.stack.steps,
            self.stack.surpluses(wanted, self.order_kw, self.ratios.tolist()),
        )
        for family in self.stack.families(self.ratios).values():
            rows = np.isin(self.stack.order, family)
            kw = np.bincount(
                steps.period[rows] * self.grid.zones + steps.zone[rows],
                (self.stack.sign * self.order_kw)[rows],
                wanted.size,
            )
            if (need := ceil(-sum(surpluses[member] for member in family))) > 0 and not kw.any():
                return None
            if kw.any():
                model.rules.add(linear(kw, model.move.values()) >= need)
        model.cost = Objective(expr=sum(model.size.values()))
        if (found := Session(model).solve()).values is None:
            return None
        moved: Ints = wanted + np.rint(found.values[: wanted.size]).astype(np.int64).reshape(
            wanted.shape
        )
        return moved

    def _ordered_pairs(self) -> list[tuple[int, int]]:
        """The pairs of nodes in which the first must be at least as dear as the second.

        Power flows to no cheaper zone, and a link with room leads to no dearer one.
        """
        grid, flow_kw, pairs = self.grid, self.outcome.flow_kw, list[tuple[int, int]]()
        for where, ends in (
            (flow_kw > 0, (grid.target, grid.source)),
            (flow_kw < grid.kw, (grid.source, grid.target)),
        ):
            period, link = where.nonzero()
            dearer, cheaper = ((period * grid.zones + end[link]).tolist() for end in ends)
            pairs += zip(dearer, cheaper, strict=True)
        return pairs
