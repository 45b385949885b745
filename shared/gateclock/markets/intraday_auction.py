"""An intraday auction: one price a zone, on the room and link capacity that are left."""

from collections.abc import Iterator
from datetime import time
from typing import ClassVar, Literal

from gateclock.domain.calendar import Day
from gateclock.domain.day_time import DayTime, instant_of
from gateclock.domain.fields import Problem
from gateclock.domain.gate import ENERGY, BidRules, Gate
from gateclock.markets.listed import ListedMarket


class IntradayAuction(ListedMarket):
    """One auction for all or the rest of a day, after the day-ahead auction."""

    entry_kind: ClassVar[str] = "intraday"

    kind: Literal["intraday_auction"]
    opens: DayTime
    """When the gate opens: `D-1 14:00` on the day before delivery, `D 09:00` on the day itself."""
    closes: DayTime
    """When it closes, written likewise."""
    delivers_from: time = time(0)
    """It trades the cycles from this time to the day's end."""

    def gates(self, day: Day) -> list[Gate]:
        calendar = self.scenario.calendar
        first_us = calendar.instant(day.date, self.delivers_from)
        earlier = sum(cycle.start_us < first_us for cycle in calendar.cycles_of(day))
        gate = Gate(
            auction=f"{self.name}-{day.date}",
            market=self.name,
            label=f"{self.label} {day.date}",
            product=ENERGY,
            rules=BidRules(),
            day=day,
            periods=day.periods[earlier:],
            opens_us=instant_of(calendar, day, self.opens),
            closes_us=instant_of(calendar, day, self.closes),
        )
        return [gate] if gate.periods else []

    def problems(self) -> Iterator[Problem]:
        yield from super().problems()
        yield from self.energy_problems(self.opens)
        scenario, start = self.scenario, self.delivers_from
        if start.tzinfo or start.second or start.minute % scenario.cycle_minutes:
            message = f"no {scenario.cycle_minutes}-minute cycle starts at {start}; choose a start"
            yield self.problem("delivers_from", message)
            return
        for gate in (gate for day in scenario.calendar.days for gate in self.gates(day)):
            if gate.closes_us > scenario.calendar.cycle(gate.cycles[0]).start_us:
                message = (
                    f"{self.closes} is after delivery starts, at D {start:%H:%M}; close earlier, "
                    "such as on D-1, or set a later `delivers_from`"
                )
                yield self.problem("closes", message)
            elif gate.closes_us <= gate.opens_us:
                yield self.problem("closes", f"must be later than `opens`, {self.opens}")
            else:
                continue
            return
