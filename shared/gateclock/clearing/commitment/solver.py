"""A copy of the model in a solver of its own, so that the prices depend only on who is on."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import highspy
import numpy as np

from gateclock.clearing.commitment.model import CommitmentModel
from gateclock.clearing.grid.session import packed
from gateclock.clearing.grid.terms import Terms
from gateclock.clearing.solver import QuietHighs
from gateclock.domain.book import Flags, Floats, Ints

_LEAST_FACTOR = 1e-8
# Of cycles and plants.
MANY_CELLS = 10_000


class Between(NamedTuple):
    """The commitments in which at least and at most these are on, by cycle and plant."""

    least: Flags
    most: Flags


class Result(NamedTuple):
    """`worth` is the objective, which is maximised. `on` may hold fractions."""

    worth: float
    values: Floats
    on: Floats
    duals: Floats


class Solver:
    def __init__(self, model: CommitmentModel, terms: Terms) -> None:
        self._model, self._terms, self._pyomo = model, terms, QuietHighs()
        self._highs = self._pyomo.open()
        self._highs.passModel(model.session.lp())
        self._on = model.variables.columns["on"]
        self._known: list[set[object]] = [set() for _ in terms.periods]

    def relaxed(self, between: Between, *, afresh: bool = False) -> Result | None:
        """The best result in which being on may be a fraction. It starts from the last one.

        `afresh` is quicker where most is fixed and differs from the last.
        """
        self._limit(between, whole=False)
        if afresh:
            self._highs.clearSolver()
        self._pyomo.set(
            {"solver": "simplex", "presolve": "on" if afresh else "off", "time_limit": np.inf}
        )
        return self._solve(None)

    def aside(self, between: Between) -> Result | None:
        """The same, but the next solve starts from the one before this."""
        with self._keeping_basis():
            return self.relaxed(between, afresh=self._on.size > MANY_CELLS)

    def whole(
        self, between: Between, start: Result | None, options: dict[str, object]
    ) -> tuple[Result | None, float]:
        """The best result that branching finds within HiGHS's `options`, and a bound on any."""
        self._pyomo.set({"solver": "choose", "presolve": "on", "mip_rel_gap": 0.0} | options)
        fits = (
            start
            and ((between.least <= start.on.round()) & (start.on.round() <= between.most)).all()
        )
        with self._keeping_basis():
            self._limit(between, whole=True)
            found = self._solve(start if fits else None)
            bound = float(self._highs.getInfo().mip_dual_bound)
            self._limit(between, whole=False)
        return found, bound

    @contextmanager
    def _keeping_basis(self) -> Iterator[None]:
        basis, rows = self._highs.getBasis(), self._highs.getNumRow()
        yield
        if added := self._highs.getNumRow() - rows:
            basis.row_status = [*basis.row_status, *[highspy.HighsBasisStatus.kBasic] * added]
        if basis.valid:
            self._highs.setBasis(basis)

    def set_bounds(self, columns: Ints, least: Any, most: Any) -> None:
        sides = (np.asarray(side, dtype=float).ravel() for side in (least, most))
        self._highs.changeColsBounds(columns.size, columns.ravel().astype(np.int32), *sides)

    def swap_objective(self, values: Floats) -> Floats:
        """Maximise something else, and return the objective as it was."""
        before = np.array(self._highs.getLp().col_cost_)
        self._highs.changeColsCost(len(values), np.arange(len(values), dtype=np.int32), values)
        return before

    def add_row(self, columns: Ints, factors: Floats, most: float) -> None:
        used = abs(factors) > _LEAST_FACTOR
        self._highs.addRow(-np.inf, most, used.sum(), columns[used].astype(np.int32), factors[used])

    def add_rows(self, matrix: Any, least: Floats, most: Floats) -> None:
        self._highs.addRows(len(least), least, most, *packed(matrix))

    def _limit(self, between: Between, *, whole: bool) -> None:
        columns = self._on.ravel().astype(np.int32)
        self.set_bounds(self._on, *between)
        self._highs.changeColsIntegrality(
            len(columns), columns, np.full(len(columns), whole, np.uint8)
        )

    def _solve(self, start: Result | None) -> Result | None:
        """A result within the grid's limits, which are added as results break them."""
        while True:
            if start:
                every = np.arange(len(start.values), dtype=np.int32)
                self._highs.setSolution(len(every), every, start.values)
            self._pyomo.run()
            info = self._highs.getInfo()
            if info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
                return None
            values = np.array((solution := self._highs.getSolution()).col_value)
            worth = float(info.objective_function_value)
            if not self._add_broken(values):
                return Result(worth, values, values[self._on], np.array(solution.row_dual))

    def _add_broken(self, values: Floats) -> bool:
        terms, added = self._terms, False
        injection = self._model.welfare.injection.reshape(len(terms.periods), -1)
        for period, columns, known in zip(terms.periods, injection, self._known, strict=True):
            for limit in terms.limits.broken(values[columns], period, known):
                self.add_row(columns, limit.factors, limit.limit_mw - limit.constant_mw)
                known.add(limit.key)
                added = True
        return added
