"""A run's embedded servers as the launcher's children: one, or a group with sentinels."""

import time
from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from gateclock.bus import embedded
from gateclock.bus.embedded_group import HOST, SENTINELS, ServerGroup, data_folder, last_primary
from gateclock.domain.errors import RunError
from gateclock_tools.launcher.supervisor import Child, Supervisor

SERVER, SENTINEL = "redis", "sentinel"
START_S = 60
# A dead primary is left dead for this long, so that the sentinels promote a replica.
_FAILOVER_S = 8


class Servers(ABC):
    url: str

    def __init__(self, root: Path, supervisor: Supervisor) -> None:
        self.root, self._supervisor = root, supervisor
        # How the servers are to be, and the ids of those that have heard of it.
        self._read_only, self._told = False, set[int]()

    @abstractmethod
    def start(self) -> None: ...

    @abstractmethod
    def urls(self) -> dict[str, str]:
        """Each server's own address, by the child's name."""

    @abstractmethod
    def frozen(self, seconds: float, away_s: float) -> Iterator[Child]:
        """Those that have been silent for so long. The run's primary has been for `away_s`."""

    def set_read_only(self, *, read_only: bool) -> None:
        if read_only != self._read_only:
            self._read_only, self._told = read_only, set()
        for name, url in self.urls().items():
            pid = self._supervisor.children[name].process.pid
            if pid not in self._told and embedded.set_read_only(url, read_only=read_only):
                self._told.add(pid)

    def _more_flags(self) -> list[str]:
        return embedded.flags_of(embedded.READ_ONLY) if self._read_only else []

    def close(self) -> None:
        """The supervisor ends the processes."""
        self._told.clear()


class OneServer(Servers):
    def __init__(self, root: Path, supervisor: Supervisor, scratch: Path) -> None:
        super().__init__(root, supervisor)
        self.url = embedded.server_url(scratch)
        self._command = embedded.server_command(data_folder(root, last_primary(root)), scratch)

    def start(self) -> None:
        self._supervisor.start(SERVER, lambda: [*self._command, *self._more_flags()])

    def urls(self) -> dict[str, str]:
        return {SERVER: self.url}

    def frozen(self, seconds: float, away_s: float) -> Iterator[Child]:
        server = self._supervisor.children[SERVER]
        if min(away_s, time.monotonic() - server.started) > seconds:
            yield server


class ReplicatedServers(Servers):
    def __init__(self, root: Path, supervisor: Supervisor, scratch: Path, replicas: int) -> None:
        super().__init__(root, supervisor)
        self.group = ServerGroup(root, scratch, replicas)
        self.url, self._primary = self.group.url, self.group.first_primary

    def start(self) -> None:
        """The sentinels come last, so that they cannot promote a replica whose data are old."""
        group, supervisor = self.group, self._supervisor
        for server in group.servers:
            supervisor.start(
                _name(server),
                partial(self._command, server),
                address=f"{HOST}:{group.ports[server]}",
                may_restart=partial(self._may_restart, server),
            )
        deadline = time.monotonic() + START_S
        while not group.has_all_replicas(self._primary):
            list(supervisor.restart_dead())
            if time.monotonic() > deadline:
                last_words = supervisor.last_log_line(_name(self._primary))
                raise RunError(f"the replicas did not join in {START_S} s: {last_words}")
            time.sleep(0.02)
        for number in range(SENTINELS):
            supervisor.start(f"{SENTINEL}-{number + 1}", group.sentinel_command(number))

    def child(self, server: int) -> Child:
        return self._supervisor.children[_name(server)]

    def urls(self) -> dict[str, str]:
        return {_name(server): self.group.url_of(server) for server in self.group.servers}

    def frozen(self, seconds: float, away_s: float) -> Iterator[Child]:
        for server, down_s in self.group.seconds_down().items():
            if min(down_s, time.monotonic() - self.child(server).started) > seconds:
                yield self.child(server)

    def _command(self, server: int) -> list[str]:
        return [*self.group.server_command(server, self._primary), *self._more_flags()]

    def _may_restart(self, server: int, dead_s: float) -> bool:
        if (named := self.group.named_primary()) is not None:
            self._primary = named
        elif f"{SENTINEL}-1" not in self._supervisor.children:
            return True
        return server != self._primary or dead_s > _FAILOVER_S

    def close(self) -> None:
        self.group.close()


def _name(server: int) -> str:
    return f"{SERVER}-{server + 1}"
