"""The fuels, costs and limits of RTS-GMLC's thermal plants, from the rows of `gen.csv`."""

import math
from typing import Any, NamedTuple

from gateclock.importers.no_load import ever_falls, split_first_block
from gateclock.spreadsheets import Column, Table

POINTS = range(5)
_STATES = ("Hot", "Warm", "Cold")
_CO2, _START_COST = "Emissions CO2 Lbs/MMBTU", "Non Fuel Start Cost $"
_LIMITS = {
    "min_mw": "PMin MW",
    "min_up_hours": "Min Up Time Hr",
    "min_down_hours": "Min Down Time Hr",
}
PLANT_COLUMNS = (
    *(Column(title, numeric=True) for title in (*_LIMITS.values(), _CO2, _START_COST)),
    *(Column(f"Start Time {state} Hr", numeric=True) for state in _STATES),
    # The data say MBTU, and their README says MMBTU. Both mean a million Btu.
    *(
        Column(f"Start Heat {state} MBTU", (f"Start Heat {state} MMBTU",), numeric=True)
        for state in _STATES
    ),
)
_MMBTU_PER_MWH = 3.412142
_TONNES_PER_POUND = 0.00045359237
# The source's start time for a state that a plant does not have.
_NEVER = 9999


class Block(NamedTuple):
    """A slice of a heat-rate curve. `price` is for a MWh, with fuel and variable costs."""

    mw: float
    btu_per_kwh: float
    price: float


def heat_rate_blocks(figures: dict[str, float]) -> list[Block]:
    """The first block at the average heat rate, then each at its own."""
    blocks, reached_mw = [], 0.0
    for point in POINTS:
        rate = figures[f"HR_incr_{point}" if point else "HR_avg_0"]
        mw = round(figures[f"Output_pct_{point}"] * figures["PMax MW"], 3)
        price = figures["Fuel Price $/MMBTU"] * rate / 1000 + figures["VOM"]
        if mw > reached_mw and not math.isnan(price):
            blocks.append(Block(round(mw - reached_mw, 3), rate, price))
            reached_mw = mw
    return blocks


class ThermalPlants:
    """Gives each plant's keys, and gathers the `fuels` that they burn.

    `inexact` names the plants whose curve no bands can follow.
    """

    def __init__(self, table: Table) -> None:
        self.fuels: dict[str, dict[str, float]] = {}
        self.inexact: list[str] = []
        self._table, self._names = table, table.names("GEN UID")
        self._numbers = {
            column.name: table.numbers(column.name, missing=("na", "")) for column in PLANT_COLUMNS
        }

    def keys_of(self, row: int, technology: str, figures: dict[str, float]) -> dict[str, Any]:
        """`figures` are the row's capacity, fuel price and heat rates, by their titles."""
        figures = figures | {title: float(cells[row]) for title, cells in self._numbers.items()}
        for title in self._numbers:
            if figures[title] < 0:
                self._table.refuse(row, title, "is negative; give 0 or more")
        if figures["PMin MW"] > figures["PMax MW"]:
            self._table.refuse(row, "PMin MW", "is above PMax MW")
        keys = self._running_costs(row, technology, figures)
        keys |= {key: figures[title] for key, title in _LIMITS.items() if figures[title] > 0}
        if start_cost := _start_cost(figures):
            keys["start_cost"] = start_cost
        return keys

    def _running_costs(
        self, row: int, technology: str, figures: dict[str, float]
    ) -> dict[str, Any]:
        """The efficiency is that at full load. Band prices and the no-load cost hold the rest."""
        blocks = heat_rate_blocks(figures)
        mmbtu = sum(block.mw * block.btu_per_kwh / 1000 for block in blocks)
        output_mmbtu = _MMBTU_PER_MWH * sum(block.mw for block in blocks)
        if round(output_mmbtu / max(mmbtu, 1e-9), 6) > 1:
            cause = "the heat rates give an efficiency above 1; give them in Btu per kWh"
            self._table.refuse(row, "HR_avg_0", cause)
        efficiency, fuel = round(output_mmbtu / mmbtu, 6), self._fuel(technology, figures)
        first, prices = blocks[0], [block.price for block in blocks]
        prices[0], no_load_cost = split_first_block(first.mw, first.mw * first.price, prices[1:])
        no_load_cost = round(no_load_cost, 4)
        runs_below_first = no_load_cost > 0 and not round(figures["PMin MW"], 3) >= first.mw
        if ever_falls(prices) or runs_below_first:
            self.inexact.append(self._names[row])
        fuel_cost = self.fuels[fuel]["price"] / efficiency
        bands = [
            {"mw": block.mw, "price": round(price - fuel_cost, 6) + 0.0}
            for block, price in zip(blocks, prices, strict=True)
        ]
        keys = {"bands": bands, "fuel": fuel, "efficiency": efficiency}
        return keys | ({"no_load_cost": no_load_cost} if no_load_cost else {})

    def _fuel(self, technology: str, figures: dict[str, float]) -> str:
        """The name of the plant's fuel. A second price or CO2 rate for oil makes `oil-2`."""
        fuel = {
            "price": round(figures["Fuel Price $/MMBTU"] * _MMBTU_PER_MWH, 6),
            "co2": round(_or_zero(figures[_CO2]) * _TONNES_PER_POUND * _MMBTU_PER_MWH, 6),
        }
        name, number = technology, 1
        while self.fuels.setdefault(name, fuel) != fuel:
            number += 1
            name = f"{technology}-{number}"
        return name


def _start_cost(figures: dict[str, float]) -> float | list[list[float]]:
    """One cost, or `[hours off, cost]`: hot at first, then warm and cold from their start times."""
    by_hours: dict[float, float] = {}
    for state in _STATES:
        hours, heat = figures[f"Start Time {state} Hr"], figures[f"Start Heat {state} MBTU"]
        if math.isnan(heat) or (by_hours and math.isnan(hours)):
            continue
        if hours >= _NEVER and (state != "Cold" or by_hours):
            continue
        since = hours if by_hours else 0.0
        by_hours = {earlier: cost for earlier, cost in by_hours.items() if earlier < since}
        by_hours[since] = heat * figures["Fuel Price $/MMBTU"]
    steps: list[list[float]] = []
    for hours, fuel_cost in (by_hours or {0.0: 0.0}).items():
        cost = round(fuel_cost + _or_zero(figures[_START_COST]), 2)
        if not steps or cost != steps[-1][1]:
            steps.append([hours, cost])
    return steps if len(steps) > 1 else steps[0][1]


def _or_zero(figure: float) -> float:
    return 0.0 if math.isnan(figure) else figure
