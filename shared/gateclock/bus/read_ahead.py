"""A worker reads and checks bids while their gate is open, so that little is left at the deadline.

It is only a saving of time: a worker that has read nothing selects the same bids.
"""

import time
from collections.abc import Sequence
from contextlib import suppress
from threading import Lock
from typing import NoReturn

from gateclock.bus import gates
from gateclock.bus.connection import OUTAGES
from gateclock.bus.run import Bus, RunGone
from gateclock.domain.checked_ahead import CheckedAhead
from gateclock.domain.errors import RunError
from gateclock.domain.gate import Gate
from gateclock.domain.selection import Selection, select_bids

_LOOK_EVERY_S = 0.1
# A job may have to wait for one batch.
_BIDS_A_BATCH = 100


class _OpenGate:
    def __init__(self, bus: Bus, gate: Gate) -> None:
        self.gate = gate
        self.reader = gates.BidReader(bus, gate.auction)
        self.checked = CheckedAhead(bus.scenario, gate)

    def read_batch(self) -> bool:
        """Whether more may be waiting."""
        first = len(self.reader.arrivals)
        self.reader.read_on(first + _BIDS_A_BATCH)
        if len(self.reader.arrivals) > first:
            self.checked.learn(self.reader.arrivals, first)
        return len(self.reader.arrivals) == first + _BIDS_A_BATCH


class ReadAhead:
    def __init__(self, bus: Bus) -> None:
        self._bus, self._lock = bus, Lock()
        # For each log, its next gate to be cleared.
        self._next: dict[str, _OpenGate] = {}

    def follow(self, logs: Sequence[str]) -> NoReturn:
        """For a thread of its own."""
        while True:
            with suppress(*OUTAGES, RunGone):
                if self.read_some(logs):
                    continue
            time.sleep(_LOOK_EVERY_S)

    def read_some(self, logs: Sequence[str]) -> bool:
        """Whether more may be waiting."""
        view, more = self._bus.view(), False
        for log in logs:
            index = view.head(log)
            # Once the gate has closed, the job reads the rest.
            if not view.head(f"closed:{log}") == index < view.head(f"opened:{log}"):
                continue
            with self._lock:
                if log not in self._next or self._next[log].gate.index != index:
                    self._next[log] = _OpenGate(self._bus, self._bus.timetable.gate(log, index))
                more |= self._next[log].read_batch()
        return more

    def select(self, gate: Gate) -> Selection:
        """The bids of a gate that has closed."""
        bus = self._bus
        with self._lock:
            ahead = self._next.pop(gate.log, None)
        count = gates.sealed_count(bus, gate.auction, closed=True)
        if not (ahead and ahead.gate == gate):
            ahead = _OpenGate(bus, gate)
        check = ahead.checked.check if ahead.reader.arrivals else None
        ahead.reader.read_on(count)
        if len(arrivals := ahead.reader.arrivals[:count]) < count:
            raise RunError(f"the bids of {gate.auction} were deleted while they were being read")
        return select_bids(bus.scenario, gate, gates.in_order(bus, arrivals), check)
