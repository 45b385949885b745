"""Auctions and events as everyone may see them."""

from gateclock.bus import events
from gateclock.bus.state import View
from gateclock.domain.gate import Gate
from gateclock.domain.incidents import Outage
from gateclock.domain.scenario import Scenario
from gateclock.engine.timetable import Timetable
from gateclock.live.messages import Auction, Event, ForcedOutage

# All else is left out: it could tell who bid, or what.
_PUBLIC = frozenset(
    {
        "auction",
        "market",
        "day",
        "period",
        "status",
        "speed",
        "lag_us",
        "count",
        "what",
        "queue",
        "gap",
        "index",
        "late",
        "process",
        "ending",
    }
)
# An outage is announced to all, with its unit.
_ALL_PUBLIC = frozenset({"outage"})
_STATUS_AFTER = {"gate_opened": "open", "gate_closed": "closed", "cleared": "cleared"}


def auction_of(scenario: Scenario, gate: Gate, status: str) -> Auction:
    return Auction.model_validate(
        {
            "id": gate.auction,
            "market": gate.market,
            "day": gate.day.date,
            "periods": list(gate.periods),
            "opens_at": scenario.calendar.local(gate.opens_us),
            "closes_at": scenario.calendar.local(gate.closes_us),
            "status": status,
            "label": gate.label,
            "product": gate.product.name,
            "sides": [gate.product.sell, gate.product.buy],
            "unit": gate.product.unit,
            "floor": scenario.prices_of(gate.product).floor,
            "cap": scenario.prices_of(gate.product).cap,
            "rules": gate.rules._asdict(),
        }
    )


def outage_of(scenario: Scenario, outage: Outage) -> ForcedOutage:
    start, end = map(scenario.calendar.local, (outage.start_us, outage.end_us))
    return ForcedOutage(unit=outage.unit, start=start, end=end)


def status_of(gate: Gate, view: View) -> str:
    if gate.index < view.head(gate.log):
        return "cleared"
    if view.market_us >= gate.closes_us or gate.index < view.head(f"closed:{gate.log}"):
        return "closed"
    return "open" if view.market_us >= gate.opens_us else "announced"


def open_gates(timetable: Timetable, view: View) -> list[Gate]:
    found = []
    for log in timetable.market_of:
        for index in range(view.head(f"closed:{log}"), timetable.count(log)):
            gate = timetable.gate(log, index)
            if (status := status_of(gate, view)) == "announced":
                break
            if status == "open":
                found.append(gate)
    return sorted(found, key=lambda gate: gate.closes_us)


def owned_units(scenario: Scenario, participant: str | None) -> list[str]:
    return scenario.units_of.get(participant or "", [])


def hidden_markets(scenario: Scenario, participant: str | None) -> frozenset[str]:
    """The listed markets whose gates a participant is not shown, as none of its units trades there.

    A program that knows only day-ahead and balancing then works in any scenario.
    """
    if participant is None:
        return frozenset()
    units = map(scenario.units.__getitem__, owned_units(scenario, participant))
    return frozenset(scenario.markets) - {market for unit in units for market in unit.markets}


def public_event(timetable: Timetable, event: events.BusEvent) -> Event:
    scenario = timetable.scenario
    status = _STATUS_AFTER.get(event.type)
    gate = timetable.find(str(event.data.get("auction")))
    shown = event.data.keys() if event.type in _ALL_PUBLIC else _PUBLIC
    data = {key: value for key, value in event.data.items() if key in shown}
    if gate and "market" in data:
        data["market"] = gate.market  # The gate script knows only its log.
    return Event(
        id=event.id,
        type=event.type,
        time=scenario.calendar.local(event.market_us),
        data=data,
        auction=auction_of(scenario, gate, status) if gate and status else None,
    )
