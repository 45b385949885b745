"""Clear a book with central commitment: find who is on, and then dispatch and price that."""

from dataclasses import replace

import numpy as np
from pyomo.common.gc_manager import PauseGC

from gateclock.clearing.commitment.model import CommitmentModel
from gateclock.clearing.commitment.problem import Central, Committed, Given, Search
from gateclock.clearing.commitment.search import search
from gateclock.clearing.grid.rounding import Exact, in_whole_numbers, share_ties_by_place
from gateclock.clearing.grid.terms import Terms
from gateclock.clearing.solver import ONE_AT_A_TIME
from gateclock.domain.book import Book, ClearingRules, Flags, Floats, Grid, Ints, Outcome, Status
from gateclock.domain.errors import InputError
from gateclock.domain.money import KW_PER_MW, all_to_kw
from gateclock.domain.sums import fill_in_order

_NOISE_MW = 1e-5
# Stands for a price at which a step is the last that rounding moves.
_FAR = 2**50


def clear_centrally(
    book: Book, grid: Grid, rules: ClearingRules, terms: Terms, central: Central
) -> tuple[Outcome, Committed]:
    with ONE_AT_A_TIME, PauseGC():
        model = CommitmentModel(book, grid, rules, terms, central)
        given = central.search
        if isinstance(given, Search):
            given = search(model, terms, given)
        values = _dispatch(model, given.on)
        flow_mw = values[model.welfare.flow].reshape(grid.kw.shape)
        exact = Exact(np.zeros(len(book)), flow_mw.copy(), np.zeros((grid.periods, grid.zones)), [])
        reserve_price = _price(model, values, exact)
    outcome = _in_whole_numbers(
        model, book, grid, rules, terms, given, values, exact._replace(flow_mw=flow_mw)
    )
    short = values[model.variables.columns["short"]].ravel() > _NOISE_MW
    reserve_ticks = np.rint(reserve_price / terms.tick).astype(np.int64).clip(0, rules.cap)
    reserve_kw = all_to_kw(values[model.variables.columns["reserve"]])
    room_kw = _top_kw(model, given.on, with_reserve=True) - model.by_cell(outcome.accepted_kw)
    reserve_kw = np.clip(reserve_kw, 0, np.maximum(room_kw, 0)).astype(np.int64)
    return outcome, Committed(given, reserve_kw, np.where(short, rules.cap or 0, reserve_ticks))


def _dispatch(model: CommitmentModel, on: Flags) -> Floats:
    """The best result for a commitment, which passes limits as little as it can."""
    session, welfare, ways = model.session, model.welfare, model.ways_out
    if (on < model.reach.must_be_on).any() or (on > model.reach.may_be_on).any():
        raise InputError("the commitment does not fit the plants' state and offers")
    session.set_bounds(model.variables.columns["on"].ravel(), on.ravel(), on.ravel())
    session.set_options(presolve="on")
    if solution := welfare.within_limits():
        return solution.values
    session.add_rows(*model.surplus_rows)
    every = np.arange(session.width)
    costs = session.costs(every)
    session.set_bounds(ways.columns, *np.sort([ways.kept, ways.furthest], axis=0))
    session.set_costs(every, 0)
    session.set_costs(ways.columns, -ways.weight)
    if not (least := welfare.within_limits()):
        raise InputError("no schedule keeps the grid's limits and the plants' minimum times")
    session.set_costs(every, costs)
    # Each way out goes as far as it must, and no further.
    used = np.where(
        abs(least.values[ways.columns] - ways.kept) > _NOISE_MW,
        least.values[ways.columns],
        ways.kept,
    )
    session.set_bounds(ways.columns, *np.sort([ways.kept, used], axis=0))
    passed = ways.columns[used != ways.kept]
    session.set_bounds(passed, least.values[passed], least.values[passed])
    return (welfare.within_limits() or least).values


def _price(model: CommitmentModel, values: Floats, exact: Exact) -> Floats:
    """Fills in the prices and the limits that bind, and returns the reserve's prices."""
    session, ways = model.session, model.ways_out
    # A way out that is taken may go a little further, so that it sets its price.
    is_taken = abs(values[ways.columns] - ways.kept) > _NOISE_MW
    further = values[ways.columns] + np.sign(ways.weight) / KW_PER_MW
    ends = np.sort([ways.kept, np.maximum(further, 0)], axis=0)
    session.set_bounds(ways.columns[is_taken], *ends[:, is_taken])
    if model.central.relaxed_prices:
        columns, reach = model.variables.columns["on"].ravel(), model.reach
        session.set_bounds(columns, reach.must_be_on.ravel(), reach.may_be_on.ravel())
    solution = model.welfare.fill_in(exact)
    reserve_price: Floats = -solution.duals[model.reserve_rows]
    return reserve_price


def _top_kw(model: CommitmentModel, on: Flags, *, with_reserve: bool = False) -> Ints:
    """The most that each plant may give, if it is to start and stop as it is committed."""
    plants, reach, before = model.central.plants, model.reach, model.central.before
    was_on = np.vstack([np.where(before.is_known, before.on, on[0]), on[:-1]])
    top_kw = np.where(on & ~was_on, plants.start_kw - plants.min_kw, reach.range_kw)
    top_kw = np.where(on, np.minimum(top_kw, reach.range_kw), 0)
    for cycle in reversed(range(len(on) - 1)):
        goes_on = reach.is_available[cycle + 1]
        limit_kw = np.where(
            on[cycle + 1], reach.range_kw[cycle], plants.stop_kw - plants.min_kw[cycle]
        )
        if not with_reserve:
            is_limited = top_kw[cycle + 1] < reach.range_kw[cycle + 1]
            falling_kw = np.where(
                is_limited | ~on[cycle + 1], top_kw[cycle + 1] + plants.ramp_down_kw, limit_kw
            )
            limit_kw = np.minimum(limit_kw, falling_kw)
        top_kw[cycle] = np.where(goes_on, np.minimum(top_kw[cycle], limit_kw), top_kw[cycle])
    return np.where(on & reach.is_available, top_kw + plants.min_kw, 0)


def _in_whole_numbers(
    model: CommitmentModel,
    book: Book,
    grid: Grid,
    rules: ClearingRules,
    terms: Terms,
    given: Given,
    values: Floats,
    exact: Exact,
) -> Outcome:
    """Rounding leaves the minimums alone, and takes no plant above what lets it stop in time."""
    rows, cell = model.rows, model.cell
    at_min_kw, above_kw, above_mw = (
        np.zeros_like(book.kw),
        model.steps.kw.copy(),
        np.zeros(len(book)),
    )
    at_min_kw[rows] = model.with_on_kw[rows] * (given.on & model.reach.is_available).ravel()[cell]
    room_kw = np.maximum(_top_kw(model, given.on) - model.central.plants.min_kw, 0)
    above_kw[rows] = fill_in_order(cell, above_kw[rows], room_kw.ravel())
    above_mw[model.in_model] = values[model.welfare.accepted]
    at_min = replace(book, price=np.full(len(book), -_FAR), kw=at_min_kw)
    both, mw = replace(book, kw=above_kw).joined(at_min), np.append(above_mw, at_min_kw / KW_PER_MW)
    surplus_mw = values[model.variables.columns["surplus"]]
    forced = rows[model.reach.is_forced.ravel()[cell]]
    _cut(both, mw, np.append(forced, forced + len(book)), surplus_mw)
    whole = replace(terms, constraints=lambda _: None)
    outcome = in_whole_numbers(both, grid, rules, exact._replace(accepted_mw=mw), whole)
    accepted_kw = outcome.accepted_kw[: len(book)] + outcome.accepted_kw[len(book) :]
    # The tie rule holds among the units that have no constraints of their own.
    bound = [*model.central.plants.unit, *(store.unit for store in model.central.storage)]
    free = np.flatnonzero(~np.isin(book.unit, bound))
    shared_kw = accepted_kw[free]
    share_ties_by_place(book.take(free), grid.zones, shared_kw, rules)
    accepted_kw[free] = shared_kw
    is_shed, cap = outcome.status == Status.SHORTAGE, rules.cap or 0
    price = np.where(is_shed.any(axis=1)[:, None], np.minimum(outcome.price, cap), outcome.price)
    price = np.where(is_shed, cap, price)
    return replace(outcome, accepted_kw=accepted_kw, price=price)


def _cut(steps: Book, mw: Floats, rows: Ints, surplus_mw: Floats) -> None:
    """Takes each zone's surplus from the plants' `rows`, the dearest first."""
    place = steps.period[rows] * surplus_mw.shape[1] + steps.zone[rows]
    order = np.lexsort((-steps.price[rows], place))
    rows = rows[order]
    mw[rows] -= fill_in_order(place[order], mw[rows], surplus_mw.ravel())  # type: ignore[arg-type]
