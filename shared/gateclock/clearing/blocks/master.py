"""The small MILP that picks a selection: a variable for each order and period, and none for a step.

At any prices, a period's welfare is at most what all steps, links and selected orders would gain if
each traded as it liked at those prices, and at the clearing prices it is exactly that. This bound
is linear in the selection, so each set of prices that is tried becomes one row for each period.
"""

from dataclasses import dataclass

import numpy as np
from pyomo.core import Binary, ConcreteModel, ConstraintList, Objective, UnitInterval, Var, maximize

from gateclock.clearing.blocks.stack import Floats, OrderStack
from gateclock.clearing.solver import Session, linear
from gateclock.domain.book import Book, Grid, Ints

# The largest gain of an order in a period is scaled to about this, which suits HiGHS's tolerances.
_LARGEST_COEFFICIENT = 1e6
# A solve gets fewer nodes the more entries its model has, between these two.
_MOST_NODES, _FEWEST_NODES, _NODE_ENTRIES = 20_000, 20, 10**7


@dataclass(frozen=True)
class Proposal:
    """A selection of orders that the MILP proposes.

    `bound` is on the welfare of every selection that is not cut off, in ticks times kW.
    """

    ratios: Floats | None
    chosen: tuple[bool, ...]
    bound: float
    proven: bool


class Master:
    def __init__(
        self, stack: OrderStack, book: Book, grid: Grid, price: Ints, *, limits_work: bool
    ) -> None:
        """Build the MILP, starting from `price`, the prices with every order rejected."""
        self._stack, self._book, self._grid = stack, book, grid
        self._fewest_nodes = _FEWEST_NODES if limits_work else _MOST_NODES
        self._seen: set[tuple[int, bytes]] = set()
        self._base, gains = self._bound_at(price)
        self._unit = max(1.0, float(np.abs(gains).max()) / _LARGEST_COEFFICIENT)
        model = self._model = ConcreteModel()
        model.chosen = Var(range(len(stack)), domain=Binary)
        self._partial = [number for number, order in enumerate(stack.orders) if order.min_ratio < 1]
        model.share = Var(self._partial, domain=UnitInterval)
        model.gain = Var(range(grid.periods))
        self._ratios = [
            (model.share if number in model.share else model.chosen)[number]
            for number in range(len(stack))
        ]
        model.rules = ConstraintList()
        self._add_order_rules()
        costs = np.array([float(order.fixed_cost) for order in stack.orders]) / self._unit
        model.welfare = Objective(
            expr=sum(model.gain.values()) - linear(costs, model.chosen.values()), sense=maximize
        )
        self._session, self.work = Session(model), 0
        self.learn(price)

    def _add_order_rules(self) -> None:
        model, stack, ratios = self._model, self._stack, self._ratios
        for order in self._partial:
            model.rules.add(ratios[order] <= model.chosen[order])
            model.rules.add(ratios[order] >= stack.orders[order].min_ratio * model.chosen[order])
        for child, parent in enumerate(stack.parent):
            if parent is not None:
                model.rules.add(ratios[child] <= ratios[parent])
                model.rules.add(model.chosen[child] <= model.chosen[parent])
        for members in stack.groups.values():
            model.rules.add(sum(ratios[member] for member in members) <= 1)

    def _bound_at(self, price: Ints) -> tuple[Floats, Floats]:
        """By period, the gain of all simple steps and links, and that of each order."""
        book, grid, stack, steps = self._book, self._grid, self._stack, self._stack.steps
        margin = (price[book.period, book.zone] - book.price) * np.where(book.sell, 1.0, -1.0)
        simple = np.bincount(book.period, margin.clip(0) * book.kw, grid.periods)
        rent = (
            (price[:, grid.target] - price[:, grid.source]).clip(0) * grid.kw.astype(float)
        ).sum(axis=1)
        gain = (
            stack.sign
            * (price[steps.period, steps.zone] - steps.price)
            * stack.best_kw(price).astype(float)
        )
        gains = np.bincount(
            steps.period * len(stack) + stack.order, gain, grid.periods * len(stack)
        )
        return simple + rent, gains.reshape(grid.periods, len(stack)).astype(float)

    def learn(self, price: Ints) -> None:
        fresh = [(period, row.tobytes()) for period, row in enumerate(price)]
        if not (
            fresh := [period_prices for period_prices in fresh if period_prices not in self._seen]
        ):
            return
        self._seen.update(fresh)
        rest, gains = self._bound_at(price)
        for period, _ in fresh:
            body = linear(
                np.append(-gains[period] / self._unit, 1), [*self._ratios, self._model.gain[period]]
            )
            self._session.add(body <= (rest[period] - self._base[period]) / self._unit)

    def learn_limits(self, price: Ints) -> None:
        """Where a price is beyond every step's, the market cannot take what the orders must trade.

        The bound must not fall as that price moves further out, and this limits their volume.
        """
        rest, gains = self._bound_at(price)
        for outwards in (-1 * (price < self._stack.floor), 1 * (price > self._stack.cap)):
            further_rest, further_gains = self._bound_at(price + outwards)
            room_kw, use_kw = np.rint(further_rest - rest), np.rint(gains - further_gains)
            for period in np.flatnonzero(use_kw.any(axis=1)).tolist():
                self._session.add(linear(use_kw[period], self._ratios) <= room_kw[period])

    def cut_off(self, chosen: tuple[bool, ...], *, with_more: bool) -> None:
        """Forbid a selection; `with_more`, also all that only add orders which are no children."""
        signs = np.where(chosen, 1.0, -1.0)
        if with_more:
            signs[
                [
                    not taken and parent is None
                    for taken, parent in zip(chosen, self._stack.parent, strict=True)
                ]
            ] = 0
        self._session.add(linear(signs, self._model.chosen.values()) <= sum(chosen) - 1)

    def propose(self, seconds: float, *, relaxed: bool = False) -> Proposal:
        """`relaxed` lets every order be accepted in part, which finds good prices cheaply."""
        entries = len(self._seen) * len(self._stack)
        nodes = min(max(_NODE_ENTRIES // entries, self._fewest_nodes), _MOST_NODES)
        found = self._session.solve(seconds, nodes, relaxed=relaxed)
        self.work += found.work
        bound = found.bound * self._unit + float(self._base.sum())
        if found.values is None:
            return Proposal(None, (), bound, found.proven)
        count = len(self._stack)
        ratios = found.values[:count].copy() if relaxed else np.rint(found.values[:count])
        chosen = tuple((ratios > 0).tolist())
        shares = found.values[count : count + len(self._partial)].round(12)
        least = np.array([self._stack.orders[number].min_ratio for number in self._partial])
        ratios[self._partial] = shares if relaxed else shares.clip(least, 1) * ratios[self._partial]
        return Proposal(ratios.clip(0, 1) + 0.0, chosen, bound, found.proven)
