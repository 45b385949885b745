"""What the operator knows of the plants as the gate closes: their keys, and its own schedule."""

from collections.abc import Mapping

import numpy as np

from gateclock.clearing.commitment.problem import Before, PlantLimits, Storage
from gateclock.domain.book import Flags, Ints
from gateclock.domain.calendar import Day
from gateclock.domain.commitment import FixedCosts, as_start_costs
from gateclock.domain.money import KW_MINUTES_PER_MWH, KW_PER_MW
from gateclock.domain.past import Past
from gateclock.domain.results import DayAheadResult
from gateclock.domain.state import LONG_AGO, UNKNOWN, State
from gateclock.markets.central.look_ahead import cycles_ahead
from gateclock.markets.central.water import within_water
from gateclock.world.capability import Capability
from gateclock.world.world import World


class Knowledge:
    """Arrays by period go on into the look-ahead."""

    def __init__(self, world: World, day: Day, known_us: int, past: Past, charge: Ints) -> None:
        self.world, self._day, self._scenario = world, day, world.scenario
        self._spans, fleet = [(day, day.cycles)], world.scenario.fleet
        if ahead := cycles_ahead(world, day):
            self._spans.append((self._scenario.calendar.days[day.index + 1], ahead))
        self.cycles = range(day.cycles.start, day.cycles.stop + len(ahead))
        self.yesterday: DayAheadResult | None = past.day_ahead(day.index - 1) if day.index else None
        self._charge, self.before = charge, self._before()
        minutes = np.where(self.before.is_known, self.before.minutes, UNKNOWN)
        parts, state = [], State(charge, self.before.output_kw, minutes)
        for span_day, cycles in self._spans:
            offsets = slice(len(cycles))
            known = world.expected(span_day, offsets, known_us, past.out(cycles))
            known, state = within_water(world, span_day, known, state)
            parts.append(world.plants.capability(span_day, offsets, known))
        self.capability = Capability(*map(np.concatenate, zip(*parts, strict=True)))
        has_reserve = self._scenario.day_ahead.reserve_mw is not None
        is_firm = fleet.is_generator & fleet.controllable & ~fleet.has_forecast & ~fleet.has_charge
        self._holds_reserve = is_firm & has_reserve
        # The units that have constraints of their own in the model.
        self.plants: Ints = np.flatnonzero(world.is_scheduled | self._holds_reserve)

    def limits(self, asked: Mapping[int, FixedCosts]) -> PlantLimits:
        """`asked` has the costs that some units' bids put in place of their own."""
        plants, chosen, minutes = self.world.plants, self.plants, self._scenario.cycle_minutes
        units = [self._scenario.roster[number].unit for number in chosen.tolist()]
        costs = [asked.get(number, FixedCosts()) for number in chosen.tolist()]
        no_load, starts = [], []
        for unit, (start_cost, no_load_cost) in zip(units, costs, strict=True):
            no_load.append(unit.no_load_cost or 0 if no_load_cost is None else no_load_cost)
            starts.append(unit.start_costs if start_cost is None else as_start_costs(start_cost))
        return PlantLimits(
            unit=chosen,
            switches=self._scenario.fleet.commits[chosen],
            holds_reserve=self._holds_reserve[chosen],
            min_kw=self.capability.min_kw[:, chosen],
            must_kw=np.maximum(self.capability.lowest_kw[:, chosen], 0),
            ramp_up_kw=plants.ramp_up_kw[chosen],
            ramp_down_kw=plants.ramp_down_kw[chosen],
            start_kw=plants.start_kw[chosen],
            stop_kw=plants.stop_kw[chosen],
            min_up=-(-plants.min_up_minutes[chosen] // minutes),
            min_down=-(-plants.min_down_minutes[chosen] // minutes),
            no_load_cost=np.array(no_load, dtype=float),
            start_costs=starts,
        )

    def _before(self) -> Before:
        """For every unit."""
        plants, zeros = self.world.plants, self._scenario.fleet.zeros
        if self.yesterday and (earlier := self.yesterday.commitment):
            output_kw, on = self._last_output_kw(self.yesterday, earlier.on), earlier.on[-1]
            minutes, reserve_kw = earlier.minutes, earlier.reserve_kw[-1]
        else:
            output_kw, minutes, reserve_kw = plants.initial.output_kw, plants.initial.minutes, zeros
            on = output_kw > 0
        above_kw = np.maximum(output_kw - plants.limits(self._day).min_before_kw[0], 0)
        is_known = minutes != UNKNOWN
        minutes = np.where(is_known, minutes, LONG_AGO)
        return Before(is_known, on, minutes, output_kw, above_kw, reserve_kw)

    def _last_output_kw(self, yesterday: DayAheadResult, on: Flags) -> Ints:
        """Where an award was cut, a plant still gives what its limits force it to."""
        world, day = self.world, self._scenario.calendar.days[self._day.index - 1]
        plants, sold_kw = world.plants, [schedule.sell_kw for schedule in yesterday.schedules]
        expected = world.expected(day, slice(None), 0, np.zeros_like(on))
        capability = plants.capability(day, slice(None), expected)
        min_kw, is_forced = capability.min_kw, on & world.is_scheduled & ~plants.fleet.has_charge
        output_kw: Ints = np.maximum(sold_kw[0], min_kw[0] * is_forced[0])
        for offset, was_on in enumerate(on[:-1], 1):
            above_kw = np.maximum(output_kw - min_kw[offset - 1], 0)
            starting_kw = np.minimum(plants.ramp_up_kw, plants.start_kw - min_kw[offset])
            top_kw = np.where(was_on, above_kw + plants.ramp_up_kw, starting_kw)
            must_kw = np.minimum(capability.lowest_kw[offset] - min_kw[offset], top_kw)
            least_kw = min_kw[offset] + np.maximum(above_kw - plants.ramp_down_kw, must_kw).clip(0)
            least_kw = np.minimum(least_kw, capability.highest_kw[offset])
            output_kw = np.maximum(sold_kw[offset], least_kw * is_forced[offset])
        return output_kw

    def storage(self) -> list[Storage]:
        inflow_kw = np.concatenate(
            [self.world.plants.limits(day).inflow_kw[: len(cycles)] for day, cycles in self._spans]
        )
        found = []
        for number, store in self._scenario.stores.items():
            full = store.full / KW_MINUTES_PER_MWH
            held = self._charge.item(number) / KW_MINUTES_PER_MWH
            inflow_mw = inflow_kw[:, number] / KW_PER_MW
            found.append(Storage(number, full, held, float(store.efficiency), inflow_mw))
        return found

    def must_run(self) -> Flags:
        """By period of the day and unit."""
        return self.world.plants.limits(self._day).must_run > 0
