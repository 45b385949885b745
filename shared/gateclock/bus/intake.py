"""The way in for every bid: check it, pass it to the gate, and word the receipt."""

import time
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import cast

import redis

from gateclock.bus import gates
from gateclock.bus.connection import OUTAGES
from gateclock.bus.gates import Answer, Envelope
from gateclock.bus.run import Bus
from gateclock.domain.bid_rules import check_bids
from gateclock.domain.bids import Bid, Receipt, RefusalCause
from gateclock.domain.calendar import MARKETS, from_us
from gateclock.domain.errors import RunError
from gateclock.domain.scenario import Scenario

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
            receipts[position] = receipt(bus, auction, bid.unit, bid.id, answer)
    return [receipts[position] for position in range(len(bids))]


def seal(bus: Bus, auction: str, bids: Sequence[Bid]) -> list[Envelope]:
    """Check one auction's bids by the worker's own rules, stamp them and write them as JSON."""
    gate = bus.scenario.timetable.find(auction)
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
        answers += _insist(bus, auction, batch, time.monotonic() + patience_s)
    return answers


def _insist(bus: Bus, auction: str, batch: list[Envelope], deadline: float) -> list[Answer]:
    while True:
        try:
            try:
                return gates.pass_in(bus, auction, batch)
            except redis.OutOfMemoryError:
                return _unavailable(bus, auction, batch, "the market's Redis is out of memory")
            except redis.ReadOnlyError:
                return _unavailable(bus, auction, batch, "the market's Redis cannot write")
        except OUTAGES as error:
            if time.monotonic() >= deadline:
                raise RunError(
                    f"the market did not answer ({error}), so the bid may or may not be in; "
                    "send it again with the same id to find out"
                ) from error
            time.sleep(0.05)


def _unavailable(bus: Bus, auction: str, batch: list[Envelope], reason: str) -> list[Answer]:
    """Nothing was written now, but a bid that was sent before keeps its first receipt."""
    refusal = Answer(bus.view().market_us, "unavailable", reason, repeated=False)
    firsts = gates.first_answers(bus, auction, [(each.unit, each.id) for each in batch])
    return [first or refusal for first in firsts]


def receipt(bus: Bus, auction: str, unit: str, bid_id: str, answer: Answer) -> Receipt:
    refusal, reason = answer.refusal, answer.reason
    if refusal in ("late", "early", "unknown_auction"):
        refusal, reason = _why_shut(bus, auction, answer)
    elif refusal == "unavailable":
        reason += "; the bid was not taken, and may be sent again"
    return Receipt(
        id=bid_id,
        auction=auction,
        unit=unit,
        accepted=not refusal,
        received_at=from_us(answer.market_us),
        refusal=cast("RefusalCause | None", refusal or None),
        reason=reason or None,
        repeated=answer.repeated,
    )


def no_such_auction(scenario: Scenario, auction: str) -> str:
    day, cycle = (scenario.timetable.gate(market, 0).auction for market in MARKETS)
    return f"the run has no auction {auction!r}; its first is {day}, or in balancing {cycle}"


def _why_shut(bus: Bus, auction: str, answer: Answer) -> tuple[str, str]:
    scenario = bus.scenario
    if (gate := scenario.timetable.find(auction)) is None:
        return "unknown_auction", no_such_auction(scenario, auction)
    # The server knows only the gates of the present days; the timetable tells the others apart.
    if answer.refusal == "late" or answer.market_us >= gate.closes_us:
        return "late", f"the gate closed at {scenario.calendar.local(gate.closes_us).isoformat()}"
    return "early", f"the gate opens at {scenario.calendar.local(gate.opens_us).isoformat()}"
