"""When each bid of a soak test is due, and when each gate closes, by this process's clock."""

import heapq
import time
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from itertools import count
from math import ceil
from pathlib import Path
from typing import NamedTuple

from pydantic import TypeAdapter

from gateclock.bus.connection import OUTAGES
from gateclock.bus.run import Bus
from gateclock.domain.calendar import SECOND_US
from gateclock.domain.gate import Gate
from gateclock_tools.soak.own_scenario import OwnPlan
from gateclock_tools.soak.plan import RUSH_AFTER_S, RUSH_BEFORE_S, Plan


class TimedGate(NamedTuple):
    """A gate with its opening and closing times by the monotonic clock."""

    gate: Gate
    opens: float
    closes: float


class Due(NamedTuple):
    at: float
    deadline: float
    gate: Gate
    number: int
    unit: int


def read_plan(folder: Path) -> Plan:
    plans: TypeAdapter[Plan] = TypeAdapter(OwnPlan | Plan)
    return plans.validate_json((folder / "plan.json").read_bytes())


def once_running(bus: Bus, gates: list[Gate]) -> list[TimedGate]:
    """Waits for the market to start."""
    while True:
        with suppress(*OUTAGES):
            if (view := bus.view()).status == "running":
                wall_us = view.rate * SECOND_US
                zero = min(_zero(bus, wall_us) for _ in range(5))
                return [
                    TimedGate(gate, zero + gate.opens_us / wall_us, zero + gate.closes_us / wall_us)
                    for gate in gates
                ]
        time.sleep(0.01)


def _zero(bus: Bus, wall_us: float) -> float:
    """The monotonic time of market time 0, read after the server's answer so it is never early."""
    market_us = bus.view().market_us
    return time.monotonic() - market_us / wall_us


def due_bids(plan: Plan, gates: list[TimedGate]) -> Iterator[Due]:
    """All the bids that the plan sends, in time order."""
    if plan.arrivals == "steady":
        return _steady(plan, gates)
    return heapq.merge(*(_rush(plan, gate) for gate in gates), key=lambda due: due.at)


def _rush(plan: Plan, timed: TimedGate) -> Iterator[Due]:
    before_s = min(RUSH_BEFORE_S, timed.closes - timed.opens - RUSH_AFTER_S)
    for number in range(ceil(round(plan.rate * (before_s + RUSH_AFTER_S), 3))):
        at = timed.closes - before_s + (number + 0.5) / plan.rate
        yield Due(at, timed.closes, timed.gate, number, number % plan.participants)


def _steady(plan: Plan, gates: list[TimedGate]) -> Iterator[Due]:
    """Bids at an even rate, which the open gates take in turn, and so do the units."""
    coming = deque(sorted(gates, key=lambda timed: timed.opens))
    opened: list[TimedGate] = []
    start = coming[0].opens
    for number in count():
        at = start + (number + 0.5) / plan.rate
        while coming and coming[0].opens <= at:
            opened.append(coming.popleft())
        if opened := [timed for timed in opened if at < timed.closes]:
            turn, unit = divmod(number, plan.participants)
            timed = opened[(turn + unit) % len(opened)]
            yield Due(at, timed.closes, timed.gate, number, unit)
        elif not coming:
            return
