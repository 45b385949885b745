"""Replace each file that a draft names with what the file holds."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import date
from typing import Any

from pydantic import ValidationError

from gateclock.dataframes.bid_tables import BID_COLUMNS, LINK_COLUMNS
from gateclock.dataframes.grid_tables import (
    DOMAIN_COLUMNS,
    LINE_COLUMNS,
    NODE_COLUMNS,
    domain_columns,
    line_columns,
    node_columns,
    rows_of,
    with_ptdf,
)
from gateclock.domain.calendar import Calendar, Day
from gateclock.domain.checks import Key
from gateclock.domain.errors import InputError
from gateclock.domain.scenario import Scenario
from gateclock.loading.draft import Draft
from gateclock.loading.links import links_from
from gateclock.loading.model_errors import validated
from gateclock.loading.replays import Replayed, add_replays, declared_zones
from gateclock.loading.series.columns import TIME_COLUMNS
from gateclock.loading.series.reading import SeriesReader
from gateclock.loading.shapes import SeriesFile, SeriesFormat, TableFile, names_table
from gateclock.loading.sources import Sources
from gateclock.loading.spelling import Reference
from gateclock.loading.table_help import check_translation
from gateclock.loading.unit_table import UNIT_COLUMNS, units_from
from gateclock.loading.validation import CALENDAR_KEYS
from gateclock.spreadsheets import Column, Table
from gateclock.spreadsheets.measures import WANTED, Quantity

REPLAYED: tuple[Replayed, ...] = ("bids", "offers")


def inline_units(draft: Draft, sources: Sources) -> None:
    """Replace a table named under `units` with the units that it holds.

    Comes before the other files, as its cells may name some and `--set` may change them.
    """
    given = draft.data.get("units")
    if not names_table(given):
        return
    draft.data["units"] = {}
    sources.defaults = _defaults(draft)
    with _reporting(draft, ("units",)):
        if table := _table(draft, sources, ("units",), given, UNIT_COLUMNS):
            for row, (name, unit) in enumerate(units_from(table, _currency(draft)).items()):
                draft.data["units"][name] = unit
                draft.flags["units", name] = f"{table.name}, {table.where(row)}"
    if not draft.data["units"]:
        draft.faulty.add(("units",))


def inline_files(draft: Draft, references: list[Reference], sources: Sources) -> None:
    sources.defaults = _defaults(draft)
    draft.data.pop("tables", None)
    calendar, currency = _calendar(draft), _currency(draft)
    _inline_grid(draft, sources)
    _inline_series(draft, references, sources, currency, calendar)
    for field in REPLAYED:
        if field not in draft.data:
            continue
        with _reporting(draft, (field,)):
            if table := _table(draft, sources, (field,), draft.data.pop(field), BID_COLUMNS):
                add_replays(draft.data, field, table, currency, calendar)
        if not draft.data.get("units"):
            draft.faulty.add(("units",))
    for name, market in listed_with_bids(draft).items():
        with _reporting(draft, key := ("markets", name, "bids")):
            if table := _table(draft, sources, key, market.pop("bids"), BID_COLUMNS):
                add_replays(draft.data, "bids", table, currency, calendar, market)
    if isinstance(draft.data.get("links"), dict):
        with _reporting(draft, ("links",)):
            table = _table(draft, sources, ("links",), draft.data.pop("links"), LINK_COLUMNS)
            if table and calendar:
                draft.data["links"] = links_from(table, draft.data.get("zones"), calendar)


def _table(
    draft: Draft, sources: Sources, key: Key, given: Any, columns: tuple[Column, ...]
) -> Table | None:
    source = validated(draft, TableFile, {"file": given} if isinstance(given, str) else given, key)
    if source is None:
        return None
    # Each further column of a domain is a zone's, unless `columns` picks them.
    others = key == ("domain",) and not source.columns
    if key == ("domain",) and source.columns:
        zones = declared_zones(draft.data.get("zones"))
        columns += tuple(Column(zone, required=False, numeric=True) for zone in zones)
    table = sources.table(source, columns, others=others)
    check_translation(table, source, columns, str(key[-1]))
    return table


def _inline_grid(draft: Draft, sources: Sources) -> None:
    for key, columns, read in (
        ("lines", LINE_COLUMNS, line_columns),
        ("nodes", NODE_COLUMNS, node_columns),
        ("domain", DOMAIN_COLUMNS, domain_columns),
    ):
        if not isinstance(draft.data.get(key), dict):
            continue
        with _reporting(draft, (key,)):
            if table := _table(draft, sources, (key,), draft.data.pop(key), columns):
                rows = rows_of(read(table))
                draft.data[key] = list(map(with_ptdf, rows)) if key == "domain" else rows
                draft.flags |= {
                    (key, n): f"{table.name}, {table.where(n)}" for n in range(len(rows))
                }
    if "zones" not in draft.data:
        _zones_from_grid(draft)


def _zones_from_grid(draft: Draft) -> None:
    key, cells = ("nodes", ("zone",)) if draft.data.get("nodes") else ("lines", ("from", "to"))
    if draft.is_faulty((key,)):
        draft.faulty.add(("zones",))
    elif isinstance(rows := draft.data.get(key), list):
        named = (row.get(cell) for row in rows if isinstance(row, dict) for cell in cells)
        draft.data["zones"] = list(dict.fromkeys(zone for zone in named if isinstance(zone, str)))


def _defaults(draft: Draft) -> SeriesFormat:
    given = draft.data.get("tables") or {}
    return validated(draft, SeriesFormat, given, ("tables",)) or SeriesFormat()


def _currency(draft: Draft) -> str | None:
    head = _head(draft, ("currency",))
    return head.currency if head else None


def listed_with_bids(draft: Draft) -> dict[str, dict[str, Any]]:
    """The markets under `markets` that name a table."""
    markets = draft.data.get("markets")
    if not isinstance(markets, dict):
        return {}
    return {
        name: market
        for name, market in markets.items()
        if isinstance(market, dict) and "bids" in market and not draft.is_faulty(("markets", name))
    }


@contextmanager
def _reporting(draft: Draft, key: Key) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        draft.report(key, str(error))


def _head(draft: Draft, keys: tuple[str, ...]) -> Scenario | None:
    """A scenario of just these keys, if they are sound. The full validation words their faults."""
    if any(draft.is_faulty((key,)) for key in keys):
        return None
    given = {key: draft.data[key] for key in keys if key in draft.data}
    try:
        return Scenario.model_validate(given | {"zones": ["z"], "units": {"u": {"zone": "z"}}})
    except ValidationError:
        return None


def _calendar(draft: Draft) -> Calendar | None:
    with _reporting(draft, ("cycle_minutes",)):
        if head := _head(draft, CALENDAR_KEYS):
            return head.calendar
    return None


def _inline_series(
    draft: Draft,
    references: list[Reference],
    sources: Sources,
    currency: str | None,
    calendar: Calendar | None,
) -> None:
    reader = SeriesReader(calendar, currency) if calendar else None
    said: set[str] = set()
    for reference in references:
        key, holder = reference
        source = validated(draft, SeriesFile, holder[key[-1]], key)
        # Stands in for a series that cannot be read, so that the other checks go on.
        holder[key[-1]] = 0
        if source is None:
            continue
        try:
            table = sources.table(source, TIME_COLUMNS)
            if reader and calendar:
                days, wanted = _days(draft, key, calendar), _wanted(reference)
                # A contract's window may reach past the run.
                draft.readings[key] = reader.read(
                    table,
                    sources.completed(source),
                    days,
                    wanted,
                    whole=key[0] == "contracts",
                    capacity_mw=_capacity_mw(reference),
                )
                holder[key[-1]] = draft.readings[key].series
        except InputError as error:
            # One gap in a file that fifty units share is one problem.
            if str(error) not in said:
                draft.report(key, str(error))
            said.add(str(error))


def _days(draft: Draft, key: Key, calendar: Calendar) -> list[Day]:
    if key[0] != "contracts":
        return calendar.days
    if any(draft.is_faulty((*key[:2], name)) for name in ("start", "end")):
        return []
    terms = draft.data["contracts"][key[1]]
    first, last = (
        bound if isinstance(bound := terms.get(n), date) else None for n in ("start", "end")
    )
    return [day for day in calendar.days if (first or day.date) <= day.date <= (last or day.date)]


def _capacity_mw(reference: Reference) -> float | None:
    """What a unit's forecast or actual is a share of, if it is given as one."""
    with suppress(KeyError, TypeError, ValueError):
        if reference.key[-1] in ("forecast", "actual"):
            return float(reference.holder["capacity_mw"])
    return None


def _wanted(reference: Reference) -> tuple[Quantity, ...]:
    """What a key measures, by the rule that names carry their units."""
    # A reserve's requirement is a mapping by zone.
    is_by_zone = reference.key[0] == "markets" and len(reference.key) == 4
    name = str(reference.key[-2 if is_by_zone else -1])
    words = name.split("_")
    if name == "scale" or (name == "forecast" and "scale" in reference.holder):
        return "power", "share"
    if name in ("availability", "must_run"):
        return ("share",)
    if name == "co2_price":
        return ("money",)
    if name in ("forecast", "actual", "inflow") or (words[-1] == "mw" and "per" not in words):
        return ("power",)
    if not {"price", "strike", "premium", "reference", "floor", "cap"}.isdisjoint(words):
        return ("price",)
    return ("energy",) if words[-1] == "mwh" and "per" not in words else tuple(WANTED)
