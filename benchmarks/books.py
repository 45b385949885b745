"""Seeded books for the benchmarks. Needs only numpy and pandas, so the peers build the same."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

STEPS_PER_BID = 10
SEED = 2026


@dataclass(frozen=True)
class Shape:
    steps: int
    zones: int = 3
    periods: int = 48


def make_book(shape: Shape) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Bids and links. Each unit bids ten steps in every period; rows come a unit at a time.

    Two units in three sell. Zones differ in cost, demand follows a day's curve, and links are
    narrow enough that prices part in most periods. A link is as wide one way as the other,
    because ASSUME knows no other kind.
    """
    rng = np.random.default_rng(SEED)
    units = -(-shape.steps // (shape.periods * STEPS_PER_BID))
    unit = np.arange(units).repeat(shape.periods * STEPS_PER_BID)[: shape.steps]
    period = np.arange(len(unit)) // STEPS_PER_BID % shape.periods
    zone, sell = unit % shape.zones, unit // shape.zones % 3 != 1
    cost = rng.permutation(np.linspace(0, 60, shape.zones))
    price = np.where(
        sell, rng.uniform(-10, 150, len(unit)) + cost[zone], rng.uniform(0, 300, len(unit))
    )
    load = 1.5 - 0.5 * np.cos(2 * np.pi * period / shape.periods)
    mw = rng.uniform(1, 50, len(unit)) * np.where(sell, 1, load)
    zones = pd.array([f"zone{number:02}" for number in range(shape.zones)], dtype="str")
    bids = pd.DataFrame(
        {
            "unit": pd.array([f"unit{number}" for number in range(units)], dtype="str").take(unit),
            "zone": zones.take(zone),
            "period": period + 1,
            "side": pd.array(["buy", "sell"], dtype="str").take(sell.astype(int)),
            "price": price.round(2),
            "mw": mw.round(3),
        }
    )
    one, other = np.array(_borders(shape.zones, rng)).T
    zone_mw = mw.sum() / (shape.zones * shape.periods)
    links = pd.DataFrame(
        {
            "from": zones.take(np.concatenate((one, other))),
            "to": zones.take(np.concatenate((other, one))),
            "mw": np.tile((zone_mw * rng.uniform(0.01, 0.07, len(one))).round(), 2),
        }
    )
    return bids, links


def _borders(zones: int, rng: np.random.Generator) -> list[tuple[int, int]]:
    """The linked pairs of zones: a line of up to three, or a ring with as many chords again."""
    borders = {(zone, zone + 1) for zone in range(zones - 1)}
    if zones > 3:
        borders.add((0, zones - 1))
        while len(borders) < min(2 * zones, zones * (zones - 1) // 2):
            one, other = sorted(rng.choice(zones, 2, replace=False).tolist())
            borders.add((one, other))
    return sorted(borders)
