"""Three hosts with a server and a sentinel each, and a hub for clients: network namespaces."""

import os
import shutil
import signal
import subprocess
import tempfile
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from uuid import uuid4

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from gateclock.bus.embedded import binary
from stack import lacking, until

HOSTS = range(3)
KINDS = ("kill", "one lags", "all lag", "freeze", "cut", "unplug", "switch", "forced switch")


def ip(command):
    subprocess.run(["ip", *command.split()], check=True, capture_output=True)


def address(host):
    return f"10.78.0.{host + 1}"


@contextmanager
def watched_servers(server=None, flags=()):
    """`server` is a program other than the embedded one. Only the servers have a password."""
    if os.geteuid() or not all(map(shutil.which, ("ip", server or binary()))):
        lacking("needs root, ip and redis-server")
    with ExitStack() as cleanup:
        folder = cleanup.enter_context(tempfile.TemporaryDirectory(prefix="gateclock-test-"))
        yield Hosts(Path(folder), server, flags, cleanup)


class Hosts:
    url = f"redis+sentinel://:secret@{','.join(f'{address(host)}:26379' for host in HOSTS)}/market"

    def __init__(self, folder, server, flags, cleanup):
        self._folder, self._server, self._flags, self._cleanup = folder, server, flags, cleanup
        self._hub, *self._names = names = [f"gateclock-{uuid4().hex[:8]}" for _ in range(4)]
        self.in_hub = ("ip", "netns", "exec", self._hub)
        for name in names:
            ip(f"netns add {name}")
            cleanup.callback(ip, f"netns delete {name}")
            ip(f"-n {name} link set lo up")
        ip(f"-n {self._hub} link add bridge type bridge")
        ip(f"-n {self._hub} address add 10.78.0.100/24 dev bridge")
        ip(f"-n {self._hub} link set bridge up")
        for host, name in enumerate(self._names):
            ip(f"-n {self._hub} link add link{host} type veth peer name eth0 netns {name}")
            ip(f"-n {self._hub} link set link{host} master bridge up")
            ip(f"-n {name} address add {address(host)}/24 dev eth0")
            ip(f"-n {name} link set eth0 up")
        self._servers = [self._admin(f"server-{host}", "secret") for host in HOSTS]
        self._sentinels = [self._admin(f"sentinel-{host}", None) for host in HOSTS]
        self._processes = [self._start_server(host, 0) for host in HOSTS]
        until(lambda: self._servers[0].info()["connected_slaves"] == 2)
        for host in HOSTS:
            watch = ["monitor market 10.78.0.1 6379 2", "auth-pass market secret"]
            watch += ["down-after-milliseconds market 2000", "failover-timeout market 2000"]
            lines = ["protected-mode no", *(f"sentinel {line}" for line in watch)]
            self._start(host, f"sentinel-{host}", lines, "--sentinel")
        until(self.is_whole)

    def _admin(self, name, password):
        socket = str(self._folder / f"{name}.sock")
        settings = {"socket_timeout": 1, "retry": Retry(NoBackoff(), 0), "protocol": 2}
        admin = redis.Redis(unix_socket_path=socket, password=password, **settings)
        return self._cleanup.enter_context(admin)

    def _start(self, host, name, lines, *flags):
        (home := self._folder / name).mkdir(exist_ok=True)
        lines = [*lines, f"dir {home}", f"unixsocket {home}.sock", "logfile log"]
        (home / "conf").write_text("\n".join(lines) + "\n")
        inside = ["ip", "netns", "exec", self._names[host]]
        command = [*inside, self._server or binary(), home / "conf", *flags]
        process = subprocess.Popen(command, env=os.environ | {"LC_ALL": "C"})
        self._cleanup.enter_context(process)
        self._cleanup.callback(process.kill)
        return process

    def _start_server(self, host, primary):
        lines = ["requirepass secret", "masterauth secret", "repl-diskless-sync-delay 0"]
        lines += ['save ""', "appendonly yes", "appendfsync always", *self._flags]
        lines += [] if host == primary else [f"replicaof {address(primary)} 6379"]
        return self._start(host, f"server-{host}", lines)

    def _named_by(self, host):
        return int(self._sentinels[host].sentinel_master("market")["ip"][-1]) - 1

    def is_whole(self):
        with suppress(redis.RedisError):
            said = [sentinel.sentinel_master("market") for sentinel in self._sentinels]
            seen = [r for sentinel in self._sentinels for r in sentinel.sentinel_slaves("market")]
            info = self._servers[self._named_by(0)].info()
            return (
                len({told["ip"] for told in said}) == 1
                and all((t["flags"], t["num-other-sentinels"]) == ("master", 2) for t in said)
                and [replica["flags"] for replica in seen] == ["slave"] * 6
                and [info.get(f"slave{n}", {}).get("state") for n in range(2)] == ["online"] * 2
            )
        return False

    def accepted(self):
        primary = self._servers[self._named_by(0)]
        return sum(int(primary.hget(key, "accepted") or 0) for key in primary.keys("*:state"))

    @contextmanager
    def _parted(self, host, others):
        routes = [f"-n {self._names[host]} route %s blackhole {address(other)}" for other in others]
        for route in routes:
            ip(route % "add")
        yield
        for route in routes:
            ip(route % "delete")

    def fail_over(self, kind, chance):
        """Returns once a replica has taken over and all three servers are back."""
        old = self._named_by(0)
        others = chance.sample([host for host in HOSTS if host != old], 2)

        def promoted():
            """The old primary may come back just as a replica is promoted, or later."""
            until(lambda: any(self._servers[host].role()[0] == b"master" for host in others))
            time.sleep(chance.choice([0, 0.1, 1]))

        def new_primary():
            return until(lambda: [n for n in [self._named_by(others[0])] if n != old])[0]

        if kind in ("kill", "one lags", "all lag"):
            with self._parted(old, others[: KINDS.index(kind)]):
                time.sleep(chance.uniform(0.3, 1.5))  # How far they fall behind.
                self._processes[old].kill()
                promoted()
            self._processes[old] = self._start_server(old, new_primary())
        elif kind == "freeze":
            self._processes[old].send_signal(signal.SIGSTOP)
            promoted()
            self._processes[old].send_signal(signal.SIGCONT)
        elif kind == "cut":  # The clients still reach it, and its sentinel.
            with self._parted(old, others):
                promoted()
        elif kind == "unplug":
            ip(f"-n {self._hub} link set link{old} down")
            promoted()
            ip(f"-n {self._hub} link set link{old} up")
        else:
            self._switch(old, others[0], forced=kind == "forced switch")
        new_primary()
        until(self.is_whole)

    def _switch(self, old, through, forced):
        """The first two ways are those of docs/operations.md."""
        primary, how = self._servers[old], []
        if not forced and not self._server:
            how = ["COORDINATED"]
        elif not forced:
            primary.client_pause(2000, all=False)
            until(lambda: _caught_up(primary.info()))

        def started():
            with suppress(redis.ResponseError):  # It has not heard from a replica lately.
                return self._sentinels[through].execute_command(
                    "SENTINEL", "FAILOVER", "market", *how
                )
            return False

        until(started)


def _caught_up(info):
    return {info["slave0"]["offset"], info["slave1"]["offset"]} == {info["master_repl_offset"]}
