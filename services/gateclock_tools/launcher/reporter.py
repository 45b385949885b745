"""Tells the control room about the launcher's children, and causes the faults that it asks for."""

import signal
import time
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from threading import Timer

from gateclock.bus import children, incident_log, presence
from gateclock.bus.children import ChildState, FaultRequest
from gateclock.bus.jobs import DIE_IN_JOB
from gateclock.bus.replicas import NotReplicated
from gateclock.bus.run import Bus
from gateclock_tools.launcher.process import Process
from gateclock_tools.launcher.stack import Stack
from gateclock_tools.launcher.supervisor import Child, Death

FREEZE_S = 5
# The launcher also restarts replicas, so it never waits long for one.
CONFIRM_S = 0.5
_REPORT_EVERY_S = 1


def freeze(process: Process, seconds: float) -> None:
    process.send_signal(signal.SIGSTOP)
    # In a thread, since the caller waits on the server, which may be what is frozen.
    thaw = Timer(seconds, process.send_signal, [signal.SIGCONT])
    thaw.daemon = True
    thaw.start()


def note_fault(bus: Bus, process: str, what: str) -> None:
    """The fault may be the primary's death, so a replica gets a moment to hear of it."""
    incident_log.note(bus, "fault_caused", f"fault {time.time_ns()}", process=process, what=what)
    with suppress(NotReplicated):
        bus.confirm(CONFIRM_S)


class ChildReporter:
    def __init__(self, stack: Stack) -> None:
        self._stack = stack
        # A death is kept until the server takes it, as it may be the server's own.
        self.untold: deque[Death] = deque()
        self._frozen_until: dict[int, float] = {}
        self._die_in_job: set[int] = set()
        self._reported: tuple[list[ChildState], float] = ([], 0.0)

    def tend(self) -> Iterator[str]:
        """Report on the children to the control room, and cause the faults that it asks for.

        Gives what the user should be told. Raises while the server is away.
        """
        bus = self._stack.bus
        if self.untold:
            # Until a replica has them, they are told again at each look.
            with suppress(NotReplicated):
                bus.confirmed(self._tell_deaths, CONFIRM_S)
                self.untold.clear()
        for request in children.requested_faults(bus):
            if child := self._stack.supervisor.children.get(request.name):
                note_fault(bus, request.name, request.fault)
                yield f"the operator asks for a fault: {request.fault} {request.name}"
                self._cause(request, child)
        self._report()

    def _tell_deaths(self) -> None:
        bus = self._stack.bus
        for death in self.untold:
            presence.forget(bus, death.pid)
            if not death.afresh:
                about = {"process": death.name, "ending": death.ending}
                incident_log.note(bus, "process_died", f"died {death.pid} {death.at_us}", **about)

    def _cause(self, request: FaultRequest, child: Child) -> None:
        process = child.process
        if request.fault == "kill":
            process.kill()
        elif request.fault == "kill_in_job" and child.takes_jobs:
            process.send_signal(DIE_IN_JOB)
            self._die_in_job.add(process.pid)
        elif request.fault == "freeze":
            self._frozen_until[process.pid] = time.monotonic() + FREEZE_S
            self._report()
            freeze(process, FREEZE_S)

    def _report(self) -> None:
        states = list(map(self._state, self._stack.supervisor.children.values()))
        before, when = self._reported
        if states != before or time.monotonic() - when > _REPORT_EVERY_S:
            children.report(self._stack.bus, states)
            self._reported = (states, time.monotonic())

    def _state(self, child: Child) -> ChildState:
        pid, death = child.process.pid, child.last_death
        return ChildState(
            name=child.name,
            service=child.service,
            pid=pid,
            beats=child.beats,
            address=child.address,
            takes_jobs=child.takes_jobs,
            restarts=child.restarts,
            last_death=death.ending if death else "",
            died_us=death.at_us if death else 0,
            frozen=time.monotonic() < self._frozen_until.get(pid, 0),
            dies_in_job=pid in self._die_in_job,
        )
