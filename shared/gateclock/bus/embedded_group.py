"""The embedded server as a primary with replicas, and three sentinels that watch them.

They speak TCP on loopback, so a random password stands in for the single server's private socket.
"""

import os
import re
import secrets
import shutil
import socket
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import Any

from gateclock.bus.connection import OUTAGES, connect, sentinels_of
from gateclock.bus.embedded import binary, flags_of, server_settings
from gateclock.bus.replicas import replicas_keeping_up
from gateclock.bus.sentinels import agreed_primary, latest
from gateclock.domain.retry import retry

HOST, SENTINELS = "127.0.0.1", 3
_NAME, _PEER = "gateclock", "peer"
# Under two seconds, a sentinel may choose a replica by offsets from before the primary failed.
# A vote that is split is held again after twice the timeout.
_DOWN_AFTER_MS, _FAILOVER_TIMEOUT_MS = 2000, 2000
_SWITCH_S = 5


def data_folder(root: Path, server: int) -> Path:
    """Servers count from 0, and the first keeps its data where a single server does."""
    return root / str(server + 1) if server else root


def last_primary(root: Path) -> int:
    """Only that server is sure to have every confirmed write. Call it before any server starts."""
    note, watchers = root / "primary", root / "sentinels"
    said = [_named_in(file.read_text("utf-8", "replace")) for file in watchers.glob("*.conf")]
    if named := max(filter(None, said), default=None):
        with (draft := root / ".primary").open("w") as file:
            print(named[1], file=file, flush=True)
            os.fsync(file.fileno())
        draft.replace(note)
    # All at once, as one that is left alone may not know of the last failover.
    shutil.rmtree(spent := root / ".sentinels", ignore_errors=True)
    if watchers.is_dir():
        shutil.rmtree(watchers.rename(spent))
    return int(note.read_text()) if note.exists() else 0


def _named_in(config: str) -> tuple[int, int] | None:
    """The epoch and the primary in a sentinel's file, which it rewrites after each failover."""
    ports = re.search(r"^# servers (.+)$", config, re.MULTILINE)
    primary = re.search(r"^sentinel monitor \S+ \S+ (\d+)", config, re.MULTILINE)
    epoch = re.search(r"^sentinel config-epoch \S+ (\d+)", config, re.MULTILINE)
    if not (ports and primary):
        return None
    return int(epoch[1]) if epoch else 0, ports[1].split().index(primary[1])


class ServerGroup:
    def __init__(self, root: Path, scratch: Path, replicas: int) -> None:
        self._root, self._scratch, self._password = root, scratch, secrets.token_hex(16)
        root.mkdir(mode=0o700, exist_ok=True)
        self.first_primary = last_primary(root)
        # With fewer replicas than before, the last primary may have a higher number than the rest.
        others = [number for number in range(replicas + 1) if number != self.first_primary]
        self.servers = sorted([self.first_primary, *others[:replicas]])
        ports = _free_ports(self.servers[-1] + 1 + SENTINELS)
        self.ports, self.sentinel_ports = ports[:-SENTINELS], ports[-SENTINELS:]
        self._ids = [secrets.token_hex(20) for _ in range(SENTINELS)]
        places = ",".join(f"{HOST}:{port}" for port in self.sentinel_ports)
        self.url = f"redis+sentinel://:{self._password}@{places}/{_NAME}"
        self._through_sentinels = connect(self.url)
        self._sentinels: Any = sentinels_of(self._through_sentinels)

    def url_of(self, server: int) -> str:
        return f"redis://:{self._password}@{HOST}:{self.ports[server]}"

    def server_command(self, server: int, primary: int) -> list[str]:
        """The password stands in a file, where other users cannot see it."""
        config = self._scratch / f"server-{server}.conf"
        lines = [
            f"requirepass {self._password}",
            f"user {_PEER} on >{self._password} ~* &* +@all",
            f"masteruser {_PEER}",
            f"masterauth {self._password}",
            *([] if server == primary else [f"replicaof {HOST} {self.ports[primary]}"]),
        ]
        config.write_text("\n".join(lines) + "\n")
        settings = server_settings(data_folder(self._root, server), self._scratch) | {
            "bind": HOST,
            "port": str(self.ports[server]),
            "repl-diskless-sync-delay": "0",
            "repl-backlog-size": "16mb",
        }
        return [binary(), str(config), *flags_of(settings)]

    def sentinel_command(self, number: int) -> list[str]:
        """It is told of the others at once, so that a failover can come in the first seconds."""
        replicas = (server for server in self.servers if server != self.first_primary)
        peers = (peer for peer in range(SENTINELS) if peer != number)
        watching = [
            f"monitor {_NAME} {HOST} {self.ports[self.first_primary]} 2",
            f"myid {self._ids[number]}",
            f"auth-user {_NAME} {_PEER}",
            f"auth-pass {_NAME} {self._password}",
            f"down-after-milliseconds {_NAME} {_DOWN_AFTER_MS}",
            f"failover-timeout {_NAME} {_FAILOVER_TIMEOUT_MS}",
            f"parallel-syncs {_NAME} {len(self.servers)}",
            *(f"known-replica {_NAME} {HOST} {self.ports[server]}" for server in replicas),
            *(
                f"known-sentinel {_NAME} {HOST} {self.sentinel_ports[peer]} {self._ids[peer]}"
                for peer in peers
            ),
        ]
        lines = [
            f"# servers {' '.join(map(str, self.ports))}",
            f"bind {HOST}",
            f"port {self.sentinel_ports[number]}",
            f"requirepass {self._password}",
            *(f"sentinel {line}" for line in watching),
        ]
        (folder := self._root / "sentinels").mkdir(mode=0o700, exist_ok=True)
        (config := folder.resolve() / f"{number + 1}.conf").write_text("\n".join(lines) + "\n")
        return [binary(), str(config), "--sentinel", "--locale-collate", "C"]

    def named_primary(self) -> int | None:
        """It may be down. None if no sentinel answers."""
        reports = self._sentinels.reports()
        return self.ports.index(latest(reports).address[1]) if reports else None

    def seconds_down(self) -> dict[int, float]:
        """For each server that the sentinels cannot reach."""
        reports = self._sentinels.reports()
        servers = [latest(reports), *self._sentinels.replicas()] if reports else []
        return {self.ports.index(said.address[1]): said.down_s for said in servers if said.down}

    def has_all_replicas(self, primary: int) -> bool:
        with suppress(*OUTAGES), closing(connect(self.url_of(primary))) as server:
            return replicas_keeping_up(server) == len(self.servers) - 1
        return False

    def is_whole(self) -> bool:
        """All sentinels agree on a primary, all servers follow it, and another could take over."""
        reports = self._sentinels.reports()
        if len(reports) < SENTINELS or len({said.address for said in reports}) > 1:
            return False
        address, replicas = agreed_primary(reports), self._sentinels.replicas()
        if address is None or any(said.flags != ["slave"] for said in replicas):
            return False
        return self.has_all_replicas(self.ports.index(address[1]))

    def switch(self) -> None:
        """The primary holds writes back until a replica has them all, and then hands over to it."""

        def ask() -> None:
            if not next(self._sentinels.ask("FAILOVER", _NAME, "COORDINATED"), None):
                raise ConnectionError("no sentinel starts the switch")

        retry(ask, (ConnectionError,), _SWITCH_S)

    def cut_off(self, server: int, *, cut: bool = True) -> None:
        """Part a server from its replicas and sentinels, or join them again. Clients reach it."""
        with closing(connect(self.url_of(server))) as connection:
            admin: Any = connection
            admin.execute_command("ACL", "SETUSER", _PEER, "off" if cut else "on")
            # A sentinel signs in only as it connects.
            admin.execute_command(
                "CLIENT", "KILL", *(("USER", _PEER) if cut else ("TYPE", "normal"))
            )

    def close(self) -> None:
        self._through_sentinels.close()


def _free_ports(count: int) -> list[int]:
    with ExitStack() as held:
        probes = [held.enter_context(socket.create_server((HOST, 0))) for _ in range(count)]
        return [probe.getsockname()[1] for probe in probes]
