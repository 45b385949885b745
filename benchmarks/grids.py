"""Seeded days on a grid, as the tables that `gateclock.clear` takes."""

import numpy as np
import pandas as pd

LOAD_PRICE = 3000
_COLUMNS = ["unit", "zone", "period", "side", "price", "mw"]


def meshed(seed: int, nodes: int = 14, periods: int = 3) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Bids and lines: a ring with chords, a parallel line, and one that alone reaches a node."""
    chance = np.random.default_rng(seed)
    ends = [(node, (node + 1) % (nodes - 1)) for node in range(nodes - 1)]
    ends += [tuple(chance.choice(nodes - 1, 2, replace=False)) for _ in range(nodes // 2)]
    ends += [ends[0], (0, nodes - 1)]
    lines = [
        (f"l{number}", f"n{a}", f"n{b}", chance.uniform(0.05, 0.4), chance.uniform(20, 90))
        for number, (a, b) in enumerate(ends)
    ]
    bids = []
    for node in range(nodes):
        cost, mw = round(chance.uniform(5, 120), 2), round(chance.uniform(5, 200), 3)
        for period in range(1, periods + 1):
            load_mw = round(chance.uniform(10, 70), 3)
            bids.append((f"plant{node}", f"n{node}", period, "sell", cost, mw))
            bids.append((f"load{node}", f"n{node}", period, "buy", LOAD_PRICE, load_mw))
    return (
        pd.DataFrame(bids, columns=_COLUMNS),
        pd.DataFrame(lines, columns=["name", "from", "to", "reactance", "mw"]),
    )


def day_of(offers: pd.DataFrame, units: pd.DataFrame) -> pd.DataFrame:
    """An imported MATPOWER hour as 24, with its loads between 70% and 100% of the case's."""
    loads = units[units["type"] == "demand"]
    hours = []
    for period in range(1, 25):
        share = 0.85 - 0.15 * np.cos(period * np.pi / 12)
        wanted = {"unit": loads["name"], "zone": loads["zone"], "side": "buy", "price": LOAD_PRICE}
        bids = pd.DataFrame(wanted | {"mw": (loads["forecast"] * share).round(3)})
        hours.append(pd.concat([offers.round({"price": 2}), bids]).assign(period=period))
    return pd.concat(hours, ignore_index=True)[_COLUMNS]


def welfare(bids: pd.DataFrame, awards: pd.DataFrame) -> float:
    """The welfare of the awards, each taken from its unit's best steps."""
    keys = ["period", "unit", "side"]
    steps = bids.assign(value=np.where(bids["side"] == "buy", 1, -1) * bids["price"])
    steps = steps.sort_values("value", ascending=False)
    steps = steps.merge(awards[[*keys, "mw"]], on=keys, suffixes=("", "_won"))
    before_mw = steps.groupby(keys)["mw"].cumsum() - steps["mw"]
    return float((steps["value"] * (steps["mw_won"] - before_mw).clip(0, steps["mw"])).sum())
