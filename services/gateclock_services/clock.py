"""The clock: opens and closes gates, and enqueues whatever is due and has its inputs.

It decides from the state in Redis alone, so start, restart and catching up are one case, and a
second clock does no harm.
"""

import time
from collections.abc import Iterable, Iterator

from gateclock.bus import gates, lifecycle, logs, presence, rounds, step_results
from gateclock.bus.backlog import has_inputs, next_step, not_done
from gateclock.bus.events import BusEvent
from gateclock.bus.jobs import Dispatcher
from gateclock.bus.run import Bus, Wait
from gateclock.bus.state import View
from gateclock.domain.calendar import MINUTE_US
from gateclock.domain.gate import Gate
from gateclock.domain.logs import METERING_LOGS, SETTLEMENT
from gateclock.engine.steps import Step

# This close to a deadline, the clock does nothing else before it closes the gate.
_FOCUS_S = 0.05
# However fast the market runs, metering gets this long to come back before readings are missing.
_METERING_GRACE_S = 3.0


def serve(bus: Bus) -> None:
    clock = Clock(bus)
    with bus.wakeups("clock") as wait:
        while True:
            clock.tick(wait)


class Clock:
    def __init__(self, bus: Bus) -> None:
        self._bus, self._scenario, self._timetable = bus, bus.scenario, bus.timetable
        self._dispatchers = {log: Dispatcher(bus, log) for log in bus.timetable.queues}
        self._aim: tuple[tuple[str, str], float] | None = None
        # By metering's log: the cycle that is waited for and since when, and the last one missed.
        self._waiting: dict[str, tuple[int, float]] = {}
        self._last_missing: dict[str, int] = {}

    def tick(self, wait: Wait) -> None:
        view = self._bus.view()
        seen = time.monotonic()
        if view.status == "starting" and not presence.missing_roles(self._bus, view.wall_us):
            held = rounds.open_round(self._timetable, view)
            lifecycle.steer(self._bus, "start_paused" if held else "start")
        elif view.status not in ("running", "paused"):
            wait()
        elif view.head("recorded") == len(self._scenario.calendar.days):
            lifecycle.end(self._bus, "finished")
        elif not self._work_gates(view, seen):
            self._dispatch(view)
            if not self._scenario.lock_step:
                self._declare_missing(view)
                wait(self._seconds_to_next_gate(view) - (time.monotonic() - seen))
            elif not self._move_on(view):
                wait()

    def _next_gates(self, view: View, stage: str) -> Iterator[Gate]:
        return self._timetable.next_gates(lambda log: view.head(f"{stage}:{log}"))

    def _next_steps(self, view: View, logs: Iterable[str]) -> list[Step]:
        return [step for log in logs if (step := next_step(self._timetable, view, log))]

    def _ready_steps(self, view: View, logs: Iterable[str]) -> Iterator[Step]:
        for step in self._next_steps(view, logs):
            if step.due_us <= view.market_us and has_inputs(view, step):
                yield step

    def _work_gates(self, view: View, seen: float) -> bool:
        """Close the gates of one deadline, or open one gate, if that is due."""
        coming = list(self._next_gates(view, "closed"))
        deadline_us = min((gate.closes_us for gate in coming), default=0)
        closing = [
            gate
            for gate in coming
            if gate.closes_us == deadline_us and gate.index < view.head(f"opened:{gate.log}")
        ]
        if closing:
            left_s = self._deadline(view, closing[0], seen) - time.monotonic()
            if left_s <= self._focus_s(view):
                time.sleep(max(0.0, left_s))
                if not gates.close_gate(self._bus, *closing):
                    self._aim = None
                return True
        for gate in self._next_gates(view, "opened"):
            if gate.opens_us <= view.market_us:
                gates.open_gate(self._bus, gate)
                return True
        return False

    def _deadline(self, view: View, gate: Gate, seen: float) -> float:
        """By this process's clock. A slow reply makes it seem later, so the earliest holds."""
        key = (gate.auction, view.fields["anchor_wall_us"])
        deadline = seen + view.seconds_until(gate.closes_us)
        if self._aim and self._aim[0] == key:
            deadline = min(deadline, self._aim[1])
        self._aim = (key, deadline)
        return deadline

    def _focus_s(self, view: View) -> float:
        """Where gates follow closely on each other, the other work must fit between them."""
        return min(_FOCUS_S, self._scenario.cycle_minutes * 60 / (view.rate or 1) / 8)

    def _seconds_to_next_gate(self, view: View) -> float:
        waits = [view.seconds_until(gate.opens_us) for gate in self._next_gates(view, "opened")]
        for gate in self._next_gates(view, "closed"):
            waits.append(view.seconds_until(gate.closes_us) - self._focus_s(view))
        return min(waits, default=float("inf"))

    def _dispatch(self, view: View) -> None:
        for step in self._ready_steps(view, self._dispatchers):
            self._dispatchers[step.log].offer(view)

    def _declare_missing(self, view: View) -> None:
        deadline_us = self._scenario.metering.deadline_minutes * MINUTE_US
        for step in self._ready_steps(view, METERING_LOGS):
            log, index = step.log, step.index
            if self._waiting.get(log, (-1,))[0] != index:
                self._waiting[log] = (index, time.monotonic())
            if view.market_us >= step.due_us + deadline_us and self._grace_is_over(view, step):
                cycle = self._scenario.calendar.cycle(index)
                event = BusEvent("declared_missing", step_results.about(cycle) | {"what": log})
                if logs.append(self._bus, log, index, b"{}", events=[event]) == "written":
                    self._last_missing[log] = index

    def _grace_is_over(self, view: View, step: Step) -> bool:
        """After a missing cycle, the next gets a grace of its own only if metering is back."""
        if time.monotonic() - self._waiting[step.log][1] > _METERING_GRACE_S:
            return True
        if self._last_missing.get(step.log) != step.index - 1:
            return False
        return "metering" in presence.missing_roles(self._bus, view.wall_us)

    def _move_on(self, view: View) -> bool:
        """In lock-step, go to the next moment once everyone is done with this one."""
        steps = self._next_steps(view, self._timetable.logs)
        closing = list(self._next_gates(view, "closed"))
        moments = [gate.opens_us for gate in self._next_gates(view, "opened")]
        moments += [*(gate.closes_us for gate in closing), *(step.due_us for step in steps)]
        next_us = min(moments, default=0)
        if next_us <= view.market_us:
            return False
        if gate := rounds.open_round(self._timetable, view):
            return self._hold(view, gate)
        if view.status == "paused":
            return False
        if not all(self._all_sent(view, gate) for gate in closing if gate.closes_us == next_us):
            return False
        # The recorder may work on one day while the next is played, but falls no further behind.
        unsettled = next_step(self._timetable, view, SETTLEMENT)
        if unsettled and unsettled.day.index > view.head("recorded") + 1:
            return False
        metered = any(step.log in METERING_LOGS and step.due_us == next_us for step in steps)
        lifecycle.step(self._bus, view.market_us, next_us, "metering" if metered else "")
        return True

    def _hold(self, view: View, gate: Gate) -> bool:
        """Stay paused at a round's gate until the operator or its timer closes it."""
        if rounds.timer_s(view) == 0:
            return rounds.close_round(self._bus, gate)
        if view.status == "running":
            rounds.hold_round(self._bus, gate)
        return False

    def _all_sent(self, view: View, gate: Gate) -> bool:
        shards = range(self._scenario.simulators.processes)
        sent = all(view.head(f"sent:{gate.log}:{shard}") > gate.index for shard in shards)
        return sent and not not_done(self._scenario, view, gate)
