"""ASSUME's plants, stores, demand and exchanges as gateclock's units."""

import json
from collections.abc import Container, Iterator
from typing import Any

from gateclock.importers.assume_files import UnitList

Row = dict[str, Any]

# A word in ASSUME's technology or fuel, and the type that it stands for. The first that fits holds.
_TYPES = {
    "wind": "wind", "solar": "solar", "pv": "solar", "hydro": "hydro", "bio": "biomass",
    "nuclear": "nuclear", "uranium": "nuclear", "lignite": "lignite", "coal": "coal",
    "gas": "gas", "oil": "oil",
}  # fmt: skip
# ASSUME's own defaults.
_DEMAND_PRICE, _EXPORT_PRICE = 3000, 2999


def series(file: str, column: str) -> str:
    return json.dumps({"file": file, "column": column}, ensure_ascii=False)


def _rows(units: UnitList, texts: tuple[str, ...], **numbers: float | None) -> Iterator[Row]:
    columns: dict[str, list[Any]] = {"name": units.names}
    columns |= {column: units.texts(column) for column in ("unit_operator", *texts)}
    columns |= {column: units.numbers(column, default) for column, default in numbers.items()}
    for cells in zip(*columns.values(), strict=True):
        yield dict(zip(columns, cells, strict=True))


def _named(given: Row, kind: str) -> Row:
    return {"name": given["name"], "participant": given["unit_operator"], "type": kind}


def plants(units: UnitList, available: Container[str]) -> Iterator[Row]:
    """`fuel` is ASSUME's fuel with its tonnes of CO2, which the caller turns into a name."""
    zero = (
        "min_power", "additional_cost", "emission_factor", "ramp_up", "ramp_down", "hot_start_cost",
        "warm_start_cost", "cold_start_cost", "downtime_hot_start", "downtime_warm_start",
    )  # fmt: skip
    defaults = dict.fromkeys(zero, 0) | {"min_operating_time": 1, "min_down_time": 1}
    for given in _rows(
        units, ("technology", "fuel_type"), max_power=None, efficiency=1, **defaults
    ):
        words = f"{given['technology']} {given['fuel_type']}".casefold()
        row = _named(given, next((kind for word, kind in _TYPES.items() if word in words), "other"))
        mw, least_mw, starts = given["max_power"], given["min_power"], _start_costs(given)
        row |= {"capacity_mw": mw, "price": given["additional_cost"], "min_mw": least_mw or None}
        row |= {
            "fuel": (given["fuel_type"], given["emission_factor"]),
            "efficiency": given["efficiency"],
        }
        row |= {"start_cost": starts}
        # One step is no limit, and neither is a ramp that spans the plant's range.
        for ours, theirs in (
            ("min_up_hours", "min_operating_time"),
            ("min_down_hours", "min_down_time"),
        ):
            row[ours] = given[theirs] if given[theirs] > 1 else None
        up_mw, down_mw = (given[key] or mw for key in ("ramp_up", "ramp_down"))
        if min(up_mw, down_mw) < mw - least_mw:
            row |= {"ramp_mw": up_mw, "ramp_down_mw": down_mw}
        follows_weather = given["name"] in available and not (least_mw or starts)
        if follows_weather:
            row |= {"forecast": series("availability.csv", given["name"]), "scale": mw}
        elif given["name"] in available:
            row["availability"] = series("availability.csv", given["name"])
        row["flexibility.up_mw"] = 0 if follows_weather else min(up_mw, mw)
        row["flexibility.down_mw"] = min(down_mw, mw)
        yield row


def _start_costs(given: Row) -> float | str | None:
    """ASSUME's are per MW of capacity. A start is cold after more hours than a warm one allows."""
    hot_hours, warm_hours = given["downtime_hot_start"], given["downtime_warm_start"]
    since = {0.0: "hot", hot_hours and hot_hours + 1: "warm"}
    since[(longest := max(hot_hours, warm_hours)) and longest + 1] = "cold"
    costs = [
        [hours, round(given[f"{kind}_start_cost"] * given["max_power"], 2)]
        for hours, kind in since.items()
    ]
    if len({cost for _, cost in costs}) > 1:
        return json.dumps(costs)
    return costs[0][1] or None


def stores(units: UnitList) -> Iterator[Row]:
    """gateclock counts a charge as what can be given, so both losses fall on charging."""
    size = "capacity" if "capacity" in units.table or "max_soc" not in units.table else "max_soc"
    needed = dict.fromkeys(("max_power_charge", "max_power_discharge", size))
    defaults = {
        "min_soc": 0,
        "max_soc": 1,
        "initial_soc": 0,
        "efficiency_charge": 1,
        "efficiency_discharge": 1,
    }
    for given in _rows(units, ("technology",), **defaults | needed):
        # Older folders have no `capacity`, and give the state of charge in MWh.
        usable, keeps = given["max_soc"] - given["min_soc"], given["efficiency_discharge"]
        initial = (given["initial_soc"] - given["min_soc"]) / usable if usable > 0 else 0
        yield _named(given, "storage") | {
            "capacity_mw": given["max_power_discharge"],
            "charge_mw": abs(given["max_power_charge"]),
            "energy_mwh": round(given.get("capacity", 1) * usable * keeps, 6),
            "efficiency": round(given["efficiency_charge"] * keeps, 6),
            "initial": round(min(max(initial, 0), 1), 6),
            "strategy": "storage",
            # A plant that is off cannot balance, so at a peak it is the stores that do.
            "flexibility.up_mw": given["max_power_discharge"],
            "flexibility.spread": round(1 - given["efficiency_charge"] * keeps, 2),
        }


def demands(units: UnitList, cap: float) -> Iterator[Row]:
    for given in _rows(units, ("technology",), price=_DEMAND_PRICE, max_power=0, min_power=0):
        yield _named(given, "demand") | {
            "forecast": series("demand.csv", given["name"]),
            "price": None if given["price"] >= min(cap, _DEMAND_PRICE) else given["price"],
        }


def exchanges(units: UnitList, cap: float) -> Iterator[Row]:
    """Each is two units: one sells the imports, and one buys the exports."""
    for given in _rows(units, (), price_import=0, price_export=_EXPORT_PRICE):
        for way, kind in (("import", "other"), ("export", "demand")):
            name = f"{given['name']}_{way}"
            row = {"name": name, "forecast": series("exchanges.csv", name)}
            yield (
                _named(given, kind)
                | row
                | {"price": min(given[f"price_{way}"], cap), "of": given["name"]}
            )
