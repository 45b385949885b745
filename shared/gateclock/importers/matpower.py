"""A MATPOWER case as a scenario with nodal prices, for one hour."""

import math
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gateclock.importers.matpower_file import Row, read_case
from gateclock.importers.no_load import ever_falls, inexact_notes, split_first_block
from gateclock.importers.scenario_folder import write_scenario_folder
from gateclock.spreadsheets import DEFAULT_FORMAT, TableFormat

_ISOLATED, _PIECEWISE = 4, 1
_STEPS_A_CURVE = 20
_LEFT_OUT = "Left out: losses, reactive power, limits on voltage and angle, and fixed costs."
_LEFT_OUT_WITH_LIMITS = (
    "Left out: losses, reactive power, limits on voltage and angle, start-up and shutdown costs, "
    "and the fixed costs of generators without a minimum output."
)


class _Band(NamedTuple):
    low_mw: float
    high_mw: float
    cost: float


def import_matpower(
    source: Path,
    out: Path,
    fmt: TableFormat = DEFAULT_FORMAT,
    *,
    susceptance: str = "matpower",
    plant_limits: bool = False,
) -> list[str]:
    """Import a MATPOWER case as a scenario folder, and return notes.

    With `plant_limits` a generator with Pmin above 0 keeps it as `min_mw`, and its fixed cost too.
    """
    left_out = _LEFT_OUT_WITH_LIMITS if plant_limits else _LEFT_OUT
    case = read_case(source, fmt.encoding)
    nodes = {row.cells[0]: f"{row.cells[0]:.0f}" for row in case["bus"]}
    live = {row.cells[0]: nodes[row.cells[0]] for row in case["bus"] if row.cells[1] != _ISOLATED}
    if len(case["gencost"]) < len(case["gen"]):
        case["gencost"][-1].refuse("mpc.gencost has fewer rows than mpc.gen; give each its cost")

    def in_service(table: str, status: int, ends: int) -> Iterator[tuple[int, Row]]:
        for number, row in enumerate(case.get(table, ()), 1):
            for bus in (bus for bus in row.cells[:ends] if bus not in nodes):
                row.refuse(f"bus {bus:g} is not in mpc.bus")
            if row.cells[status] > 0 and all(bus in live for bus in row.cells[:ends]):
                yield number, row

    generators = {
        f"gen-{number}": (live[row.cells[0]], row, _bands(row, case["gencost"][number - 1]))
        for number, row in in_service("gen", 7, 1)
    }
    limits: dict[str, dict[str, float]] = {}
    inexact = []
    for number, row in in_service("gen", 7, 1):
        if plant_limits and round(row.cells[9], 3) > 0:
            name = f"gen-{number}"
            node, _, bands = generators[name]
            bands, limits[name] = _with_minimum(bands, case["gencost"][number - 1])
            generators[name] = node, row, bands
            if ever_falls([band.cost for band in bands]):
                inexact.append(name)
    dearest = max(
        (abs(band.cost) for _, _, bands in generators.values() for band in bands), default=0
    )
    cap = 10 ** math.ceil(math.log10(max(10_000, 100 * dearest)))
    units, bids = [], []
    for name, (node, row, bands) in generators.items():
        if bands:
            units.append(_generator(name, node, row, bands) | limits.get(name, {}))
            bids += [(name, node, 1, *step) for step in _steps(row, bands, cap)]
    for row in (row for row in case["bus"] if row.cells[0] in live):
        node, mw = live[row.cells[0]], round(row.cells[2] + row.cells[4], 3)
        if mw:
            type_or_price = {"type": "demand"} if mw > 0 else {"price": 0}
            units.append(
                {"name": f"load-{node}", "zone": node, "forecast": abs(mw), "controllable": False}
                | type_or_price
            )
            bids += [(f"load-{node}", node, 1, "sell", -cap, -mw)] if mw < 0 else []
    base_mva = case["baseMVA"][0].cells[0]
    lines = [
        _line(number, row, live, base_mva, susceptance)
        for number, row in in_service("branch", 10, 2)
    ]
    scenario = {
        "version": 1,
        "name": source.stem[:100],
        "description": f"MATPOWER's {source.name}, with {susceptance} susceptances. {left_out}",
        "currency": "USD",
        "cycles": 1,
        "speed": "max",
        "zones": list(live.values()),
        "links": _links([row for _, row in in_service("dcline", 2, 2)], live),
        "prices": {"tick": 0.0001, "floor": -cap, "cap": cap},
        "units": "units.csv",
        "bids": "bids.csv",
    } | ({"lines": "lines.csv"} if lines else {})
    tables = {
        "units.csv": pd.DataFrame(units),
        "bids.csv": pd.DataFrame(bids, columns=["unit", "zone", "period", "side", "price", "mw"]),
        "lines.csv": pd.DataFrame(lines),
    }
    write_scenario_folder(out, scenario, tables)
    return [
        f"Imported {len(live):,} nodes, {len(lines):,} lines and {len(units):,} units.",
        left_out,
        *inexact_notes(inexact),
    ]


def _bands(generator: Row, cost: Row) -> list[_Band]:
    """A generator's marginal costs from 0 to Pmin and Pmax, a curve as steps at its mean slopes."""
    most_mw, least_mw = generator.cells[8], generator.cells[9]
    if not -(10**7) < least_mw <= most_mw < 10**7:
        generator.refuse("Pmin and Pmax must be finite, and Pmin at most Pmax")
    numbers = _cost_numbers(cost)
    if cost.cells[0] == _PIECEWISE:
        inner = [mw for mw in numbers[::2] if least_mw < mw < most_mw]
    else:
        inner = (
            np.linspace(least_mw, most_mw, _STEPS_A_CURVE + 1).tolist() if any(numbers[:-2]) else []
        )
    edges = sorted({round(mw, 3) for mw in (0, least_mw, *inner, most_mw)})
    return [
        _Band(low, high, round((_total(cost, high) - _total(cost, low)) / (high - low), 4))
        for low, high in pairwise(edges)
    ]


def _cost_numbers(cost: Row) -> list[float]:
    """A polynomial's coefficients, or the MW and cost of each point of a piecewise curve."""
    count, piecewise = int(cost.cells[3]), cost.cells[0] == _PIECEWISE
    needed = 2 * count if piecewise else count
    numbers = cost.cells[4 : 4 + needed]
    if len(numbers) < needed or count < (2 if piecewise else 1):
        cost.refuse("the cost has fewer numbers than it says")
    return numbers


def _total(cost: Row, mw: float) -> float:
    """What an hour at `mw` costs. A piecewise curve goes on straight beyond its ends."""
    numbers = _cost_numbers(cost)
    if cost.cells[0] != _PIECEWISE:
        return float(np.polyval(numbers, mw))
    points = list(zip(numbers[::2], numbers[1::2], strict=True))
    (x0, y0), (x1, y1) = next((p for p in pairwise(points) if mw <= p[1][0]), points[-2:])
    return y0 + (y1 - y0) * (mw - x0) / ((x1 - x0) or 1)


def _with_minimum(bands: list[_Band], cost: Row) -> tuple[list[_Band], dict[str, float]]:
    """The bands and keys of a generator whose first band is its minimum output."""
    min_mw = bands[0].high_mw
    price, no_load_cost = split_first_block(
        min_mw, _total(cost, min_mw), (band.cost for band in bands)
    )
    keys = {"min_mw": min_mw}
    # Less than this comes only from rounding the band's price.
    if no_load_cost > 0.00005 * min_mw:
        keys["no_load_cost"] = round(no_load_cost, 4)
    return [bands[0]._replace(cost=round(price, 4)), *bands[1:]], keys


def _generator(name: str, node: str, row: Row, bands: list[_Band]) -> dict[str, Any]:
    """A generator as a unit; one that can consume is a store that never runs full or empty."""
    unit = {"name": name, "zone": node, "capacity_mw": max(bands[-1].high_mw, -bands[0].low_mw)}
    if row.cells[9] < 0:
        return unit | {"type": "storage"}
    costs = (f"{{mw: {round(high - low, 3)}, price: {cost}}}" for low, high, cost in bands)
    return unit | {"bands": f"[{', '.join(costs)}]"}


def _steps(row: Row, bands: list[_Band], cap: int) -> Iterator[tuple[str, float, float]]:
    """A generator's steps, with what it must produce at the floor and must consume at the cap."""
    most_mw, least_mw = round(row.cells[8], 3), round(row.cells[9], 3)
    for low, high, cost in bands:
        if low >= 0:
            yield "sell", -cap if high <= least_mw else cost, round(high - low, 3)
        else:
            yield "buy", cap if low >= most_mw else cost, round(high - low, 3)


def _line(
    number: int, row: Row, nodes: dict[float, str], base_mva: float, susceptance: str
) -> dict[str, Any]:
    source, target, r, x, _, rating, _, _, tap, shift = row.cells[:10]
    if not x:
        row.refuse("the branch's reactance is 0; give a small one such as 0.0001")
    reactance, shift = ((r**2 + x**2) / x, 0) if susceptance == "pglib" else (x * (tap or 1), shift)
    return {
        "name": f"line-{number}",
        "from": nodes[source],
        "to": nodes[target],
        "reactance": reactance * 100 / base_mva,
        "mw": rating if 0 < rating < 10**7 else None,
        "shift": shift,
    }


def _links(rows: list[Row], nodes: dict[float, str]) -> list[dict[str, Any]]:
    capacity_mw: dict[tuple[str, str], float] = {}
    for row in rows:
        if len(row.cells) < 11:
            row.refuse("a row of mpc.dcline has at least 11 numbers")
        ends = nodes[row.cells[0]], nodes[row.cells[1]]
        for way, mw in ((ends, row.cells[10]), (ends[::-1], -row.cells[9])):
            capacity_mw[way] = capacity_mw.get(way, 0) + min(max(mw, 0), 10**6)
    return [{"from": a, "to": b, "mw": mw} for (a, b), mw in capacity_mw.items() if mw]
