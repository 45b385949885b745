"""Gates: announcing, opening and closing them, passing bids in, and reading what they hold."""

from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from typing import NamedTuple

from gateclock.bus.events import BusEvent
from gateclock.bus.logs import append
from gateclock.bus.run import Bus
from gateclock.domain.bids import Answer, Arrival
from gateclock.domain.errors import RunError
from gateclock.domain.gate import Gate

_NO_EVICTION = "it must never delete keys, so set maxmemory-policy noeviction"
_DAYS_AHEAD = 3
_ENTRIES_A_READ = 500
# In a paced run, a day can be recorded while a bidder still waits for a receipt that was lost.
_RECEIPTS_KEPT_S = 30


class Envelope(NamedTuple):
    """A bid as the gate script takes it. `market_us` counts only in lock-step."""

    unit: str
    id: str
    body: bytes
    problem: str = ""
    market_us: int | str = ""


def _answer(reply: bytes, *, repeated: bool = False) -> Answer:
    market_us, refusal, reason = reply.removeprefix(b"= ").decode().split(" ", 2)
    return Answer(int(market_us), refusal.strip("-"), reason, repeated or reply.startswith(b"="))


def announce(bus: Bus, first_day: int) -> None:
    """Store the times of the next days' gates, which then open and close without the clock."""
    times = {
        gate.auction: f"{gate.opens_us} {gate.closes_us} {gate.log} {gate.index}"
        for day in bus.scenario.calendar.days[first_day : first_day + _DAYS_AHEAD]
        for gate in bus.timetable.gates_of(day)
    }
    # A slow second clock must not bring back the gates of a day that is recorded and trimmed.
    bus.call("announce", first_day, *chain.from_iterable(times.items()))


def open_gate(bus: Bus, gate: Gate) -> None:
    if gate == bus.timetable.gates_of(gate.day)[0]:
        announce(bus, gate.day.index)
    data = {"auction": gate.auction, "market": gate.market, "closes_us": gate.closes_us}
    events = [BusEvent("gate_opened", data)]
    append(bus, f"opened:{gate.log}", gate.index, events=events, notify="participants")


def close_gate(bus: Bus, gate: Gate, *others: Gate) -> bool:
    """`others` have the same deadline, and would be late if each waited for a write to the disk."""
    names = [part for due in (gate, *others) for part in (due.log, str(due.index), due.auction)]
    return bool(bus.call("close", gate.closes_us, *names))


def pass_in(
    bus: Bus, auction: str, envelopes: Sequence[Envelope], meanwhile: Callable[[], object] = tuple
) -> list[Answer]:
    replies = bus.call_confirmed("submit", [auction, *chain.from_iterable(envelopes)], meanwhile)
    return [_answer(reply) for reply in replies]


def report_done(bus: Bus, gate: Gate, units: Sequence[str]) -> None:
    bus.call("done", gate.log, gate.index, *units)


def write_raw(bus: Bus, auction: str, fields: dict[bytes, bytes]) -> None:
    """Append past the gate, to test what the workers make of a malformed entry."""
    bus.redis.xadd(bus.key(f"bids:{auction}"), fields)


def first_answers(bus: Bus, auction: str, bids: Sequence[tuple[str, str]]) -> list[Answer | None]:
    """The answer that each (unit, id) has had, if any."""
    fields = [f"{bid_id} {unit}" for unit, bid_id in bids]
    replies = bus.redis.hmget(bus.key(f"receipts:{auction}"), fields)
    return [_answer(reply, repeated=True) if reply else None for reply in replies]


def accepted(bus: Bus, auction: str) -> list[Arrival]:
    """What a gate let in, in the order that counts. Nothing added after its closing is read."""
    reader = BidReader(bus, auction)
    reader.read_on(sealed_count(bus, auction))
    return in_order(bus, reader.arrivals)


def sealed_count(bus: Bus, auction: str, *, closed: bool = False) -> int:
    """How many bids a gate let in; while it is open, so far. Raises if the server has lost some."""
    with bus.redis.pipeline() as pipeline:
        sealed, stored = (
            pipeline.hget(bus.key("sealed"), auction).xlen(bus.key(f"bids:{auction}")).execute()
        )
    if sealed is None and closed:
        raise RunError(
            f"the Redis server has lost the count of the bids of {auction}; {_NO_EVICTION}"
        )
    if sealed is not None and stored < int(sealed):
        raise RunError(
            f"{auction} accepted {int(sealed):,} bids, and the Redis server has only {stored:,} of "
            f"them; {_NO_EVICTION}"
        )
    return int(stored if sealed is None else sealed)


class BidReader:
    """Reads the stream of a gate's accepted bids from where it left off."""

    def __init__(self, bus: Bus, auction: str) -> None:
        self._bus, self._key = bus, bus.key(f"bids:{auction}")
        self.arrivals: list[Arrival] = []
        self._last_id = b"0"

    def read_on(self, count: int) -> None:
        """Until `count` arrivals are here, or the stream ends.

        A server that starts from a snapshot has lost the end of what was read, and may have taken
        other bids since. The reader then starts anew.
        """
        after = self._last_id
        entries = list(_read(self._bus, self._key, count - len(self.arrivals), after))
        if self.arrivals and not self._bus.redis.xrange(self._key, after, after):
            self.arrivals, self._last_id = [], b"0"
            entries = list(_read(self._bus, self._key, count, self._last_id))
        for entry_id, arrival in entries:
            self.arrivals.append(arrival._replace(refusal="") if arrival.refusal else arrival)
            self._last_id = entry_id


def bid_counts(bus: Bus, gates: Sequence[Gate]) -> list[int]:
    with bus.redis.pipeline(transaction=False) as pipeline:
        for gate in gates:
            pipeline.xlen(bus.key(f"bids:{gate.auction}"))
        return list(pipeline.execute())


def refused(bus: Bus, auction: str) -> list[Arrival]:
    key = bus.key(f"refused:{auction}")
    return in_order(bus, [arrival for _, arrival in _read(bus, key, bus.redis.xlen(key), b"0")])


def in_order(bus: Bus, arrivals: list[Arrival]) -> list[Arrival]:
    """In lock-step a bid counts as sent at its stamp, whichever process was the quicker."""
    if bus.scenario.lock_step:
        return sorted(arrivals, key=lambda arrival: arrival.market_us or float("inf"))
    return arrivals


def drop(bus: Bus, gates: Sequence[Gate]) -> None:
    """Forget gates that are recorded."""
    auctions = [gate.auction for gate in gates]
    kinds, kept_s = ("bids", "refused"), 0 if bus.scenario.lock_step else _RECEIPTS_KEPT_S
    with bus.redis.pipeline() as pipeline:
        pipeline.hdel(bus.key("gates"), *auctions)
        pipeline.hdel(bus.key("sealed"), *auctions)
        pipeline.unlink(*(bus.key(f"{kind}:{auction}") for auction in auctions for kind in kinds))
        for auction in auctions:
            pipeline.expire(bus.key(f"receipts:{auction}"), kept_s)
        pipeline.execute()


def _read(bus: Bus, key: str, count: int, after: bytes) -> Iterator[tuple[bytes, Arrival]]:
    while count > 0:
        entries = bus.redis.xrange(key, b"(" + after, count=min(count, _ENTRIES_A_READ))
        if not entries:
            return
        yield from ((entry_id, _arrival(fields)) for entry_id, fields in entries)
        after, count = entries[-1][0], count - len(entries)


def _arrival(fields: dict[bytes, bytes]) -> Arrival:
    """Reads any entry, however malformed: the auction then refuses it, and goes on."""
    get = fields.get
    return Arrival(
        get(b"unit", b"").decode(errors="replace"),
        get(b"id", b"").decode(errors="replace"),
        _instant(get(b"market_us", b"")),
        _instant(get(b"wall_us", b"")),
        get(b"bid", b""),
        get(b"refusal", b"").decode(errors="replace"),
        get(b"reason", b"").decode(errors="replace"),
    )


def _instant(digits: bytes) -> int:
    return int(digits) if digits.isdigit() and len(digits) <= 16 else 0
