"""When each gate of a run opens and closes."""

import re
from datetime import date, time, timedelta

from gateclock.domain.calendar import MINUTE_US, Calendar, Day, Gate, Market

_AUCTION = re.compile(r"(?:da-(\d{4}-\d\d-\d\d)|bal-(\d{4}-\d\d-\d\d)-([1-9]\d{0,2}))", re.ASCII)


class Timetable:
    """Auctions are named `da-2026-03-02` and, for that day's period 17, `bal-2026-03-02-17`."""

    def __init__(
        self, calendar: Calendar, day_ahead: tuple[time, time], balancing_minutes: tuple[int, int]
    ) -> None:
        self._calendar = calendar
        self._day_ahead = day_ahead
        self._balancing_minutes = balancing_minutes

    def count(self, market: Market) -> int:
        return len(self._calendar.days) if market == "day_ahead" else self._calendar.cycle_count

    def gate(self, market: Market, index: int) -> Gate:
        if market == "day_ahead":
            day = self._calendar.days[index]
            eve = day.date - timedelta(1)
            opens, closes = (self._calendar.instant(eve, each) for each in self._day_ahead)
            periods = range(1, len(day.cycles) + 1)
            return Gate(f"da-{day.date}", market, index, day, periods, opens, closes)
        cycle = self._calendar.cycle(index)
        opens, closes = (cycle.start_us - each * MINUTE_US for each in self._balancing_minutes)
        auction = f"bal-{cycle.day.date}-{cycle.period}"
        periods = range(cycle.period, cycle.period + 1)
        return Gate(auction, market, index, cycle.day, periods, opens, closes)

    def gates_of(self, day: Day) -> list[Gate]:
        """A day's day-ahead gate, then its balancing gates."""
        balancing = [self.gate("balancing", index) for index in day.cycles]
        return [self.gate("day_ahead", day.index), *balancing]

    def find(self, auction: str) -> Gate | None:
        if not (match := _AUCTION.fullmatch(auction)):
            return None
        try:
            day = self._calendar.day_on(date.fromisoformat(match[1] or match[2]))
        except ValueError:
            return None
        if day is None or int(match[3] or 0) > len(day.cycles):
            return None
        if match[1]:
            return self.gate("day_ahead", day.index)
        return self.gate("balancing", day.cycles[int(match[3]) - 1])
