"""`gateclock import assume`: a scenario folder of the ASSUME framework, as tables to edit."""

import json
from collections import Counter
from collections.abc import Callable, Container, Iterable, Iterator
from datetime import timedelta
from math import ceil
from pathlib import Path
from typing import Any
from zoneinfo import available_timezones

import pandas as pd

from gateclock.domain.errors import InputError, suggest
from gateclock.importers import assume_units
from gateclock.importers.assume_files import Case, UnitList, read_case, read_series
from gateclock.importers.assume_units import Row
from gateclock.importers.scenario_folder import write_scenario_folder
from gateclock.spreadsheets import TableFormat

_ZONE = "market"
_SERIES = {
    "demand.csv": "demand_df",
    "availability.csv": "availability_df",
    "exchanges.csv": "exchanges_df",
    "fuel-prices.csv": "fuel_prices_df",
}
_LISTS = ("powerplant_units", "storage_units", "demand_units", "exchange_units")
_MOST_NAMED = 8
_HOUR = timedelta(hours=1)


def import_assume(
    folder: Path, out: Path, form: TableFormat, case: str | None = None, timezone: str | None = None
) -> list[str]:
    """Write the scenario, and return the notes on what it leaves out."""
    chosen, others = read_case(folder.parent if folder.is_file() else folder, case)
    if timezone:
        _check_one_offset(timezone, chosen)
    market = chosen.keys["markets_config"][chosen.market]
    floor, cap = market.get("minimum_bid_price", -500), market.get("maximum_bid_price") or 3000
    frames = {file: read_series(chosen, table, form) for file, table in _SERIES.items()}
    left_out = list(_left_out_of_case(chosen))

    def read(table: str, convert: Callable[[UnitList], Iterable[Row]]) -> list[Row]:
        if (path := chosen.path(table)) is None:
            return []
        units = UnitList(path, form)
        rows, bidding = list(convert(units)), units.texts(f"bidding_{chosen.market}")
        idle = [name for name, strategy in zip(units.names, bidding, strict=True) if not strategy]
        if idle:
            left_out.append(f"{path.name}: {_some(idle)}, which do not bid in {chosen.market}")
        if unread := list(units.unread()):
            left_out.append(f"{path.name}: the columns {', '.join(unread)}")
        return [row for row in rows if row.pop("of", row["name"]) not in idle]

    available = frames["availability.csv"].columns
    rows = [
        *read("powerplant_units", lambda units: assume_units.plants(units, available)),
        *read("storage_units", assume_units.stores),
        *read("demand_units", lambda units: assume_units.demands(units, cap)),
        *read("exchange_units", lambda units: assume_units.exchanges(units, cap)),
    ]
    if not rows:
        raise InputError(f"{chosen.folder}: no unit has a strategy under bidding_{chosen.market}")
    if twice := [name for name, count in Counter(row["name"] for row in rows).items() if count > 1]:
        raise InputError(f"{chosen.folder}: several units are called {_some(twice)}; rename them")
    warnings = list(_warnings(rows, frames["fuel-prices.csv"].columns))
    dearest = min(_dearest_cost(rows, frames["fuel-prices.csv"]), cap)
    fuel_keys = _fuels(rows, frames["fuel-prices.csv"].columns)
    tables = _tables(chosen, frames, _wanted_columns(rows, fuel_keys), left_out)
    cycles = min(map(len, tables.values()), default=0)
    days = cycles * chosen.minutes // 1440 or (chosen.last - chosen.first).days + 1
    scenario = {
        "version": 1,
        "name": chosen.name,
        "description": f"Imported from the case {chosen.name} of an ASSUME scenario.",
        "currency": str(market.get("price_unit", "EUR")).partition("/")[0].replace("€", "EUR"),
        "start": chosen.first,
        "timezone": timezone or "UTC",
        "days": days,
        "cycle_minutes": chosen.minutes,
        "zones": [_ZONE],
        "prices": {"floor": floor, "cap": cap},
        "day_ahead": {"ramps": False},
        # The folder lacks the country's reserves, so the cap would overstate a shortfall's cost.
        **({"balancing": {"short_price": dearest}} if dearest else {}),
        "simulators": {"revise_share": 0},
        **fuel_keys,
        "units": {"file": "units.csv"},
    }
    units = pd.DataFrame(rows).dropna(axis="columns", how="all")
    units.insert(1, "zone", _ZONE)
    write_scenario_folder(out, scenario, {"units.csv": units} | tables)
    notes = [f"Imported {len(rows):,} units and {days:,} days of the case {chosen.name}."]
    notes += [f"--case chooses another: {', '.join(others)}."] if others else []
    if not timezone:
        notes.append("ASSUME's times name no zone, so they count as UTC; --timezone names another.")
    notes.append("Left out:")
    return notes + [f"- {line}" for line in left_out] + [f"warning: {line}" for line in warnings]


def _check_one_offset(timezone: str, case: Case) -> None:
    """Every day of ASSUME has 24 hours, so its clock has no summer time."""
    if timezone not in available_timezones():
        hint = suggest(timezone, sorted(available_timezones()))
        raise InputError(f"--timezone {timezone}: is no time zone; {hint}")
    days = pd.date_range(case.first, case.last + timedelta(days=1)) + 12 * _HOUR
    hours = {(day.utcoffset() or timedelta()) / _HOUR for day in days.tz_localize(timezone)}
    if len(hours) > 1:
        raise InputError(
            f"--timezone {timezone}: its clocks change within the case, and ASSUME's do not; "
            f"give a zone without summer time, such as Etc/GMT{-int(min(hours)):+}"
        )


def _dearest_cost(rows: list[Row], prices: pd.DataFrame) -> int:
    """The running cost of the dearest plant, at the highest prices of fuel and CO2."""
    highest, costs = prices.max().fillna(0), [0.0]
    for row in rows:
        if "fuel" in row and row["efficiency"] > 0:
            fuel, co2 = row["fuel"]
            burnt = highest.get(fuel, 0) + co2 * highest.get("co2", 0)
            costs.append(row["price"] + burnt / row["efficiency"])
    return ceil(max(costs))


def _warnings(rows: list[Row], priced: Container[str]) -> Iterator[str]:
    """ASSUME takes a missing price as 0, and a missing availability as 1."""
    burning = [row["fuel"] for row in rows if "fuel" in row and "forecast" not in row]
    wanted = {fuel for fuel, _ in burning if fuel} | {"co2" for _, co2 in burning if co2}
    if free := sorted(name for name in wanted if name not in priced):
        yield f"fuel_prices_df.csv has no column for {_some(free)}, so that costs nothing"
    weather = (row for row in rows if row["type"] in ("wind", "solar"))
    if steady := [row["name"] for row in weather if not row.keys() & {"forecast", "availability"}]:
        yield f"availability_df.csv has no column for {_some(steady)}, so it always has full power"
    if impossible := [row["name"] for row in rows if not 0 < row.get("efficiency", 1) <= 1]:
        yield f"the efficiency of {_some(impossible)} is no share from 0 to 1; mend it in units.csv"


def _left_out_of_case(case: Case) -> Iterator[str]:
    yield "ASSUME's bidding strategies; gateclock's own bidders take their place"
    yield f"the products, timing and mechanism of {case.market}, which becomes a day-ahead auction"
    if markets := sorted(set(map(str, case.keys["markets_config"])) - {case.market}):
        yield f"the markets {', '.join(markets)}"
    others = (key for key in case.keys if str(key).endswith("_units") and key not in _LISTS)
    if lists := [key for key in others if case.keys[key]]:
        yield f"the units of {', '.join(lists)}"
    used = {case.path(table) for table in (*_SERIES.values(), *_LISTS)}
    if files := sorted(path.name for path in case.folder.glob("*.csv*") if path not in used):
        yield f"the files {', '.join(files)}"


def _fuels(rows: list[Row], priced: Iterable[str]) -> dict[str, Any]:
    """Names each plant's fuel. Plants that give different CO2 for one fuel get a fuel each."""
    prices, fuels = set(priced), {}
    burnt = {row["fuel"] for row in rows if "fuel" in row}
    variants = Counter(fuel for fuel, _ in burnt)
    for row in (row for row in rows if "fuel" in row):
        fuel, co2 = row["fuel"]
        if fuel not in prices and not co2:
            row["fuel"] = row["efficiency"] = None
            continue
        row["fuel"] = f"{fuel or 'other'} {co2:g}" if variants[fuel] > 1 else fuel or "other"
        price = {"file": "fuel-prices.csv", "column": fuel} if fuel in prices else 0
        fuels[row["fuel"]] = {"price": price, "co2": co2}
    co2_price = {"file": "fuel-prices.csv", "column": "co2"} if "co2" in prices else 0
    return {"fuels": fuels, "co2_price": co2_price} if fuels else {}


def _wanted_columns(rows: list[Row], fuel_keys: dict[str, Any]) -> dict[str, list[str]]:
    cells = (row.get(key) for row in rows for key in ("forecast", "availability"))
    sources = [json.loads(cell) for cell in cells if cell]
    sources += [fuel["price"] for fuel in fuel_keys.get("fuels", {}).values()]
    wanted: dict[str, dict[str, None]] = {}
    for source in filter(None, (*sources, fuel_keys.get("co2_price"))):
        wanted.setdefault(source["file"], {})[source["column"]] = None
    return {file: list(columns) for file, columns in wanted.items()}


def _tables(
    case: Case, frames: dict[str, pd.DataFrame], wanted: dict[str, list[str]], left_out: list[str]
) -> dict[str, pd.DataFrame]:
    """From the first day's midnight, for as many of the case's whole days as all series cover."""
    end, step = pd.Timestamp(case.last) + pd.Timedelta(days=1), pd.Timedelta(minutes=case.minutes)
    cycles, tables = pd.date_range(case.first, end, freq=step, inclusive="left"), {}
    for file, columns in wanted.items():
        frame, place = (
            frames[file],
            case.path(_SERIES[file]) or case.folder / f"{_SERIES[file]}.csv",
        )
        if not place.is_file():
            raise InputError(f"{place}: is missing, and {_some(columns)} would be read from it")
        if missing := [column for column in columns if column not in frame]:
            raise InputError(f"{place}: has no column for {_some(missing)}")
        if unused := [column for column in frame if column not in columns]:
            left_out.append(f"{place.name}: the columns {_some(list(map(str, unused)))}")
        frame = frame[columns].abs() if file in ("demand.csv", "exchanges.csv") else frame[columns]
        if len(frame) == 1:
            frame = frame.iloc[[0] * len(cycles)].set_axis(cycles)
        frame = frame.reindex(cycles).round(6)
        gaps = frame.isna().any(axis="columns").to_numpy()
        covered = int(gaps.argmax()) if gaps.any() else len(cycles)
        # A case often ends with its last day's first hour, so that day may be cut short.
        if covered * case.minutes < 1440 * max((case.last - case.first).days, 1):
            column, gap = frame.iloc[covered].isna().idxmax(), cycles[covered]
            raise InputError(f"{place}: has no value of {column!r} for {gap:%Y-%m-%d %H:%M}")
        times = cycles[:covered].strftime("%Y-%m-%d %H:%M").rename("time")
        tables[file] = frame[:covered].set_axis(times).reset_index()
    return tables


def _some(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more
