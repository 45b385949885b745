"""Balancing in a zonal market: the cheapest offers with which the metered flows keep the limits."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from pyomo.core import ConcreteModel, ConstraintList, Objective, Var, VarList, maximize

from gateclock.clearing.grid.limits import Limit
from gateclock.clearing.grid.power_flow import PowerGrid
from gateclock.clearing.grid.rounding import share_ties_by_place
from gateclock.clearing.grid.session import LinearSession
from gateclock.clearing.solver import ONE_AT_A_TIME, linear
from gateclock.domain.book import Book, ClearingRules, Floats, Grid, Ints
from gateclock.domain.errors import RunError
from gateclock.domain.money import KW_PER_MW
from gateclock.domain.results import Flow
from gateclock.domain.sums import total_by

# An overload costs this many times the dearest offer, so it is the last resort.
_PENALTY = 10**4
# HiGHS drops a smaller coefficient.
_LEAST_FACTOR = 2e-9


def best_for_lines(
    offers: Book,
    taken_kw: Ints,
    nodes: Ints,
    power: PowerGrid,
    injection_kw: Ints,
    exchange: tuple[Grid, list[Flow]] | None,
    rules: ClearingRules,
) -> Ints:
    """How much of each offer to take in place of `taken_kw`, rounded up to whole kW.

    `nodes` has each offer's, and `injection_kw` is the nodes' with `taken_kw`. As much is taken in
    each direction as before, and in each zone too unless the links of an `exchange` make up for it.
    """
    sign = np.where(offers.sell, 1, -1)
    without_mw = (injection_kw - total_by(nodes, sign * taken_kw, len(injection_kw))) / KW_PER_MW
    model = _model(offers, taken_kw, exchange)

    def injection_mw(taken_mw: Floats) -> Floats:
        return without_mw + np.bincount(nodes, sign * taken_mw, len(without_mw))

    def row_of(limit: Limit, excess: Any) -> Any:
        factors = limit.factors[nodes] * sign
        factors = np.append(np.where(np.abs(factors) < _LEAST_FACTOR, 0, factors), -1)
        room_mw = limit.limit_mw - limit.flow_mw(without_mw)
        return linear(factors, [*model.taken.values(), excess]) <= room_mw

    with ONE_AT_A_TIME:
        taken_mw = _solve(model, power, injection_mw, row_of)
    kw = np.minimum(np.ceil((taken_mw * KW_PER_MW).round(3)).astype(np.int64), offers.kw)
    share_ties_by_place(replace(offers, zone=nodes), len(without_mw), kw, rules)
    return kw


def _model(offers: Book, taken_kw: Ints, exchange: tuple[Grid, list[Flow]] | None) -> Any:
    model, sign = ConcreteModel(), np.where(offers.sell, 1, -1)
    model.taken = Var(range(len(offers)), bounds=lambda _, row: (0, offers.kw[row] / KW_PER_MW))
    model.totals, model.limits = ConstraintList(), ConstraintList()
    model.excess = VarList(bounds=(0, None))
    taken = list(model.taken.values())
    groups = offers.sell.astype(np.int64) if exchange else 2 * offers.zone + offers.sell
    for group in np.unique(groups):
        members = (groups == group).astype(float)
        model.totals.add(linear(members, taken) == members @ taken_kw / KW_PER_MW)
    if exchange:
        links, flows = exchange
        model.flow = Var(
            range(len(links.source)), bounds=lambda _, n: (0, links.kw[0, n] / KW_PER_MW)
        )
        export_kw = np.zeros(links.zones)
        for source, target, kw in flows:
            export_kw[[source, target]] += kw, -kw
        for zone in range(links.zones):
            raised = np.where(offers.zone == zone, sign, 0)
            sent = (links.source == zone).astype(int) - (links.target == zone)
            if raised.any() or sent.any():
                terms = linear(np.append(raised, -sent), [*taken, *model.flow.values()])
                model.totals.add(terms == (raised @ taken_kw - export_kw[zone]) / KW_PER_MW)
    # Prices are scaled to at most 1, so that the penalty stays within the solver's range.
    scale = max(1, int(np.abs(offers.price).max()))
    model.welfare = Objective(
        expr=linear(-sign * offers.price / scale * 100, taken), sense=maximize
    )
    return model


def _solve(
    model: Any,
    power: PowerGrid,
    injection_mw: Callable[[Floats], Floats],
    row_of: Callable[[Limit, Any], Any],
) -> Floats:
    """A limit enters the model once a solution breaks it."""
    session, known = LinearSession(model), set[object]()
    columns = session.columns(model.taken.values())
    while True:
        if (solution := session.solve()) is None:
            raise RunError("balancing found no offers that cover what the zones need")
        taken_mw = solution.values[columns]
        if not (broken := power.broken(injection_mw(taken_mw), 0, known)):
            session.check_optimality(solution)
            return taken_mw
        for limit in broken:
            excess = model.excess.add()
            session.add([excess], [model.limits.add(row_of(limit, excess))])
            session.set_costs(session.columns([excess]), -100 * _PENALTY)
            known.add(limit.key)
