import pytest

from gateclock.bus import gates, lifecycle, logs, step_results
from gateclock.bus.events import events_after
from gateclock.bus.jobs import Dispatcher
from gateclock.bus.performing import perform_step
from gateclock.bus.queues import queue_of
from gateclock.bus.stored import to_stored
from gateclock.client.over_redis import RedisClient
from gateclock.domain.bids import Bid
from gateclock.domain.errors import RunError
from gateclock.domain.journal import one_by_one
from gateclock.engine.perform import Engine
from markets import day_records
from stack import started, until


def worker(bus, service):
    return started("service", service, "--redis", bus.url, "--run", bus.run)


def ready_to_settle(bus):
    [record] = day_records(bus.scenario)
    for log in ("day_ahead", "balancing", "telemetry", "readings"):
        for index, item in enumerate(record.results[log]):
            logs.append(bus, log, index, to_stored(bus.scenario, item))
    return record.results["settlement"]


def posted(bus, cycles):
    return [one_by_one(bus.scenario.fleet, settled.posted) for settled in cycles]


def events(bus, kind):
    return [event.data for event in events_after(bus) if event.type == kind]


def test_a_job_run_twice_posts_once(new_run):
    bus = new_run(cycles=2)
    entries, queue = ready_to_settle(bus), queue_of(bus, "settlement")
    for attempt, index in enumerate([0, 0, 1, 0, 1], 1):
        last = queue.enqueue_call("gateclock.bus.jobs.perform", args=(index, attempt))
    with worker(bus, "settlement"):
        until(lambda: not queue.connection.exists(last.key))
    perform_step(bus, Engine(bus.timetable), bus.timetable.step("settlement", 0))
    assert posted(bus, step_results.read_many(bus, "settlement", [0, 1])) == posted(bus, entries)
    assert [event["period"] for event in events(bus, "settled")] == [1, 2]


def test_posting_again_changes_nothing_and_other_amounts_are_an_error(new_run):
    bus = new_run(cycles=2)
    first, second = ready_to_settle(bus)
    step = bus.timetable.step("settlement", 0)
    step_results.publish(bus, step, first)
    step_results.publish(bus, step, first)
    with pytest.raises(RunError, match="other amounts"):
        step_results.publish(bus, step, second)
    assert posted(bus, step_results.read_many(bus, "settlement", [0])) == posted(bus, [first])
    logs.trim(bus, "log:settlement", before=1)
    assert logs.append(bus, "settlement", 0, b"[]") == "behind"
    assert len(events(bus, "settled")) == bus.view().head("settlement") == 1


def test_a_malformed_entry_is_refused_and_the_auction_goes_on(new_run):
    bus = new_run(cycles=1)
    gate, client = bus.timetable.gate("day_ahead", 0), RedisClient(bus)
    client.submit(Bid(auction=gate.auction, unit="plant", sell=[(1, 40, 9)]))
    client.submit(Bid(auction=gate.auction, unit="town", buy=[(1, 90, 5)]))
    for junk in ({"unit": "plant", "bid": "{"}, {b"\xff": b"\xfe", "market_us": "x"}):
        bus.redis.xadd(bus.key(f"bids:{gate.auction}"), junk)
    lifecycle.step(bus, gate.opens_us, gate.closes_us, "")
    gates.close_gate(bus, gate)
    Dispatcher(bus, "day_ahead").offer(bus.view())
    with worker(bus, "day-ahead"):
        until(lambda: bus.view().head("day_ahead"))
    assert step_results.read(bus, "day_ahead", 0).schedules[0].sell_kw.tolist() == [5000, 0]
    assert [event["position"] for event in events(bus, "bid_malformed")] == [2, 3]


def test_a_job_that_waits_for_a_worker_is_enqueued_once(new_run):
    bus = new_run()
    clocks = [Dispatcher(bus, "balancing") for _ in range(2)]
    clocks[0].offer(bus.view())
    lease_us = int(bus.view().job("balancing")["lease_us"])
    until(lambda: bus.view().wall_us > lease_us)
    for clock in clocks:
        clock.offer(bus.view())
    assert queue_of(bus, "balancing").count == 1


def test_a_job_that_keeps_failing_fails_the_run_with_its_cause(new_run):
    bus = new_run()
    clock = Dispatcher(bus, "settlement")
    with worker(bus, "settlement") as process:
        until(lambda: clock.offer(view := bus.view()) or view.status == "failed")
        assert process.wait(30) == 1
    assert "tried 3 times: Trimmed: item 0 of the day_ahead log" in bus.view().fields["cause"]
    assert [event["count"] for event in events(bus, "job_failed")] == [1, 2, 3]
