"""Faults, one at a time and only on the test's own processes, and the time to recover from each."""

import random
import signal
import time
from collections.abc import Container, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import product

from gateclock.bus import gates, presence
from gateclock.bus.backlog import due_heads
from gateclock.bus.connection import OUTAGES, TIMEOUT_S
from gateclock.bus.state import View
from gateclock.domain.errors import InputError, suggest
from gateclock.live.feed import open_gates
from gateclock_services.names import SERVICES
from gateclock_tools.launcher.reporter import freeze, note_fault
from gateclock_tools.launcher.servers import SENTINEL, SERVER, ReplicatedServers
from gateclock_tools.launcher.stack import Stack
from gateclock_tools.launcher.supervisor import Child
from gateclock_tools.soak.failover import FAILOVERS, Failover
from gateclock_tools.soak.plan import Plan, unit_name
from gateclock_tools.soak.relay import LOSS_S

RELAY = "relay"
NETWORK_FAULTS = ("drop", "lose-replies")
# The test learns of the market's start only at its next look.
_SLACK_S = 0.2
_FROZEN_CYCLES, _LEAST_FREEZE_S, _MOST_FREEZE_S = 3, 1.0, 12.0


def expand_faults(
    names: Sequence[str], url: str | None, absent: Container[str], replicas: int = 0
) -> list[str]:
    """`all`, `kill`, `freeze` and `failover` stand for each of their faults that can be caused.

    `absent` are the services that the test does not start.
    """
    targets = [service for service in (*SERVICES, SERVER) if service not in absent]
    known = [f"{kind}:{target}" for kind in ("kill", "freeze") for target in targets]
    known += [*NETWORK_FAULTS, "malformed", "hang"]
    group = [f"kill:{SENTINEL}", *(f"failover:{how}" for how in FAILOVERS)]
    known += group
    barred: dict[str, str] = {}
    if url:
        own = [f"kill:{SERVER}", f"freeze:{SERVER}", "failover", *group]
        barred |= dict.fromkeys(own, "not with --redis; use the embedded server")
        if not url.startswith(("redis:", "unix:")):
            barred |= dict.fromkeys(NETWORK_FAULTS, "not with TLS or your own sentinels")
    elif not replicas:
        barred |= dict.fromkeys(["failover", *group], "needs replicas; add --replicas 2")
    faults = []
    for name in (part.strip() for listed in names for part in listed.split(",")):
        if name in barred:
            raise InputError(f"--fault {name}: {barred[name]}")
        matches = [fault for fault in known if name in ("all", fault, fault.partition(":")[0])]
        if not matches:
            hint = suggest(name, ["all", "kill", "freeze", "failover", *known])
            raise InputError(f"--fault {name}: unknown; {hint}")
        faults += [fault for fault in matches if fault not in barred]
    return faults


@dataclass
class Episode:
    """One injected fault, and how long the recovery took.

    `down_s` lasts until the process answers again, and `catch_up_s` from then until all work
    that was due by then is done.
    """

    fault: str
    at_s: float
    down_s: float | None = None
    catch_up_s: float | None = None

    def overlaps(self, from_s: float, to_s: float) -> bool:
        end_s = float("inf")
        if self.down_s is not None and self.catch_up_s is not None:
            # Whoever lost a reply waits for it, even while nothing else is due.
            least_s = LOSS_S + TIMEOUT_S if self.fault == "lose-replies" else 0
            end_s = self.at_s + max(least_s, self.down_s + self.catch_up_s)
        return self.at_s - _SLACK_S <= to_s and from_s <= end_s + _SLACK_S


class Faults:
    def __init__(self, stack: Stack, plan: Plan) -> None:
        self.episodes: list[Episode] = []
        self._stack, self._plan = stack, plan
        self._coming = _in_rounds(plan.faults, random.Random(plan.seed))
        self._chance = random.Random(plan.seed)
        self._servers = stack.servers if isinstance(stack.servers, ReplicatedServers) else None
        self._failover: Failover | None = None
        self._next_s = plan.fault_every_s
        self._victim: Child | None = None
        self._old_pid = 0
        self._over = 0.0
        self._owed: dict[str, int] = {}

    def tend(self, view: View | None, elapsed_s: float) -> Iterator[str]:
        """Follow the latest fault or inject the next; `view` is None while the server is silent."""
        episode = self.episodes[-1] if self.episodes else None
        if self._failover:
            self._failover.tend()
        if episode and episode.catch_up_s is None:
            if view is not None:
                yield from self._follow(episode, view, elapsed_s)
        elif view and self._plan.faults and self._next_s <= elapsed_s < self._plan.last_fault_s:
            if self._servers and not self._servers.group.is_whole():
                return
            self.episodes.append(Episode(fault := next(self._coming), round(elapsed_s, 3)))
            self._inject(fault, view)
            yield f"fault: {fault}"

    def _follow(self, episode: Episode, view: View, elapsed_s: float) -> Iterator[str]:
        if episode.down_s is None and self._is_back():
            episode.down_s = round(elapsed_s - episode.at_s, 3)
            self._owed = due_heads(self._stack.bus.timetable, view)
        if episode.down_s is not None and all(view.head(log) >= n for log, n in self._owed.items()):
            episode.catch_up_s = round(max(0.0, elapsed_s - episode.at_s - episode.down_s), 3)
            self._next_s = elapsed_s + self._plan.fault_every_s
            yield f"back after {episode.down_s:.1f} s, caught up in {episode.catch_up_s:.1f} s more"

    def _is_back(self) -> bool:
        victim = self._victim
        if time.monotonic() < self._over or (victim and victim.process.pid == self._old_pid):
            return False
        if self._failover and not self._failover.is_over():
            return False
        with suppress(*OUTAGES):
            pids = {process.pid for process in presence.processes(self._stack.bus)}
            return not (victim and victim.beats) or victim.process.pid in pids
        return False

    def _inject(self, fault: str, view: View) -> None:
        kind, _, target = fault.partition(":")
        self._victim, self._old_pid, self._failover = None, 0, None
        if kind == "failover" and (servers := self._servers):
            primary = servers.group.named_primary() or 0
            self._note(servers.child(primary), target)
            self._failover = Failover(servers, primary, target, self._chance.random())
            return
        if kind == "malformed":
            self._write_junk(view)
            return
        target = "balancing" if kind == "hang" else target or RELAY
        children = self._stack.supervisor.children.values()
        victims = [child for child in children if child.service == target]
        victim = victims[len(self.episodes) % len(victims)]
        self._note(victim, kind)
        process = victim.process
        if kind in ("kill", "hang"):
            self._victim, self._old_pid = victim, process.pid
        elif kind == "freeze":
            seconds = min(max(_FROZEN_CYCLES * self._plan.cycle_s, _LEAST_FREEZE_S), _MOST_FREEZE_S)
            self._over = time.monotonic() + seconds
            freeze(process, seconds)
            return
        elif kind == "lose-replies":
            self._over = time.monotonic() + LOSS_S
        signals = {"kill": signal.SIGKILL, "lose-replies": signal.SIGUSR2}
        process.send_signal(signals.get(kind, signal.SIGUSR1))

    def _note(self, victim: Child, what: str) -> None:
        with suppress(*OUTAGES):
            note_fault(self._stack.bus, victim.name, what)

    def _write_junk(self, view: View) -> None:
        """Write junk to the open gates past the gate script, as a broken client of Redis could."""
        opened = open_gates(self._stack.bus.timetable, view)
        loaded = [gate for gate in opened if self._plan.loads(gate.market)]
        junk: list[dict[bytes, bytes]] = [
            {b"\xff": b"\xfe"},
            {b"unit": unit_name(0).encode(), b"bid": b'{"sell": [[1, '},
            {b"unit": b"nobody", b"bid": b"[]", b"market_us": b"soon"},
        ]
        with suppress(*OUTAGES):
            for gate, fields in product(loaded or opened, junk):
                gates.write_raw(self._stack.bus, gate.auction, fields)


def _in_rounds(faults: list[str], chance: random.Random) -> Iterator[str]:
    while True:
        yield from chance.sample(faults, len(faults))
