"""Turn a table with a row for each unit into the scenario's `units`."""

import math
from typing import Any, get_args

from gateclock.domain.units import Flexibility, Technology, Unit
from gateclock.loading.document import parse_yaml
from gateclock.loading.unit_limit import MAX_UNITS, too_many_units
from gateclock.spreadsheets import Column, Table
from gateclock.spreadsheets.header import Cell, text_of
from gateclock.spreadsheets.measures import Quantity

_MEASURES: dict[str, tuple[Quantity, ...]] = {
    **dict.fromkeys(("capacity_mw", "ramp_mw", "actual"), ("power",)),
    **dict.fromkeys(("flexibility.up_mw", "flexibility.down_mw"), ("power",)),
    **dict.fromkeys(("forecast", "scale"), ("power", "share")),
    **dict.fromkeys(("efficiency", "initial", "weekend", "weather"), ("share",)),
    **dict.fromkeys(("error", "outage_rate", "flexibility.spread"), ("share",)),
    **dict.fromkeys(("min_mw", "ramp_down_mw", "start_mw", "stop_mw"), ("power",)),
    **dict.fromkeys(("initial_mw", "charge_mw", "inflow"), ("power",)),
    **dict.fromkeys(("availability", "must_run"), ("share",)),
    **dict.fromkeys(("start_cost", "no_load_cost"), ("money",)),
    **dict.fromkeys(("min_up_hours", "min_down_hours", "initial_hours"), ()),
    "energy_mwh": ("energy",),
    "price": ("price",),
}
_NAMES = ("zone", "node", "participant", "fuel")
_ALIASES = {
    "capacity_mw": ("capacity",),
    "energy_mwh": ("energy",),
    "participant": ("owner",),
    "type": ("technology",),
}
_KEYS = (*Unit.model_fields, *(f"flexibility.{key}" for key in Flexibility.model_fields))
UNIT_COLUMNS = (
    Column("name", ("unit", "unit name")),
    *(
        Column(
            key,
            _ALIASES.get(key, ()),
            required=key == "zone",
            numeric=key in _MEASURES,
            words=get_args(Technology) if key == "type" else (),
            usual=key in ("type", "capacity_mw", "price"),
        )
        for key in _KEYS
    ),
)


def units_from(table: Table, currency: str | None) -> dict[str, dict[str, Any]]:
    """The units of a table by name, where an empty cell leaves its key at the default."""
    if len(table) > MAX_UNITS:
        table.refuse(MAX_UNITS, None, f"the table {too_many_units(len(table))}")
    rows: dict[str, int] = {}
    for row, name in enumerate(table.names("name")):
        if rows.setdefault(name, row) != row:
            cause = f"{name!r} repeats {table.where(rows[name])}; give each unit one row"
            table.refuse(row, "name", cause)
    units: dict[str, dict[str, Any]] = {name: {} for name in rows}
    for key in (key for key in _KEYS if key in table):
        section, _, inner_key = key.rpartition(".")
        if section in table:
            table.refuse(0, key, f"is also given by the column {section!r}; keep one of the two")
        for unit, value in zip(units.values(), _values(table, key, currency), strict=True):
            if value is not None:
                (unit.setdefault(section, {}) if section else unit)[inner_key] = value
    # Plant lists give an efficiency for every row.
    uses = {"fuel", "energy_mwh", "options"}
    idle = [name for name, unit in units.items() if uses.isdisjoint(unit) and "efficiency" in unit]
    for name in idle:
        del units[name]["efficiency"]
    if idle:
        table.notes.append(
            f"{table.name}: ignores the efficiency of {idle[0]!r}"
            f"{f' and {len(idle) - 1:,} more' if idle[1:] else ''}, which have no `fuel`"
        )
    return units


def _values(table: Table, key: str, currency: str | None) -> list[Any]:
    if key in _NAMES:
        return list(table.names(key, blank=key != "zone"))
    # Each unit needs lists and mappings of its own, so a cell is parsed for each row.
    table.parsed(key, _value)
    values = [_value(table.text(row, key)) for row in range(len(table))]
    if key == "type":
        return [value.casefold() if isinstance(value, str) else value for value in values]
    if key not in _MEASURES:
        return values
    written_out = [text_of(cell).casefold() for cell in table.columns[key].distinct]
    others = {"", *(text for text in written_out if text.startswith(("{", "[")))}
    numbers = table.numbers(key, *_MEASURES[key], currency=currency, missing=others).tolist()
    return [v if math.isnan(number) else number for v, number in zip(values, numbers, strict=True)]


def _value(cell: Cell) -> Any:
    """A cell's text, or the list or mapping that it holds in YAML, such as `{file: wind.csv}`."""
    text = text_of(cell)
    return parse_yaml(text).value if text.startswith(("{", "[")) else text or None
