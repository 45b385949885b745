"""The clock: opens and closes gates, and enqueues whatever is due and has its inputs.

It decides from the state in Redis alone, so start, restart and catching up are one case, and a
second clock does no harm.
"""

import time
from collections.abc import Iterator
from functools import lru_cache

from gateclock.bus import gates, lifecycle, logs, presence, results
from gateclock.bus.backlog import not_done
from gateclock.bus.events import BusEvent
from gateclock.bus.jobs import Dispatcher
from gateclock.bus.run import Bus, Wait
from gateclock.bus.state import QUEUES, View
from gateclock.domain.calendar import MARKETS, MINUTE_US, Cycle, Gate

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
        self._bus, self._scenario = bus, bus.scenario
        self._dispatchers = {name: Dispatcher(bus, name) for name in QUEUES}
        self._gate = lru_cache(maxsize=64)(bus.scenario.timetable.gate)
        self._cycle = lru_cache(maxsize=16)(bus.scenario.calendar.cycle)
        self._aim: tuple[tuple[str, str], float] | None = None
        self._overdue: dict[str, tuple[int, float]] = {}

    def tick(self, wait: Wait) -> None:
        view = self._bus.view()
        seen = time.monotonic()
        if view.status == "starting" and not presence.missing_roles(self._bus, view.wall_us):
            lifecycle.steer(self._bus, "start")
        elif view.status not in ("running", "paused"):
            wait()
        elif view.head("recorded") == len(self._scenario.calendar.days):
            lifecycle.end(self._bus, "finished")
        elif not self._work_gates(view, seen):
            self._dispatch(view)
            if not self._scenario.lock_step:
                self._declare_missing(view)
                wait(self._seconds_to_next_gate(view) - (time.monotonic() - seen))
            elif not self._step(view):
                wait()

    def _next_gates(self, view: View, stage: str) -> Iterator[Gate]:
        for market in MARKETS:
            if (index := view.head(f"{stage}:{market}")) < self._scenario.timetable.count(market):
                yield self._gate(market, index)

    def _next_cycle(self, view: View, log: str) -> Cycle | None:
        index = view.head(log)
        return self._cycle(index) if index < self._scenario.calendar.cycle_count else None

    def _work_gates(self, view: View, seen: float) -> bool:
        """Close or open one gate, if one is due."""
        closing = min(
            self._next_gates(view, "closed"), key=lambda each: each.closes_us, default=None
        )
        if closing and closing.index < view.head(f"opened:{closing.market}"):
            left_s = self._deadline(view, closing, seen) - time.monotonic()
            if left_s <= self._focus_s(view):
                time.sleep(max(0.0, left_s))
                if not gates.close_gate(self._bus, closing):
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

    def _due_jobs(self, view: View) -> list[str]:
        inputs = {
            "day_ahead": view.head("closed:day_ahead"),
            "balancing": min(view.head("closed:balancing"), view.head("telemetry")),
            "settlement": min(view.head("balancing"), view.head("readings")),
        }
        return [queue for queue, ready in inputs.items() if view.head(queue) < ready]

    def _dispatch(self, view: View) -> None:
        for queue in self._due_jobs(view):
            self._dispatchers[queue].offer(view)

    def _awaited(self, view: View) -> Iterator[tuple[str, Cycle, int]]:
        """What metering sends next, whether it has what it needs for that, and when it is due."""
        cycle = self._next_cycle(view, "telemetry")
        if cycle and cycle.day.index < view.head("day_ahead"):
            yield "telemetry", cycle, cycle.start_us
        if (cycle := self._next_cycle(view, "readings")) and cycle.index < view.head("balancing"):
            yield "readings", cycle, cycle.end_us

    def _declare_missing(self, view: View) -> None:
        deadline_us = self._scenario.metering.deadline_minutes * MINUTE_US
        for log, cycle, due_us in self._awaited(view):
            if view.market_us < due_us:
                continue
            if self._overdue.get(log, (-1,))[0] != cycle.index:
                self._overdue[log] = (cycle.index, time.monotonic())
            since = self._overdue[log][1]
            if (
                view.market_us >= due_us + deadline_us
                and time.monotonic() - since > _METERING_GRACE_S
            ):
                event = BusEvent("declared_missing", results.about(cycle) | {"what": log})
                if logs.append(self._bus, log, cycle.index, b"{}", events=[event]) == "written":
                    # Metering is still silent, so the next cycle gets no grace of its own.
                    self._overdue[log] = (cycle.index + 1, since)

    def _step(self, view: View) -> bool:
        """In lock-step, move on to the next moment once everyone is done with this one."""
        metering_us = [due_us for _, _, due_us in self._awaited(view)]
        closing = list(self._next_gates(view, "closed"))
        moments = [gate.opens_us for gate in self._next_gates(view, "opened")]
        next_us = min([*moments, *(gate.closes_us for gate in closing), *metering_us], default=0)
        if view.status == "paused" or next_us <= view.market_us or self._due_jobs(view):
            return False
        if not all(self._all_sent(view, gate) for gate in closing if gate.closes_us == next_us):
            return False
        # The recorder may work on one day while the next is played, but falls no further behind.
        cycle = self._next_cycle(view, "settlement")
        if cycle and cycle.day.index > view.head("recorded") + 1:
            return False
        lifecycle.step(self._bus, view.market_us, next_us, "metering" * (next_us in metering_us))
        return True

    def _all_sent(self, view: View, gate: Gate) -> bool:
        shards = range(self._scenario.simulators.processes)
        sent = all(view.head(f"sent:{gate.market}:{shard}") > gate.index for shard in shards)
        return sent and not not_done(self._scenario, view, gate)
