"""Clear a book by the model of `clearing.welfare`, adding the grid's limits as they are needed."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from pyomo.common.gc_manager import PauseGC

from gateclock.clearing import welfare
from gateclock.clearing.grid.limits import Limit
from gateclock.clearing.grid.rounding import Exact, in_whole_numbers
from gateclock.clearing.grid.session import LinearSession, Solution
from gateclock.clearing.grid.terms import Terms
from gateclock.clearing.solver import ONE_AT_A_TIME
from gateclock.domain.book import Binding, Book, ClearingRules, Floats, Grid, Ints, Outcome
from gateclock.domain.errors import InputError
from gateclock.domain.money import KW_PER_MW

_MOST_NAMED = 5
# Passing a limit costs this many times the dearest step, so it is the last resort.
_PENALTY = 1000


def clear_welfare(book: Book, grid: Grid, rules: ClearingRules, terms: Terms) -> Outcome:
    """Clear a book for the most welfare within the grid's limits.

    Periods that nothing ties together take turns in one small model, which keeps its limits.
    """
    together = terms.constraints is not None or terms.limits.differs_by_period
    shape = (grid.periods, grid.zones)
    exact = Exact(np.zeros(len(book)), np.zeros(grid.kw.shape), np.zeros(shape), [])
    if grid.periods:
        with ONE_AT_A_TIME, PauseGC():
            (_solve_together if together else _solve_in_turn)(book, grid, terms, exact)
    return in_whole_numbers(book, grid, rules, exact, terms)


def _solve_together(book: Book, grid: Grid, terms: Terms, exact: Exact) -> None:
    offsets = list(range(grid.periods))
    model = WelfareModel(book, grid, terms, offsets)
    exact.accepted_mw[:] = model.solve(offsets, exact)


def _solve_in_turn(book: Book, grid: Grid, terms: Terms, exact: Exact) -> None:
    """Solve the periods one after another in the same model.

    The model has a step for the first sale in each zone, the second, and so on.
    """
    curve = 2 * book.zone + book.sell
    order = np.lexsort((curve, book.period))
    keys = (book.period * 2 * grid.zones + curve)[order]
    rank = np.empty(len(book), dtype=np.int64)
    rank[order] = np.arange(len(book)) - np.searchsorted(keys, keys)
    _, firsts, slot = np.unique(
        curve * (len(book) + 1) + rank, return_index=True, return_inverse=True
    )
    slots = book.take(firsts)
    model = WelfareModel(replace(slots, period=np.zeros_like(firsts)), grid, terms, [0])
    for offset in range(grid.periods):
        rows = order[slice(*np.searchsorted(book.period[order], [offset, offset + 1]))]
        kw, price = np.zeros(len(slots), np.int64), np.zeros(len(slots), np.int64)
        kw[slot[rows]], price[slot[rows]] = book.kw[rows], book.price[rows]
        model.turn_to(offset, replace(slots, kw=kw, price=price))
        exact.accepted_mw[rows] = model.solve([offset], exact)[slot[rows]]


class WelfareModel:
    """The model for some periods, and where its parts lie in the solver."""

    def __init__(self, book: Book, grid: Grid, terms: Terms, offsets: list[int]) -> None:
        self._grid, self._terms = grid, terms
        zones, periods = terms.zones, [terms.periods[offset] for offset in offsets]
        columns = (book.unit, book.zone, book.period, book.sell, book.price, book.kw)
        steps = [
            welfare.BidStep(
                terms.units[u],
                zones[z],
                periods[t],
                "sell" if sell else "buy",
                p * terms.tick,
                kw / KW_PER_MW,
            )
            for u, z, t, sell, p, kw in zip(*(column.tolist() for column in columns), strict=True)
        ]
        ends = [(zones[a], zones[b]) for a, b in zip(grid.source, grid.target, strict=True)]
        capacity_mw = _by_period(ends, periods, grid.kw[offsets])
        scheduled_mw = {}
        if terms.scheduled_kw is not None:
            scheduled_mw = _by_period(
                [(zone,) for zone in zones], periods, terms.scheduled_kw[offsets]
            )
        self._model = model = welfare.auction(steps, zones, periods, capacity_mw, scheduled_mw)
        welfare.islands(model, terms.limits.island.tolist())
        if terms.constraints:
            terms.constraints(model)

        self.session = session = LinearSession(model)
        self.accepted, self.flow, self._scheduled, self.injection = (
            session.columns(part.values())
            for part in (model.accepted, model.flow, model.scheduled, model.injection)
        )
        self.balance = session.rows(model.balance.values())
        # By the period's place in the model and the limit's key: the limit, its row and its excess.
        self._limits: list[dict[object, tuple[Limit, int, int]]] = [{} for _ in offsets]
        # Far less than a tick decides whether ties trade, and keeps flows from circling.
        self._hair = max(terms.tick / 1000, 2e-6)
        session.set_costs(self.flow, session.costs(self.flow) - self._hair / 8)
        self._set_values(book, session.costs(self.accepted))

    def turn_to(self, offset: int, steps: Book) -> None:
        session, terms = self.session, self._terms
        session.set_bounds(self.accepted, 0, steps.kw / KW_PER_MW)
        self._set_values(steps, np.where(steps.sell, -terms.tick, terms.tick) * steps.price)
        session.set_bounds(self.flow, 0, self._grid.kw[offset] / KW_PER_MW)
        if terms.scheduled_kw is not None:
            scheduled_mw = terms.scheduled_kw[offset] / KW_PER_MW
            session.set_bounds(self._scheduled, scheduled_mw, scheduled_mw)

    def _set_values(self, steps: Book, values: Floats) -> None:
        hair = self._hair if self._terms.trades_ties else -self._hair
        self.session.set_costs(self.accepted, values + hair * ~steps.sell)
        self._penalty = _PENALTY * max(1, float(abs(values).max(initial=0)))

    def solve(self, offsets: list[int], exact: Exact) -> Floats:
        """Fills in `exact` for the periods that the model now stands for. Returns the steps' MW."""
        return self.fill_in(exact, offsets).values[self.accepted]

    def within_limits(
        self, offsets: list[int] | None = None, *, freed: bool = False
    ) -> Solution | None:
        """The best result that breaks no limit of the grid, or None if there is none."""
        offsets = offsets or list(range(len(self._limits)))
        while True:
            self._allow_excess(offsets, freed=freed)
            if (solution := self.session.solve()) is None:
                return None
            injection_mw = solution.values[self.injection].reshape(len(offsets), -1)
            if not self._add_broken(offsets, injection_mw):
                return solution

    def fill_in(self, exact: Exact, offsets: list[int] | None = None) -> Solution:
        """Solves, and writes the flows, prices and binding limits of some periods, or of all."""
        offsets = offsets or list(range(len(self._limits)))
        freed = (solution := self.within_limits(offsets)) is None
        if (solution := solution or self.within_limits(offsets, freed=True)) is None:
            raise InputError("constraints: no result meets them all; relax one")
        self.session.check_optimality(solution)
        injection_mw = solution.values[self.injection].reshape(len(offsets), -1)
        exact.flow_mw[offsets] = solution.values[self.flow].reshape(len(offsets), -1)
        exact.price[offsets] = -solution.duals[self.balance].reshape(len(offsets), -1)
        binding = self._binding(offsets, injection_mw, solution)
        if freed and self._terms.overloads == "refuse":
            raise InputError(_unmet(self._terms, binding))
        exact.binding.extend(binding)
        return solution

    def _add_broken(self, offsets: list[int], injection_mw: Floats) -> bool:
        added = False
        for place, (offset, known) in enumerate(zip(offsets, self._limits, strict=True)):
            period = self._terms.periods[offset]
            for limit in self._terms.limits.broken(injection_mw[place], period, known):
                room_mw, model = limit.limit_mw - limit.constant_mw, self._model
                row, excess = welfare.flow_limit(
                    model, limit.factors, room_mw, model.periods[place]
                )
                self.session.add([excess], [row])
                known[limit.key] = (
                    limit,
                    self.session.rows([row])[0],
                    self.session.columns([excess])[0],
                )
                added = True
        return added

    def _allow_excess(self, offsets: list[int], *, freed: bool) -> None:
        scheduled_kw, keeps = self._terms.scheduled_kw, self._terms.overloads == "keep"
        for offset, known in zip(offsets, self._limits, strict=True):
            columns = np.array([excess for _, _, excess in known.values()], dtype=np.int64)
            most_mw: Any = np.inf if freed else 0
            if keeps and scheduled_kw is not None and not freed:
                before_mw = scheduled_kw[offset] / KW_PER_MW
                most_mw = [
                    max(0, limit.flow_mw(before_mw) - limit.limit_mw)
                    for limit, _, _ in known.values()
                ]
            self.session.set_bounds(columns, 0, most_mw)
            self.session.set_costs(columns, -self._penalty if freed else 0)

    def _binding(
        self, offsets: list[int], injection_mw: Floats, solution: Solution
    ) -> list[Binding]:
        found = []
        for offset, known, own_mw in zip(offsets, self._limits, injection_mw, strict=True):
            for limit, row, _ in known.values():
                if (shadow_price := round(float(solution.duals[row]), 4)) > self._hair:
                    kw = round(limit.sign * limit.flow_mw(own_mw) * KW_PER_MW)
                    limit_kw = round(limit.limit_mw * KW_PER_MW)
                    found.append(
                        Binding(offset, limit.name, limit.outage, kw, limit_kw, shadow_price)
                    )
        return found


def _by_period(places: Sequence[tuple[str, ...]], periods: list[int], kw: Ints) -> dict[Any, float]:
    rows = zip(periods, (kw / KW_PER_MW).tolist(), strict=True)
    return {
        (*place, period): mw for period, row in rows for place, mw in zip(places, row, strict=True)
    }


def _unmet(terms: Terms, binding: list[Binding]) -> str:
    passed = [limit for limit in binding if abs(limit.kw) > limit.limit_kw] or binding
    named = [
        f"{limit.name}{f' after the loss of {limit.outage}' if limit.outage else ''} in period "
        f"{terms.periods[limit.offset]} "
        f"({limit.kw / KW_PER_MW:g} of {limit.limit_kw / KW_PER_MW:g} MW)"
        for limit in passed[:_MOST_NAMED]
    ]
    return f"no result keeps these limits, even with nothing traded: {', '.join(named)}; raise them"
