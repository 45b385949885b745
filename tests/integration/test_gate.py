import json
import time
from datetime import UTC, datetime
from itertools import count, islice

import pytest

from gateclock import RunError
from gateclock.bus import gates, lifecycle
from gateclock.bus.events import events_after
from gateclock.bus.read_ahead import ReadAhead
from gateclock.client.over_redis import RedisClient
from gateclock.domain.bids import Bid
from gateclock.domain.calendar import to_us
from gateclock.domain.selection import select_bids
from intraday import IDA1
from stack import running_server, until

AUCTION = "da-2026-01-05"


def bid(price=10, **keys):
    return Bid(**{"auction": AUCTION, "unit": "plant", "sell": [(1, price, 5)]} | keys)


def move_to(bus, market_us):
    assert lifecycle.step(bus, bus.view().market_us, market_us, "")


def close(bus):
    gate = bus.timetable.find(AUCTION)
    move_to(bus, gate.closes_us)
    assert gates.close_gate(bus, gate)
    return gate


def test_a_microsecond_before_the_deadline_counts_and_the_deadline_does_not(new_run):
    bus = new_run()
    client, gate = RedisClient(bus), bus.timetable.find(AUCTION)
    move_to(bus, gate.closes_us - 1)
    assert not gates.close_gate(bus, gate)
    assert client.submit(bid(id="before")).accepted
    move_to(bus, gate.closes_us)
    late = client.submit(bid(id="after", sent_at=datetime(2020, 1, 1, tzinfo=UTC)))
    assert (late.accepted, late.refusal) == (False, "late")
    assert late.reason == "the gate closed at 2026-01-04T11:30:00+00:00"
    assert [each.id for each in gates.accepted(bus, AUCTION)] == ["before"]
    assert [each.id for each in gates.refused(bus, AUCTION)] == ["after"]


def test_a_paced_gate_closes_with_no_clock_service(new_run):
    bus = new_run(speed=1)
    client, gate = RedisClient(bus), bus.timetable.find(AUCTION)
    receipts = [client.submit(bid(id="first"))]
    lifecycle.set_speed(bus, 50_000)
    for number in count():
        receipts.append(client.submit(bid(id=str(number))))
        if not receipts[-1].accepted:
            break
    assert to_us(receipts[-2].received_at) < gate.closes_us <= to_us(receipts[-1].received_at)
    assert [each.id for each in gates.accepted(bus, AUCTION)] == [r.id for r in receipts[:-1]]


def test_a_clock_that_is_set_back_does_not_open_the_gate_again(new_run):
    bus = new_run()
    move_to(bus, close(bus).opens_us)
    assert RedisClient(bus).submit(bid()).refusal == "late"


def test_a_bid_sent_twice_counts_once_and_keeps_its_first_receipt(new_run):
    bus = new_run()
    client, old, new = RedisClient(bus), bid(10), bid(20)
    first, _, again = client.submit_many([old, new, old])
    gate = close(bus)
    assert again == client.submit(old) == first.model_copy(update={"repeated": True})
    assert bus.view().count("accepted") == 2
    assert select_bids(bus.scenario, gate, gates.accepted(bus, AUCTION)).book.price.tolist() == [
        2000
    ]


def test_a_server_out_of_memory_refuses_clearly_and_keeps_its_receipts(new_run):
    with running_server() as url:
        bus = new_run(url)
        client = RedisClient(bus)
        client.submit(bid(id="before"))
        bus.redis.config_set("maxmemory", 1)
        old, new = client.submit_many([bid(id="before"), bid(id="during")])
        assert (old.accepted, old.repeated, new.refusal) == (True, True, "unavailable")
        assert "out of memory" in new.reason
        assert lifecycle.out_of_memory(bus)
        bus.redis.config_set("maxmemory", 0)
        assert client.submit(bid(id="during")).accepted
        close(bus)
        assert [each.id for each in gates.accepted(bus, AUCTION)] == ["before", "during"]


def test_two_units_may_use_one_id(new_run):
    receipts = RedisClient(new_run()).submit_many([bid(id="1"), bid(id="1", unit="town")])
    assert [(each.accepted, each.repeated) for each in receipts] == [(True, False)] * 2


@pytest.mark.parametrize(
    ("keys", "refusal", "reason"),
    [
        ({"price": 2000}, "invalid", "above the cap"),
        ({"unit": "nhà máy {1} *"}, "invalid", "unknown unit 'nhà máy {1} *'"),
        ({"auction": "da-2026-01-06"}, "early", "opens at 2026-01-05T08:00"),
        ({"auction": "da-2026-01-13"}, "early", "opens at 2026-01-12T08:00"),
        ({"auction": "tomorrow"}, "unknown_auction", "its first is da-2026-01-05"),
    ],
)
def test_a_refusal_gives_its_reason(new_run, keys, refusal, reason):
    receipt = RedisClient(new_run(days=9)).submit(bid(**keys))
    assert (receipt.accepted, receipt.refusal) == (False, refusal)
    assert reason in receipt.reason


def test_a_gate_closes_once_and_what_is_added_later_is_not_read(new_run):
    bus = new_run()
    RedisClient(bus).submit_many([bid(id=str(number)) for number in range(1200)])
    assert not gates.close_gate(bus, close(bus))
    bus.redis.xadd(bus.key(f"bids:{AUCTION}"), {"unit": "plant", "bid": bid().to_json()})
    assert [each.id for each in gates.accepted(bus, AUCTION)] == [str(n) for n in range(1200)]
    assert [event.type for event in events_after(bus)].count("gate_closed") == 1


def test_the_scenario_goes_to_redis_with_its_defaults(new_run):
    bus = new_run()
    stored = json.loads(bus.redis.get(bus.key("scenario")))
    assert (stored["seed"], stored["units"]["town"]["weekend"]) == (1, 1)


def test_only_a_scenario_with_a_later_key_shuts_older_releases_out(new_run):
    plain, later = new_run(), new_run(markets={"ida1": IDA1})
    assert (plain.view().count("version"), later.view().count("version")) == (1, 2)
    assert b"markets" not in plain.redis.get(plain.key("scenario"))


def test_a_reader_of_events_is_told_of_those_that_were_trimmed(new_run):
    bus = new_run()
    for number in range(5):
        bus.call("emit", "note", f'{{"count": {number}}}')
    events, client = events_after(bus), RedisClient(bus)
    bus.redis.xtrim(bus.key("events"), 2, approximate=False)
    assert [event.type for event in islice(client.events(events[0].id), 2)] == ["gap", "note"]
    assert next(client.events(events[-2].id)).id == events[-1].id
    assert next(client.events()).id == events[-2].id


def test_a_worker_that_read_ahead_selects_what_a_cold_one_does(new_run):
    bus = new_run(speed=1)
    client, gate, warm = RedisClient(bus), bus.timetable.find(AUCTION), ReadAhead(bus)
    gates.open_gate(bus, gate)
    client.submit_many([bid(price) for price in range(150)] + [bid(7, unit="town")])
    assert [warm.read_some([gate.log]) for _ in range(2)] == [True, False]
    client.submit(bid(8, unit="town"))
    lifecycle.set_speed(bus, 10**7)
    until(lambda: gates.close_gate(bus, gate))
    ahead, cold = warm.select(gate), ReadAhead(bus).select(gate)
    assert ahead.intake == cold.intake
    assert ahead.book.price.tolist() == cold.book.price.tolist() == [14900, 800]


@pytest.mark.parametrize("reads_again", [False, True])
def test_a_worker_forgets_the_bids_that_its_server_has_lost(new_run, reads_again):
    bus = new_run(speed=1)
    client, gate, warm = RedisClient(bus), bus.timetable.find(AUCTION), ReadAhead(bus)
    gates.open_gate(bus, gate)
    client.submit(bid(1))
    stream = bus.key(f"bids:{AUCTION}")
    snapshot = {key: bus.redis.dump(key) for key in (stream, bus.key("state"))}
    client.submit(bid(2, unit="town"))
    warm.read_some([gate.log])
    [(lost_id, _)] = bus.redis.xrevrange(stream, count=1)
    for key, dumped in snapshot.items():
        bus.redis.restore(key, 0, dumped, replace=True)
    # No server starts again within the millisecond that an entry's id names.
    until(lambda: time.time() * 1000 > int(lost_id.split(b"-")[0]) + 1)
    client.submit(bid(3, unit="town"))
    if reads_again:
        warm.read_some([gate.log])
    lifecycle.set_speed(bus, 10**7)
    until(lambda: gates.close_gate(bus, gate))
    assert warm.select(gate).book.price.tolist() == [100, 300]


@pytest.mark.parametrize("lost", [f"bids:{AUCTION}", "sealed"])
def test_an_auction_that_lost_bids_after_its_closing_is_not_cleared(new_run, lost):
    bus = new_run()
    RedisClient(bus).submit(bid())
    gate = close(bus)
    bus.redis.delete(bus.key(lost))
    with pytest.raises(RunError, match="noeviction"):
        ReadAhead(bus).select(gate)
