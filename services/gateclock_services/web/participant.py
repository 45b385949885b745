"""What the Trade view shows a participant of its own: its bid, how that did, and its profit."""

from contextlib import suppress
from datetime import date
from typing import Any

from fastapi import APIRouter, Response

from gateclock.bidders.offers import fit_steps
from gateclock.bidders.steps import Steps
from gateclock.bus import incidents
from gateclock.domain.bids import Bid
from gateclock.domain.errors import InputError
from gateclock.domain.gate import Gate
from gateclock.domain.logs import DAY_AHEAD
from gateclock.domain.results import DayAheadResult
from gateclock.domain.selection import select_bids
from gateclock.reports.verdicts import verdicts
from gateclock_services.web.context import AppState, Holder, SharedState, Trader
from gateclock_services.web.snapshots import as_json, cleared, dump, recent_view

router = APIRouter(prefix="/room")


@router.get("/bid_form")
def bid_form(app_state: SharedState, client: Trader, auction: str, unit: str) -> Response:
    """A unit's outlook, its costs as a bid, and the bid that the gate has. Any may be missing."""
    member, gate = client.member(unit), client.gate(auction)
    found: dict[str, Any] = {"bid": _bid_in(app_state, gate, unit)}
    world = app_state.timetable.world
    if world.bands.stated[member.number]:
        prices = world.full_curves(gate.day).price[:, world.bands.unit == member.number]
        found["own_prices"] = [prices.min().item(), prices.max().item()]
    if gate.rules.takes_costs and member.unit.commits:
        dearest = member.unit.start_cost_after(float("inf"))
        found["fixed_costs"] = {
            "start_cost": dearest,
            "no_load_cost": member.unit.no_load_cost or 0,
        }
    with suppress(InputError):
        found["outlook"] = outlook = app_state.outlooks.of(member, gate)
        costs = fit_steps(
            app_state.scenario.prices_of(gate.product), gate.rules, Steps(outlook.sell, outlook.buy)
        )
        found["costs"] = costs._asdict()
    return as_json(dump(found))


def _bid_in(app_state: AppState, gate: Gate, unit: str) -> Bid | None:
    if gate.rules.continuous:
        return None
    arrivals = app_state.history.arrivals(gate, app_state.bus.view())
    unit_arrivals = [
        arrival for arrival in arrivals if arrival.unit == unit and not arrival.refusal
    ]
    used = select_bids(app_state.scenario, gate, unit_arrivals).intake.used
    return Bid.model_validate_json(unit_arrivals[used[0]].body) if used else None


@router.get("/verdicts")
def day_ahead_verdicts(app_state: SharedState, client: Trader, day: date) -> Response:
    """For each of the participant's external units, how each band did in a day-ahead auction."""
    scenario, gate = app_state.scenario, app_state.timetable.gate(DAY_AHEAD, client.day(day).index)
    book, result = cleared(app_state, gate)
    assert isinstance(result, DayAheadResult)
    out = incidents.read(app_state.bus).out_by_period(scenario.calendar, gate)
    arrivals = app_state.history.arrivals(gate, app_state.bus.view())
    units = [unit.name for unit in client.units() if unit.external]
    unit_arrivals = [arrival for arrival in arrivals if arrival.unit in units]
    steps, intake, *_ = select_bids(scenario, gate, unit_arrivals)
    orders = client.orders(day)

    def of_unit(name: str) -> dict[str, Any]:
        member, is_out = scenario.members[name], [name in names for names in out]
        bands = [
            band._asdict() for band in verdicts(scenario, member, (steps, book), result, is_out)
        ]
        return {
            "unit": name,
            "standing": name in intake.standing,
            "bands": bands,
            "orders": [order for order in orders if order.unit == name],
        }

    periods = list(gate.periods)
    return as_json(
        dump({"auction": gate.auction, "periods": periods, "units": list(map(of_unit, units))})
    )


@router.get("/profit")
def profit(app_state: SharedState, _: Trader, holder: Holder) -> Response:
    """By day, with its causes and the running total."""
    return as_json(dump(app_state.profits.causes(recent_view(app_state), holder)))
