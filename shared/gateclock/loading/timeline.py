"""Lay a table's timestamps over the run's cycles."""

from collections import Counter
from collections.abc import Sequence
from datetime import datetime, time, timedelta, tzinfo
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gateclock.domain.book import Ints
from gateclock.domain.calendar import MINUTE_US, Calendar, Day, from_us, to_us
from gateclock.domain.errors import InputError
from gateclock.tables import Table
from gateclock.tables.table import Floats

_HOUR = timedelta(hours=1)
# Only rows this near the run set the step, so that a file may change its step elsewhere.
_NEAR = timedelta(days=7)


class Overlay(NamedTuple):
    """Cycles cut where rows start: each piece's row and share, and each cycle's first piece."""

    rows: Ints
    shares: Floats
    firsts: Ints

    def means(self, values: Floats) -> list[float]:
        if len(self.rows) == len(self.firsts):
            return list(values[self.rows].tolist())
        sums = np.add.reduceat(values[self.rows] * self.shares, self.firsts)
        # The last digits of a sum of floats are noise, which would show in exact money.
        return [float(f"{each:.14g}") for each in sums.tolist()]


def periods_in(calendar: Calendar, day: Day) -> int:
    """How many periods the day has, also where the run ends within it."""
    end_us = calendar.instant(day.date + timedelta(1), time())
    return (end_us - day.start_us) // (calendar.cycle_minutes * MINUTE_US)


def overlay(
    table: Table, moments: Sequence[datetime], zone: tzinfo, calendar: Calendar, cycles: range
) -> Overlay:
    """Each row holds from its time for one step. Times without an offset are in `zone`."""
    cycle_us = calendar.cycle_minutes * MINUTE_US
    edges = calendar.days[0].start_us + cycle_us * np.arange(cycles.start, cycles.stop + 1)
    span = int(edges[0]), int(edges[-1])
    rows, starts, ends = _spans(table, moments, zone, span, cycle_us)
    cuts = np.union1d(edges, np.concatenate((starts, ends)).clip(*span))
    place = np.searchsorted(starts, cuts[:-1], side="right") - 1
    uncovered = (place < 0) | (cuts[:-1] >= ends[place]) if len(rows) else place < 0
    if uncovered.any():
        piece = int(uncovered.argmax())
        missing = _shown(calendar.local(int(cuts[piece])))
        after = f", after {table.where(rows[place[piece]])}" if place[piece] >= 0 else ""
        raise InputError(
            f"{table.name}: has no row for {missing}{after}; each row gives the start of a step, "
            f"and the rows must reach from {_shown(calendar.local(span[0]))} "
            f"to {_shown(calendar.local(span[1]))}"
        )
    return Overlay(rows[place], np.diff(cuts) / cycle_us, np.searchsorted(cuts, edges[:-1]))


def _shown(moment: datetime) -> str:
    return moment.isoformat(" ", "minutes")


def _spans(
    table: Table, moments: Sequence[datetime], zone: tzinfo, span: tuple[int, int], cycle_us: int
) -> tuple[Ints, Ints, Ints]:
    """The rows near the run in order of time, and the instants at which each starts and ends."""
    first, last = from_us(span[0]).date() - _NEAR, from_us(span[1]).date() + _NEAR
    near = [row for row, moment in enumerate(moments) if first <= moment.date() <= last]
    by_instant = _instants(table, moments, near, zone, span)
    starts = np.array(sorted(by_instant), dtype=np.int64)
    rows = np.array([by_instant[each] for each in starts.tolist()], dtype=np.int64)
    if len(rows) < 2:
        return rows, starts, starts + cycle_us
    ends = starts + np.diff(starts).min()
    walls = [moments[row] for row in rows]
    if not any(each.tzinfo for each in walls):
        step = min(later - earlier for earlier, later in pairwise(walls))
        # Steps of several hours follow the wall clock, so one of them stretches when it changes.
        if step > _HOUR:
            ends = np.array([to_us((each + step).replace(tzinfo=zone)) for each in walls])
    return rows, starts, ends


def _instants(
    table: Table, moments: Sequence[datetime], rows: list[int], zone: tzinfo, span: tuple[int, int]
) -> dict[int, int]:
    """The row at each instant. Of an hour that the clocks repeat, the earlier rows come first."""
    if rows and moments[rows[0]].replace(tzinfo=None) > moments[rows[-1]].replace(tzinfo=None):
        rows = rows[::-1]
    seen = Counter[datetime]()
    by_instant: dict[int, int] = {}
    for row in rows:
        moment, skipped = moments[row], False
        if moment.tzinfo is None:
            seen[moment] += 1
            local = moment.replace(tzinfo=zone, fold=min(1, seen[moment] - 1))
            skipped = from_us(to_us(local)).astimezone(zone).replace(tzinfo=None) != moment
            moment = local
        instant = to_us(moment)
        in_run = span[0] <= instant < span[1]
        if skipped and in_run:
            cause = f"the clocks of {zone} skip {moments[row]:%Y-%m-%d %H:%M}"
            table.refuse(row, None, f"{cause}; remove the row, or give times with their offset")
        if not skipped and by_instant.setdefault(instant, row) != row and in_run:
            earlier, later = sorted((row, by_instant[instant]))
            cause = f"{_shown(moment)} repeats {table.where(earlier)}; give each time once"
            table.refuse(later, None, cause)
    return by_instant
