"""Solve a transport problem in Pyomo, with HiGHS."""

from dataclasses import dataclass
from threading import Lock
from typing import Any

import numpy as np
from pyomo.contrib.solver.common.results import TerminationCondition
from pyomo.contrib.solver.solvers.highs import Highs
from pyomo.core import ConcreteModel, Constraint, Objective, Var
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from gateclock.clearing.optimality import NotOptimalError
from gateclock.market.book import Ints

# Pyomo's output capture has deadlocked under threads.
_ONE_AT_A_TIME = Lock()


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
    """The kW of each supply and the net flow over each border. Every vertex is whole in kW."""
    supplies = len(problem.supply_kw)
    if not supplies + len(problem.forward_kw):
        return problem.supply_kw, problem.forward_kw
    with _ONE_AT_A_TIME:
        model = _build(problem)
        results = Highs().solve(
            model,
            threads=1,
            load_solutions=False,
            raise_exception_on_nonoptimal_result=False,
            solver_options={"presolve": "off", "solver": "simplex", "output_flag": False},
        )
        if results.termination_condition != TerminationCondition.convergenceCriteriaSatisfied:
            raise NotOptimalError(f"HiGHS ended with {results.termination_condition.name}")
        variables = [*model.supply.values(), *model.flow.values()]
        values = results.solution_loader.get_vars(variables)
        kw = np.rint([values[each] for each in variables]).astype(np.int64)
    return kw[:supplies], kw[supplies:]


def _build(problem: Transport) -> Any:
    model = ConcreteModel()
    model.supply = Var(range(len(problem.supply_kw)))
    model.flow = Var(range(len(problem.forward_kw)))
    inflows: list[list[Any]] = [[] for _ in range(len(problem.demand_kw))]
    for supply, node, kw in zip(
        model.supply.values(), problem.supply_node.tolist(), problem.supply_kw.tolist(), strict=True
    ):
        supply.bounds = (0, kw)
        inflows[node].append(supply)
    for flow, tail, head, forward, backward in zip(
        model.flow.values(),
        problem.border_tail.tolist(),
        problem.border_head.tolist(),
        problem.forward_kw.tolist(),
        problem.backward_kw.tolist(),
        strict=True,
    ):
        flow.bounds = (-backward, forward)
        inflows[head].append(flow)
        inflows[tail].append(MonomialTermExpression((-1, flow)))
    demand = problem.demand_kw.tolist()
    model.balance = Constraint(
        [node for node, terms in enumerate(inflows) if terms],
        rule=lambda _, node: (LinearExpression(inflows[node]), demand[node]),
    )
    costs = zip(problem.supply_cost.tolist(), model.supply.values(), strict=True)
    model.cost = Objective(expr=LinearExpression([MonomialTermExpression(each) for each in costs]))
    return model
