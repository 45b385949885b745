"""What each plant's schedule costs by its own offer, which make-whole starts from."""

import numpy as np

from gateclock.clearing.commitment.problem import Before, PlantLimits
from gateclock.domain.book import Book, Flags, Floats, Ints
from gateclock.domain.commitment import StartingOffer, start_cost_after
from gateclock.domain.money import KW_PER_MW
from gateclock.domain.scenario import Scenario
from gateclock.domain.state import LONG_AGO


class OfferedCosts:
    """`sold` has the accepted parts of the day's offers. `on` is by period and unit."""

    def __init__(
        self,
        scenario: Scenario,
        offers: Book,
        sold_kw: Ints,
        on: Flags,
        plants: PlantLimits,
        before: Before,
    ) -> None:
        self._scenario, self._offers, self._sold_kw, self._on = scenario, offers, sold_kw, on
        self._plants, self._before = plants, before
        self._no_load = np.zeros(on.shape[1])
        self._no_load[plants.unit] = plants.no_load_cost
        was_on = np.vstack([np.where(before.is_known, before.on, on[0]), on[:-1]])
        self._starts = on & ~was_on
        # In minutes from the day's start: when each cycle starts, and when the last switch was.
        self._start = scenario.cycle_minutes * np.arange(len(on))[:, None]
        self._switched = np.maximum.accumulate(np.where(on != was_on, self._start, -before.minutes))

    def minutes(self) -> Ints:
        """For how long each unit has been on or off as the day ends."""
        minutes: Ints = self._scenario.cycle_minutes * len(self._on) - self._switched[-1]
        return np.minimum(minutes, LONG_AGO)

    def by_cycle(self, started_on: dict[str, StartingOffer]) -> Floats:
        """In currency. A plant that an earlier start holds on gets no more than it asked then."""
        scenario, offers, plants = self._scenario, self._offers, self._plants
        hourly, output_kw = self._on * self._no_load, np.zeros(self._on.shape, dtype=np.int64)
        cells = offers.period, offers.unit
        np.add.at(hourly, cells, self._sold_kw / KW_PER_MW * offers.price * scenario.prices.tick)
        np.add.at(output_kw, cells, self._sold_kw)
        for name, offer in started_on.items():
            unit, least = scenario.fleet.numbers[name], scenario.units[name].min_up_hours or 0
            is_held = self._start[:, 0] + self._before.minutes[unit] < 60 * least
            for offset in np.flatnonzero(is_held & self._on[:, unit]).tolist():
                then = _hourly_cost(offer, output_kw.item(offset, unit), scenario.prices.tick)
                hourly[offset, unit] = min(hourly[offset, unit], then)
        cost: Floats = hourly * scenario.cycle_minutes / 60
        minutes_off = self._start - np.vstack([-self._before.minutes, self._switched[:-1]])
        for offset, plant in np.argwhere(self._starts[:, plants.unit]).tolist():
            unit = plants.unit[plant]
            hours_off = minutes_off[offset, unit] / 60
            cost[offset, unit] += start_cost_after(plants.start_costs[plant], hours_off)
        return cost

    def started_on(self, earlier: dict[str, StartingOffer]) -> dict[str, StartingOffer]:
        """For the plants that must stay on into the next day."""
        scenario, offers, minutes, found = self._scenario, self._offers, self.minutes(), {}
        for unit in np.flatnonzero(self._on[-1]).tolist():
            member = scenario.roster[unit]
            if minutes[unit] >= 60 * (member.unit.min_up_hours or 0):
                continue
            if self._switched[-1, unit] >= 0:
                offset = self._switched[-1, unit] // scenario.cycle_minutes
                own = offers.take(
                    (offers.unit == unit) & (offers.period == offset) & (offers.kw > 0)
                )
                steps = sorted(zip(own.price.tolist(), own.kw.tolist(), strict=True))
                found[member.name] = StartingOffer(self._no_load.item(unit), steps)
            elif member.name in earlier:
                found[member.name] = earlier[member.name]
        return found


def _hourly_cost(offer: StartingOffer, output_kw: int, tick: float) -> float:
    """Power beyond the offer counts at its last price.

    >>> _hourly_cost(StartingOffer(5, [(10, 2000), (30, 1000)]), 4000, tick=1)
    85.0
    """
    worth, left_kw = 0, output_kw
    for ticks, kw in offer.steps:
        worth, left_kw = worth + ticks * min(kw, left_kw), max(left_kw - kw, 0)
    worth += left_kw * offer.steps[-1][0] if offer.steps else 0
    return offer.no_load_cost + worth * tick / KW_PER_MW
