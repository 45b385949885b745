"""The operator's routes."""

from collections import Counter
from datetime import date
from decimal import Decimal
from functools import lru_cache
from typing import Annotated, Literal

import pyarrow as pa
from fastapi import APIRouter, Depends, HTTPException, Query
from pydantic import BaseModel

from gateclock.bus import incidents, lifecycle, rounds, tokens
from gateclock.domain.calendar import Day
from gateclock.domain.errors import suggest
from gateclock.domain.logs import DAY_AHEAD
from gateclock.domain.scenario import MAX_SPEED
from gateclock.live.feed import outage_of
from gateclock.live.messages import ForcedOutage, MarketInfo, StatementLine
from gateclock_services.web.context import CONFIRMED, AppState, SharedState, require_operator

router = APIRouter(
    prefix="/api/v1", tags=["operator"], dependencies=[Depends(require_operator), CONFIRMED]
)


class Token(BaseModel):
    participant: str
    token: str


class Balance(BaseModel):
    """What an account has received under one kind."""

    account: str
    kind: str
    amount: Decimal


@router.post("/clock/speed")
def set_speed(
    app_state: SharedState, speed: Annotated[float, Query(ge=1, le=MAX_SPEED)]
) -> MarketInfo:
    """Set the market seconds per second. Deadlines follow market time."""
    return _after(app_state, lifecycle.set_speed(app_state.bus, speed))


@router.post("/clock/next")
def next_round(app_state: SharedState, auction: str | None = None) -> MarketInfo:
    """Close this round, play on, and pause when the next round's gate has opened. With `auction`,
    only if that is the open round's, which makes the request safe to repeat."""
    rounds.play_on(app_state.bus, auction)
    return app_state.everyone.market()


@router.post("/outages")
def force_outage(
    app_state: SharedState, unit: str, hours: Annotated[float, Query(gt=0, le=100_000)]
) -> ForcedOutage:
    """Put a unit out from the next cycle. It delivers nothing, and a day-ahead auction that has
    not closed takes nothing from it."""
    scenario = app_state.scenario
    if unit not in scenario.units:
        raise HTTPException(404, f"unknown unit {unit!r}; {suggest(unit, scenario.units)}")
    return outage_of(scenario, incidents.force_outage(app_state.bus, unit, hours))


@router.post("/clock/{action}")
def steer(app_state: SharedState, action: Literal["pause", "resume"]) -> MarketInfo:
    """Stop market time, or let it go on. Open gates stay open during a pause."""
    return _after(app_state, lifecycle.steer(app_state.bus, action))


def _after(app_state: AppState, moved: bool) -> MarketInfo:
    market = app_state.everyone.market()
    if not moved:
        raise HTTPException(409, f"the run is {market.status}")
    return market


@router.post("/tokens")
def issue_token(app_state: SharedState, participant: str) -> Token:
    """A new token for a participant, which ends their earlier one."""
    app_state.client(participant)
    return Token(participant=participant, token=tokens.issue(app_state.bus, participant))


@router.get("/participants")
def participants(app_state: SharedState) -> list[str]:
    """The participants that have an external unit."""
    return app_state.scenario.outsiders


@router.get("/ledger")
def balances(app_state: SharedState) -> list[Balance]:
    """The ledger so far, by account and kind."""
    view, totals = app_state.bus.view(), Counter[tuple[str, str]]()
    for day in app_state.scenario.calendar.days[: view.head(DAY_AHEAD)]:
        if day.index < view.head("recorded"):
            totals.update(_recorded_sums(app_state, day))
        else:
            totals.update(_sums(app_state.history.table("ledger", day, view)))
    return [
        Balance(
            account=account, kind=kind, amount=Decimal(minor).scaleb(-app_state.scenario.decimals)
        )
        for (account, kind), minor in sorted(totals.items())
    ]


@lru_cache(maxsize=400)
def _recorded_sums(app_state: AppState, day: Day) -> dict[tuple[str, str], int]:
    return _sums(app_state.history.table("ledger", day, app_state.bus.view()))


def _sums(ledger: pa.Table) -> dict[tuple[str, str], int]:
    sums = ledger.group_by(["account", "kind"], use_threads=False).aggregate(
        [("amount_minor", "sum")]
    )
    return {(row["account"], row["kind"]): row["amount_minor_sum"] for row in sums.to_pylist()}


@router.get("/ledger/postings")
def postings(
    app_state: SharedState,
    day: date,
    account: str | None = None,
    kind: str | None = None,
    entry: str | None = None,
) -> list[StatementLine]:
    """A day's postings, narrowed to an account, a kind or one entry."""
    wanted = {"account": account, "kind": kind, "entry": entry}
    return app_state.everyone.lines(
        day, day, {key: value for key, value in wanted.items() if value}
    )
