"""A unit commitment case of pglib-uc as a scenario with central commitment."""

from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
from pydantic import BaseModel, Field, ValidationError

from gateclock.domain.bids import first_error
from gateclock.domain.errors import InputError
from gateclock.importers.no_load import ever_falls, inexact_notes, split_first_block
from gateclock.importers.scenario_folder import write_scenario_folder
from gateclock.loading.settings import as_yaml
from gateclock.spreadsheets import DEFAULT_FORMAT, TableFormat
from gateclock.spreadsheets.text import MB, decode, read_bytes

_TICK, _CAP = 0.0001, 10_000
_TYPES = {"wind": "wind", "pv": "solar", "csp": "solar", "hydro": "hydro", "nuclear": "nuclear"}
_Amount = Annotated[float, Field(ge=0, allow_inf_nan=False)]


class _Point(BaseModel):
    mw: _Amount
    cost: Annotated[float, Field(allow_inf_nan=False)]


class _Start(BaseModel):
    lag: _Amount
    cost: _Amount


class _Thermal(BaseModel):
    must_run: bool
    power_output_minimum: _Amount
    power_output_maximum: _Amount
    ramp_up_limit: _Amount
    ramp_down_limit: _Amount
    ramp_startup_limit: _Amount
    ramp_shutdown_limit: _Amount
    time_up_minimum: _Amount
    time_down_minimum: _Amount
    power_output_t0: _Amount
    unit_on_t0: bool
    time_up_t0: _Amount
    time_down_t0: _Amount
    startup: list[_Start]
    piecewise_production: Annotated[list[_Point], Field(min_length=1)]


class _Renewable(BaseModel):
    power_output_minimum: list[_Amount]
    power_output_maximum: list[_Amount]


class _Case(BaseModel):
    time_periods: Annotated[int, Field(ge=1)]
    demand: list[_Amount]
    reserves: list[_Amount] | None = None
    thermal_generators: dict[str, _Thermal]
    renewable_generators: dict[str, _Renewable] = Field(default_factory=dict)


def import_pglib_uc(source: Path, out: Path, fmt: TableFormat = DEFAULT_FORMAT) -> list[str]:
    """Import a case as a scenario folder, and return notes."""
    case = _read(source, fmt)
    load = "demand"
    while load in case.thermal_generators or load in case.renewable_generators:
        load += "_"
    units = [_thermal(name, plant) for name, plant in case.thermal_generators.items()]
    inexact = [u["name"] for u in units if ever_falls([b["price"] for b in u["bands"]], _TICK)]
    dearest = max((band["price"] for unit in units for band in unit["bands"]), default=0)
    units += [_renewable(name, plant) for name, plant in case.renewable_generators.items()]
    units.append({"name": load, "type": "demand", "forecast": _in_kw(case.demand)})
    cap = max(_CAP, 10 * round(dearest))
    day_ahead = {"commitment": "central", "lookahead_hours": 24}
    scenario = {
        "version": 1,
        "name": source.stem[:100],
        "description": f"The case {source.name} of pglib-uc.",
        "currency": "USD",
        "currency_decimals": 4,
        "cycles": case.time_periods,
        "speed": "max",
        "zones": ["system"],
        "prices": {"tick": _TICK, "floor": -cap, "cap": cap},
        "day_ahead": day_ahead | ({"reserve_mw": case.reserves} if case.reserves else {}),
        "units": "units.csv",
    }
    rows = [
        {key: as_yaml(v) if isinstance(v, list) else v for key, v in unit.items()}
        | {"zone": "system"}
        for unit in units
    ]
    write_scenario_folder(out, scenario, {"units.csv": pd.DataFrame(rows)})
    notes = [f"Imported {len(units) - 1:,} plants and {case.time_periods:,} hours."]
    if case.time_periods > 48:
        notes.append("Each day looks 24 hours ahead, so not yet to the end of the case.")
    return [*notes, *inexact_notes(inexact)]


def _read(source: Path, fmt: TableFormat) -> _Case:
    name = str(source)
    text, _ = decode(read_bytes(source, name, 200 * MB), name, fmt.encoding, "save it as UTF-8")
    try:
        case = _Case.model_validate_json(text)
    except ValidationError as error:
        raise InputError(f"{name}: {first_error(error)}; give a case of pglib-uc") from None
    for place, cause in _faults(case):
        raise InputError(f"{name}: {place}: {cause}")
    return case


def _faults(case: _Case) -> Iterator[tuple[str, str]]:
    series = {"demand": case.demand} | ({"reserves": case.reserves} if case.reserves else {})
    for name, plant in case.renewable_generators.items():
        series |= {f"{name}.{key}": values for key, values in plant}
        if name in case.thermal_generators:
            yield name, "is both thermal and renewable; give each plant its own name"
    for place, values in series.items():
        if len(values) != case.time_periods:
            yield place, f"has {len(values)} values for {case.time_periods} hours"
    for name, thermal in case.thermal_generators.items():
        mws = [point.mw for point in thermal.piecewise_production]
        ends = mws[0] - thermal.power_output_minimum, mws[-1] - thermal.power_output_maximum
        if mws != sorted(mws) or max(map(abs, ends)) > 0.001:
            yield name, "`piecewise_production` must rise from the minimum output to the maximum"


def _thermal(name: str, plant: _Thermal) -> dict[str, Any]:
    points = [(round(point.mw, 3), point.cost) for point in plant.piecewise_production]
    (min_mw, at_min), max_mw = points[0], points[-1][0]
    bands = [
        {"mw": round(high - low, 3), "price": round((more - less) / (high - low), 8)}
        for (low, less), (high, more) in pairwise(points)
        if high > low
    ]
    no_load_cost = at_min
    if min_mw:
        price, no_load_cost = split_first_block(min_mw, at_min, (band["price"] for band in bands))
        bands.insert(0, {"mw": min_mw, "price": round(price, 8)})
    initial_mw = min(max(plant.power_output_t0, min_mw, 0.001), max_mw)
    return {
        "name": name,
        "type": _type_of(name),
        "capacity_mw": max_mw,
        "bands": bands,
        "min_mw": min_mw,
        # The least share that keeps it on, so at its minimum.
        "must_run": 0.001 / max_mw if plant.must_run and max_mw else None,
        "no_load_cost": round(max(no_load_cost, 0), 8),
        "start_cost": sorted([start.lag, start.cost] for start in plant.startup) or None,
        "min_up_hours": plant.time_up_minimum,
        "min_down_hours": plant.time_down_minimum,
        "ramp_mw": plant.ramp_up_limit,
        "ramp_down_mw": plant.ramp_down_limit,
        "start_mw": max(plant.ramp_startup_limit, min_mw),
        "stop_mw": max(plant.ramp_shutdown_limit, min_mw),
        "initial_mw": initial_mw if plant.unit_on_t0 else 0,
        "initial_hours": plant.time_up_t0 if plant.unit_on_t0 else plant.time_down_t0,
    }


def _renewable(name: str, plant: _Renewable) -> dict[str, Any]:
    bounds = zip(plant.power_output_minimum, plant.power_output_maximum, strict=True)
    shares = [round(min(least / most, 1), 9) if most else 0 for least, most in bounds]
    unit = {"name": name, "type": _type_of(name), "forecast": _in_kw(plant.power_output_maximum)}
    return unit | ({"must_run": shares} if any(shares) else {})


def _in_kw(mws: list[float]) -> list[float]:
    return [round(mw, 3) for mw in mws]


def _type_of(name: str) -> str:
    """The cases name no technology, but some plants' names do."""
    return next((kind for word, kind in _TYPES.items() if f"{word}_" in name.lower()), "other")
