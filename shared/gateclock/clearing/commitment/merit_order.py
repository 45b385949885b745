"""A short cut for hundreds of plants, where even the model with fractions takes minutes.

Far from the margin, the merit order says who is on. Only the rest is left to the solver. Its
prices then bound the best result, as no plant can earn more than it would by itself at them.
"""

import numpy as np

from gateclock.clearing.commitment.cells import shifted
from gateclock.clearing.commitment.model import CommitmentModel
from gateclock.clearing.commitment.reach import keeping_times
from gateclock.clearing.commitment.solver import Between, Result
from gateclock.domain.book import Floats, Ints
from gateclock.domain.commitment import start_cost_after
from gateclock.domain.money import KW_PER_MW
from gateclock.domain.sums import fill_in_order


def near_the_margin(model: CommitmentModel, near: float) -> Between:
    """What is open if the margin lies within a share of demand, `near`, either way."""
    central, reach, steps = model.central, model.reach, model.steps
    most_kw = np.where(reach.may_be_on, central.plants.min_kw + reach.range_kw, 0)
    at_full = model.cost_of_on + model.by_cell(steps.kw / KW_PER_MW * model.price)
    mean_cost = np.where(reach.must_be_on, -np.inf, at_full * KW_PER_MW / np.maximum(most_kw, 1))
    most_kw = np.where(reach.may_be_on, central.plants.min_kw + reach.highest_kw, 0)
    order = mean_cost.argsort(axis=1, kind="stable")
    cheaper_kw = np.empty_like(most_kw)
    np.put_along_axis(cheaper_kw, order, np.take_along_axis(most_kw, order, 1).cumsum(axis=1), 1)
    bought_kw, others_kw = (
        np.bincount(steps.period, steps.kw * rows, len(most_kw))[:, None]
        for rows in (~steps.sell, steps.sell & ~np.isin(steps.unit, central.plants.unit))
    )
    left_kw = bought_kw - others_kw
    surely = cheaper_kw < left_kw - near * bought_kw
    maybe = cheaper_kw - most_kw < left_kw + central.reserve_kw[:, None] + near * bought_kw
    # A plant may have to start a little before it is needed, and stop a little after.
    maybe = maybe | shifted(maybe, 1, False) | shifted(maybe, -1, False)
    most = keeping_times(central, reach, maybe)
    return Between((surely & most) | reach.must_be_on, most)


def bound_at_prices(model: CommitmentModel, found: Result) -> float:
    """No schedule is worth more than a result and what each plant could gain at its prices."""
    central, reach, steps, columns = (
        model.central,
        model.reach,
        model.steps,
        model.variables.columns,
    )
    price = -found.duals[model.welfare.balance].reshape(len(reach.range_kw), -1)
    for_reserve = (
        np.maximum(-found.duals[model.reserve_rows], 0)[:, None] * central.plants.holds_reserve
    )
    margin = price[steps.period, steps.zone] - model.price
    at_min = price[:, model.zone] * central.plants.min_kw / KW_PER_MW - model.cost_of_on
    # Each MW above the minimum is sold, or else held as reserve.
    held: Floats = np.zeros(len(margin))
    held[model.rows] = for_reserve.ravel()[model.cell]
    within_kw = np.zeros_like(steps.kw)
    within_kw[model.rows] = fill_in_order(
        model.cell, steps.kw[model.rows], reach.highest_kw.ravel()
    )
    if_on = at_min + model.by_cell(within_kw / KW_PER_MW * np.maximum(margin, held))
    most = _most_earned(model, if_on).sum()
    accepted_mw = np.zeros(len(margin))
    accepted_mw[model.in_model] = found.values[model.welfare.accepted]
    earned = (price[:, model.zone] * central.plants.min_kw / KW_PER_MW * found.on).sum()
    earned += model.by_cell(accepted_mw * margin).sum()
    earned += (for_reserve * found.values[columns["reserve"]]).sum()
    earned -= model.own_costs @ found.values[model.variables.first :] * 60 / central.cycle_minutes
    return found.worth + float(most - earned)


def _most_earned(model: CommitmentModel, if_on: Floats) -> Floats:
    """Each plant's best choice of when to start and stop, given what it earns in each cycle on.

    It keeps the start costs and the least time off, and ignores the limits that are left.
    """
    central, reach, plants = model.central, model.reach, model.central.plants
    cycles, minutes = len(if_on), central.cycle_minutes
    off_for = np.arange(1, cycles + 2)[:, None]
    # What each has earned at most if it is on, or off for so many cycles, or off since before.
    on = np.where(central.before.on | ~central.before.is_known | ~plants.switches, 0, -np.inf)
    off, waiting = np.full((cycles + 1, len(on)), -np.inf), np.where(central.before.on, -np.inf, 0)
    after_stop = np.where(
        off_for >= plants.min_down, _start_costs(model, off_for * minutes), np.inf
    )
    after_wait = _start_costs(model, central.before.minutes + (off_for - 1) * minutes)
    for cycle in range(cycles):
        started = np.maximum((off - after_stop).max(axis=0), waiting - after_wait[cycle])
        off, on = np.vstack([on, off[:-1]]), np.maximum(on, started) + if_on[cycle]
        on = np.where(reach.may_be_on[cycle], on, -np.inf)
        off, waiting = (np.where(reach.must_be_on[cycle], -np.inf, v) for v in (off, waiting))
    most: Floats = np.maximum.reduce([on, off.max(axis=0), waiting])
    return most


def _start_costs(model: CommitmentModel, minutes_off: Ints) -> Floats:
    """In the model's units, for a column of times off that may differ by plant."""
    costs = model.central.plants.start_costs
    hours = np.broadcast_to(minutes_off / 60, (len(minutes_off), len(costs))).T.tolist()
    by_plant = [
        [start_cost_after(by, h) for h in own] for by, own in zip(costs, hours, strict=True)
    ]
    return np.array(by_plant, dtype=float).T * 60 / model.central.cycle_minutes
