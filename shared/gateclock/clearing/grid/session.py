"""A Pyomo LP that stays in HiGHS while its bounds and costs change and rows are added."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import highspy
import numpy as np
from pyomo.common.errors import PyomoException
from pyomo.core import Constraint, Var
from scipy import sparse

from gateclock.clearing.solver import QuietHighs, RefusedRow
from gateclock.domain.book import Floats, Ints
from gateclock.domain.errors import InputError, RunError

_PRIMAL_TOLERANCE_MW = 1e-4
_DUAL_TOLERANCE = 1e-5


class Solution(NamedTuple):
    values: Floats
    duals: Floats


class LinearSession:
    """An LP that maximises `welfare` and stays in HiGHS, while the caller holds Pyomo's lock."""

    def __init__(self, model: Any) -> None:
        self._pyomo = QuietHighs()
        self._highs = self._pyomo.open()
        variables = list(model.component_data_objects(Var))
        if not all(variable.is_continuous() for variable in variables):
            raise InputError("constraints: a whole-number variable leaves no prices; use real ones")
        try:
            self.add(variables, list(model.component_data_objects(Constraint, active=True)))
            self._pyomo.set_objective(model.welfare)
        except PyomoException as error:
            raise InputError(f"constraints: each must be linear; {error}") from None

    def add(self, variables: list[Any], constraints: list[Any]) -> None:
        # Pyomo counts only its own columns and rows, so it is told of those that came as matrices.
        for places, count in (
            (self._pyomo._pyomo_var_to_solver_var_map, self.width),
            (self._pyomo._pyomo_con_to_solver_con_map, self._highs.getNumRow()),
        ):
            places.update((object(), place) for place in range(len(places), count))
        self._pyomo.add_variables(variables)
        try:
            self._pyomo.add_constraints(constraints)
        except RefusedRow as error:
            raise InputError(str(error)) from None
        self._matrix: Any = None

    @property
    def width(self) -> int:
        return int(self._highs.getNumCol())

    def add_columns(
        self, costs: Floats, least: Floats, most: Floats, entries: tuple[Ints, Ints, Floats]
    ) -> None:
        """Many variables at once. `entries` are their rows, their places and their factors."""
        rows, places, factors = entries
        matrix = sparse.csc_array((factors, (rows, places)), (self._highs.getNumRow(), len(costs)))
        matrix.eliminate_zeros()
        self._highs.addCols(len(costs), costs, least, most, *packed(matrix))
        self._matrix = None

    def add_rows(self, matrix: Any, least: Floats, most: Floats) -> Ints:
        """Many constraints at once, which Pyomo would take seconds to build one by one."""
        first = self._highs.getNumRow()
        if (
            self._highs.addRows(len(least), least, most, *packed(matrix))
            == highspy.HighsStatus.kError
        ):
            raise InputError("HiGHS refuses a constraint; its numbers are too large or not finite")
        self._matrix = None
        return np.arange(first, first + len(least), dtype=np.int64)

    def lp(self) -> Any:
        return self._highs.getLp()

    def set_options(self, **options: object) -> None:
        self._pyomo.set(options)

    def columns(self, variables: Iterable[Any]) -> Ints:
        places = self._pyomo._pyomo_var_to_solver_var_map
        return np.array([places[id(variable)] for variable in variables], dtype=np.int64)

    def rows(self, constraints: Iterable[Any]) -> Ints:
        places = self._pyomo._pyomo_con_to_solver_con_map
        return np.array([places[constraint] for constraint in constraints], dtype=np.int64)

    def set_bounds(self, columns: Ints, least: Any, most: Any) -> None:
        bounds = (np.broadcast_to(side, len(columns)).astype(float) for side in (least, most))
        self._highs.changeColsBounds(len(columns), columns.astype(np.int32), *bounds)

    def set_costs(self, columns: Ints, costs: Any) -> None:
        values = np.broadcast_to(costs, len(columns)).astype(float)
        self._highs.changeColsCost(len(columns), columns.astype(np.int32), values)

    def costs(self, columns: Ints) -> Floats:
        return np.array(self._highs.getLp().col_cost_, dtype=float)[columns]

    def solve(self) -> Solution | None:
        """The optimal solution, or None if the model is infeasible."""
        statuses = highspy.HighsModelStatus
        self._pyomo.run()
        if self._highs.getModelStatus() not in (statuses.kOptimal, statuses.kInfeasible):
            self._highs.clearSolver()  # The last period's basis can be a bad start.
            self._pyomo.run()
        status = self._highs.getModelStatus()
        if status == statuses.kInfeasible:
            return None
        if status != statuses.kOptimal:
            raise RunError(f"HiGHS ended with: {self._highs.modelStatusToString(status)}")
        found = self._highs.getSolution()
        return Solution(np.array(found.col_value), np.array(found.row_dual))

    def check_optimality(self, solution: Solution) -> None:
        """The conditions of Karush, Kuhn and Tucker, worked out apart from the solver."""
        lp, (values, duals) = self._highs.getLp(), solution
        if self._matrix is None:
            stored = lp.a_matrix_
            by_column = stored.format_ == highspy.MatrixFormat.kColwise
            kind = sparse.csc_array if by_column else sparse.csr_array
            parts = (stored.value_, stored.index_, stored.start_)
            self._matrix = kind(parts, shape=(lp.num_row_, lp.num_col_))
        costs = np.asarray(lp.col_cost_)
        tolerance = _DUAL_TOLERANCE + 1e-8 * max(
            abs(costs).max(initial=0), abs(duals).max(initial=0)
        )
        for level, least, most, gain in (
            (values, lp.col_lower_, lp.col_upper_, costs - self._matrix.T @ duals),
            (self._matrix @ values, lp.row_lower_, lp.row_upper_, duals),
        ):
            above, below = level - np.asarray(least), np.asarray(most) - level
            # Each is within its bounds, and at the one that its gain pushes it to.
            wrong = np.minimum(above, below) < -_PRIMAL_TOLERANCE_MW
            wrong |= (gain > tolerance) & (below > _PRIMAL_TOLERANCE_MW)
            wrong |= (gain < -tolerance) & (above > _PRIMAL_TOLERANCE_MW)
            if wrong.any():
                raise RunError("clearing found no result that passes the check of optimality")


def packed(matrix: Any) -> tuple[Any, ...]:
    """A sparse matrix as HiGHS takes it."""
    starts, places = (part.astype(np.int32) for part in (matrix.indptr[:-1], matrix.indices))
    return matrix.nnz, starts, places, matrix.data.astype(float)
