"""What a step, or a bidder at a gate, may know."""

from collections.abc import Iterator, Sequence
from typing import Any, Protocol

from gateclock.domain.book import Flags, Grid
from gateclock.domain.calendar import Day
from gateclock.domain.gate import Gate
from gateclock.domain.position import Position
from gateclock.domain.results import DayAheadResult, Flow, Telemetry
from gateclock.domain.state import State


class Past(Protocol):
    """Only the results that were waited for. Asking for another is an error."""

    def result(self, log: str, index: int) -> Any: ...

    def day_ahead(self, day: int) -> DayAheadResult: ...

    def telemetry(self, cycle: int) -> Telemetry: ...

    def position(self, cycle: int) -> Position:
        """The sum of the earlier auctions' trades."""

    def positions(self, cycles: Sequence[int]) -> Position:
        """The same for several cycles, with a row for each."""

    def spare_grid(self, gate: Gate) -> Grid:
        """The link capacity that the earlier auctions have left for a gate's cycles."""

    def spare_kw(self, cycle: int) -> dict[tuple[int, int], int]:
        """The same for one cycle, from zone to zone."""

    def flows(self, cycle: int) -> Iterator[Flow]:
        """What the earlier auctions have put on the links."""

    def units_out(self, cycle: int) -> set[str]:
        """By the outages that the operator announced before the step was due."""

    def out(self, cycles: Sequence[int]) -> Flags:
        """The same for several cycles, by period and unit."""

    def last_state(self, day: Day) -> tuple[int, State | None]:
        """The last state that readings have told, and the cycle that starts with it.

        It is None before the first readings, or if none came in the two days before `day`.
        """

    def known_position(self, cycle: int) -> Position:
        """The position in a cycle after those readings, by the auctions that were due by now."""
