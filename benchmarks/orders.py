"""Time the clearing of days with block and complex orders against an unreduced Pyomo MILP."""

import argparse
import sys
import time
from collections import defaultdict
from pathlib import Path

import pyomo.environ as pyo
from baselines import median_s
from clearing import hardware, markdown
from pyomo.contrib.solver.solvers.highs import Highs

from gateclock.clearing.choice import Auction, clear
from gateclock.domain.book import Book, Grid
from gateclock.domain.orders import Order
from gateclock.domain.selection import select_bids
from gateclock.engine.simulation import Simulation
from gateclock.engine.timetable import Timetable
from gateclock.loading import load_scenario


def plain_milp(book: Book, orders: list[Order], grid: Grid, currency: float) -> float:
    """The welfare of one MILP with a variable for each step, no prices and no care for losses."""
    model, balance, cost = pyo.ConcreteModel(), defaultdict(list), []
    model.mw, model.on, model.rules = (
        pyo.VarList(),
        pyo.VarList(domain=pyo.Binary),
        pyo.ConstraintList(),
    )

    def variable(most: float) -> pyo.Var:
        (added := model.mw.add()).bounds = (0, most)
        return added

    def trade(period: int, zone: int, sell: bool, ticks: int, mw: object) -> None:
        balance[period, zone].append(mw if sell else -mw)
        cost.append(ticks * currency * 1000 * balance[period, zone][-1])

    for *step, kw in zip(
        *(column.tolist() for column in (book.period, book.zone, book.sell, book.price, book.kw)),
        strict=True,
    ):
        trade(*step, variable(kw / 1000))
    ratios, groups = {}, defaultdict(list)
    for order in orders:
        on, ratio = model.on.add(), ratios.setdefault((order.unit, order.id), variable(1))
        model.rules.add(ratio <= on)
        model.rules.add(ratio >= order.min_ratio * on)
        cost.append(float(order.fixed_cost) * currency * on)
        groups[order.unit, order.group].append(ratio)
        for period, ticks, kw, least_kw in zip(
            *(column.tolist() for column in (order.period, order.price, order.kw, order.least_kw)),
            strict=True,
        ):
            trade(
                period,
                order.zone,
                order.sell,
                ticks,
                mw := kw / 1000 * ratio if order.block else variable(kw / 1000),
            )
            if not order.block:
                model.rules.add(mw <= kw / 1000 * on)
                model.rules.add(mw >= least_kw / 1000 * on)
    for order in (child for child in orders if child.parent):
        model.rules.add(ratios[order.unit, order.id] <= ratios[order.unit, order.parent])
    for members in (group_ratios for (_, group), group_ratios in groups.items() if group):
        model.rules.add(sum(members) <= 1)
    for period, capacities in enumerate(grid.kw.tolist()):
        for source, target, kw in zip(
            grid.source.tolist(), grid.target.tolist(), capacities, strict=True
        ):
            balance[period, target].append(flow := variable(kw / 1000))
            balance[period, source].append(-flow)
    for terms in balance.values():
        model.rules.add(pyo.quicksum(terms) == 0)
    model.cost = pyo.Objective(expr=pyo.quicksum(cost))
    return -Highs().solve(model, threads=1, rel_gap=0, abs_gap=1).incumbent_objective


def measure(folder: Path) -> list[str]:
    scenario = load_scenario(folder).scenario
    record, gate = next(Simulation(scenario).days()), Timetable(scenario).gate("day_ahead", 0)
    book, _, orders, *_ = select_bids(scenario, gate, record.arrivals[gate.auction])
    grid, currency, found = (
        Timetable(scenario).markets["day_ahead"].links_on(gate.day),
        float(scenario.scale.currency),
        [],
    )
    ours_s = median_s(
        lambda: found.append(
            clear(Auction(book, grid, scenario.clearing_rules, orders=orders)).decided
        ),
        3,
    )
    began = time.perf_counter()
    welfare = plain_milp(book, orders, grid, currency)
    plain_s, given_up = time.perf_counter() - began, welfare - float(found[0].welfare) * currency
    if given_up < -1:
        sys.exit(f"{folder}: the welfare is above that of the MILP, which cannot be")
    steps = len(book) + sum(len(order.kw) for order in orders)
    return [
        scenario.name,
        f"{steps:,}",
        str(len(orders)),
        f"{ours_s:.2f} s",
        f"{plain_s:.1f} s",
        f"{plain_s / ours_s:.1f}",
        f"{abs(given_up):,.0f}",
    ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "scenarios", nargs="+", type=Path, help="folders from `gateclock import omie`"
    )
    head = [
        "Day",
        "Steps",
        "Orders",
        "gateclock",
        "Plain MILP",
        "Times faster",
        "Welfare given up for no loss",
    ]
    print(hardware(), markdown([head, *map(measure, parser.parse_args().scenarios)]), sep="\n\n")
