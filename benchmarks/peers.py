"""Time one solver on one seeded book, in a process of its own, and print the figures as JSON.

Runs under any interpreter that has that solver. Each function below readies its solver's input,
untimed, and returns the call to time, which returns the MW accepted of each step.
"""

import argparse
import json
import logging
import resource
import sys
import time
import warnings
from collections.abc import Callable
from datetime import datetime, timedelta
from statistics import median
from typing import Any

import numpy as np
import pandas as pd
from books import Shape, make_book

Run = Callable[[], Any]
# A solver slower than this is timed once.
BUDGET_S = 10


def gateclock(bids: pd.DataFrame, links: pd.DataFrame) -> Run:
    """A run of `clear` on DataFrames, with validation, ties, the proof and awards per unit."""
    from gateclock import clear

    return lambda: clear(bids, links)


def highspy_by_hand(bids: pd.DataFrame, links: pd.DataFrame) -> Run:
    """One LP a cycle, presolve off, from arrays that are ready before the clock starts."""
    import highspy

    zones = pd.Index(sorted(bids.zone.unique()))
    ends = np.column_stack((zones.get_indexer(links["from"]), zones.get_indexer(links["to"])))
    problems = []
    for _, steps in bids.groupby("period"):
        sign, count = _sign(steps), len(steps)
        lp = highspy.HighsLp()
        lp.num_col_, lp.num_row_ = count + len(links), len(zones)
        lp.col_cost_ = np.concatenate((sign * steps.price, np.zeros(len(links))))
        lp.col_lower_ = np.zeros(lp.num_col_)
        lp.col_upper_ = np.concatenate((steps.mw, links.mw))
        lp.row_lower_ = lp.row_upper_ = np.zeros(len(zones))
        lp.a_matrix_.start_ = np.concatenate(
            (np.arange(count), count + 2 * np.arange(len(links) + 1))
        )
        lp.a_matrix_.index_ = np.concatenate((zones.get_indexer(steps.zone), ends.ravel()))
        lp.a_matrix_.value_ = np.concatenate((sign, np.tile([-1.0, 1.0], len(links))))
        problems.append((steps.index.to_numpy(), lp))

    def run() -> Any:
        accepted, prices = np.empty(len(bids)), []
        highs = highspy.Highs()
        for option, value in (("output_flag", False), ("presolve", "off"), ("threads", 1)):
            highs.setOptionValue(option, value)
        for rows, lp in problems:
            highs.passModel(lp)
            highs.run()
            solution = highs.getSolution()
            accepted[rows] = solution.col_value[: len(rows)]
            prices.append(solution.row_dual)
        return accepted

    return run


def plain_pyomo(bids: pd.DataFrame, links: pd.DataFrame) -> Run:
    """One model of the day with a variable for each step, built and solved, from ready lists."""
    import pyomo.environ as pyo
    from pyomo.contrib.solver.solvers.highs import Highs

    sign, price, mw = _sign(bids).tolist(), bids.price.tolist(), bids.mw.tolist()
    rows = {
        node: places.tolist() for node, places in bids.groupby(["period", "zone"]).indices.items()
    }
    lines = list(zip(links["from"], links["to"], links.mw, strict=True))
    periods = bids.period.unique().tolist()

    def balance(model: Any, period: int, zone: str) -> Any:
        net_import = sum(
            model.flow[period, line] * (1 if target == zone else -1)
            for line, (source, target, _) in enumerate(lines)
            if zone in (source, target)
        )
        return sum(sign[i] * model.accepted[i] for i in rows[period, zone]) + net_import == 0

    def run() -> Any:
        model = pyo.ConcreteModel()
        model.accepted = pyo.Var(range(len(mw)), bounds=lambda _, i: (0, mw[i]))
        model.flow = pyo.Var(periods, range(len(lines)), bounds=lambda _, t, i: (0, lines[i][2]))
        model.balance = pyo.Constraint(list(rows), rule=balance)
        model.cost = pyo.Objective(
            expr=sum(sign[i] * price[i] * step for i, step in model.accepted.items())
        )
        results = Highs().solve(model, threads=1, solver_options={"presolve": "off"})
        results.solution_loader.get_duals()
        return np.array([step.value for step in model.accepted.values()])

    return run


def pypsa(bids: pd.DataFrame, links: pd.DataFrame) -> Run:
    """`optimize` on a ready network. A generator is one step of a unit, through all periods.

    Presolve stays on, which is the faster setting here; for plain Pyomo, off is.
    """
    import pypsa

    name = bids.unit + "-" + bids.groupby(["unit", "period"]).cumcount().astype(str)
    steps = bids.assign(name=name, sign=_sign(bids), cost=_sign(bids) * bids.price)
    mw, cost = (
        steps.pivot(index="period", columns="name", values=column).fillna(0)
        for column in ("mw", "cost")
    )
    first = steps.groupby("name").first().loc[mw.columns]
    network = pypsa.Network()
    network.set_snapshots(mw.index)
    network.add("Bus", sorted(bids.zone.unique()))
    network.add(
        "Generator",
        mw.columns,
        bus=first.zone,
        sign=first.sign,
        p_nom=mw.max(),
        p_max_pu=mw / mw.max(),
        marginal_cost=cost,
    )
    lines = links.rename(index=lambda line: f"link{line}")
    network.add("Link", lines.index, bus0=lines["from"], bus1=lines["to"], p_nom=lines.mw)
    place = mw.index.get_indexer(bids.period), mw.columns.get_indexer(name)

    def run() -> Any:
        network.optimize(
            solver_name="highs",
            io_api="direct",
            solver_options={"output_flag": False, "threads": 1},
        )
        return network.generators_t.p[mw.columns].to_numpy()[place]

    return run


def assume(bids: pd.DataFrame, links: pd.DataFrame) -> Run:
    """`ComplexClearingRole.clear` on a ready order book, without its validation."""
    from assume.common.market_objects import MarketConfig, MarketProduct
    from assume.markets.clearing_algorithms.complex_clearing import ComplexClearingRole
    from dateutil import rrule

    day, cycle = datetime(2026, 1, 1), timedelta(minutes=30)
    products = {
        period: (day + (period - 1) * cycle, day + period * cycle, None)
        for period in bids.period.unique().tolist()
    }
    lines = links[links["from"] < links["to"]].set_axis(["bus0", "bus1", "s_nom"], axis=1)
    config = MarketConfig(
        opening_hours=rrule.rrule(rrule.DAILY, dtstart=day, until=day + timedelta(days=2)),
        market_products=[MarketProduct(cycle, len(products), timedelta())],
        market_mechanism="complex_clearing",
        param_dict={
            "grid_data": {"buses": pd.DataFrame(index=sorted(bids.zone.unique())), "lines": lines}
        },
    )
    role = ComplexClearingRole(config)
    steps = zip(bids.zone, bids.period, bids.price, bids.mw * _sign(bids), strict=True)
    orders = [
        dict(zip(("start_time", "end_time", "only_hours"), products[period], strict=True))
        | {"bid_id": row, "bid_type": "SB", "node": zone, "price": price, "volume": volume}
        for row, (zone, period, price, volume) in enumerate(steps)
    ]

    def run() -> Any:
        accepted = np.zeros(len(bids))
        for order in role.clear(list(orders), list(products.values()))[0]:
            accepted[order["bid_id"]] = abs(order["accepted_volume"])
        return accepted

    return run


SOLVERS = {
    solver.__name__: solver for solver in (gateclock, highspy_by_hand, plain_pyomo, pypsa, assume)
}


def _sign(bids: pd.DataFrame) -> Any:
    return np.where(bids.side == "sell", 1.0, -1.0)


def _steps_awarded(bids: pd.DataFrame, awards: pd.DataFrame) -> Any:
    """Spread each unit's award over its steps, best first."""
    unit = ["period", "zone", "unit", "side"]
    steps = bids.iloc[np.argsort(_sign(bids) * bids.price.to_numpy())]
    award = steps[unit].merge(awards, how="left", on=unit).mw.to_numpy()
    before = steps.groupby(unit).mw.cumsum() - steps.mw
    return (award - before).clip(0, steps.mw).sort_index().to_numpy()


def _peak_mb() -> float:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / 1e6 if sys.platform == "darwin" else peak * 1024 / 1e6


def measure(solver: str, shape: Shape, repeats: int) -> dict[str, float]:
    # A small book first, so that no solver is charged for what it imports on first use.
    SOLVERS[solver](*make_book(Shape(steps=240, periods=2)))()
    idle_mb = _peak_mb()
    bids, links = make_book(shape)
    times: list[float] = []
    while len(times) < repeats and sum(times) < BUDGET_S:
        result = run = None
        run = SOLVERS[solver](bids, links)
        start = time.perf_counter()
        result = run()
        times.append(time.perf_counter() - start)
    peak_mb = _peak_mb()
    accepted = _steps_awarded(bids, result.awards) if solver == "gateclock" else result
    return {
        "seconds": median(times),
        "peak_mb": peak_mb,
        "idle_mb": idle_mb,
        "welfare": -float((_sign(bids) * bids.price * accepted).sum()),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("solver", choices=SOLVERS)
    for number in ("steps", "zones", "periods", "repeats"):
        parser.add_argument(number, type=int)
    given = parser.parse_args()
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    figures = measure(given.solver, Shape(given.steps, given.zones, given.periods), given.repeats)
    print("\n" + json.dumps(figures))
