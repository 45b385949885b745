"""What waits for a replica, and what a process makes of another server."""

import shutil
import subprocess
from contextlib import ExitStack, closing, contextmanager
from datetime import date
from threading import Thread
from types import SimpleNamespace

import psutil
import pytest
import redis

from gateclock.bus import children, gates, incident_log, intake, lifecycle
from gateclock.bus.connection import reach
from gateclock.bus.replicas import NotReplicated
from gateclock.bus.run import Bus
from gateclock.bus.server_check import check_server
from gateclock.client.over_redis import RedisClient
from gateclock.domain.bids import Bid
from gateclock.domain.errors import InputError, RunError
from gateclock_tools.cli.replication import replication_of
from gateclock_tools.launcher.reached import keep_reached, recall_reached
from markets import SMALL
from stack import free_port, lacking, running_server, server_program, until

UNITS = SMALL["units"] | {
    name: {"zone": "z", "external": True, "participant": name[0]} for name in ("a1", "a2", "b1")
}


def bid(unit="a1", **keys):
    return Bid(auction="da-2026-01-05", unit=unit, sell=[(1, 1, 1)], **keys)


class Pair:
    """A primary and its replica, behind an address that can move."""

    def __init__(self, folder, stack, **replica_options):
        self._link, self._old = folder / "moving", stack.enter_context(ExitStack())
        self.port, self.url = free_port(), f"unix://{self._link}"
        flags = ("--bind", "127.0.0.1", "--port", self.port, "--repl-diskless-sync-delay", 0)
        first = self._old.enter_context(running_server(*flags))
        following = ("--replicaof", "127.0.0.1", self.port)
        self._second = stack.enter_context(running_server(*following, **replica_options))
        self.replica = stack.enter_context(redis.Redis.from_url(self._second))
        self._link.symlink_to(first.removeprefix("unix://"))
        with redis.Redis.from_url(first) as primary:
            until(lambda: primary.publish("any", "") == 0 and primary.wait(1, 100))

    def promote(self):
        self.replica.replicaof("NO", "ONE")

    def move(self):
        self._link.unlink()
        self._link.symlink_to(self._second.removeprefix("unix://"))
        self._old.close()

    @contextmanager
    def replica_frozen(self):
        (process := psutil.Process(self.replica.info()["process_id"])).suspend()
        try:
            yield
        finally:
            process.resume()


@pytest.fixture
def pair(tmp_path):
    with ExitStack() as stack:
        yield Pair(tmp_path, stack)


def kinds(bus):
    return [incident.kind for incident in until(lambda: [incident_log.pending(bus)])[0]]


def test_nothing_is_given_out_while_the_replica_lacks_it(pair, new_run):
    bus = new_run(pair.url, wait_replicas=1, units=UNITS, speed=1)
    sent, day = bid(), date(2026, 1, 5)
    calls = [
        lambda client: client.submit(sent),
        lambda client: client.receipts(sent.auction),
        lambda client: client.prices(day),
        lambda client: next(client.events()),
    ]
    errors = []

    def on_a_new_connection(call):
        with RedisClient.open(pair.url, "a", bus.run, patience_s=0) as client:
            with pytest.raises(RunError) as raised:
                call(client)
            errors.append(str(raised.value))

    with pair.replica_frozen():
        # The bid is stored, so that `submit` is a repeat which has nothing of its own to write.
        bus.call("submit", sent.auction, *intake.seal(bus, sent.auction, [sent])[0])
        threads = [Thread(target=on_a_new_connection, args=[call]) for call in calls]
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
    assert len(errors) == len(calls)
    assert all("waits for a replica: 0 keep up, and --wait-replicas is 1" in e for e in errors)
    [receipt] = intake.submit(bus, [sent], 10)
    assert (receipt.accepted, receipt.repeated) == (True, True)
    assert pair.replica.xlen(bus.key(f"bids:{sent.auction}")) == 1


def test_work_that_began_on_the_old_server_is_not_confirmed_by_the_new(pair, new_run):
    bus = new_run(pair.url, speed=1)

    def work():
        pair.promote()
        pair.move()
        return until(bus.view)

    with pytest.raises(NotReplicated, match="changed to another server"):
        bus.confirmed(work)
    assert kinds(bus) == ["failover", "bids_may_be_lost"]


@pytest.mark.parametrize("behind", [False, True])
def test_a_confirmed_write_that_the_new_primary_lacks_is_noticed(pair, new_run, behind):
    """A replica is promoted by hand, while another one goes on confirming writes."""
    bus = new_run(pair.url, wait_replicas=1, units=UNITS, speed=1)
    bus.confirm()
    with ExitStack() as stack:
        pair.promote()
        if behind:
            stack.enter_context(running_server("--replicaof", "127.0.0.1", pair.port))
            assert intake.submit(bus, [bid()], 30)[0].accepted
        pair.move()
    with closing(Bus(pair.url, bus.run)) as newcomer:
        assert kinds(newcomer) == ["failover"]
    assert kinds(bus) == ["failover", "bids_may_be_lost"][: 1 + behind]


@pytest.mark.parametrize("skew", ["+3600s", "-3600s"])
def test_market_time_goes_on_evenly_on_a_server_whose_clock_differs(tmp_path, new_run, skew):
    if not shutil.which("faketime"):
        lacking("faketime is not installed")
    library = subprocess.check_output(["faketime", "-f", "+0", "printenv", "LD_PRELOAD"], text=True)
    before = ("env", f"LD_PRELOAD={library.strip()}", f"FAKETIME={skew}")
    with ExitStack() as stack:
        # Debian's Redis does not start under faketime.
        pair = Pair(tmp_path, stack, before=before, binary=server_program(embedded=True))
        bus = new_run(pair.url, wait_replicas=1, speed=1)
        first = bus.confirmed(bus.view)
        pair.promote()
        pair.move()
        then = until(bus.view)
    passed_us = then.wall_us - first.wall_us - int(skew[:-1]) * 10**6
    assert 0 < passed_us < 600 * 10**6
    assert then.market_us - first.market_us == pytest.approx(passed_us, abs=10**6)


@pytest.mark.parametrize("durable", [False, True])
def test_a_restart_may_lose_bids_unless_each_write_was_on_the_disk(tmp_path, new_run, durable):
    socket = tmp_path / "socket"
    flags = ("--dir", tmp_path, "--appendonly", "yes" if durable else "no")
    with running_server(*flags) as url:
        socket.symlink_to(url.removeprefix("unix://"))
        bus = new_run(f"unix://{socket}")
        bus.redis.save()
        children.report(bus, [])
        bus.view()
    with running_server(*flags) as url:
        socket.unlink()
        socket.symlink_to(url.removeprefix("unix://"))
        told = []
        bus.watch.on_new_history.append(lambda: told.append(True))
        assert ("bids_may_be_lost" in kinds(bus)) == bool(told) == (not durable)


@contextmanager
def loaded_just_after_info(url, monkeypatch):
    """The server reads its log again, and finishes between the first INFO and the next command."""
    read, met = redis.connection.AbstractConnection.read_response, []

    def read_and_wait(connection, *arguments, **options):
        reply = read(connection, *arguments, **options)
        if isinstance(reply, bytes) and b"\nloading:1" in reply:
            met.append(server.config_set("key-load-delay", 0))
            loading.join()
        return reply

    with redis.Redis.from_url(url, socket_timeout=60) as server:
        # A loading server answers once in 1,024 commands of its log.
        server.eval("for _ = 1, 100000 do redis.call('INCR', KEYS[1]) end", 1, "filler")
        server.config_set("key-load-delay", 20)
        (loading := Thread(target=server.execute_command, args=("DEBUG", "LOADAOF"))).start()
        until(lambda: server.info("persistence")["loading"], 20)
        with monkeypatch.context() as patch:
            patch.setattr(redis.connection.AbstractConnection, "read_response", read_and_wait)
            yield
        assert met


@pytest.mark.slow
def test_a_server_that_is_still_reading_its_log_counts_as_durable(tmp_path, new_run, monkeypatch):
    socket, flags = tmp_path / "socket", ("--dir", tmp_path, "--enable-debug-command", "yes")
    with running_server(*flags) as url:
        socket.symlink_to(url.removeprefix("unix://"))
        bus = new_run(f"unix://{socket}")
        children.report(bus, [])
        bus.view()
    with running_server(*flags) as url, reach(url) as server:
        socket.unlink()
        socket.symlink_to(url.removeprefix("unix://"))
        with loaded_just_after_info(url, monkeypatch):
            assert kinds(bus) == ["server_restarted"]
        with loaded_just_after_info(url, monkeypatch):
            assert check_server(server) == []


@pytest.mark.parametrize("resumed", [False, True])
def test_an_older_copy_of_a_durable_server_is_noticed_and_opens_no_gate_again(
    tmp_path, new_run, resumed
):
    socket, data, copy = tmp_path / "socket", tmp_path / "data", tmp_path / "copy"
    folder = SimpleNamespace(path=tmp_path)
    data.mkdir()
    with running_server("--dir", data) as url:
        socket.symlink_to(url.removeprefix("unix://"))
        bus = new_run(f"unix://{socket}", units=UNITS, speed=1)
        shutil.copytree(data, copy)
        lifecycle.set_speed(bus, 100_000)
        until(lambda: bus.view().market_us > bus.timetable.find(bid().auction).closes_us)
        lifecycle.steer(bus, "pause")
        children.report(bus, [])
        reached_us = bus.view().market_us
        keep_reached(folder, bus)
    with running_server("--dir", copy) as url, closing(Bus(bus.url, bus.run)) as new:
        socket.unlink()
        socket.symlink_to(url.removeprefix("unix://"))
        recall_reached(folder, new)
        assert kinds(new if resumed else bus) == ["server_restarted", "bids_may_be_lost"]
        assert until(bus.view).market_us >= reached_us
        assert intake.submit(bus, [bid()], 10)[0].refusal == "late"


def test_a_receipt_counts_at_once_towards_what_the_server_must_have(new_run):
    bus = new_run(units=UNITS, speed=1)
    intake.submit(bus, [bid()], 10)
    bus.redis.hdel(bus.key("state"), "accepted")
    bus.check_server()
    assert kinds(bus) == ["bids_may_be_lost"]


def test_replicas_and_flags_that_do_not_fit_are_named(pair, capsys):
    with reach(pair.url) as primary:
        assert "add --wait-replicas 1" in check_server(primary, 0)[0]
        assert "after a failover bids wait" in check_server(primary, 1)[0]
        assert "bids wait until more join" in check_server(primary, 2)[0]
    with pytest.raises(InputError, match="is a replica"):
        check_server(pair.replica)
    assert replication_of(None, 2, None) == (2, 1)
    assert replication_of(None, None, None) == (0, 0)
    assert replication_of(None, 2, 0) == (2, 0)
    assert "may lose accepted bids" in capsys.readouterr().err
    for flags, advice in (((None, 0, 1), "add --replicas 2"), ((pair.url, 2, None), "embedded")):
        with pytest.raises(InputError, match=advice):
            replication_of(*flags)


@pytest.mark.parametrize("own", [None, "secret", "other"], ids=["none", "same", "other"])
def test_sentinels_are_reached_with_any_password_and_with_one_of_them_down(tmp_path, new_run, own):
    port, watching, down = free_port(), free_port(), free_port()
    lines = [f"port {watching}", "bind 127.0.0.1", f"sentinel monitor m 127.0.0.1 {port} 1"]
    lines += ["sentinel auth-pass m secret", *([f"requirepass {own}"] if own else [])]
    (config := tmp_path / "sentinel.conf").write_text("\n".join(lines) + "\n")
    query = "?sentinel_password=other" if own == "other" else ""
    url = f"redis+sentinel://:secret@127.0.0.1:{down},127.0.0.1:{watching}/m/3{query}"
    with (
        running_server("--bind", "127.0.0.1", "--port", port, "--requirepass", "secret"),
        subprocess.Popen(
            [server_program(), config, "--sentinel"], stdout=subprocess.DEVNULL, env={"LC_ALL": "C"}
        ) as sentinel,
    ):
        try:
            with closing(Bus(url, "any")) as probe:
                until(probe.redis.ping)
            bus = new_run(url, units=UNITS, speed=1)
            assert intake.submit(bus, [bid()], 10)[0].accepted
            assert bus.redis.client_info()["db"] == 3
            with pytest.raises(InputError, match="No such master") as raised:
                reach(url.replace("/m/3", "/typo"))
            assert "secret" not in str(raised.value)
            plain = f"redis://{f':{own}@' if own else ''}127.0.0.1:{watching}"
            with pytest.raises(InputError, match="is a sentinel"):
                reach(plain)
            if query:
                with pytest.raises(InputError, match="sentinel_password"):
                    reach(url.removesuffix(query))
        finally:
            sentinel.kill()


@pytest.mark.parametrize("place", ["127.0.0.1:1", "127.0.0.1:x/m", ",/m", "127.0.0.1:1/m/x"])
def test_a_sentinel_address_that_is_none_is_refused_with_an_example(place):
    with pytest.raises(InputError, match=r"write one such as redis\+sentinel://"):
        reach(f"redis+sentinel://{place}")


def test_a_participant_can_store_only_so_much_for_an_auction(new_run):
    bus = new_run(units=UNITS, speed=1)
    assert bus.view().count("most_bytes") == lifecycle.MOST_BYTES
    bus.redis.hset(bus.key("state"), "most_bytes", 2000)
    first, *others = receipts = intake.submit(bus, [bid(f"a{n % 2 + 1}") for n in range(10)], 10)
    taken = sum(receipt.accepted for receipt in receipts)
    assert 3 <= taken == len(gates.accepted(bus, first.auction)) < 10
    assert others[-1].reason.endswith("2000 bytes to this auction, which is the limit")
    assert gates.refused(bus, first.auction) == []
    again, over, other = intake.submit(bus, [bid(id=first.id), bid(), bid("b1")], 10)
    assert (again.accepted, over.refusal, other.accepted) == (True, "invalid", True)
