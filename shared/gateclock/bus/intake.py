"""The way in for every bid: check it, pass it to the gate, and word the receipt."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import UTC, datetime
from functools import cache, partial
from typing import TypeVar

import redis

from gateclock.bus import gates
from gateclock.bus.connection import OUTAGES, PassingError
from gateclock.bus.gates import Envelope
from gateclock.bus.run import Bus
from gateclock.domain.bid_rules import check_bids
from gateclock.domain.bids import Answer, Bid, Receipt
from gateclock.domain.errors import RunError
from gateclock.domain.retry import retry
from gateclock.engine.receipts import receipt

T = TypeVar("T")

# A script holds the whole server, the clock's closing of a gate included, so calls stay short.
_BIDS_A_CALL = 64
_BYTES_A_CALL = 256_000
_BYTES_A_STEP = 16


def submit(
    bus: Bus, bids: Sequence[Bid], patience_s: float, sent_us: Sequence[int] = ()
) -> list[Receipt]:
    """Send bids, in order for each auction, and try again through an outage.

    `sent_us` are the market times of sending, which count only in lock-step.
    """
    by_auction: dict[str, list[int]] = {}
    for position, bid in enumerate(bids):
        by_auction.setdefault(bid.auction, []).append(position)
    receipts: dict[int, Receipt] = {}
    for auction, positions in by_auction.items():
        for_auction = [bids[position] for position in positions]
        times = [sent_us[position] for position in positions] if sent_us else ()
        receipts |= zip(
            positions, _submit_to(bus, auction, for_auction, patience_s, times), strict=True
        )
    return [receipts[position] for position in range(len(bids))]


def _submit_to(
    bus: Bus, auction: str, bids: Sequence[Bid], patience_s: float, sent_us: Sequence[int]
) -> list[Receipt]:
    receipts: list[Receipt] = []

    def add_receipts(answers: list[Answer]) -> None:
        for position in range(len(receipts), len(answers)):
            bid = bids[position]
            receipts.append(receipt(bus.timetable, auction, bid.unit, bid.id, answers[position]))

    add_receipts(
        deliver(bus, auction, _sealed(bus, auction, bids, sent_us), patience_s, add_receipts)
    )
    return receipts


def _sealed(
    bus: Bus, auction: str, bids: Sequence[Bid], sent_us: Sequence[int]
) -> Iterator[Envelope]:
    """About a call's worth at a time, so that one can be on its way while the next is checked."""
    times = iter(sent_us)
    for part in _batches(bids, lambda bid: _BYTES_A_STEP * (len(bid.sell) + len(bid.buy))):
        for envelope in seal(bus, auction, part):
            yield envelope._replace(market_us=next(times)) if sent_us else envelope


def seal(bus: Bus, auction: str, bids: Sequence[Bid]) -> list[Envelope]:
    """Check one auction's bids by the worker's own rules, stamp them and write them as JSON."""
    gate = bus.timetable.find(auction)
    problems = check_bids(bus.scenario, gate, bids).problems if gate else {}
    now = datetime.now(UTC)
    return [
        Envelope(bid.unit, bid.id, bid.to_json(now), problems.get(position, ""))
        for position, bid in enumerate(bids)
    ]


def deliver(
    bus: Bus,
    auction: str,
    envelopes: Iterable[Envelope],
    patience_s: float,
    take: Callable[[list[Answer]], object] = len,
) -> list[Answer]:
    """While the server stores a batch, `take` gets the answers so far, and the next is made."""
    answers: list[Answer] = []
    batches = _batches(envelopes, lambda envelope: len(envelope.body))

    def prepare() -> list[Envelope] | None:
        take(answers)
        return next(batches, None)

    batch = prepare()
    while batch:
        following = cache(prepare)  # Once, however often this batch has to be sent.
        try:
            answers += _pass_in(bus, auction, batch, following, patience_s)
        except OUTAGES as error:
            raise RunError(
                f"the market did not answer ({error}), so the bid may or may not be in; "
                "send it again with the same id to find out"
            ) from error
        batch = following()
    return answers


def _batches(items: Iterable[T], bytes_of: Callable[[T], int]) -> Iterator[list[T]]:
    batch, size = [], 0
    for item in items:
        batch.append(item)
        size += bytes_of(item)
        if len(batch) == _BIDS_A_CALL or size > _BYTES_A_CALL:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch


def _pass_in(
    bus: Bus,
    auction: str,
    batch: list[Envelope],
    meanwhile: Callable[[], object],
    patience_s: float,
) -> list[Answer]:
    in_doubt = False

    def once() -> list[Answer]:
        nonlocal in_doubt
        try:
            return gates.pass_in(bus, auction, batch, meanwhile)
        except redis.OutOfMemoryError:
            return refuse("the market's Redis is out of memory")
        except PassingError as error:
            if "NOREPLICAS" in str(error) and (reason := bus.view().fields.get("halt")):
                return refuse(reason)
            raise
        except OUTAGES:
            in_doubt = True
            raise

    def refuse(reason: str) -> list[Answer]:
        """Nothing was written now, but a bid that was sent before keeps its first receipt."""
        refusal = Answer(bus.view().market_us, "unavailable", reason, repeated=False)
        read = partial(gates.first_answers, bus, auction, [(bid.unit, bid.id) for bid in batch])
        firsts = bus.confirmed(read) if in_doubt or any(read()) else [None] * len(batch)
        return [first or refusal for first in firsts]

    try:
        return retry(once, OUTAGES, patience_s)
    except PassingError:
        return refuse("the market's Redis cannot write")
