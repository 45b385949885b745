"""The routes for bids. Two take the bare request, as dependencies cost more than a bid."""

from collections.abc import Sequence
from math import ceil
from typing import Annotated, Any, TypeVar

from fastapi import APIRouter, HTTPException, Request, Response
from pydantic import Field, TypeAdapter, ValidationError

from gateclock.client.over_redis import RedisClient
from gateclock.domain.bids import MOST_BIDS_A_REQUEST, Bid, Receipt, first_error
from gateclock_services.web.context import AppState, SharedState, Trader, state_of, trader_of

T = TypeVar("T")

router = APIRouter(prefix="/api/v1", tags=["participants"])

# Towards its token's rate, a batch counts as one request for so many bids.
_BIDS_A_REQUEST = 100
_ONE, _RECEIPTS = TypeAdapter(Bid), TypeAdapter(Sequence[Receipt])
_MANY = TypeAdapter[list[Bid]](
    Annotated[list[Bid], Field(max_length=MOST_BIDS_A_REQUEST, fail_fast=True)]
)
_BID = {"$ref": "#/components/schemas/Bid"}


def _contract(body: dict[str, Any]) -> dict[str, Any]:
    content = {"application/json": {"schema": body}}
    return {"requestBody": {"required": True, "content": content}, "security": [{"HTTPBearer": []}]}


@router.post("/bids", response_model=Receipt, openapi_extra=_contract(_BID))
async def submit(request: Request) -> Response:
    """Send a bid. In an auction it replaces the unit's earlier one. In continuous trading every
    bid counts, and adds its orders. The gate's answer is a receipt with status 200, also when it
    refuses: look at `accepted`."""
    app_state = state_of(request)
    client = await trader_of(request)
    bid = _parsed(_ONE, await request.body(), "a bid")
    [receipt] = await _to_gate(app_state, client, [bid])
    return Response(receipt.model_dump_json(), media_type="application/json")


@router.post(
    "/bids/batch",
    response_model=list[Receipt],
    openapi_extra=_contract({"type": "array", "items": _BID, "maxItems": MOST_BIDS_A_REQUEST}),
)
async def submit_many(request: Request) -> Response:
    """Send a list of bids, for any of your units and auctions. The answer has their receipts in
    the same order. If one is malformed or not yours, none is sent."""
    app_state = state_of(request)
    client = await trader_of(request)
    bids = _parsed(
        _MANY, await request.body(), f"a list of up to {MOST_BIDS_A_REQUEST:,} valid bids"
    )
    app_state.rate.charge(str(client.participant), max(0, ceil(len(bids) / _BIDS_A_REQUEST) - 1))
    receipts = await _to_gate(app_state, client, bids)
    return Response(_RECEIPTS.dump_json(receipts), media_type="application/json")


@router.delete("/bids")
async def withdraw(
    app_state: SharedState, client: Trader, auction: str, unit: str, id: str | None = None
) -> Receipt:
    """Take a unit's bid back. An `id` makes the request safe to repeat."""
    keys = {"auction": auction, "unit": unit, "withdraw": True} | ({"id": id} if id else {})
    try:
        bid = Bid.model_validate(keys)
    except ValidationError as error:
        raise HTTPException(422, first_error(error)) from None
    return (await _to_gate(app_state, client, [bid]))[0]


def _parsed(kind: TypeAdapter[T], body: bytes, what: str) -> T:
    """By the workers' own parser."""
    try:
        return kind.validate_json(body)
    except ValidationError as error:
        raise HTTPException(422, f"not {what}: {first_error(error)}") from None


async def _to_gate(app_state: AppState, client: RedisClient, bids: list[Bid]) -> Sequence[Receipt]:
    client.require_own(bids)
    return await app_state.gate(bids)
