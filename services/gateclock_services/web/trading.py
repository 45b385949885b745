"""The participants' routes."""

from datetime import date
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Header, Query
from fastapi.responses import StreamingResponse
from pydantic import BaseModel

from gateclock.bus.events import event_number
from gateclock.domain.bids import Receipt
from gateclock.live import profit
from gateclock.live.feed import hidden_markets
from gateclock.live.messages import (
    EVENT_ID,
    Auction,
    Award,
    BookOrder,
    MarketInfo,
    MarketPrice,
    OrderOutcome,
    OwnUnit,
    Price,
    Standing,
    StatementLine,
)
from gateclock.live.own_outlook import OwnOutlook
from gateclock_services.web.context import (
    CONFIRMED,
    Holder,
    Reader,
    SharedState,
    Trader,
    Viewer,
    require_standings,
)

router = APIRouter(prefix="/api/v1", tags=["participants"])

_TOKEN_OPTIONAL: dict[str, Any] = {"security": [{}]}
_EVENT = {"$ref": "#/components/schemas/Event"}


class Me(BaseModel):
    """`participant` is null for the operator."""

    participant: str | None


@router.get("/market")
def market(app_state: SharedState) -> MarketInfo:
    """The market time, and the rules for bids."""
    return app_state.everyone.market()


@router.get("/auctions", openapi_extra=_TOKEN_OPTIONAL)
def auctions(app_state: SharedState, viewer: Viewer, day: date | None = None) -> list[Auction]:
    """The auctions that are open now, or all of a delivery day. With a participant's token, only
    in the markets that its units trade in."""
    return app_state.client(viewer).auctions(day)


@router.get("/prices")
def prices(app_state: SharedState, day: date) -> list[Price]:
    """A day's day-ahead and balancing prices; none until its auction is cleared."""
    return app_state.everyone.prices(day)


@router.get("/market_prices")
def market_prices(app_state: SharedState, day: date) -> list[MarketPrice]:
    """A day's prices in the markets under the scenario's `markets`, as each is cleared."""
    return app_state.everyone.market_prices(day)


@router.get(
    "/events",
    openapi_extra=_TOKEN_OPTIONAL,
    response_class=StreamingResponse,
    responses={200: {"content": {"text/event-stream": {"schema": _EVENT}}}},
)
async def events(
    app_state: SharedState,
    viewer: Viewer,
    last_event_id: Annotated[str | None, Header(pattern=EVENT_ID)] = None,
    after: Annotated[str, Query(pattern=EVENT_ID)] = "0",
    seconds: Annotated[float, Query(ge=0, le=3600)] = 60,
) -> StreamingResponse:
    """Server-sent events, from the oldest kept or after an id. Each `data:` line is an event. The
    stream ends after `seconds`, 60 unless given; connect again with `Last-Event-ID` to go on."""
    hidden = hidden_markets(app_state.scenario, viewer)
    stream = app_state.broadcaster.listen(event_number(last_event_id or after), seconds, hidden)
    # Without this, nginx keeps the events until its buffer is full.
    unbuffered = {"X-Accel-Buffering": "no"}
    return StreamingResponse(stream, media_type="text/event-stream", headers=unbuffered)


@router.get(
    "/standings",
    openapi_extra=_TOKEN_OPTIONAL,
    dependencies=[Depends(require_standings), CONFIRMED],
)
def standings(app_state: SharedState) -> list[Standing]:
    """The teams by profit, best first. Public in a run with rounds, and else the operator's."""
    return profit.standings(app_state.scenario, app_state.profits.at(app_state.bus.view()))


@router.get("/me")
def me(app_state: SharedState, holder: Holder) -> Me:
    """Whose token this is."""
    app_state.joined.add(holder)
    return Me(participant=holder or None)


@router.get("/units")
def units(client: Reader) -> list[OwnUnit]:
    """Your units."""
    return client.units()


@router.get("/outlook")
def outlook(client: Trader, auction: str, unit: str) -> OwnOutlook:
    """Your unit's costs, forecast, charge and position, as they were when the gate opened."""
    return client.outlook(auction, unit)


@router.post("/done", status_code=204)
def done(client: Trader, auction: str) -> None:
    """Let a lock-step clock pass this gate, and the earlier ones of its market."""
    client.done(auction)


@router.get("/receipts")
def receipts(client: Trader, auction: str) -> list[Receipt]:
    """The receipts of your bids for an auction."""
    return client.receipts(auction)


@router.get("/awards")
def awards(client: Reader, day: date) -> list[Award]:
    """Your awards in all markets for a day, balancing activations among them."""
    return client.awards(day)


@router.get("/order_book")
def order_book(client: Reader, market: str, day: date) -> list[BookOrder]:
    """A continuous market's resting orders as its last window ended. Only yours have a name."""
    return client.order_book(market, day)


@router.get("/orders")
def orders(client: Reader, day: date) -> list[OrderOutcome]:
    """What became of your block and complex orders for a day. The operator sees all."""
    return client.orders(day)


@router.get("/statement")
def statement(
    client: Reader, first: date | None = None, last: date | None = None
) -> list[StatementLine]:
    """Your postings so far. The operator may name any `participant`."""
    return client.statement(first, last)
