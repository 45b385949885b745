"""Print the least cost at which PyPSA serves a table's demand, in the peers' environment."""

import json
import sys

import pandas as pd
import pypsa

steps = pd.read_csv(sys.argv[1])
steps["hour"] = steps.groupby(["day", "period"]).ngroup()
offers = steps[steps.side == "sell"].assign(
    band=lambda rows: rows.unit + " at " + rows.price.astype(str)
)
available_mw = offers.pivot_table("mw", "hour", "band", aggfunc="sum", fill_value=0)
bands = offers.groupby("band")[["zone", "price"]].first().loc[available_mw.columns]
load_mw = steps[steps.side == "buy"].pivot_table("mw", "hour", "zone", aggfunc="sum", fill_value=0)

network = pypsa.Network(snapshots=load_mw.index)
network.add("Bus", load_mw.columns)
network.add("Load", load_mw.columns, bus=load_mw.columns, p_set=load_mw)
network.add(
    "Generator",
    bands.index,
    bus=bands.zone,
    marginal_cost=bands.price,
    p_nom=1,
    p_max_pu=available_mw,
)
for source, target, mw in json.loads(sys.argv[2]):
    network.add("Link", f"{source} to {target}", bus0=source, bus1=target, p_nom=mw)
network.optimize(solver_name="highs")
print(network.objective)
