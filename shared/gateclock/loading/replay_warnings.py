"""Warn of replayed bids and offers that the gate will refuse or never see."""

from collections.abc import Iterator, Mapping
from itertools import chain

from gateclock.bidders.sending import replayed_content
from gateclock.domain.bid_rules import check_bids
from gateclock.domain.bids import Bid
from gateclock.domain.scenario import Scenario
from gateclock.domain.units import DaySteps
from gateclock.markets.catalog import markets_of
from gateclock.markets.market import Market

_MOST_SHOWN = 10
# The periods of a day of hours, half hours and quarter hours.
_WHOLE_DAYS = (24, 48, 96)


def refused_replays(
    scenario: Scenario, origins: Mapping[str, str], otherwise: str
) -> Iterator[str]:
    """Warnings of replayed bids that will not count, each under its market's file in `origins`."""
    for name, market in markets_of(scenario).items():
        origin = origins.get(name, otherwise)
        tables = {unit: table for unit, table in market.tables().items() if table}
        found = dict(chain(_stray_periods(scenario, tables), _refusals(market)))
        yield from (f"{origin}: {warning}" for warning in list(found.values())[:_MOST_SHOWN])
        if len(found) > _MOST_SHOWN:
            yield f"{origin}: {len(found) - _MOST_SHOWN:,} more units have such steps"


def _stray_periods(
    scenario: Scenario, tables: dict[str, list[DaySteps]]
) -> Iterator[tuple[object, str]]:
    calendar = scenario.calendar
    lengths = {day.date: calendar.periods_in(day) for day in calendar.days} if tables else {}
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


def _refusals(market: Market) -> Iterator[tuple[object, str]]:
    """The first refusal of each unit, and the first step for a cycle that no gate trades."""
    checked: set[tuple[int, int]] = set()
    waiting = dict(market.replays)
    for day in market.scenario.calendar.days:
        fresh = {}
        for name, replay in waiting.items():
            steps = replay.on(day.date)
            if steps and (id(steps), len(day.cycles)) not in checked:
                checked.add((id(steps), len(day.cycles)))
                fresh[name] = steps
        gates = list(filter(market.replays_at, market.gates(day))) if fresh else []
        first = min((gate.periods[0] for gate in gates), default=1)
        if first > 1:
            for name, steps in fresh.items():
                if early := [step[0] for step in chain(steps.sell, steps.buy) if step[0] < first]:
                    cause = (
                        f"{name!r} has steps for period {min(early)}, but {market.name} trades from"
                    )
                    yield "early", f"{cause} period {first}, so they are dropped"
                    break
        for gate in gates:
            bids = [
                Bid(id="check", auction=gate.auction, unit=name).model_copy(update=content)
                for name, steps in fresh.items()
                if any((content := replayed_content(gate, steps)).values())
            ]
            problems = check_bids(market.scenario, gate, bids).problems if bids else {}
            for position, problem in sorted(problems.items()):
                if waiting.pop(name := bids[position].unit, None):
                    yield name, f"{gate.auction} will refuse the bid of {name!r}: {problem}"
