"""The welfare model with the variables and constraints of central commitment, held in HiGHS."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from gateclock.clearing.commitment.cells import shifted
from gateclock.clearing.commitment.constraints import Constraints, stacked
from gateclock.clearing.commitment.problem import Central
from gateclock.clearing.commitment.reach import reach_of
from gateclock.clearing.commitment.variables import Variables, places_among
from gateclock.clearing.grid.auction import WelfareModel
from gateclock.clearing.grid.terms import Terms
from gateclock.domain.book import Book, ClearingRules, Floats, Grid, Ints
from gateclock.domain.money import KW_PER_MW
from gateclock.domain.sums import fill_in_order

# Where not every limit can be kept: how bad a MW is of each way out, and of the look-ahead's.
_SHORT, _MISSED, _SHED, _PASSED, _LACKING, _AHEAD = 1, 2, 10, 100, 10_000, 0.5


class WaysOut(NamedTuple):
    """The columns that keep a limit while they are at `kept`, and pass it towards `furthest`.

    `weight` is how bad one more of a column is, so it is negative for demand that is served.
    """

    columns: Ints
    kept: Floats
    furthest: Floats
    weight: Floats


class CommitmentModel:
    """Of each step of the book, `with_on_kw` goes with being on, and the rest is in `steps`."""

    def __init__(
        self, book: Book, grid: Grid, rules: ClearingRules, terms: Terms, central: Central
    ) -> None:
        self.central, self.zone = central, np.zeros(len(central.plants.unit), dtype=np.int64)
        plants, shape = central.plants, central.plants.min_kw.shape
        plant = places_among(book.unit, plants.unit)
        self.rows = rows = np.flatnonzero((plant >= 0) & book.sell)
        self.zone[plant[rows]] = book.zone[rows]
        cell = book.period * shape[1] + plant
        self.rows = rows = rows[np.lexsort((book.price[rows], cell[rows]))]
        self.cell = cell[rows]
        self.reach = reach_of(central, self.by_cell(book.kw).astype(np.int64))
        self.with_on_kw = np.zeros_like(book.kw)
        self.with_on_kw[rows] = fill_in_order(self.cell, book.kw[rows], plants.min_kw.ravel())
        kw = book.kw - self.with_on_kw
        kw[rows[~self.reach.is_available.ravel()[self.cell]]] = 0
        self.steps, self.in_model = replace(book, kw=kw), np.flatnonzero(kw)

        steps = self.steps.take(self.in_model)
        self.welfare = welfare = WelfareModel(steps, grid, terms, list(range(grid.periods)))
        self.session = welfare.session
        self.variables = Variables(central, steps, welfare.accepted, self.session.width, grid.zones)
        # Each step's price, and what an hour at its minimum costs each plant.
        self.price = (book.price * terms.tick).astype(float)
        self.cost_of_on = (
            self.by_cell(self.with_on_kw * self.price) / KW_PER_MW + plants.no_load_cost
        )
        self._add_columns((rules.floor or 0) * terms.tick, (rules.cap or 0) * terms.tick)
        constraints = Constraints(central, self.reach, self.variables, self.zone)
        self.reserve_rows = self.session.add_rows(*stacked(constraints.all()))[: grid.periods]
        self.surplus_rows = stacked(constraints.surplus())
        self.ways_out = self._ways_out(steps)
        self.session.set_bounds(self.ways_out.columns, self.ways_out.kept, self.ways_out.kept)

    def by_cell(self, by_step: NDArray[Any]) -> Floats:
        """The sums over the plants' offers, by cycle and plant."""
        shape = self.central.plants.min_kw.shape
        sums = np.bincount(self.cell, by_step[self.rows], shape[0] * shape[1])
        return sums.astype(float).reshape(shape)

    def _add_columns(self, floor: float, cap: float) -> None:
        central, variables, plants = self.central, self.variables, self.central.plants
        per_hour = 60 / central.cycle_minutes
        dearest = np.array([by[-1][1] if by else 0 for by in plants.start_costs])
        costs = {"on": self.cost_of_on, "start": dearest * per_hour}
        for kind, name in enumerate(variables.warm):
            own = np.array([by[kind][1] if by[kind:] else 0 for by in plants.start_costs])
            costs[name] = (own - dearest) * per_hour
        # What these columns add to the offered cost, over one cycle.
        self.own_costs = variables.joined(costs) / per_hour
        costs |= {"short": np.array(cap), "surplus": np.array(-floor)}
        at_minimum = plants.min_kw / KW_PER_MW * variables["on"]
        given = at_minimum.by_group(self.zone, variables["surplus"].shape[1]) - variables["surplus"]
        in_balance = sparse.coo_array(given.matrix[:, variables.first :])
        entries = self.welfare.balance[in_balance.row], in_balance.col, in_balance.data
        bounds = variables.bounds(central, self.reach)
        self.session.add_columns(-variables.joined(costs), *bounds, entries)

    def _ways_out(self, steps: Book) -> WaysOut:
        central, columns = self.central, self.variables.columns
        by_cycle = np.where(np.arange(len(central.reserve_kw)) < central.binding, 1, _AHEAD)
        range_kw = self.reach.range_kw
        falls = range_kw < shifted(range_kw, 1, central.before.above_min_kw)
        firm, reach = central.is_firm[self.in_model], self.reach
        is_open = reach.wants_to_run & ~reach.must_be_on
        # What it is not forced to give needs an early start or a longer run, and so needs a buyer.
        open_kw = np.maximum(reach.must_kw - reach.least_kw, 0)
        open_kw += is_open * np.maximum(central.plants.min_kw, 1)
        parts: list[tuple[Any, ...]] = [
            (
                self.welfare.accepted[firm],
                steps.kw[firm] / KW_PER_MW,
                0,
                -_SHED * by_cycle[steps.period[firm]],
            ),
            (columns["short"].ravel(), 0, np.inf, _SHORT * by_cycle),
            (
                columns["missed"][open_kw > 0],
                0,
                open_kw[open_kw > 0] / KW_PER_MW,
                _MISSED * by_cycle[open_kw.nonzero()[0]],
            ),
        ]
        for name, chosen in (("surplus", columns["surplus"] >= 0), ("ramp_passed", falls)):
            parts.append(
                (columns[name][chosen], 0, np.inf, _PASSED * by_cycle[chosen.nonzero()[0]])
            )
        # So that a reservoir which is held on without water never leaves the day with no schedule.
        held = [store.unit in central.plants.unit for store in central.storage]
        parts.append((columns["water_lacking"][:, held].ravel(), 0, np.inf, _LACKING))
        return WaysOut(
            *map(np.concatenate, zip(*(np.broadcast_arrays(*part) for part in parts), strict=True))
        )

    def offered_cost(self, values: Floats) -> float:
        """Of the schedule's sales, starts and hours on, in currency."""
        variables, sells = self.variables, self.steps.sell[self.in_model]
        by_step = self.central.cost[self.in_model] * values[variables.accepted]
        own = self.own_costs @ values[variables.first : variables.width]
        return float(by_step[sells].sum() * self.central.cycle_minutes / 60 + own)
