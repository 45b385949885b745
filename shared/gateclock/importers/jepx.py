"""The Japan Electric Power Exchange's published spot curves, as a one-zone scenario.

The exchange publishes cumulative MW by price. A sell step is the rise from the price below, and a
buy step the fall to the price above.
"""

from datetime import date, timedelta
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from gateclock.domain.book import Floats
from gateclock.domain.errors import InputError
from gateclock.domain.money import KW_PER_MW, plain
from gateclock.importers.scenario_folder import write_scenario_folder
from gateclock.spreadsheets import DEFAULT_FORMAT, Column, Table, TableFormat, read_table
from gateclock.spreadsheets.header import text_of

PERIODS = 48
# In JPY per MWh. The exchange's prices go from 0.01 to 999.99 JPY per kWh in steps of 0.01.
TICK, FLOOR, CAP = 10, 10, 999_990

_ZONE = "japan"
_UNITS = {"sell": "sellers", "buy": "buyers"}
_PREFIX = "spot_bid_curves"
_DAY, _PERIOD, _PRICE = "電力受渡日", "商品コード", "入札価格"
_SELL, _BUY, _AREA = "売入札量累積", "買入札量累積", "分断エリア連番"
_COLUMNS = (
    Column(_DAY, ("受渡日",)),
    Column(_PERIOD, ("時刻コード",), numeric=True),
    Column(_PRICE, numeric=True),
    Column(_SELL, numeric=True),
    Column(_BUY, numeric=True),
    Column(_AREA),
)


def import_jepx(source: Path, out: Path, fmt: TableFormat = DEFAULT_FORMAT) -> list[str]:
    """Import a `spot_bid_curves_DATE.csv`, or a folder of consecutive days. Returns notes."""
    files: dict[date, Path] = {}
    parts, left_out = [], 0
    for path in _files(source):
        table = _read(path, fmt)
        points = _system_points(table)
        left_out += len(table) - len(points)
        for day in points["day"].unique():
            if files.setdefault(day, path) != path:
                raise InputError(f"{path}: holds {day}, as {files[day].name} does; name one file")
        parts.append(_steps(table, points))
    days = sorted(files)
    _check_consecutive(source, files)
    bids = pd.concat(parts).sort_values(["day", "period"], kind="stable")
    write_scenario_folder(out, _scenario(days), {"bids.csv": bids})
    span = f"{days[0]} to {days[-1]}" if len(days) > 1 else days[0]
    notes = [f"Imported the system curves of {span}: {len(bids):,} steps, in JPY per MWh."]
    if left_out:
        notes.append(f"Left out {left_out:,} rows of split areas: the price is the system price.")
    return [*notes, f"Volume at 0.00 takes any price, and stands at the floor of {FLOOR} JPY/MWh."]


def _files(source: Path) -> list[Path]:
    if not source.is_dir():
        return [source]
    files = sorted(
        file
        for file in source.glob("*")
        if file.name.lower().startswith(_PREFIX) and file.suffix.lower() in (".csv", ".xlsx")
    )
    if not files:
        raise InputError(f"{source}: has no {_PREFIX}_DATE.csv; give that file or its folder")
    return files


def _read(path: Path, fmt: TableFormat) -> Table:
    if path.name.lower().startswith("spot_summary"):
        raise InputError(f"{path}: holds results, not bids; give a {_PREFIX}_DATE.csv")
    return read_table(path, _COLUMNS, fmt)


def _check_consecutive(source: Path, files: dict[date, Path]) -> None:
    for earlier, later in pairwise(sorted(files)):
        if later - earlier > timedelta(1):
            remedy = f"name one file, such as {files[earlier]}"
            raise InputError(
                f"{source}: has {earlier} and {later}, but not the days between; "
                + (remedy if source.is_dir() else "give consecutive days")
            )


def _system_points(table: Table) -> pd.DataFrame:
    """The points of the curves for all of Japan, in JPY and kW. The index is the table's row."""
    if not table.columns[_PRICE].title.unit:
        raise InputError(f"{table.name}: {_PRICE} has no unit; head it {_PRICE}(円/kWh)")
    price = table.numbers(_PRICE, "price", currency="JPY")
    if (wrong := (price < 0) | (price > CAP) | (price % TICK != 0)).any():
        text = table.text(int(wrong.argmax()), _PRICE)
        table.refuse(wrong, _PRICE, f"{text} is no price; give 0.00 to 999.99 円/kWh, to the sen")
    points = pd.DataFrame(
        {
            "day": table.dates(_DAY),
            "period": table.counts(_PERIOD, PERIODS),
            "price": price.astype(np.int64),
            "sell": _kw(table, _SELL),
            "buy": _kw(table, _BUY),
        }
    )
    system = points[table.parsed(_AREA, lambda cell: not text_of(cell), bool)]
    present = set(zip(system["day"], system["period"], strict=True))
    for day in points["day"].unique():
        if absent := [n for n in range(1, PERIODS + 1) if (day, n) not in present]:
            raise InputError(
                f"{table.name}: has no system curve (rows with an empty {_AREA}) for period "
                f"{absent[0]} of {day}; give the whole day, with all {PERIODS} periods"
            )
    return system


def _kw(table: Table, column: str) -> Floats:
    mw = table.numbers(column, "power")
    if (mw < 0).any():
        table.refuse(mw < 0, column, "is negative; give 0 or more")
    return np.rint(mw * KW_PER_MW)


def _steps(table: Table, points: pd.DataFrame) -> pd.DataFrame:
    point = ["day", "period", "price"]
    # The curve is drawn from the axis, so a price may stand twice. Its last row counts.
    points = points.drop_duplicates(point, keep="last").sort_values(point)
    curves = points.groupby(["day", "period"])
    widths = {
        "sell": points["sell"] - curves["sell"].shift(1, fill_value=0),
        "buy": points["buy"] - curves["buy"].shift(-1, fill_value=0),
    }
    sides = []
    for (side, kw), column in zip(widths.items(), (_SELL, _BUY), strict=True):
        if (kw < 0).any():
            neighbour = "lower" if side == "sell" else "higher"
            cause = f"is {plain(-kw.min() / KW_PER_MW)} MW less than at the next {neighbour} price"
            table.refuse(
                int(kw.index.to_numpy()[kw.argmin()]), column, f"{cause}; give cumulative volumes"
            )
        steps = points[point].assign(unit=_UNITS[side], zone=_ZONE, side=side, mw=kw / KW_PER_MW)
        sides.append(steps[kw > 0].assign(price=lambda frame: frame["price"].clip(lower=FLOOR)))
    return pd.concat(sides)[["day", "unit", "zone", "period", "side", "price", "mw"]]


def _scenario(days: list[date]) -> dict[str, object]:
    return {
        "version": 1,
        "name": f"jepx-{days[0]}",
        "description": "JEPX's published system curves. Each side of the market is one unit.",
        "currency": "JPY",
        "timezone": "Asia/Tokyo",
        "start": days[0],
        "days": len(days),
        "cycle_minutes": 1440 // PERIODS,
        "speed": "max",
        "zones": [_ZONE],
        "prices": {"tick": TICK, "floor": FLOOR, "cap": CAP, "fallback_price": FLOOR},
        "day_ahead": {"price_rule": "lowest"},
        "bids": "bids.csv",
        "units": {
            _UNITS["sell"]: {"zone": _ZONE},
            _UNITS["buy"]: {"zone": _ZONE, "type": "demand"},
        },
    }
