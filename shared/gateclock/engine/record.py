"""Everything that happened for one delivery day."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from gateclock.domain.bids import Arrival
from gateclock.domain.calendar import Day
from gateclock.domain.gate import Gate
from gateclock.domain.incident_log import Incident
from gateclock.domain.incidents import NO_INCIDENTS, Incidents
from gateclock.engine.timetable import Timetable


class GateTiming(NamedTuple):
    """Instants by the server's clock, in microseconds; `due_us` is the deadline as wall time.

    `settling_us` is how long its cycle's settlement took from its enqueueing, and 0 for a day.
    """

    due_us: int
    closed_us: int
    enqueued_us: int
    started_us: int
    read_us: int
    solved_us: int
    published_us: int
    settling_us: int


@dataclass
class DayRecord:
    """`results` has each log's items for the day; a day under way lacks the later ones.

    An auction's arrivals are those let in, in the order that counts, and then those refused.
    """

    day: Day
    results: dict[str, list[Any]]
    arrivals: dict[str, list[Arrival]] = field(default_factory=dict)
    timings: dict[str, GateTiming] = field(default_factory=dict)
    incidents: Incidents = NO_INCIDENTS
    incident_log: list[Incident] = field(default_factory=list)

    def auctions(self, timetable: Timetable) -> Iterator[tuple[Gate, Any]]:
        """Those that are cleared, market by market."""
        for log in timetable.market_of:
            indices = timetable.indices(log, self.day)
            for index, result in zip(indices, self.results.get(log, ()), strict=False):
                yield timetable.gate(log, index), result
