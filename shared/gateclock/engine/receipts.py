"""Words a gate's answer as a receipt."""

from typing import cast

from gateclock.domain.bids import Answer, Receipt, RefusalCause
from gateclock.domain.calendar import from_us
from gateclock.engine.timetable import Timetable


def receipt(timetable: Timetable, auction: str, unit: str, bid_id: str, answer: Answer) -> Receipt:
    refusal, reason = answer.refusal, answer.reason
    if refusal in ("late", "early", "unknown_auction"):
        refusal, reason = _why_shut(timetable, auction, answer)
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


def no_such_auction(timetable: Timetable, auction: str) -> str:
    gates = timetable.next_gates(lambda _: 0)
    first, *others = (gate for gate in gates if gate.log in timetable.markets)
    more = "".join(f", or in {gate.market} {gate.auction}" for gate in others)
    return f"the run has no auction {auction!r}; its first is {first.auction}{more}"


def _why_shut(timetable: Timetable, auction: str, answer: Answer) -> tuple[str, str]:
    if (gate := timetable.find(auction)) is None:
        return "unknown_auction", no_such_auction(timetable, auction)
    local = timetable.scenario.calendar.local
    # The server knows only the gates of the present days; the timetable tells the others apart.
    if answer.refusal == "late" or answer.market_us >= gate.closes_us:
        return "late", f"the gate closed at {local(gate.closes_us).isoformat()}"
    return "early", f"the gate opens at {local(gate.opens_us).isoformat()}"
