"""A MATPOWER case as a scenario with nodal prices, for one hour."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from gateclock.dataframes.clear import clear
from gateclock.importers.matpower_costs import Band, bands_of, with_minimum
from gateclock.importers.matpower_file import Row, read_case
from gateclock.importers.no_load import ever_falls, inexact_notes
from gateclock.importers.scenario_folder import write_scenario_folder
from gateclock.spreadsheets import DEFAULT_FORMAT, TableFormat

_ISOLATED = 4
_TICK = 0.0001
_LEFT_OUT = "Left out: losses, reactive power, limits on voltage and angle, and fixed costs."
_LEFT_OUT_WITH_LIMITS = (
    "Left out: losses, reactive power, limits on voltage and angle, start-up and shutdown costs, "
    "and the fixed costs of generators without a minimum output."
)


_BID_COLUMNS = ["unit", "zone", "period", "side", "price", "mw"]
_Step = tuple[str, str, int, str, float, float]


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
    tables, others = read_case(source, fmt.encoding)
    case = _Case(tables)
    if others:
        names = ", ".join(f"mpc.{name}" for name in others)
        case.warnings.append(f"{source}: {names} could change the result, and is left out")
    case.add_generators(plant_limits)
    for row in (row for row in tables["bus"] if row.cells[0] in case.nodes):
        node = case.nodes[row.cells[0]]
        case.add_load(f"load-{node}", node, row.cells[2] + row.cells[4])
    links, lines = case.links(), case.lines(susceptance)
    scenario = {
        "version": 1,
        "name": source.stem[:100],
        "description": f"MATPOWER's {source.name}, with {susceptance} susceptances. {left_out}",
        "currency": "USD",
        "cycles": 1,
        "speed": "max",
        "zones": list(case.nodes.values()),
        "links": links,
        "prices": {"tick": _TICK, "floor": -case.cap, "cap": case.cap},
        "units": "units.csv",
        "bids": "bids.csv",
    } | ({"lines": "lines.csv"} if lines else {})
    bids = pd.DataFrame(case.bids, columns=_BID_COLUMNS)
    frames = {"units.csv": pd.DataFrame(case.units), "lines.csv": pd.DataFrame(lines)}
    case.check_minimums(links, lines)
    write_scenario_folder(out, scenario, frames | {"bids.csv": bids})
    return [
        f"Imported {len(case.nodes):,} nodes, {len(lines):,} lines and {len(case.units):,} units.",
        left_out,
        *inexact_notes(case.inexact),
        *(f"warning: {warning}" for warning in case.warnings),
    ]


class _Case:
    """Gathers a case's units and bids, and warnings of what they leave out."""

    def __init__(self, tables: dict[str, list[Row]]) -> None:
        self._tables, self._buses = tables, set[float]()
        for row in tables["bus"]:
            if row.cells[0] in self._buses:
                row.refuse(f"bus {row.cells[0]:g} is listed twice")
            self._buses.add(row.cells[0])
        live = (row.cells[0] for row in tables["bus"] if row.cells[1] != _ISOLATED)
        self.nodes = {bus: f"{bus:.0f}" for bus in live}
        self.units: list[dict[str, Any]] = []
        self.bids: list[_Step] = []
        self.inexact, self.warnings, self.cap = list[str](), list[str](), 0

    def _in_service(self, table: str, status: int, ends: int) -> Iterator[tuple[int, Row]]:
        for number, row in enumerate(self._tables.get(table, ()), 1):
            for bus in (bus for bus in row.cells[:ends] if bus not in self._buses):
                row.refuse(f"bus {bus:g} is not in mpc.bus")
            if row.cells[status] > 0 and all(bus in self.nodes for bus in row.cells[:ends]):
                yield number, row

    def _warn(self, rows: list[Row], cause: str) -> None:
        more = f" ({len(rows) - 1:,} more like it)" if rows[1:] else ""
        self.warnings += [f"{row.place}: {cause}{more}" for row in rows[:1]]

    def add_generators(self, plant_limits: bool) -> None:
        costs, found, falling = self._tables["gencost"], [], []
        if len(costs) < len(self._tables["gen"]):
            costs[-1].refuse("mpc.gencost has fewer rows than mpc.gen; give each its cost")
        for number, row in self._in_service("gen", 7, 1):
            bands, least_mw = bands_of(row, costs[number - 1]), round(row.cells[9], 3)
            if ever_falls([band.cost for band in bands if band.high_mw > least_mw], 10 * _TICK):
                falling.append(costs[number - 1])
            limits: dict[str, float] = {}
            if plant_limits and least_mw > 0:
                bands, limits = with_minimum(bands, costs[number - 1])
                self.inexact += [f"gen-{number}"] * ever_falls([band.cost for band in bands])
            found.append((f"gen-{number}", row, bands, limits))
        self._warn(falling, "the cost of a further MWh falls, but the cheapest part is used first")
        dearest = max((abs(band.cost) for _, _, bands, _ in found for band in bands), default=0)
        self.cap = 10 ** math.ceil(math.log10(max(10_000, 100 * dearest)))
        for generator in found:
            self._add_generator(*generator)

    def _add_generator(
        self, name: str, row: Row, bands: list[Band], limits: dict[str, float]
    ) -> None:
        """What it must give is offered at the floor, and what it must take is bid at the cap."""
        node, (most_mw, least_mw) = self.nodes[row.cells[0]], (round(n, 3) for n in row.cells[8:10])
        giving = [band for band in bands if band.low_mw >= 0]
        costs = (f"{{mw: {round(high - low, 3)}, price: {cost}}}" for low, high, cost in giving)
        unit = {"name": name, "zone": node, "capacity_mw": max(most_mw, -least_mw)}
        # One that can consume is a store that never runs full or empty.
        unit |= {"type": "storage"} if least_mw < 0 else limits
        self.units += [unit | {"bands": f"[{', '.join(costs)}]"}] if bands else []
        for low, high, cost in bands:
            if low >= 0:
                side, price = "sell", -self.cap if high <= least_mw else cost
            else:
                side, price = "buy", self.cap if low >= most_mw else cost
            self.bids.append((name, node, 1, side, price, round(high - low, 3)))

    def add_load(self, name: str, node: str, mw: float) -> None:
        """A negative load gives its power at any price."""
        if mw := round(mw, 3):
            unit = {"name": name, "zone": node, "forecast": abs(mw), "controllable": False}
            self.units.append(unit | ({"type": "demand"} if mw > 0 else {"price": 0}))
            self.bids += [(name, node, 1, "sell", -self.cap, -mw)] if mw < 0 else []

    def links(self) -> list[dict[str, Any]]:
        """Of the DC lines. What one must carry is a load at each end, and the rest a link."""
        capacity_mw: dict[tuple[str, str], float] = {}
        rows = dict(self._in_service("dcline", 2, 2))
        for number, row in rows.items():
            least_mw, most_mw = row.cells[9:11]
            if least_mw > most_mw:
                row.refuse("the DC line's PMIN is above its PMAX; swap them")
            ends = self.nodes[row.cells[0]], self.nodes[row.cells[1]]
            fixed_mw = min(max(0, least_mw), most_mw)
            self.add_load(f"dcline-{number}-from", ends[0], fixed_mw)
            self.add_load(f"dcline-{number}-to", ends[1], -fixed_mw)
            for way, mw in ((ends, most_mw - fixed_mw), (ends[::-1], fixed_mw - least_mw)):
                capacity_mw[way] = capacity_mw.get(way, 0) + min(mw, 10**6)
        self._warn([r for r in rows.values() if any(r.cells[15:17])], "its losses are left out")
        return [{"from": a, "to": b, "mw": mw} for (a, b), mw in capacity_mw.items() if mw]

    def lines(self, susceptance: str) -> list[dict[str, Any]]:
        base_mva, lines, narrow = self._tables["baseMVA"][0].cells[0], [], []
        for number, row in self._in_service("branch", 10, 2):
            lines.append(line := _line(number, row, self.nodes, base_mva, susceptance))
            # An angle of 0, or of 360 degrees, is no limit.
            degrees = [abs(angle) for angle in row.cells[11:13] if 0 < abs(angle) < 360]
            most_mw = math.radians(min(degrees, default=math.inf)) * 100 / abs(line["reactance"])
            narrow += [row] if most_mw < (line["mw"] or math.inf) - 1 else []
        self._warn(narrow, "the branch's limit on angle is below its rating, and is left out")
        return lines

    def check_minimums(self, links: list[dict[str, Any]], lines: list[dict[str, Any]]) -> None:
        """Clear the case with no costs but the floor, to see if all that must run can."""
        must_mw = sum(mw for *_, price, mw in self.bids if price == -self.cap)
        if not must_mw:
            return
        dc, ac = (pd.DataFrame(rows) if rows else None for rows in (links, lines))
        awards = clear(
            pd.DataFrame(self._steps_without_costs(), columns=_BID_COLUMNS), dc, ac
        ).awards
        short_mw = must_mw - awards["mw"][awards["unit"].str.startswith("must")].sum()
        if short_mw > 0.01:
            self.warnings.append(
                f"the load and the grid cannot take {short_mw:,.6g} MW of the generators' Pmin, "
                "so some will give less, at a price on the floor"
            )

    def _steps_without_costs(self) -> list[_Step]:
        loads = [unit for unit in self.units if "forecast" in unit and "type" in unit]
        return [
            *((unit["name"], unit["zone"], 1, "buy", 0, unit["forecast"]) for unit in loads),
            *(
                (f"must {name}", node, 1, side, -1, mw)
                if price == -self.cap
                else (name, node, 1, side, 0, mw)
                for name, node, _, side, price, mw in self.bids
            ),
        ]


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
