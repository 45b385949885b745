"""Clear folders of bids.csv and lines.csv by one solver, and print a line of JSON for each.

Usage: grid_peer.py gateclock|pypsa none|n-1 FOLDER... Runs under an interpreter with that solver.
"""

import json
import logging
import resource
import sys
import time
from pathlib import Path

import pandas as pd
from grids import meshed, welfare


def gateclock(bids: pd.DataFrame, lines: pd.DataFrame, secure: bool) -> tuple[pd.DataFrame, ...]:
    from gateclock import clear

    cleared = clear(bids, None, lines, "n-1" if secure else None)
    return cleared.prices, cleared.awards


def pypsa(bids: pd.DataFrame, lines: pd.DataFrame, secure: bool) -> tuple[pd.DataFrame, ...]:
    """Clear in PyPSA, where each step is a generator and a buying one runs below 0."""
    import networkx
    from pypsa import Network

    rank = bids.groupby(["period", "unit", "side"]).cumcount().astype(str)
    steps = bids.assign(step=bids["unit"] + " " + bids["side"] + " " + rank)
    mw = steps.pivot_table("mw", "period", "step", fill_value=0)
    generators = steps.groupby("step").first().loc[mw.columns]
    sells = generators["side"] == "sell"
    network = Network(snapshots=mw.index)
    network.add("Bus", sorted({*lines["from"], *lines["to"]}))
    network.add(
        "Generator",
        generators.index,
        bus=generators["zone"],
        marginal_cost=generators["price"],
        p_nom=1,
        p_max_pu=mw * sells,
        p_min_pu=-mw * ~sells,
    )
    named = lines.set_index("name").rename(
        columns={"from": "bus0", "to": "bus1", "reactance": "x", "mw": "s_nom"}
    )
    network.add("Line", named.index, **named[["bus0", "bus1", "x", "s_nom"]].fillna(10**7))
    options = {"solver_name": "highs", "solver_options": {"output_flag": False}}
    if secure:
        ends = list(zip(lines["from"], lines["to"], strict=True))
        bridges = {frozenset(pair) for pair in networkx.bridges(networkx.MultiGraph(ends))}
        lost = named.index[[frozenset(pair) not in bridges for pair in ends]]
        network.optimize.optimize_security_constrained(branch_outages=lost, **options)
    else:
        network.optimize(**options)
    prices = network.buses_t.marginal_price.rename_axis(index="period", columns="zone")
    won = network.generators_t.p.abs().rename_axis(index="period", columns="step")
    awards = won.stack().rename("mw").reset_index().join(generators[["unit", "side"]], on="step")
    return (
        prices.stack().rename("price").reset_index(),
        awards.groupby(["period", "unit", "side"], as_index=False)["mw"].sum(),
    )


def main() -> None:
    logging.disable(logging.WARNING)
    solver, secure = {"gateclock": gateclock, "pypsa": pypsa}[sys.argv[1]], sys.argv[2] == "n-1"
    solver(*meshed(1), secure)  # Imports are not timed.
    names = dict.fromkeys(("zone", "from", "to"), str)
    for folder in map(Path, sys.argv[3:]):
        bids, lines = (
            pd.read_csv(folder / f"{name}.csv", dtype=names) for name in ("bids", "lines")
        )
        began = time.perf_counter()
        prices, awards = solver(bids, lines, secure)
        seconds = time.perf_counter() - began
        peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        prices.to_csv(folder / f"{sys.argv[1]}-prices.csv", index=False)
        print(json.dumps({"seconds": seconds, "mb": peak_mb, "welfare": welfare(bids, awards)}))


if __name__ == "__main__":
    main()
