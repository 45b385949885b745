"""The auction as the rules state it: a plain Pyomo model with a variable for every step and link.

It shares no code with the engine. It is in floats, so it suits books of modest numbers only.
"""

import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.solver.solvers.highs import Highs

from gateclock.domain.book import Book, Grid, Ints

# Beyond any price in a test's book: a price that gets here has no bound.
NO_BOUND = 10**6


def welfare_of(book: Book, accepted_kw: Ints) -> int:
    """The welfare of the accepted steps, in ticks times kW."""
    value = np.where(book.sell, -book.price, book.price)
    return sum(a * b for a, b in zip(value.tolist(), accepted_kw.tolist(), strict=True))


class Oracle:
    """Solves for welfare, then answers questions about the set of optima."""

    def __init__(self, book: Book, grid: Grid) -> None:
        self.book, self.grid = book, grid
        self.value = np.where(book.sell, -book.price, book.price).tolist()
        self.steps = list(zip(book.period.tolist(), book.zone.tolist(), strict=True))
        self.links = {
            (period, int(grid.source[link]), int(grid.target[link])): int(kw)
            for (period, link), kw in np.ndenumerate(grid.kw)
        }
        self.nodes = list(np.ndindex(grid.periods, grid.zones))
        self.solver = Highs()
        self.model = self._primal()
        welfare = sum(value * self.model.accepted[i] for i, value in enumerate(self.value))
        self.welfare = self._hold_best(welfare)

    def most_volume_kw(self) -> int:
        """The most that any optimum sells. Later questions are about the optima that do."""
        return self._hold_best(sum(self.model.accepted[i] for i in np.flatnonzero(self.book.sell)))

    def served_in_row_order(self) -> list[int]:
        """Give each step in turn all that it can still get."""
        return [self._hold_best(step) for step in self.model.accepted.values()]

    def least_flow_kw(self, accepted_kw: Ints) -> int:
        """The least sum of flows that carries these awards."""
        model = self._primal()
        for step, kw in zip(model.accepted.values(), accepted_kw.tolist(), strict=True):
            step.bounds = (kw, kw)
        return -_maximise(Highs(), model, -sum(model.flow.values()))

    def price_range(self) -> tuple[Ints, Ints]:
        """The least and the greatest optimal solution of the dual, each [period, zone]."""
        model = pyo.ConcreteModel()
        model.price = pyo.Var(self.nodes, bounds=(-NO_BOUND, NO_BOUND))
        model.surplus = pyo.Var(range(len(self.book)), bounds=(0, None))
        model.rent = pyo.Var(list(self.links), bounds=(0, None))
        model.dual = pyo.ConstraintList()
        for i, node in enumerate(self.steps):
            income = model.price[node] if self.book.sell[i] else -model.price[node]
            model.dual.add(model.surplus[i] >= self.value[i] + income)
        for period, source, target in self.links:
            spread = model.price[period, target] - model.price[period, source]
            model.dual.add(model.rent[period, source, target] >= spread)
        model.dual.add(
            sum(kw * model.surplus[i] for i, kw in enumerate(self.book.kw.tolist()))
            + sum(kw * model.rent[link] for link, kw in self.links.items())
            <= self.welfare
        )
        solver, ends = Highs(), []
        for sign in (-1, 1):
            _maximise(solver, model, sign * sum(model.price.values()))
            prices = [round(model.price[node].value) for node in self.nodes]
            ends.append(np.reshape(prices, (self.grid.periods, self.grid.zones)))
        return ends[0], ends[1]

    def _primal(self) -> pyo.ConcreteModel:
        model = pyo.ConcreteModel()
        model.accepted = pyo.Var(
            range(len(self.book)), bounds=lambda _, i: (0, int(self.book.kw[i]))
        )
        model.flow = pyo.Var(list(self.links), bounds=lambda _, *link: (0, self.links[link]))
        inflows = {node: [] for node in self.nodes}
        for i, node in enumerate(self.steps):
            inflows[node].append(model.accepted[i] if self.book.sell[i] else -model.accepted[i])
        for (period, source, target), flow in model.flow.items():
            inflows[period, source].append(-flow)
            inflows[period, target].append(flow)
        model.conditions = pyo.ConstraintList()
        for terms in filter(None, inflows.values()):
            model.conditions.add(sum(terms) == 0)
        return model

    def _hold_best(self, goal) -> int:
        best = _maximise(self.solver, self.model, goal)
        if not pyo.is_constant(goal):
            self.model.conditions.add(goal >= best)
        return best


def _maximise(solver: Highs, model: pyo.ConcreteModel, goal) -> int:
    model.del_component("goal")
    model.goal = pyo.Objective(expr=goal, sense=pyo.maximize)
    return round(solver.solve(model, threads=1).incumbent_objective)
