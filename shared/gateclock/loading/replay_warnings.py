"""Warn of replayed bids and offers that the gate will refuse or never see."""

from collections.abc import Iterator, Mapping
from itertools import chain

from gateclock.domain.bid_rules import check_bids
from gateclock.domain.bids import Bid
from gateclock.domain.calendar import Day, Gate
from gateclock.domain.orders import Step
from gateclock.domain.scenario import Scenario
from gateclock.domain.units import DaySteps, steps_on
from gateclock.loading.replays import Replayed
from gateclock.loading.timeline import periods_in

_MOST_SHOWN = 10
# The periods of a day of hours, half hours and quarter hours.
_WHOLE_DAYS = (24, 48, 96)


def refused_replays(scenario: Scenario, origins: Mapping[Replayed, str]) -> Iterator[str]:
    """`origins` names the file that each kind of replay came from."""
    for field, origin in origins.items():
        tables = {
            name: own for name, unit in scenario.units.items() if (own := getattr(unit, field))
        }
        found = dict(chain(_stray_periods(scenario, tables), _refusals(scenario, field, tables)))
        yield from (f"{origin}: {each}" for each in list(found.values())[:_MOST_SHOWN])
        if len(found) > _MOST_SHOWN:
            yield f"{origin}: {len(found) - _MOST_SHOWN:,} more units have such {field}"


def _stray_periods(
    scenario: Scenario, tables: dict[str, list[DaySteps]]
) -> Iterator[tuple[object, str]]:
    calendar = scenario.calendar
    lengths = {day.date: periods_in(calendar, day) for day in calendar.days} if tables else {}
    longest = max([1440 // calendar.cycle_minutes, *lengths.values()])
    latest = 0
    for name, table in tables.items():
        for steps in table:
            most = lengths.get(steps.day) if steps.day else longest
            last = max((step[0] for step in chain(steps.sell, steps.buy)), default=0)
            latest = max(latest, last)
            if most and last > most:
                cause = (
                    f"{name!r} has steps for period {last}, but {steps.day or 'a day'} has {most}"
                )
                yield None, f"{cause}, so they are dropped; check `cycle_minutes`"
                return
    if latest in _WHOLE_DAYS and 2 * latest <= len(calendar.days[0].cycles):
        cause = f"ends with period {latest}, but a day has {1440 // calendar.cycle_minutes}"
        yield None, f"{cause}; check `cycle_minutes`"


def _refusals(
    scenario: Scenario, field: Replayed, tables: dict[str, list[DaySteps]]
) -> Iterator[tuple[object, str]]:
    """The first refusal of each unit."""
    checked: set[tuple[int, int]] = set()
    waiting = dict(tables)
    for day in scenario.calendar.days:
        fresh = {}
        for name, table in waiting.items():
            steps = steps_on(table, day.date)
            if steps and (id(steps), len(day.cycles)) not in checked:
                checked.add((id(steps), len(day.cycles)))
                fresh[name] = steps
        for gate, bids in _gates(scenario, field, day, fresh) if fresh else ():
            for position, problem in sorted(check_bids(scenario, gate, bids).problems.items()):
                if waiting.pop(name := bids[position].unit, None):
                    yield name, f"{gate.auction} will refuse the bid of {name!r}: {problem}"


def _gates(
    scenario: Scenario, field: Replayed, day: Day, tables: dict[str, DaySteps]
) -> Iterator[tuple[Gate, list[Bid]]]:
    day_ahead, *balancing = scenario.timetable.gates_of(day)
    gates = [day_ahead] if field == "bids" else balancing
    place = {period: number for number, gate in enumerate(gates) for period in gate.periods}
    sides: list[dict[str, tuple[list[Step], list[Step]]]] = [{} for _ in gates]
    for name, steps in tables.items():
        for side, own in enumerate((steps.sell, steps.buy)):
            for step in (each for each in own if each[0] in place):
                sides[place[step[0]]].setdefault(name, ([], []))[side].append(step)
    orders = {
        name: {"blocks": each.blocks, "complex": each.complex} for name, each in tables.items()
    }
    for name in (name for name, own in orders.items() if any(own.values())):
        sides[0].setdefault(name, ([], []))
    for gate, units in zip(gates, sides, strict=True):
        bids = [
            Bid(id="check", auction=gate.auction, unit=name).model_copy(
                update={"sell": sell, "buy": buy, **orders[name]}
            )
            for name, (sell, buy) in units.items()
        ]
        if bids:
            yield gate, bids
