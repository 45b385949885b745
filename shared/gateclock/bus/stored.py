"""The JSON in which Redis holds the steps' results.

It names the units, where the engine has arrays. A release only adds keys to the form, since
stopped runs resume from it and clients read it.
"""

from collections.abc import Mapping
from dataclasses import fields
from functools import cache
from typing import Any

import numpy as np
import orjson
from pydantic import TypeAdapter

from gateclock.domain.book import Binding, Book, Flags, Ints
from gateclock.domain.commitment import Commitment, StartingOffer
from gateclock.domain.fleet import Fleet
from gateclock.domain.journal import Entry, ExPostPrice, Posting, Settled, one_by_one
from gateclock.domain.results import (
    LIMITS,
    DayAheadResult,
    Intake,
    Readings,
    Revision,
    Schedule,
    Search,
    Telemetry,
)
from gateclock.domain.scenario import Scenario
from gateclock.domain.state import LONG_AGO, State
from gateclock.markets.pool import AT_SMP, EX_POST

Json = dict[str, Any]


@cache
def _adapter(kind: Any) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


def to_stored(scenario: Scenario, result: Any) -> bytes:
    fleet = scenario.fleet
    match result:
        case DayAheadResult():
            stored: Any = {field.name: getattr(result, field.name) for field in fields(result)}
            stored["schedules"] = [_stored_schedule(fleet, cycle) for cycle in result.schedules]
            stored["commitment"] = result.commitment and _stored_commitment(result.commitment)
            stored = _without_empty(stored, "binding", "commitment")
        case Telemetry():
            stored = _stored_telemetry(fleet, result)
        case Readings():
            stored = _stored_readings(fleet, result)
        case Settled(posted, prices):
            stored = [*one_by_one(fleet, posted), *map(_as_entry, prices)]
        case _:
            kind: Any = type(result)
            return _adapter(kind).dump_json(result)
    return orjson.dumps(stored, tuple, orjson.OPT_NON_STR_KEYS)


def from_stored(scenario: Scenario, kind: Any, item: bytes) -> Any:
    if kind not in _READERS:
        return _adapter(kind).validate_json(item)
    return _READERS[kind](scenario, orjson.loads(item))


def _without_empty(stored: Json, *added: str) -> Json:
    """Fields that came after version 1 are left out while empty, so older clients read the rest."""
    return {key: value for key, value in stored.items() if value or key not in added}


def _by_unit(fleet: Fleet, named: Mapping[str, int]) -> tuple[Ints, Flags]:
    """The amounts by unit, and which units are named."""
    units = np.fromiter(map(fleet.numbers.__getitem__, named), np.int64, len(named))
    amounts, given = fleet.zeros.copy(), np.zeros(len(fleet), dtype=bool)
    amounts[units], given[units] = np.fromiter(named.values(), np.int64, len(named)), True
    return amounts, given


def _stored_schedule(fleet: Fleet, schedule: Schedule) -> Json:
    offers: dict[str, list[tuple[int, int]]] = {}
    if (book := schedule.offers) is not None:
        for unit, *band in zip(
            book.unit.tolist(), book.price.tolist(), book.kw.tolist(), strict=True
        ):
            offers.setdefault(fleet.names[unit], []).append(tuple(band))
    capacity_kw = schedule.capacity_kw
    stored = {
        "price": schedule.price,
        "status": schedule.status,
        "flow_kw": schedule.flow_kw,
        "sell_kw": fleet.named(schedule.sell_kw, schedule.sells),
        "buy_kw": fleet.named(schedule.buy_kw, schedule.buys),
        "capacity_kw": {} if capacity_kw is None else fleet.named(capacity_kw, schedule.sells),
        "unserved_kw": fleet.named(schedule.unserved_kw),
        "clipped_kw": fleet.named(schedule.clipped_kw),
        "clipped_buy_kw": fleet.named(schedule.clipped_buy_kw),
        "offers": offers,
    }
    return _without_empty(stored, "unserved_kw", "clipped_kw", "clipped_buy_kw", "offers")


def _schedule(scenario: Scenario, offset: int, stored: Json) -> Schedule:
    fleet = scenario.fleet
    (sell_kw, sells), (buy_kw, buys), (unserved_kw, _), (clipped_kw, _), (capacity_kw, _) = (
        _by_unit(fleet, stored.get(key, {}))
        for key in ("sell_kw", "buy_kw", "unserved_kw", "clipped_kw", "capacity_kw")
    )
    offers = [
        (member.number, member.zone, offset, True, price, kw)
        for name, bands in stored.get("offers", {}).items()
        for price, kw in bands
        if (member := scenario.members[name])
    ]
    return Schedule(
        price=stored["price"],
        status=stored["status"],
        flow_kw=stored["flow_kw"],
        sells=sells,
        sell_kw=sell_kw,
        buys=buys,
        buy_kw=buy_kw,
        unserved_kw=unserved_kw,
        clipped_kw=clipped_kw,
        clipped_buy_kw=_by_unit(fleet, stored.get("clipped_buy_kw", {}))[0],
        capacity_kw=capacity_kw if scenario.has_capacity_schedule else None,
        offers=Book.of(offers),
    )


def _day_ahead(scenario: Scenario, stored: Json) -> DayAheadResult:
    return DayAheadResult(
        intake=_adapter(Intake).validate_python(stored["intake"]),
        binding=_adapter(list[Binding]).validate_python(stored.get("binding", [])),
        schedules=[_schedule(scenario, *cycle) for cycle in enumerate(stored["schedules"])],
        price_before=stored["price_before"],
        search=_adapter(Search | None).validate_python(stored.get("search")),
        commitment=_commitment(scenario, stored["commitment"]) if "commitment" in stored else None,
    )


def _stored_commitment(commitment: Commitment) -> Json:
    """Its arrays follow the scenario's order of units."""
    fields = commitment._asdict().items()
    return {key: part.tolist() if isinstance(part, np.ndarray) else part for key, part in fields}


def _commitment(scenario: Scenario, stored: Json) -> Commitment:
    started_on = _adapter(dict[str, StartingOffer]).validate_python(stored["started_on"])
    ahead = np.array(stored["ahead"], dtype=bool).reshape(-1, len(scenario.fleet))
    arrays: Json = {key: np.array(part) for key, part in stored.items() if isinstance(part, list)}
    return Commitment(**arrays | {"ahead": ahead, "started_on": started_on})


def _stored_telemetry(fleet: Fleet, telemetry: Telemetry) -> Json:
    if not telemetry.came:
        return {}
    return {
        "deviation_kw": fleet.named(telemetry.deviation_kw, fleet.everyone),
        "available_kw": telemetry.available_kw.tolist(),
        "up_kw": telemetry.up_kw.tolist(),
        "down_kw": telemetry.down_kw.tolist(),
        "shed_kw": fleet.named(telemetry.shed_kw),
        "lowest_kw": telemetry.lowest_kw.tolist(),
        "highest_kw": telemetry.highest_kw.tolist(),
        "limit": {name: LIMITS[code] for name, code in fleet.named(telemetry.limit).items()},
    }


def _telemetry(scenario: Scenario, stored: Json) -> Telemetry:
    """An older run lacks some of the limits."""
    fleet = scenario.fleet
    if not stored.get("deviation_kw"):
        return Telemetry.missing(fleet)
    available_kw, up_kw, down_kw, highest_kw = (
        np.array(stored[key]) if stored.get(key) else fleet.unlimited_kw
        for key in ("available_kw", "up_kw", "down_kw", "highest_kw")
    )
    deviation_kw, shed_kw = (
        _by_unit(fleet, stored.get(k, {}))[0] for k in ("deviation_kw", "shed_kw")
    )
    lowest_kw = np.array(stored["lowest_kw"]) if "lowest_kw" in stored else -fleet.unlimited_kw
    limit = fleet.total((name, LIMITS.index(key)) for name, key in stored.get("limit", {}).items())
    return Telemetry(
        deviation_kw, available_kw, up_kw, down_kw, shed_kw, lowest_kw, highest_kw, limit
    )


def _stored_readings(fleet: Fleet, readings: Readings) -> Json:
    stored: Json = {
        "kw": fleet.named(readings.kw, readings.came),
        "late": readings.late,
        "charge": {},
    }
    if state := readings.state:
        stored["charge"] = fleet.named(state.charge, fleet.has_charge)
        stored["output_kw"] = fleet.named(state.output_kw, fleet.has_plant_state)
        stored["minutes"] = fleet.named(state.minutes, fleet.has_plant_state)
    return _without_empty(stored, "output_kw", "minutes")


def _readings(scenario: Scenario, stored: Json) -> Readings:
    """A run of before version 3 has only the readings to tell a plant's output."""
    fleet, state = scenario.fleet, None
    kw, came = _by_unit(fleet, stored.get("kw", {}))
    if stored.get("charge") or "output_kw" in stored or (scenario.has_plant_state and came.any()):
        output_kw = _by_unit(fleet, stored["output_kw"])[0] if "output_kw" in stored else kw
        minutes, given = _by_unit(fleet, stored.get("minutes", {}))
        charge, _ = _by_unit(fleet, stored.get("charge", {}))
        state = State(charge, output_kw, np.where(given, minutes, LONG_AGO))
    return Readings(kw, came, list(map(Revision._make, stored.get("late", []))), state)


def _as_entry(price: ExPostPrice) -> Entry:
    """A price is stored as an entry without postings, which older clients pass over."""
    return Entry(EX_POST, orjson.dumps([price.ticks, price.before]).decode(), (), price.cycle)


def _settled(scenario: Scenario, stored: list[Any]) -> Settled:
    entries, prices = [], []
    for kind, rule, postings, cycle, contract, window, flags in stored:
        if postings:
            rows = tuple(map(Posting._make, postings))
            entries.append(Entry(kind, rule, rows, cycle, contract, window, tuple(flags)))
        else:
            prices.append(ExPostPrice(cycle, *orjson.loads(rule)))
    if not prices and scenario.day_ahead.pricing == "ex_post":
        prices = _prices_paid(scenario, entries)
    return Settled([*entries], prices)


def _prices_paid(scenario: Scenario, entries: list[Entry]) -> list[ExPostPrice]:
    """The second release stored a pool's prices only as the rates of its postings."""
    paid, reversed_at = dict[int, int](), dict[int, int]()
    for entry in (entry for entry in entries if entry.kind == AT_SMP):
        ticks = scenario.prices.to_ticks(entry.postings[0].rate)
        (reversed_at if "reversal" in entry.flags else paid)[entry.cycle] = ticks
    return [
        ExPostPrice(cycle, ticks, reversed_at.get(cycle, ticks)) for cycle, ticks in paid.items()
    ]


_READERS: dict[Any, Any] = {
    DayAheadResult: _day_ahead,
    Telemetry: _telemetry,
    Readings: _readings,
    Settled: _settled,
}
