"""The way in for every bid: check it, pass it to the gate, and word the receipt."""

from collections.abc import Sequence
from datetime import UTC, datetime
from functools import partial

import redis

from gateclock.bus import gates
from gateclock.bus.connection import OUTAGES
from gateclock.bus.gates import Envelope
from gateclock.bus.run import Bus
from gateclock.domain.bid_rules import check_bids
from gateclock.domain.bids import Answer, Bid, Receipt
from gateclock.domain.errors import RunError
from gateclock.domain.retry import retry
from gateclock.engine.receipts import receipt

# A script holds the whole server, the clock's closing of a gate included, so calls stay short.
_BIDS_A_CALL = 64
_BYTES_A_CALL = 256_000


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
        envelopes = seal(bus, auction, [bids[each] for each in positions])
        if sent_us:
            times = (sent_us[each] for each in positions)
            envelopes = [
                each._replace(market_us=at) for each, at in zip(envelopes, times, strict=True)
            ]
        answers = deliver(bus, auction, envelopes, patience_s)
        for position, answer in zip(positions, answers, strict=True):
            bid = bids[position]
            receipts[position] = receipt(bus.timetable, auction, bid.unit, bid.id, answer)
    return [receipts[position] for position in range(len(bids))]


def seal(bus: Bus, auction: str, bids: Sequence[Bid]) -> list[Envelope]:
    """Check one auction's bids by the worker's own rules, stamp them and write them as JSON."""
    gate = bus.timetable.find(auction)
    problems = check_bids(bus.scenario, gate, bids).problems if gate else {}
    stamp = {"sent_at": datetime.now(UTC)}
    stamped = (bid if bid.sent_at else bid.model_copy(update=stamp) for bid in bids)
    return [
        Envelope(bid.unit, bid.id, bid.to_json(), problems.get(position, ""))
        for position, bid in enumerate(stamped)
    ]


def deliver(
    bus: Bus, auction: str, envelopes: Sequence[Envelope], patience_s: float
) -> list[Answer]:
    answers: list[Answer] = []
    while len(answers) < len(envelopes):
        batch, size = [], 0
        for envelope in envelopes[len(answers) : len(answers) + _BIDS_A_CALL]:
            batch.append(envelope)
            if (size := size + len(envelope.body)) > _BYTES_A_CALL:
                break
        try:
            answers += retry(partial(_pass_in, bus, auction, batch), OUTAGES, patience_s)
        except OUTAGES as error:
            raise RunError(
                f"the market did not answer ({error}), so the bid may or may not be in; "
                "send it again with the same id to find out"
            ) from error
    return answers


def _pass_in(bus: Bus, auction: str, batch: list[Envelope]) -> list[Answer]:
    try:
        return gates.pass_in(bus, auction, batch)
    except redis.OutOfMemoryError:
        return _unavailable(bus, auction, batch, "the market's Redis is out of memory")
    except redis.ReadOnlyError:
        return _unavailable(bus, auction, batch, "the market's Redis cannot write")


def _unavailable(bus: Bus, auction: str, batch: list[Envelope], reason: str) -> list[Answer]:
    """Nothing was written now, but a bid that was sent before keeps its first receipt."""
    refusal = Answer(bus.view().market_us, "unavailable", reason, repeated=False)
    firsts = gates.first_answers(bus, auction, [(each.unit, each.id) for each in batch])
    return [first or refusal for first in firsts]
