"""One day of the Iberian day-ahead market, from OMIE's files, with zones ES and PT."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from gateclock.domain.errors import InputError
from gateclock.importers.omie_borders import (
    Published,
    borders,
    file_in,
    lines_of,
    read_published,
)
from gateclock.importers.scenario_folder import write_scenario_folder
from gateclock.spreadsheets import DEFAULT_FORMAT, TableFormat

FLOOR, CAP = -500, 4000

_WHOLE, _DECIMAL = r" *\d+", r" *-?\d+\.\d+"
# Each field's place in a line, and what it must look like.
_HEADS = {
    "id": (0, 10, _WHOLE),
    "version": (10, 15, _WHOLE),
    "unit": (15, 22, r"\S.*"),
    "side": (52, 53, "[VC]"),
    "fixed_cost": (54, 71, _DECIMAL),
    "zone": (78, 80, _WHOLE),
}
_STEPS = {
    "id": (0, 10, _WHOLE),
    "version": (10, 15, _WHOLE),
    "period": (15, 18, _WHOLE),
    "block": (18, 20, _WHOLE),
    "group": (22, 24, _WHOLE),
    "price": (24, 41, _DECIMAL),
    "mw": (41, 48, _DECIMAL),
    "min_mw": (48, 55, _DECIMAL),
    "min_ratio": (55, 60, _DECIMAL),
}


def import_omie(source: Path, out: Path, fmt: TableFormat = DEFAULT_FORMAT) -> list[str]:
    """Import one day of OMIE's files as a scenario folder, and return notes.

    `source` holds one day's CAB, DET and marginalpdbc, and capacidad_inter_pbc or pdbf_tot.
    """
    heads, steps = (
        _fixed_width(file_in(source, name), fields, fmt)
        for name, fields in (("CAB", _HEADS), ("DET", _STEPS))
    )
    published = read_published(source, fmt)
    rows = steps[steps["period"] <= published.periods].merge(
        heads.drop_duplicates(["id", "version"]), on=["id", "version"], how="left"
    )
    if rows["unit"].isna().any():
        raise InputError(
            f"{source}: DET has steps of order {rows['id'][rows['unit'].isna()].iloc[0]}, which "
            "CAB lacks; give one day's files"
        )
    bids = _bids(rows)
    links, export_mw, note = borders(source, published, fmt)
    floor, cap = min(FLOOR, bids["price"].min()), max(CAP, bids["price"].max())
    exchange = pd.DataFrame(_exchange(export_mw, floor, cap))
    tables = {"bids.csv": pd.concat([exchange, bids])[bids.columns], "links.csv": links}
    write_scenario_folder(out, _scenario(published, bids, float(floor), float(cap), note), tables)
    counts = (
        f"{bids['block_order'].nunique()} blocks and {bids['complex_order'].nunique()} complex "
        "orders"
    )
    return [f"Imported {published.day}: {len(bids):,} steps, with {counts}.", note]


def _fixed_width(
    file: Path, fields: dict[str, tuple[int, int, str]], fmt: TableFormat
) -> pd.DataFrame:
    lines = pd.Series(dict(enumerate(lines_of(file, fmt), 1)), dtype="str")
    lines = lines[lines.str.strip(" \x1a") != ""]
    columns = {}
    for name, (first, last, pattern) in fields.items():
        texts = lines.str[first:last]
        if not len(texts) or not (fits := texts.str.fullmatch(pattern)).all():
            where = (
                f"line {fits.idxmin()}: characters {first + 1} to {last} are "
                f"{texts[~fits].iloc[0]!r}"
                if len(texts)
                else "is empty"
            )
            raise InputError(
                f"{file}, {where}, where `{name}` belongs; the layout is unknown: only the one "
                "in use from 19 March 2025 is read"
            )
        columns[name] = (
            pd.to_numeric(texts.str.strip()) if pattern in (_WHOLE, _DECIMAL) else texts.str.strip()
        )
    return pd.DataFrame(columns)


def _bids(rows: pd.DataFrame) -> pd.DataFrame:
    """OMIE's steps as bids, where a fixed cost or minimum volume makes a scalable complex order."""
    is_block, order = rows["block"] > 0, rows["id"].astype(str)
    is_complex = ~is_block & (
        (rows["fixed_cost"] > 0) | (rows["min_mw"].groupby(order).transform("max") > 0)
    )
    zone = rows["zone"].map(lambda code: "PT" if code == 2 else "ES")
    in_both = zone.groupby(rows["unit"]).transform("nunique") > 1
    return pd.DataFrame(
        {
            "unit": rows["unit"].mask(in_both, rows["unit"] + "-" + zone),
            "zone": zone,
            "period": rows["period"],
            "side": rows["side"].map({"V": "sell", "C": "buy"}),
            "price": rows["price"],
            "mw": rows["mw"],
            "block_order": (order + "-" + rows["block"].astype(str)).where(is_block),
            "complex_order": order.where(is_complex),
            "min_ratio": rows["min_ratio"].where(is_block),
            "exclusive_group": (order + "-" + rows["group"].astype(str)).where(
                is_block & (rows["group"] > 0)
            ),
            "fixed_cost": rows["fixed_cost"].where(is_complex),
            "min_mw": rows["min_mw"].where(is_complex),
        }
    )


def _exchange(export_mw: list[float], floor: float, cap: float) -> Iterator[dict[str, Any]]:
    for period, mw in enumerate(export_mw, 1):
        side, price = ("buy", cap) if mw > 0 else ("sell", floor)
        yield {
            "unit": "abroad",
            "zone": "ES",
            "period": period,
            "side": side,
            "price": price,
            "mw": round(abs(mw), 3),
        }


def _scenario(
    published: Published, bids: pd.DataFrame, floor: float, cap: float, note: str
) -> dict[str, object]:
    in_cents = ((bids["price"] * 1000).round() % 10 == 0).all()
    return {
        "version": 1,
        "name": f"omie-{published.day}",
        "description": f"OMIE's day-ahead order book of {published.day}. {note}",
        "currency": "EUR",
        "timezone": "Europe/Madrid",
        "start": published.day,
        "cycle_minutes": published.cycle_minutes,
        "speed": "max",
        "zones": ["ES", "PT"],
        "prices": {"tick": 0.01 if in_cents else 0.001, "floor": floor, "cap": cap},
        "day_ahead": {"closes": "12:00", "price_rule": "midpoint"},
        "links": "links.csv",
        "bids": "bids.csv",
    }
