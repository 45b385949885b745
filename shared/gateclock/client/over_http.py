"""The client over HTTP."""

import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import UTC, date, datetime
from typing import TYPE_CHECKING, TypeVar

import httpx
from pydantic import BaseModel, TypeAdapter

from gateclock.client.base import Client
from gateclock.domain.bids import MOST_BIDS_A_REQUEST, Bid, Receipt
from gateclock.domain.errors import InputError, RunError
from gateclock.domain.retry import retry
from gateclock.live.messages import (
    Auction,
    Award,
    BookOrder,
    Event,
    MarketInfo,
    MarketPrice,
    OrderOutcome,
    OwnUnit,
    Price,
    StatementLine,
)

if TYPE_CHECKING:
    from gateclock.live.own_outlook import OwnOutlook

M = TypeVar("M", bound=BaseModel)

_TRY_AGAIN = (429, 502, 503, 504)
# The event stream sends a comment every two seconds, so this much silence is a dead connection.
_TIMEOUT_S = 5
# A larger batch is halved before it is sent. It is the limit of a server that has set none.
_MOST_BATCH_BYTES = 2 * 2**20


class Rejected(InputError):
    status = 0


class HttpClient(Client):
    """Every call is safe to repeat, so it is sent again after any failure of the network."""

    def __init__(self, address: str, token: str | None, patience_s: float) -> None:
        base, _, signed_in = address.partition("#token=")
        token = token or signed_in
        self._patience_s, self._has_batches = patience_s, True
        self._http = httpx.Client(
            base_url=base.rstrip("/").removesuffix("/trade") + "/api/v1",
            headers={"Authorization": f"Bearer {token}"} if token else {},
            timeout=_TIMEOUT_S,
        )

    def market(self) -> MarketInfo:
        return MarketInfo.model_validate_json(self._call("GET", "/market").content)

    def units(self) -> list[OwnUnit]:
        return self._list(OwnUnit, "/units")

    def auctions(self, day: date | None = None) -> list[Auction]:
        return self._list(Auction, "/auctions", day=day)

    def submit(self, bid: Bid) -> Receipt:
        body = bid.to_json(datetime.now(UTC))
        return Receipt.model_validate_json(self._call("POST", "/bids", body).content)

    def submit_many(self, bids: Sequence[Bid]) -> list[Receipt]:
        bids, receipts = list(bids), list[Receipt]()
        try:
            for at in range(0, len(bids), MOST_BIDS_A_REQUEST):
                for receipt in self._submit_batch(bids[at : at + MOST_BIDS_A_REQUEST]):
                    receipts.append(receipt)
        except InputError as error:
            sent = f"the first {len(receipts):,} bids were sent" if receipts else "no bid was sent"
            raise InputError(f"{error}; {sent}") from None
        return receipts

    def _submit_batch(self, bids: Sequence[Bid]) -> Iterator[Receipt]:
        if len(bids) == 1 or not self._has_batches:
            yield from map(self.submit, bids)
            return
        now = datetime.now(UTC)
        body = b"[%s]" % b",".join(bid.to_json(now) for bid in bids)
        if len(body) <= _MOST_BATCH_BYTES:
            try:
                answer = self._call("POST", "/bids/batch", body)
            except Rejected as refusal:
                if refusal.status not in (404, 405, 413):
                    raise
                # An older server lacks the route. A body that is too large may fit in halves.
                self._has_batches = refusal.status == 413
            else:
                yield from map(Receipt.model_validate, answer.json())
                return
        half = len(bids) // 2
        yield from self._submit_batch(bids[:half])
        yield from self._submit_batch(bids[half:])

    def outlook(self, auction: str, unit: str) -> "OwnOutlook":
        from gateclock.live.own_outlook import OwnOutlook

        answer = self._call("GET", "/outlook", auction=auction, unit=unit)
        return TypeAdapter(OwnOutlook).validate_json(answer.content)

    def done(self, auction: str) -> None:
        self._call("POST", "/done", auction=auction)

    def receipts(self, auction: str) -> list[Receipt]:
        return self._list(Receipt, "/receipts", auction=auction)

    def prices(self, day: date) -> list[Price]:
        return self._list(Price, "/prices", day=day)

    def market_prices(self, day: date) -> list[MarketPrice]:
        return self._list(MarketPrice, "/market_prices", day=day)

    def order_book(self, market: str, day: date) -> list[BookOrder]:
        return self._list(BookOrder, "/order_book", market=market, day=day)

    def awards(self, day: date) -> list[Award]:
        return self._list(Award, "/awards", day=day)

    def orders(self, day: date) -> list[OrderOutcome]:
        return self._list(OrderOutcome, "/orders", day=day)

    def statement(self, first: date | None = None, last: date | None = None) -> list[StatementLine]:
        return self._list(StatementLine, "/statement", first=first, last=last)

    def events(self, after: str | None = None) -> Iterator[Event]:
        return self._windows.hear(self._events(after), lambda: self.market().time)

    def _events(self, after: str | None) -> Iterator[Event]:
        heard = time.monotonic()
        while True:
            headers, refusal = {"Last-Event-ID": after} if after else {}, None
            with (
                suppress(httpx.TransportError),
                self._http.stream("GET", "/events?seconds=3600", headers=headers) as stream,
            ):
                if stream.is_error:
                    refusal = _error(stream)
                    if stream.status_code not in _TRY_AGAIN:
                        raise refusal
                for line in stream.iter_lines() if stream.is_success else ():
                    if line.startswith("data:"):
                        event = Event.model_validate_json(line.removeprefix("data:"))
                        after = event.id
                        yield event
                        if event.ends_run:
                            return
                    heard = time.monotonic()
            if time.monotonic() - heard >= self._patience_s:
                break
            time.sleep(0.2)
        if refusal:
            raise RunError(f"the market refuses a stream of its events ({refusal})")
        raise RunError(f"the market's events stopped for {self._patience_s:g} s")

    def close(self) -> None:
        self._http.close()

    def _list(self, kind: type[M], path: str, **query: object) -> list[M]:
        return [kind.model_validate(item) for item in self._call("GET", path, None, **query).json()]

    def _call(
        self, method: str, path: str, body: bytes | None = None, **query: object
    ) -> httpx.Response:
        given = {name: str(value) for name, value in query.items() if value is not None}
        headers = {"Content-Type": "application/json"} if body else {}

        def request() -> httpx.Response:
            answer = self._http.request(method, path, params=given, content=body, headers=headers)
            if answer.status_code in _TRY_AGAIN:
                raise httpx.TransportError(str(_error(answer)))
            if not answer.is_success:
                raise _error(answer)
            return answer

        try:
            return retry(request, (httpx.TransportError,), self._patience_s, pause_s=0.2)
        except httpx.TransportError as error:
            advice = (
                "; send the bid again with the same id to learn whether it is in" if body else ""
            )
            raise RunError(f"the market did not answer ({error}){advice}") from None


def _error(answer: httpx.Response) -> Exception:
    answer.read()
    try:
        detail = answer.json()["detail"]
    except (ValueError, LookupError, TypeError):
        detail = answer.reason_phrase
    message = f"HTTP {answer.status_code}: {detail}"
    if not answer.is_client_error:
        return RunError(message)
    rejected = Rejected(message)
    rejected.status = answer.status_code
    return rejected
