"""The RTS-GMLC test system (DOE/NREL/ALLIANCE) as a scenario with a zone for each area or bus."""

import shutil
from collections import Counter
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gateclock.domain.errors import InputError
from gateclock.importers.no_load import inexact_notes
from gateclock.importers.rts_plants import PLANT_COLUMNS, POINTS, ThermalPlants, heat_rate_blocks
from gateclock.importers.rts_series import Pointed, find
from gateclock.importers.scenario_folder import write_scenario_folder
from gateclock.spreadsheets import DEFAULT_FORMAT, Column, Table, TableFormat, read_table

_GENERATOR_NUMBERS = (
    *("PMax MW", "Ramp Rate MW/Min", "Fuel Price $/MMBTU", "VOM", "HR_avg_0"),
    *(f"Output_pct_{point}" for point in POINTS),
    *(f"HR_incr_{point}" for point in POINTS[1:]),
)
_FUELS = {"coal": "coal", "ng": "gas", "oil": "oil", "nuclear": "nuclear"}
_WEATHER_DRIVEN = {"wind": "wind", "solar": "solar", "hydro": "hydro"}
_RAMP_MINUTES = 15


def import_rts_gmlc(
    source: Path,
    out: Path,
    fmt: TableFormat = DEFAULT_FORMAT,
    *,
    nodal: bool = False,
    plant_limits: bool = False,
    central: bool = False,
) -> list[str]:
    """Import the RTS-GMLC test system as a scenario folder, and return notes.

    `source` holds `SourceData`. The series are kept whole, and the first week is played.
    With `nodal` each bus is a zone, and has its share of its area's load.
    With `plant_limits` thermal units keep their fuel, minimum output, start costs, and minimum
    up and down times. With `central` they do too, and the operator commits them.
    """
    plant_limits = plant_limits or central
    data = next(
        filter(None, (find(source, folder) for folder in ("SourceData", "RTS_Data/SourceData"))),
        source,
    )
    buses = _read(data, "bus.csv", ("Bus ID", "Area"), ("MW Load",) if nodal else (), fmt)
    areas = dict(zip(buses.names("Bus ID"), buses.names("Area"), strict=True))
    zone_of = {bus: bus if nodal else _zone(area) for bus, area in areas.items()}
    pointers = _read(
        data,
        "timeseries_pointers.csv",
        ("Simulation", "Category", "Object", "Parameter", "Data File"),
        (),
        fmt,
    )
    series = Pointed(data, pointers, fmt)
    generators = _read(
        data,
        "gen.csv",
        ("GEN UID", "Bus ID", "Unit Type", "Fuel"),
        _GENERATOR_NUMBERS,
        fmt,
        PLANT_COLUMNS if plant_limits else (),
    )
    plants = ThermalPlants(generators) if plant_limits else None
    units, skipped = _generators(generators, zone_of, series, plants)
    for area in dict.fromkeys(areas.values()):
        if not (load := series.of("Area", area, f"load-{area}")):
            raise InputError(f"{pointers.name}: no day-ahead load was found for area {area}")
        if nodal:
            units |= _bus_loads(buses, area, series)
        else:
            units[f"load-{area}"] = {"zone": _zone(area), "type": "demand", **load}
    tables, first, days = series.tables()
    scenario = _scenario(
        zone_of, units, _links(data, zone_of, fmt, nodal), first, days, nodal, plants
    )
    if central:
        scenario["day_ahead"] = {"commitment": "central"}
    if nodal:
        tables["lines.csv"] = _lines(data, zone_of, fmt)
    write_scenario_folder(out, scenario, tables)
    if notice := find(data.parent, "NOTICE.md"):  # Its terms ask that it goes with every copy.
        shutil.copyfile(notice, out / "NOTICE.md")
    real = sum("actual" in unit for unit in units.values())
    return [
        f"Imported {len(units)} units, with series for {days} days from {first}. Credit the data "
        "to DOE/NREL/ALLIANCE.",
        f"{real} units have real-time series; the others deliver their forecast.",
        _left_out(nodal, plant_limits),
        *inexact_notes(plants.inexact if plants else []),
        "Units left out: "
        + (", ".join(f"{count} {kind}" for kind, count in skipped.items()) or "none")
        + ".",
    ]


def _left_out(nodal: bool, plant_limits: bool) -> str:
    of_plants = "minimum output, start-up costs, minimum up and down times"
    return (
        f"Left out: {'taps' if nodal else 'lines within an area'}, losses, reserves, "
        f"{'shutdown costs' if plant_limits else of_plants}, and forced outages. Ramp rates limit "
        "only balancing offers."
    )


def _bus_loads(buses: Table, area: str, series: Pointed) -> dict[str, Any]:
    mw = buses.numbers("MW Load") * (buses.names("Area") == area)
    shares = zip(buses.names("Bus ID"), (mw / mw.sum()).tolist(), strict=True)
    return {
        f"load-{bus}": {"zone": bus, "type": "demand"}
        | series.of("Area", area, f"load-{bus}", share)
        for bus, share in shares
        if share
    }


def _lines(data: Path, zone_of: dict[str, str], fmt: TableFormat) -> pd.DataFrame:
    table = _read(data, "branch.csv", ("UID", "From Bus", "To Bus"), ("X", "Cont Rating"), fmt)
    return pd.DataFrame(
        {
            "name": table.names("UID"),
            "from": _zones_of(table, "From Bus", zone_of),
            "to": _zones_of(table, "To Bus", zone_of),
            "reactance": table.numbers("X"),
            "mw": table.numbers("Cont Rating"),
        }
    )


def _zone(area: str) -> str:
    return f"area-{area}"


def _read(
    data: Path,
    name: str,
    texts: tuple[str, ...],
    numbers: tuple[str, ...],
    fmt: TableFormat,
    more: tuple[Column, ...] = (),
) -> Table:
    if (file := find(data, name)) is None:
        raise InputError(f"{data}: has no {name}; give the RTS_Data folder, which holds SourceData")
    numeric = (Column(column, numeric=True) for column in numbers)
    return read_table(file, [*map(Column, texts), *numeric, *more], fmt)


def _zones_of(table: Table, column: str, zone_of: dict[str, str]) -> list[str]:
    buses = table.names(column)
    if (unknown := ~np.isin(buses, list(zone_of))).any():
        table.refuse(unknown, column, "is not in bus.csv")
    return [zone_of[bus] for bus in buses]


def _generators(
    table: Table, zone_of: dict[str, str], series: Pointed, plants: ThermalPlants | None
) -> tuple[dict[str, Any], Counter[str]]:
    numbers = {name: table.numbers(name, missing=("na", "")) for name in _GENERATOR_NUMBERS}
    names, kinds, fuels = (table.names(title) for title in ("GEN UID", "Unit Type", "Fuel"))
    units, skipped = {}, Counter[str]()
    for row, zone in enumerate(_zones_of(table, "Bus ID", zone_of)):
        figures = {name: float(column[row]) for name, column in numbers.items()}
        unit, fuel = {"zone": zone, "capacity_mw": figures["PMax MW"]}, fuels[row].lower()
        if fuel in _FUELS:
            if not (blocks := heat_rate_blocks(figures)):
                table.refuse(row, "HR_avg_0", "a thermal unit needs its fuel price and heat rates")
            reach_mw = round(
                min(figures["PMax MW"], _RAMP_MINUTES * np.nan_to_num(figures["Ramp Rate MW/Min"])),
                3,
            )
            flexibility = {"up_mw": float(reach_mw), "down_mw": float(reach_mw)}
            units[names[row]] = unit | {
                "type": _FUELS[fuel],
                "bands": [{"mw": block.mw, "price": round(block.price, 2)} for block in blocks],
                "flexibility": flexibility,
            }
            if plants:
                units[names[row]] |= plants.keys_of(row, _FUELS[fuel], figures)
        elif fuel in _WEATHER_DRIVEN and (found := series.of("Generator", names[row], names[row])):
            curtailable = (
                {"flexibility": {"down_mw": figures["PMax MW"]}}
                if kinds[row] in ("PV", "WIND")
                else {}
            )
            units[names[row]] = unit | {"type": _WEATHER_DRIVEN[fuel]} | found | curtailable
        else:
            skipped[kinds[row]] += 1
    return units, skipped


def _links(
    data: Path, zone_of: dict[str, str], fmt: TableFormat, nodal: bool
) -> list[dict[str, Any]]:
    capacity_mw: dict[tuple[str, str], float] = {}
    for name, rating in (("branch.csv", "Cont Rating"), ("dc_branch.csv", "MW Load")):
        if not nodal if name == "branch.csv" else find(data, name):
            table = _read(data, name, ("From Bus", "To Bus"), (rating,), fmt)
            ends = (_zones_of(table, column, zone_of) for column in ("From Bus", "To Bus"))
            for one, other, mw in zip(*ends, table.numbers(rating).tolist(), strict=True):
                if one != other:
                    for way in ((one, other), (other, one)):
                        capacity_mw[way] = capacity_mw.get(way, 0) + mw
    return [
        {"from": one, "to": other, "mw": mw} for (one, other), mw in sorted(capacity_mw.items())
    ]


def _scenario(
    zone_of: dict[str, str],
    units: dict[str, Any],
    links: list[dict[str, Any]],
    first: date,
    days: int,
    nodal: bool,
    plants: ThermalPlants | None,
) -> dict[str, object]:
    left_out = _left_out(nodal, plant_limits=plants is not None)
    return {
        "version": 1,
        "name": "rts-gmlc",
        "description": f"The RTS-GMLC test system by DOE/NREL/ALLIANCE. {left_out}",
        "currency": "USD",
        "timezone": "Etc/GMT+7",
        "start": first,
        "days": min(days, 7),
        "cycle_minutes": 60,
        "speed": "max",
        "zones": list(dict.fromkeys(zone_of.values())),
        "links": links,
        **({"lines": "lines.csv"} if nodal else {}),
        "prices": {"floor": -150, "cap": 2000},
        **({"fuels": plants.fuels} if plants else {}),
        "units": units,
    }
