"""Solve Pyomo models with HiGHS: a transport problem once, or a MILP that grows between solves."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from threading import Lock
from typing import Any, NamedTuple

import highspy
import numpy as np
from numpy.typing import NDArray
from pyomo.common.config import ConfigDict
from pyomo.common.gc_manager import PauseGC
from pyomo.contrib.solver.solvers.highs import Highs
from pyomo.core import ConcreteModel, Constraint, Objective, Var, maximize
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from gateclock.clearing.optimality import NotOptimalError
from gateclock.domain.book import Ints
from gateclock.domain.errors import RunError

HIGHS_OPTIONS = {
    "output_flag": False,
    "threads": 1,  # A fork after a threaded solve hangs.
    "solver": "simplex",  # It ends on a vertex, and every vertex is whole in kW.
    "presolve": "off",
}
# The default relative gap of 0.01% is a lot of money.
_MILP_OPTIONS = {
    "solver": "choose",
    "mip_rel_gap": 0.0,
    "mip_abs_gap": 1e-6,
    "mip_feasibility_tolerance": 1e-8,
}

# Pyomo keeps state for the whole process, and is not safe under threads.
ONE_AT_A_TIME = Lock()


@dataclass(frozen=True)
class Transport:
    """Meet each node's `demand_kw` at least cost, from supplies at nodes and over borders."""

    demand_kw: Ints
    supply_node: Ints
    supply_cost: Ints
    supply_kw: Ints
    border_tail: Ints
    border_head: Ints
    forward_kw: Ints
    backward_kw: Ints


def solve_transport(problem: Transport) -> tuple[Ints, Ints]:
    """The kW of each supply, and the net flow over each border."""
    supplies = len(problem.supply_kw)
    if not supplies + len(problem.forward_kw):
        return problem.supply_kw, problem.forward_kw
    with ONE_AT_A_TIME, PauseGC():
        kw = np.rint(QuietHighs().optimum(_build(problem))).astype(np.int64)
    return kw[:supplies], kw[supplies:]


def solve_transport_from_arrays(problem: Transport) -> tuple[Ints, Ints]:
    """The same without a Pyomo model, which takes longer to build than HiGHS does to solve it."""
    supplies, borders = len(problem.supply_kw), len(problem.forward_kw)
    if not supplies + borders:
        return problem.supply_kw, problem.forward_kw
    with ONE_AT_A_TIME:
        solver = QuietHighs()
    highs, nodes = solver.open(), len(problem.demand_kw)
    highs.addRows(nodes, problem.demand_kw, problem.demand_kw, 0, [], [], [])
    # A supply has one entry, at its node. A border has two: out of its tail, and into its head.
    ends = np.column_stack([problem.border_tail, problem.border_head]).ravel()
    highs.addCols(
        supplies + borders,
        np.append(problem.supply_cost, np.zeros(borders)),
        np.append(np.zeros(supplies), -problem.backward_kw),
        np.append(problem.supply_kw, problem.forward_kw),
        supplies + 2 * borders,
        np.append(np.arange(supplies), supplies + 2 * np.arange(borders)),
        np.append(problem.supply_node, ends),
        np.append(np.ones(supplies), np.tile([-1.0, 1.0], borders)),
    )
    with ONE_AT_A_TIME:
        kw = np.rint(solver.solved_values()).astype(np.int64)
    return kw[:supplies], kw[supplies:]


def _build(problem: Transport) -> Any:
    """The Pyomo model of a transport problem, whose `kw` holds the supplies and then the flows."""
    least = [0] * len(problem.supply_kw) + (-problem.backward_kw).tolist()
    most = problem.supply_kw.tolist() + problem.forward_kw.tolist()
    model = ConcreteModel()
    model.kw = Var(range(len(most)), bounds=lambda _, i: (least[i], most[i]))
    variables = list(model.kw.values())
    supplies, flows = variables[: len(problem.supply_kw)], variables[len(problem.supply_kw) :]

    demand_kw = problem.demand_kw.tolist()
    inflows: list[list[Any]] = [[] for _ in demand_kw]
    for node, supply in zip(problem.supply_node.tolist(), supplies, strict=True):
        inflows[node].append(supply)
    borders = zip(problem.border_tail.tolist(), problem.border_head.tolist(), flows, strict=True)
    for tail, head, flow in borders:
        inflows[tail].append(MonomialTermExpression((-1, flow)))
        inflows[head].append(flow)
    model.balance = Constraint(
        [node for node, terms in enumerate(inflows) if terms],
        rule=lambda _, node: (LinearExpression(inflows[node]), demand_kw[node]),
    )
    costs = zip(problem.supply_cost.tolist(), supplies, strict=True)
    model.cost = Objective(expr=LinearExpression([MonomialTermExpression(term) for term in costs]))
    return model


class RefusedRow(RunError):
    """HiGHS has left a constraint out, and Pyomo does not look at its answer."""


class QuietHighs(Highs):  # type: ignore[misc]
    """Pyomo's interface to HiGHS, without the capture of output that its `solve` insists on.

    That capture takes over the process's standard output and error, so it swallows what other
    threads log meanwhile. With its threads and settings it also costs more than a small solve.
    """

    CONFIG = ConfigDict()

    def open(self) -> Any:
        self._solver_model = highspy.Highs()
        self.set(HIGHS_OPTIONS)
        return self._solver_model

    def set(self, options: Mapping[str, object]) -> None:
        highs = self._solver_model
        for option, value in options.items():
            if highs.setOptionValue(option, value) != highspy.HighsStatus.kOk:
                raise RunError(f"HiGHS {highs.version()} refuses the option {option}={value}")

    def run(self) -> None:
        if self._solver_model.run() == highspy.HighsStatus.kError:
            # HiGHS refuses one thread where the caller's own solves have started more already.
            self.set({"threads": 0})
            self._solver_model.run()

    def optimum(self, model: Any) -> list[float]:
        self.open()
        # Added first and together, the variables are HiGHS's columns in this order.
        self.add_variables(list(model.kw.values()))
        self.add_constraints(list(model.balance.values()))
        self.set_objective(model.cost)
        return self.solved_values()

    def solved_values(self) -> list[float]:
        highs = self._solver_model
        self.run()
        if (status := highs.getModelStatus()) != highspy.HighsModelStatus.kOptimal:
            raise NotOptimalError(f"HiGHS ended with: {highs.modelStatusToString(status)}")
        return list(highs.getSolution().col_value)

    def add_constraints(self, constraints: list[Any]) -> None:
        rows = self._solver_model.getNumRow() + len(constraints)
        super().add_constraints(constraints)
        if self._solver_model.getNumRow() != rows:
            raise RefusedRow("HiGHS refuses a constraint; its numbers are too large or not finite")

    def _add_variables(self, variables: list[Any]) -> None:
        # Pyomo calls this once for each constraint, also with nothing to add.
        if variables:
            super()._add_variables(variables)


def linear(coefficients: NDArray[Any], variables: Iterable[Any]) -> Any:
    terms = zip(coefficients.tolist(), variables, strict=True)
    return LinearExpression([MonomialTermExpression(term) for term in terms if term[0]])


class Found(NamedTuple):
    """What one solve of a MILP found.

    `values` follow the model's variables. With none and `proven`, the model is infeasible.
    """

    values: NDArray[np.float64] | None
    bound: float
    proven: bool
    # Simplex iterations times the model's entries. Unlike seconds, it is the same on any machine.
    work: int = 0


class Session:
    """A MILP with the constraint list `rules`, which stays in HiGHS while rows are added."""

    def __init__(self, model: Any) -> None:
        self._model, self._pyomo = model, QuietHighs()
        [objective] = model.component_data_objects(Objective)
        self._no_bound = float("inf") * (1 if objective.sense == maximize else -1)
        with ONE_AT_A_TIME:
            self._highs = self._pyomo.open()
            self._pyomo.set(_MILP_OPTIONS)
            self._pyomo.add_variables(list(model.component_data_objects(Var)))
            self._pyomo.set_objective(objective)
        self._waiting = list(model.rules.values())

    def add(self, relation: Any) -> None:
        self._waiting.append(self._model.rules.add(relation))

    def solve(
        self, seconds: float = float("inf"), nodes: int = 10**6, *, relaxed: bool = False
    ) -> Found:
        highs, statuses = self._highs, highspy.HighsModelStatus
        with ONE_AT_A_TIME:
            self._pyomo.add_constraints(self._waiting)
            self._waiting = []
            # HiGHS counts an LP's time limit over all its solves, and those here are short.
            limit = float("inf") if relaxed else float(seconds)
            self._pyomo.set(
                {"time_limit": limit, "mip_max_nodes": nodes, "solve_relaxation": relaxed}
            )
            self._pyomo.run()
        status, info = highs.getModelStatus(), highs.getInfo()
        work = max(0, info.simplex_iteration_count) * highs.getNumNz()
        if status == statuses.kInfeasible:
            return Found(None, -self._no_bound, True)
        if status not in (statuses.kOptimal, statuses.kTimeLimit, statuses.kSolutionLimit):
            return Found(None, self._no_bound, False, work)
        feasible = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
        values = np.array(highs.getSolution().col_value) if feasible else None
        bound = info.objective_function_value if relaxed else info.mip_dual_bound
        return Found(values, bound, status == statuses.kOptimal, work)
