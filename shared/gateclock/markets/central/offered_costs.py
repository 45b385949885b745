"""What each plant's schedule costs by its own offer, which make-whole starts from."""

import numpy as np

from gateclock.clearing.commitment.problem import PlantLimits
from gateclock.domain.book import Book, Flags, Floats, Ints
from gateclock.domain.commitment import StartingOffer, start_cost_after
from gateclock.domain.money import KW_PER_MW
from gateclock.domain.state import LONG_AGO
from gateclock.markets.central.forced import Forced
from gateclock.markets.central.knowledge import Knowledge
from gateclock.markets.central.own_costs import as_expected, capped_beyond, hourly_cost, own_offer


class OfferedCosts:
    """`sold_kw` has the accepted parts of the day's offers. `on` is by period and unit."""

    def __init__(
        self,
        known: Knowledge,
        offers: Book,
        sold_kw: Ints,
        on: Flags,
        plants: PlantLimits,
        forced: Forced,
    ) -> None:
        self._world, self._scenario = known.world, known.world.scenario
        self._offers, self._sold_kw, self._on = offers, sold_kw, on
        self._plants, self._forced, self._first = plants, forced, known.cycles.start
        self._before = before = known.before
        self._ahead = min(len(known.cycles) - len(on), len(on))
        earlier = known.yesterday and known.yesterday.commitment
        self._earlier = earlier.started_on if earlier else {}
        self._no_load = np.zeros(on.shape[1])
        self._no_load[plants.unit] = plants.no_load_cost
        self._output_kw = np.zeros(on.shape, dtype=np.int64)
        np.add.at(self._output_kw, (offers.period, offers.unit), sold_kw)
        was_on = np.vstack([np.where(before.is_known, before.on, on[0]), on[:-1]])
        self._starts = on & ~was_on
        # In minutes from the day's start: when each cycle starts, and when the last switch was.
        self._start = self._scenario.cycle_minutes * np.arange(len(on))[:, None]
        self._switched = np.maximum.accumulate(np.where(on != was_on, self._start, -before.minutes))

    def minutes(self) -> Ints:
        """For how long each unit has been on or off as the day ends."""
        minutes: Ints = self._scenario.cycle_minutes * len(self._on) - self._switched[-1]
        return np.minimum(minutes, LONG_AGO)

    def by_cycle(self, counts: Flags) -> Floats:
        """In currency, where it `counts`. A plant that is forced on cannot name its own pay."""
        scenario, offers, plants, forced = self._scenario, self._offers, self._plants, self._forced
        hourly = self._on * self._no_load
        by_step = self._sold_kw / KW_PER_MW * offers.price * scenario.prices.tick
        np.add.at(hourly, (offers.period, offers.unit), by_step)
        for offset, unit in np.argwhere((forced.by_state | forced.by_must_run) & counts).tolist():
            hourly[offset, unit] = min(hourly[offset, unit], self._most_hourly(offset, unit))
        cost: Floats = hourly * scenario.cycle_minutes / 60
        minutes_off = self._start - np.vstack([-self._before.minutes, self._switched[:-1]])
        for offset, plant in np.argwhere(self._starts[:, plants.unit]).tolist():
            unit = plants.unit[plant]
            kinds = [plants.start_costs[plant]]
            if forced.by_must_run[offset, unit]:
                kinds.append(scenario.roster[unit].unit.start_costs)
            hours_off = minutes_off[offset, unit] / 60
            cost[offset, unit] += min(start_cost_after(costs, hours_off) for costs in kinds)
        return cost * counts

    def _most_hourly(self, offset: int, unit: int) -> float:
        """The earlier offer that holds a plant on, or else its own costs."""
        scenario, output_kw = self._scenario, self._output_kw.item(offset, unit)

        def own_cost(index: int) -> float:
            return hourly_cost(own_offer(self._world, unit, index), output_kw, scenario.prices.tick)

        own, offer = own_cost(self._first + offset), self._earlier.get(scenario.roster[unit].name)
        if offer is None or not self._forced.by_state[offset, unit]:
            return own
        most = hourly_cost(offer, output_kw, scenario.prices.tick)
        minutes, least = self._before.minutes.item(unit), self._world.plants.min_up_minutes[unit]
        if minutes + self._start.item(offset) >= least:
            # Only its way down holds it, so its offer may follow a rise in its own costs.
            ago = minutes // scenario.cycle_minutes if minutes < least else 1
            most += max(own - own_cost(self._first - ago), 0)
        return min(most, own) if self._forced.by_must_run[offset, unit] else most

    def started_on(self) -> dict[str, StartingOffer]:
        """The offers that count tomorrow, for the plants that are on as the day ends.

        That is the offer at its start while a plant's minimum time lasts, and otherwise its last.
        """
        scenario, forced, found = self._scenario, self._forced, {}
        is_young = self.minutes() < self._world.plants.min_up_minutes
        for unit in np.flatnonzero(self._on[-1] & self._world.is_scheduled).tolist():
            name, offset = scenario.roster[unit].name, len(self._on) - 1
            if is_young[unit]:
                offset = self._switched.item(-1, unit) // scenario.cycle_minutes
            if offset >= 0:
                offers, chosen_kw = self._offers_of(unit), self._output_kw.item(offset, unit)
                offer, expected = offers[offset], offers[: self._ahead]
                is_forced = forced.by_state[offset, unit] | forced.by_must_run[offset, unit]
            elif name in self._earlier:
                offer, expected, is_forced = self._earlier[name], [], forced.by_must_run[-1, unit]
                chosen_kw = sum(kw for _, kw in offer.steps)
            else:
                continue
            own = own_offer(self._world, unit, self._first + offset)
            offer = as_expected(offer, expected, own)
            found[name] = capped_beyond(offer, 0 if is_forced else chosen_kw, own)
        return found

    def _offers_of(self, unit: int) -> list[StartingOffer]:
        """By period."""
        own = self._offers.take((self._offers.unit == unit) & (self._offers.kw > 0))
        offers = [StartingOffer(self._no_load.item(unit), []) for _ in self._on]
        columns = (own.price.tolist(), own.kw.tolist(), own.period.tolist())
        for price, kw, period in sorted(zip(*columns, strict=True)):
            offers[period].steps.append((price, kw))
        return offers
