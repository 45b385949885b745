"""Auctions and events as everyone may see them."""

from gateclock.bus import events
from gateclock.bus.state import View
from gateclock.domain.calendar import MARKETS, Gate
from gateclock.domain.scenario import Scenario
from gateclock.live.messages import Auction, Event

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
    }
)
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
        }
    )


def status_of(gate: Gate, view: View) -> str:
    if gate.index < view.head(gate.market):
        return "cleared"
    if view.market_us >= gate.closes_us or gate.index < view.head(f"closed:{gate.market}"):
        return "closed"
    return "open" if view.market_us >= gate.opens_us else "announced"


def open_gates(scenario: Scenario, view: View) -> list[Gate]:
    found = []
    for market in MARKETS:
        for index in range(view.head(f"closed:{market}"), scenario.timetable.count(market)):
            gate = scenario.timetable.gate(market, index)
            if (status := status_of(gate, view)) == "announced":
                break
            found += [gate] * (status == "open")
    return sorted(found, key=lambda each: each.closes_us)


def public_event(scenario: Scenario, event: events.BusEvent) -> Event:
    status = _STATUS_AFTER.get(event.type)
    gate = scenario.timetable.find(str(event.data.get("auction")))
    return Event(
        id=event.id,
        type=event.type,
        time=scenario.calendar.local(event.market_us),
        data={key: value for key, value in event.data.items() if key in _PUBLIC},
        auction=auction_of(scenario, gate, status) if gate and status else None,
    )
