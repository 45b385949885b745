"""The search for who is on.

It first lets being on be a fraction. That bounds the best result, and most plants come out whole.
It then rounds the others one at a time, the largest first, and lets the rest make up for each.
Only if no result comes near enough to the bound does it branch on all plants.
"""

import time
from collections.abc import Callable

import numpy as np

from gateclock.clearing.commitment.cells import shifted
from gateclock.clearing.commitment.merit_order import bound_at_prices, near_the_margin
from gateclock.clearing.commitment.model import CommitmentModel
from gateclock.clearing.commitment.problem import Given, Search
from gateclock.clearing.commitment.reach import keeping_times
from gateclock.clearing.commitment.solver import MANY_CELLS, Between, Result, Solver
from gateclock.clearing.grid.terms import Terms
from gateclock.domain.book import Flags, Floats

_WHOLE, _NOISE = 1e-6, 1e-4
_MOST_ROUNDINGS = 60
# After so many roundings it tries all fractions as on, and then branches on the few that are left.
_TRY_EVERY, _BRANCH_EVERY, _FEW_NODES = 3, 9, 20
# A rounding that costs less than this share of the gap is kept without a look the other way.
_CHEAP = 0.02
# The shares of demand around the margin that the short cut leaves open, until one is enough.
_NEAR = (0.2, 0.4)


def search(model: CommitmentModel, terms: Terms, limits: Search) -> Given:
    """If not every limit can be kept, it passes them as little as it can, and then saves cost."""
    solver, ways, hours = Solver(model, terms), model.ways_out, model.central.cycle_minutes / 60
    deadline = time.monotonic() + limits.seconds

    def searched(size: Callable[[Floats], float], start: Result | None = None) -> _Search:
        return _Search(model, solver, limits, deadline, start).run(size)

    def cost(values: Floats) -> float:
        return model.offered_cost(values) / hours

    found = _Search(model, solver, limits, deadline, None)
    # A reservoir's water has a worth of its own, which the short cut's bound leaves out.
    has_reservoir = any(store.unit in model.central.plants.unit for store in model.central.storage)
    if model.reach.range_kw.size > MANY_CELLS and not has_reservoir:
        found.run_near_the_margin(cost)
    if not found.is_over():
        found.run(cost)
    if not found.best:
        solver.set_bounds(ways.columns, *np.sort([ways.kept, ways.furthest], axis=0))
        solver.add_rows(*model.surplus_rows)
        passing = np.zeros(model.variables.width)
        passing[ways.columns] = -ways.weight
        welfare = solver.swap_objective(passing)
        found = searched(lambda values: float(ways.weight @ (values[ways.columns] - ways.kept)))
        solver.swap_objective(welfare)
        if least := found.best:
            solver.add_row(ways.columns, ways.weight, _NOISE - least.worth)
            found = searched(cost, least._replace(worth=float(welfare @ least.values)))
    if not found.best:
        return Given(model.reach.must_be_on, 0.0, stopped=True)
    gap = max(found.bound - found.best.worth, 0) * hours if np.isfinite(found.bound) else 0.0
    return Given(found.best.on > 0.5, round(gap, 2), stopped=not found.is_good())


class _Search:
    def __init__(
        self,
        model: CommitmentModel,
        solver: Solver,
        limits: Search,
        deadline: float,
        start: Result | None,
    ) -> None:
        self._model, self._solver, self._limits, self._deadline = model, solver, limits, deadline
        self._every = Between(model.reach.must_be_on, model.reach.may_be_on)
        self._size_kw = (model.central.plants.min_kw + model.reach.range_kw).max(axis=0)
        # The best whole result so far, a bound on the worth of any, and how near is near enough.
        self.best, self.bound, self._tolerance = start, np.inf, 0.0

    def run(self, size: Callable[[Floats], float]) -> "_Search":
        """The gap is a share of a result's `size`."""
        if (relaxed := self._solver.relaxed(self._every)) is None:
            return self
        self._start_from(relaxed, relaxed.worth, self._every, size)
        if not self.is_over():
            bound = self._branch(self._every, self._tolerance, self._limits.nodes)
            self.bound = min(self.bound, bound)
        return self

    def run_near_the_margin(self, size: Callable[[Floats], float]) -> "_Search":
        for near in _NEAR:
            between = near_the_margin(self._model, near)
            if relaxed := self._solver.relaxed(between, afresh=True):
                self._start_from(relaxed, bound_at_prices(self._model, relaxed), between, size)
            if self.is_over():
                break
        return self

    def _start_from(
        self, relaxed: Result, bound: float, between: Between, size: Callable[[Floats], float]
    ) -> None:
        self.bound = min(self.bound, bound)
        self._tolerance = self._limits.gap * abs(size(relaxed.values)) + _NOISE
        likely = relaxed.on > _WHOLE
        self._try(likely)
        if (start := self._limits.start) is not None:
            likely[: len(start)] = start
            self._try(likely)
        if self.bound - relaxed.worth <= self._tolerance:
            self._round_in_turn(relaxed, between)

    def is_good(self) -> bool:
        return bool(self.best and self.bound - self.best.worth <= self._tolerance * (1 + _WHOLE))

    def is_over(self) -> bool:
        return self.is_good() or (bool(self.best) and time.monotonic() >= self._deadline)

    def _round_in_turn(self, relaxed: Result, between: Between) -> None:
        for count in range(1, _MOST_ROUNDINGS + 1):
            if self.is_over() or not (rounded := self._round_one(relaxed, between)):
                return
            relaxed, between = rounded
            if not (is_part := _is_part(relaxed.on)).any():
                self._keep(relaxed)
            elif count % _TRY_EVERY == 0:
                self._try(relaxed.on > _WHOLE)
            if count % _BRANCH_EVERY == 0 and not self.is_over():
                near = is_part | shifted(is_part, 1, False) | shifted(is_part, -1, False)
                others = (np.where(near, side, relaxed.on > 0.5) for side in self._every)
                self._branch(Between(*others), self._tolerance / 4, _FEW_NODES)

    def _round_one(self, relaxed: Result, between: Between) -> tuple[Result, Between] | None:
        """Rounds half the fractions of the plant with the most power in doubt, the better way."""
        on, is_part = relaxed.on, _is_part(relaxed.on)
        if not is_part.any():
            return None
        plant = ((np.minimum(on, 1 - on) * is_part).sum(axis=0) * self._size_kw).argmax()
        is_part &= np.arange(on.shape[1]) == plant
        middle = np.median(on[is_part])
        up = between._replace(least=between.least | (is_part & (on >= middle - _WHOLE)))
        down = between._replace(most=between.most & ~(is_part & (on <= middle + _WHOLE)))
        found = []
        for way in (up, down) if middle >= 0.5 else (down, up):
            if result := self._solver.relaxed(way):
                found.append((result, way))
                if relaxed.worth - result.worth < _CHEAP * self._tolerance:
                    break
        return max(found, key=lambda pair: pair[0].worth, default=None)

    def _try(self, wanted: Flags) -> None:
        if not self.is_good():
            on = keeping_times(self._model.central, self._model.reach, wanted)
            self._keep(self._solver.aside(Between(on, on)))

    def _branch(self, between: Between, gap: float, nodes: int) -> float:
        options: dict[str, object] = {
            "mip_abs_gap": gap,
            "mip_max_nodes": nodes,
            "objective_target": self.bound - self._tolerance,
            "time_limit": max(self._deadline - time.monotonic(), 0.0),
        }
        found, bound = self._solver.whole(between, self.best, options)
        self._keep(found)
        return bound if np.isfinite(bound) else np.inf

    def _keep(self, found: Result | None) -> None:
        if found and (not self.best or found.worth > self.best.worth):
            self.best = found


def _is_part(on: Floats) -> Flags:
    return (on > _WHOLE) & (on < 1 - _WHOLE)
