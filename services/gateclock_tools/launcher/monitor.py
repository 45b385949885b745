"""Keeps a run going, and says what it waits for."""

import socket
import time
from collections.abc import Iterator
from contextlib import suppress

from gateclock.bus import lifecycle, presence
from gateclock.bus.backlog import not_done
from gateclock.bus.connection import OUTAGES
from gateclock.bus.replicas import NotReplicated, shortage
from gateclock.bus.run import RunGone
from gateclock.bus.state import View
from gateclock.domain.errors import RunError
from gateclock.live.feed import open_gates
from gateclock_tools.launcher.disk import DiskWatch
from gateclock_tools.launcher.reached import keep_reached
from gateclock_tools.launcher.reporter import CONFIRM_S, ChildReporter
from gateclock_tools.launcher.stack import Stack

_SILENT_S = 15  # A process that lives but has not answered for this long is ended and restarted.
_STARTING_S = 90
PATIENCE_S = 120  # A part that stays away for this long fails the run.
_REMIND_S, _FIRST_WORD_S = 10, 1


class HealthMonitor:
    def __init__(self, stack: Stack) -> None:
        self.view: View | None = None
        self._stack = stack
        self._reporter = ChildReporter(stack)
        self._checked = 0.0
        self._disk = DiskWatch(stack)
        self._away_since: float | None = None
        self.lacks_replicas = False
        self._heard: dict[int, tuple[int, float]] = {}
        self._troubles: dict[str, tuple[float, float]] = {}

    def look(self) -> list[str]:
        """Check on the run once, and return what the user should be told."""
        notices: list[str] = []
        self._disk.look()
        try:
            self.view = self._stack.bus.view()
            self._away_since = None
            if self.view.status == "failed":
                raise RunError(self.view.fields["cause"])
            if not self.finished:
                self._disk.tell_gates(self.view)
                notices += self._reporter.tend()
            if time.monotonic() - self._checked > 1 and not self.finished:
                self._checked = time.monotonic()
                notices += self._end_silent()
                notices += self._end_frozen_servers(0)
                notices += self._remind(list(self._troubles_of(self.view)))
        except RunGone:
            raise RunError("the Redis server has lost the run's keys") from None
        except OUTAGES as error:
            notices += self._server_away(error)
        if self.finished:
            return notices
        deaths = list(self._stack.supervisor.restart_dead(excused=self._disk.full))
        self._reporter.untold += deaths
        return [*notices, *(str(death) for death in deaths if not death.afresh)]

    @property
    def finished(self) -> bool:
        return self.view is not None and self.view.status == "finished"

    def _troubles_of(self, view: View) -> Iterator[str]:
        bus = self._stack.bus
        if missing := presence.missing_roles(bus, view.wall_us):
            yield f"no process serves as {', '.join(missing)}"
        busy = any(view.job(queue) for queue in bus.timetable.queues)
        if bus.scenario.lock_step and view.status == "running" and not busy:
            for gate in open_gates(bus.timetable, view)[:1]:
                if units := not_done(bus.scenario, view, gate):
                    yield f"{gate.auction} waits for `done` from {', '.join(units)}"
        if lifecycle.out_of_memory(bus):
            yield "Redis is out of memory, so bids are refused and no result can be written"
        yield from self._disk.troubles
        replicas, needed = bus.check_server(), bus.watch.wait_replicas
        self.lacks_replicas = replicas is not None and replicas < needed
        if self.lacks_replicas:
            yield f"bids and results wait for a replica of Redis: {shortage(replicas or 0, needed)}"
        else:
            with suppress(NotReplicated):
                bus.confirm(CONFIRM_S)
        keep_reached(self._stack.folder, bus)

    def _remind(self, troubles: list[str]) -> Iterator[str]:
        now = time.monotonic()
        first = now - _REMIND_S + _FIRST_WORD_S if self.lacks_replicas else now
        self._troubles = {
            message: self._troubles.get(message, (now, first)) for message in troubles
        }
        for trouble, (since, told) in self._troubles.items():
            if now - since > PATIENCE_S:
                raise RunError(f"{trouble}, and that has lasted {PATIENCE_S} s")
            if now - told > _REMIND_S:
                self._troubles[trouble] = (since, now)
                yield f"waiting for {now - since:.0f} s: {trouble}"

    def _server_away(self, error: Exception) -> Iterator[str]:
        now = time.monotonic()
        # Nobody can beat while the server is away.
        self._heard = {pid: (seen_us, now) for pid, (seen_us, _) in self._heard.items()}
        if self._disk.full:
            yield from self._remind(self._disk.troubles)
        else:
            notices = self._remind(["the Redis server does not answer"])
            yield from (f"{notice} ({error})" for notice in notices)
        self._away_since = (self._away_since or now) if "Timeout" in type(error).__name__ else None
        yield from self._end_frozen_servers(now - (self._away_since or now))

    def _end_frozen_servers(self, away_s: float) -> Iterator[str]:
        if servers := self._stack.servers:
            for server in servers.frozen(_SILENT_S, away_s):
                server.process.kill()
                yield f"{server.name} has been silent for {_SILENT_S} s, and is ended"

    def _end_silent(self) -> Iterator[str]:
        now, here = time.monotonic(), socket.gethostname()
        beats = {p.pid: p.seen_us for p in presence.processes(self._stack.bus) if p.host == here}
        before, self._heard = self._heard, {}
        for name, child in self._stack.supervisor.children.items():
            pid = child.process.pid
            seen_us, since = before.get(pid, (0, now))
            # Any other time is a new beat, as the server's clock may have been set back.
            if beats.get(pid, seen_us) != seen_us:
                seen_us, since = beats[pid], now
            self._heard[pid] = (seen_us, since)
            if child.beats and now - since > (_SILENT_S if seen_us else _STARTING_S):
                child.process.kill()
                yield f"{name} has been silent for {now - since:.0f} s, and is ended"
