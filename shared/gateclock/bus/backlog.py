"""How far each log should have come by now."""

from bisect import bisect_right

from gateclock.bus.state import QUEUES, View
from gateclock.domain.calendar import MARKETS, Gate
from gateclock.domain.scenario import Scenario


def due_heads(scenario: Scenario, view: View) -> dict[str, int]:
    calendar, timetable, now_us = scenario.calendar, scenario.timetable, view.market_us
    cycles = range(calendar.cycle_count)
    heads = {
        f"closed:{market}": bisect_right(
            range(timetable.count(market)),
            now_us,
            key=lambda index, market=market: timetable.gate(market, index).closes_us,  # type: ignore[misc]
        )
        for market in MARKETS
    }
    return heads | {
        "day_ahead": heads["closed:day_ahead"],
        "balancing": bisect_right(cycles, now_us, key=lambda each: calendar.cycle(each).start_us),
        "settlement": bisect_right(cycles, now_us, key=lambda each: calendar.cycle(each).end_us),
        "recorded": bisect_right(
            calendar.days, view.head("settlement"), key=lambda d: d.cycles.stop
        ),
    }


def queue_depths(scenario: Scenario, view: View) -> dict[str, int]:
    """The jobs that are due and not done. RQ holds only the first of each queue's."""
    due = due_heads(scenario, view)
    return {queue: max(0, due[queue] - view.head(queue)) for queue in QUEUES}


def not_done(scenario: Scenario, view: View, gate: Gate) -> list[str]:
    """The external units for which a lock-step clock waits at a gate."""
    return [
        name
        for name in scenario.external_units
        if view.head(f"done:{gate.market}:{name}") <= gate.index
    ]
