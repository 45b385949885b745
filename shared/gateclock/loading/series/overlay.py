"""Lay a table's timestamps over the run's cycles."""

from bisect import bisect
from datetime import datetime, timedelta, tzinfo
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from gateclock.domain.book import Flags, Floats, Ints
from gateclock.domain.calendar import MINUTE_US, from_us, to_us
from gateclock.domain.errors import InputError
from gateclock.loading.series.times import HOUR, Times

# Only rows this near the run are looked at.
_NEAR = timedelta(days=7)
_SHORTEST_DAY_US = 23 * 60 * MINUTE_US
_INSTANT = timedelta(microseconds=1)


class Pieces(NamedTuple):
    """Cycles cut where rows start: each piece's row, that row's hours, and its share of a cycle."""

    rows: Ints
    hours: Floats
    shares: Floats
    starts_cycle: Flags


def overlay(times: Times, moments: list[datetime], cycles: range) -> Pieces:
    cycle_us = times.calendar.cycle_minutes * MINUTE_US
    starts = (times.calendar.days[0].start_us + cycle_us * np.array(cycles)).tolist()
    parts = []
    for shift, group in groupby(starts, lambda start: _year_shift(times, start)):
        edges = np.array(list(group)) - shift
        parts.append(_pieces(times, moments, np.append(edges, edges[-1] + cycle_us)))
    return Pieces(*map(np.concatenate, zip(*parts, strict=True)))


def _year_shift(times: Times, instant: int) -> int:
    """How far an instant of the run is from the one that stands in for it: whole days."""
    if not times.fmt.year:
        return 0
    day = from_us(instant).astimezone(times.zone).date()
    return (day - times.in_file(day)).days * 1440 * MINUTE_US


def _pieces(times: Times, moments: list[datetime], edges: Ints) -> Pieces:
    span, cycle_us = (int(edges[0]), int(edges[-1])), int(edges[1] - edges[0])
    rows, starts, ends = _spans(times, moments, span)
    cuts = np.union1d(edges, np.concatenate((starts, ends)).clip(*span))
    place = np.searchsorted(starts, cuts[:-1], side="right") - 1
    uncovered = (place < 0) | (cuts[:-1] >= ends[place]) if len(rows) else place < 0
    if uncovered.any():
        piece = int(uncovered.argmax())
        before = int(rows[place[piece]]) if place[piece] >= 0 else None
        raise times.unreadable or _gap(times, moments, int(cuts[piece]), before)
    hours = (ends - starts)[place] / (60 * MINUTE_US)
    return Pieces(rows[place], hours, np.diff(cuts) / cycle_us, np.isin(cuts[:-1], edges))


def _gap(times: Times, moments: list[datetime], instant: int, before: int | None) -> InputError:
    table, missing = times.table, from_us(instant).astimezone(times.zone)
    walls = [moment.replace(tzinfo=None) for moment in moments]
    first, last = min(walls), max(walls)
    remedy = "add what is missing, or change the run's `start` or length"
    if not first.year <= missing.year <= last.year:
        remedy = f"change the run's `start`, or let `year: {last.year}` stand in for the run's"
    elif missing.dst() != (missing - HOUR).dst() or missing.fold:
        remedy = "the clocks change then; if the file's do not, set its `timezone`"
    elif timedelta() < first - missing.replace(tzinfo=None) <= HOUR and not times.fmt.stamps:
        remedy += "; if each time is the end of its step, set `stamps: end`"
    after = "" if before is None else f", after {table.where(before)}"
    return InputError(
        f"{table.name}: has no row for {_shown(missing)}{after}, and runs from {_shown(first)} "
        f"to {_shown(last)}; {remedy}"
    )


def _shown(moment: datetime) -> str:
    return moment.isoformat(" ", "minutes")


def _spans(times: Times, moments: list[datetime], span: tuple[int, int]) -> tuple[Ints, Ints, Ints]:
    """The rows near the run in order of time, and the instants at which each starts and ends."""
    first, last = from_us(span[0]).date() - _NEAR, from_us(span[1]).date() + _NEAR
    near = {row: moment for row, moment in enumerate(moments) if first <= moment.date() <= last}
    walls = sorted({moment.replace(tzinfo=None) for moment in near.values()})
    wall_step = min((later - earlier for earlier, later in pairwise(walls)), default=HOUR)
    # Steps of several hours follow the wall clock, so one of them stretches when it changes.
    by_wall = wall_step > HOUR and not any(moment.tzinfo for moment in near.values())
    if by_wall and times.are_ends:
        near = {row: moment - wall_step for row, moment in near.items()}
    are_ends = times.are_ends and not by_wall
    by_instant = _instants(times, near, span, are_ends=are_ends)
    stamps = np.array(sorted(by_instant), dtype=np.int64)
    rows = np.array([by_instant[stamp] for stamp in stamps.tolist()], dtype=np.int64)
    if times.lengths:
        lengths = [times.lengths[row] // _INSTANT for row in rows]
        return rows, stamps, stamps + np.array(lengths, dtype=np.int64)
    if by_wall:
        ends = [to_us((near[row] + wall_step).replace(tzinfo=times.zone)) for row in rows]
        return rows, stamps, np.array(ends, dtype=np.int64)
    cycle_us = times.calendar.cycle_minutes * MINUTE_US
    if are_ends:
        return rows, stamps - _steps(-stamps[::-1], cycle_us)[::-1], stamps
    return rows, stamps, stamps + _steps(stamps, cycle_us)


def _steps(starts: Ints, default: int) -> Ints:
    """How long each row holds: until the next, but no longer than the step of the rows around it.

    A step counts as such where three rows or more keep it for a day, or up to the table's edge.
    Any other long distance between two rows is a gap.
    """
    distances = np.diff(starts).tolist()
    runs = [(distance, len(list(same))) for distance, same in groupby(distances)]
    regular = {
        place: distance
        for place, (distance, count) in enumerate(runs)
        if count >= 3 and (distance * count >= _SHORTEST_DAY_US or place in (0, len(runs) - 1))
    }
    places, shortest, steps = list(regular), min(distances, default=default), []
    for place, (distance, count) in enumerate(runs):
        after = bisect(places, place)
        around = [regular[neighbour] for neighbour in places[max(0, after - 1) : after + 1]]
        steps += [regular.get(place) or min(distance, *around or [shortest])] * count
    return np.array([*steps, steps[-1] if steps else shortest][: len(starts)], dtype=np.int64)


def _instants(
    times: Times, moments: dict[int, datetime], span: tuple[int, int], *, are_ends: bool
) -> dict[int, int]:
    """The row at each instant. Of an hour that the clocks repeat, the earlier rows come first."""
    rows = list(moments)
    if rows and moments[rows[0]].replace(tzinfo=None) > moments[rows[-1]].replace(tzinfo=None):
        rows.reverse()
    by_instant: dict[int, int] = {}
    for row in rows:
        options = _meanings(moments[row], times.zone, is_end=are_ends)
        instant = options[-1] if options else to_us(moments[row].replace(tzinfo=times.zone))
        in_run = span[0] <= instant - are_ends < span[1]
        if (
            free := next((option for option in options if option not in by_instant), None)
        ) is not None:
            by_instant[free] = row
        elif options and in_run:
            shown = _shown(from_us(instant).astimezone(times.zone))
            earlier, later = sorted((row, by_instant[instant]))
            is_rare = len(set(moments.values())) > 0.9 * len(moments)
            may_be_clocks = is_rare and not moments[row].tzinfo and len(options) == 1
            raise times.repeated(earlier, later, shown, may_be_clocks=may_be_clocks)
        elif not options and in_run and times.has_values(row):
            times.table.refuse(row, None, _skipped(moments[row], times.zone))
    return by_instant


def _meanings(moment: datetime, zone: tzinfo, *, is_end: bool) -> list[int]:
    """The instants that a time can mean: none if the clocks skip it, two if they repeat it."""
    if moment.tzinfo:
        return [to_us(moment)]
    found = set()
    # A step may end at the instant of the change, and be stamped by the clock that ran until then.
    for before in (timedelta(), _INSTANT)[: 1 + is_end]:
        early, late = (to_us((moment - before).replace(tzinfo=zone, fold=n)) for n in (0, 1))
        if early <= late:
            found |= {early + before // _INSTANT, late + before // _INSTANT}
    return sorted(found)


def _skipped(moment: datetime, zone: tzinfo) -> str:
    return (
        f"the clocks of {zone} skip {moment:%Y-%m-%d %H:%M}; if the file keeps one offset all "
        "year, set its `timezone`, such as Etc/GMT-1 for UTC+1"
    )


def note_skipped_hours(times: Times, moments: list[datetime]) -> None:
    """Values for an hour that never was, anywhere in the file, show that it has another zone."""
    for row, moment in enumerate(moments):
        is_skipped = moment.hour < 4 and not _meanings(moment, times.zone, is_end=times.are_ends)
        if is_skipped and times.has_values(row):
            place = f"{times.table.name}, {times.table.where(row)}"
            times.table.notes.append(f"{place}: {_skipped(moment, times.zone)}")
            return
