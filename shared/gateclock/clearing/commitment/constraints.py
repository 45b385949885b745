"""The constraints of central commitment, each by its name. docs/commitment.md has the equations.

They follow Knueven, Ostrowski and Watson (2020), whose rows stay close to whole plants also where
being on is a fraction. Each holds for every cycle and plant. Output counts above the minimum.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from gateclock.clearing.commitment.cells import Cells, shifted
from gateclock.clearing.commitment.problem import Central
from gateclock.clearing.commitment.reach import Reach
from gateclock.clearing.commitment.variables import Variables, places_among
from gateclock.domain.book import Floats, Ints
from gateclock.domain.money import KW_PER_MW
from gateclock.domain.sums import fill_in_order

_NEVER = 10**6


class Rows(NamedTuple):
    matrix: Any
    least: Floats
    most: Floats


def _rows(cells: Cells, where: Any = True, least: Any = -np.inf, most: Any = 0) -> Rows:
    kept = np.broadcast_to(where, cells.shape).ravel()
    sides = (np.broadcast_to(side, cells.shape).ravel()[kept] for side in (least, most))
    return Rows(cells.matrix[kept], *(side.astype(float) for side in sides))


class Constraints:
    def __init__(self, central: Central, reach: Reach, variables: Variables, zone: Ints) -> None:
        """`zone` is each plant's."""
        self._central, self._reach, self._variables, self._zone = central, reach, variables, zone
        self._plants = plants = central.plants
        self._on, self._start, self._stop = variables["on"], variables["start"], variables["stop"]
        self._output = variables.traded(plants.unit, sell=True)
        self._range = reach.range_kw / KW_PER_MW
        cycle = np.arange(len(self._range))[:, None]
        self._is_first, self._has_before = cycle == 0, (cycle > 0) | central.before.is_known
        # For how many cycles a plant has been available, and whether it is so in the next.
        last_out = np.maximum.accumulate(np.where(reach.is_available, -1, cycle))
        self._available_for, goes_on = cycle - last_out, shifted(reach.is_available, -1, False)
        starting_kw = np.minimum(plants.start_kw - plants.min_kw, plants.ramp_up_kw)
        self._at_start = np.minimum(starting_kw / KW_PER_MW, self._range)
        # Before a stop, `stop_mw` limits output and reserve, and the ramp only the output.
        held_kw = np.where(goes_on, plants.stop_kw - plants.min_kw, reach.range_kw)
        self._held_at_stop = np.minimum(held_kw / KW_PER_MW, self._range)
        falling_kw = np.where(goes_on, plants.ramp_down_kw, reach.range_kw)
        self._at_stop = np.minimum(self._held_at_stop, falling_kw / KW_PER_MW)
        # Whether a start and the stop after its first cycle exclude each other.
        self._stays = (plants.min_up > 1) & goes_on

    def all(self) -> Iterator[Rows]:
        """All but `surplus`, which few auctions need. The first rows are the reserve's."""
        for constraint in (
            *(self.reserve, self.switching, self.minimum_times, self.start_costs, self.capacity),
            *(self.steps, self.must_run, self.ramps, self.charge),
        ):
            yield from constraint()

    def reserve(self) -> Iterator[Rows]:
        held = self._variables["reserve"].by_group(0 * self._zone, 1)
        needed = self._central.reserve_kw[:, None] / KW_PER_MW
        yield _rows(held + self._variables["short"], least=needed, most=needed)

    def switching(self) -> Iterator[Rows]:
        change = self._on - self._on.earlier() - self._start + self._stop
        was_on = self._is_first & self._central.before.on
        yield _rows(change, self._plants.switches & self._has_before, was_on, was_on)

    def minimum_times(self) -> Iterator[Rows]:
        plants = self._plants
        up = np.maximum(np.minimum(plants.min_up, self._available_for), 1)
        yield _rows(self._start.over(0, up) - self._on, plants.switches)
        yield _rows(
            self._stop.over(0, np.maximum(plants.min_down, 1)) + self._on, plants.switches, most=1
        )

    def start_costs(self) -> Iterator[Rows]:
        """A start is of a warmer kind only if the plant has stopped within that kind's hours."""
        central, costs = self._central, self._plants.start_costs
        kinds, before = np.array(list(map(len, costs))), central.before
        minutes_off = before.minutes + central.cycle_minutes * np.arange(len(self._range))[:, None]
        warm_starts, least = -1 * self._start, np.ones_like(kinds)
        for kind, name in enumerate(self._variables.warm):
            minutes = np.array([60 * by[kind + 1][0] if by[kind + 1 :] else 0 for by in costs])
            most = np.ceil(minutes / central.cycle_minutes).astype(np.int64)
            stopped_before = before.is_known & ~before.on & (minutes_off < minutes)
            warm = self._variables[name]
            yield _rows(warm - self._stop.over(least, most), (kind < kinds - 1) & ~stopped_before)
            warm_starts, least = warm_starts + warm, np.maximum(most, 1)
        yield _rows(warm_starts, kinds > 1)

    def capacity(self) -> Iterator[Rows]:
        """Output and reserve fit the offer, less what the limits on starts and stops take off."""
        plants, full = self._plants, self._range
        used = self._output + self._variables["reserve"] - full * self._on
        by_start, by_stop = full - self._at_start, full - self._held_at_stop
        next_stop = self._stop.earlier(-1)
        first = used + by_start * self._start + self._after_start(by_start, by_stop) * next_stop
        # A start some cycles ago limits it too, while the plant must still be on after this one.
        for ago in range(1, int(np.minimum(plants.min_up, len(full)).max(initial=0)) - 1):
            reached = shifted(self._at_start, ago, 0) + ago * plants.ramp_up_kw / KW_PER_MW
            counts = (ago < plants.min_up - 1) & (ago < self._available_for) & (reached < full)
            if not counts.any():
                break
            first += np.where(counts, full - reached, 0) * self._start.earlier(ago)
        yield _rows(first, plants.switches | plants.holds_reserve)
        second = used + by_stop * next_stop + np.maximum(by_start - by_stop, 0) * self._start
        yield _rows(second, ~self._stays & (by_start > 0) & (by_stop > 0))

    def _after_start(self, by_start: Floats, by_stop: Floats) -> Floats:
        """What a stop takes off beyond a start, where one cycle can have both."""
        return np.where(self._stays, by_stop, np.maximum(by_stop - by_start, 0))

    def steps(self) -> Iterator[Rows]:
        """The same for each step of a plant's offer."""
        steps, plants = self._variables.steps, self._plants
        plant = places_among(steps.unit, plants.unit)
        rows = np.flatnonzero((plant >= 0) & steps.sell & (steps.kw > 0))
        rows = rows[plants.switches[plant[rows]]]
        cell = steps.period[rows] * len(plants.unit) + plant[rows]
        order = np.lexsort((steps.price[rows], cell))
        rows, cell = rows[order], cell[order]
        mw = steps.kw[rows] / KW_PER_MW
        by_start, by_stop = (
            mw - fill_in_order(cell, mw, limit.ravel()).round(6)  # type: ignore[arg-type]
            for limit in (self._at_start, self._at_stop)
        )
        by_stop = np.where(self._stays.ravel()[cell], by_stop, np.maximum(by_stop - by_start, 0))
        shape = (len(rows), 1)
        on, start, next_stop = (
            Cells(cells.matrix[cell], shape)
            for cells in (self._on, self._start, self._stop.earlier(-1))
        )
        accepted = Cells.sums(
            np.arange(len(rows)), self._variables.accepted[rows], shape, self._variables.width
        )
        limit = mw[:, None] * on - by_start[:, None] * start - by_stop[:, None] * next_stop
        # For a plant with one step, `capacity` has said it all.
        yield _rows(accepted - limit, np.bincount(cell)[cell][:, None] > 1)

    def must_run(self) -> Iterator[Rows]:
        """A plant without a minimum is on only while it gives something, at least 1 kW."""
        has_no_minimum = self._plants.switches & (self._plants.min_kw == 0)
        yield _rows(
            (1 / KW_PER_MW) * self._on - self._output, has_no_minimum & (self._at_start > 0)
        )
        reach, missed = self._reach, self._variables["missed"]
        yield _rows(self._output + missed, reach.must_kw > 0, reach.must_kw / KW_PER_MW, np.inf)
        whole = np.maximum(self._plants.min_kw + reach.must_kw, 1) / KW_PER_MW
        is_open = reach.wants_to_run & ~reach.must_be_on
        yield _rows(whole * self._on + missed, is_open, whole, np.inf)

    def ramps(self) -> Iterator[Rows]:
        """Where what a plant offers falls faster than it can, its ramp may have to be passed."""
        plants, before = self._plants, self._central.before
        up, down = (
            np.minimum(kw / KW_PER_MW, _NEVER) for kw in (plants.ramp_up_kw, plants.ramp_down_kw)
        )
        last = self._is_first * before.above_min_kw / KW_PER_MW
        rise = self._output - self._output.earlier()
        at_most = up * self._on - np.maximum(up - self._at_start, 0) * self._start
        rising = rise + self._variables["reserve"] - at_most
        yield _rows(rising, self._has_before & (up < self._range), most=last)
        by_stop = np.maximum(down - shifted(self._at_stop, 1, _NEVER), 0)
        at_most = down * self._on.earlier() - by_stop * self._stop
        falling = -1 * rise - at_most - self._variables["ramp_passed"]
        could_pass = down < shifted(self._range, 1, last[0])
        where = self._has_before & could_pass & self._reach.is_available
        yield _rows(falling, where, most=self._is_first * down - last)
        # Even then it comes down no further than it has to. The last kW only keeps it on.
        least = self._reach.least_kw / KW_PER_MW
        has_less = self._range < shifted(self._range, 1, last[0])
        yield _rows(self._output, where & has_less & (self._reach.least_kw > 1), least, np.inf)

    def charge(self) -> Iterator[Rows]:
        """What flows into a full reservoir is spilled, but a full store cannot take more."""
        if not (storage := self._central.storage):
            return
        units, hours = np.array([store.unit for store in storage]), self._central.cycle_minutes / 60
        given, taken = (self._variables.traded(units, sell=sell) for sell in (True, False))
        plant = places_among(units, self._plants.unit)
        for store in np.flatnonzero(plant >= 0).tolist():
            at_min = self._plants.min_kw / KW_PER_MW * self._on
            group = np.where(np.arange(len(self._zone)) == plant[store], store, len(units))
            kept = np.arange(len(self._range) * (len(units) + 1)) % (len(units) + 1) < len(units)
            given += Cells(at_min.by_group(group, len(units) + 1).matrix[kept], given.shape)
        charge = self._variables["charge"]
        efficiency, initial = np.array([(s.efficiency, s.charge) for s in storage]).T
        inflow = np.array([store.inflow_mw for store in storage]).T * hours
        gain = charge - charge.earlier() + hours * given - hours * efficiency * taken
        gain -= self._variables["water_lacking"]
        before = self._is_first * initial
        yield _rows(gain, least=before, most=before + inflow)

    def surplus(self) -> Iterator[Rows]:
        """Power that the plants cannot hold back and nobody takes is cut from their awards."""
        surplus = self._variables["surplus"]
        given = self._output + self._plants.min_kw / KW_PER_MW * self._on
        forced = self._reach.is_forced * given
        yield _rows(surplus - forced.by_group(self._zone, surplus.shape[1]))


def stacked(parts: Iterator[Rows]) -> Rows:
    matrices, least, most = zip(*parts, strict=True)
    matrix = sparse.vstack(matrices).tocsr()
    matrix.data[abs(matrix.data) < 1e-9] = 0
    matrix.eliminate_zeros()
    return Rows(matrix, np.concatenate(least), np.concatenate(most))
