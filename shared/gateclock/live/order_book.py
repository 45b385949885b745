"""A continuous market's resting orders, as participants may see them."""

from collections import defaultdict
from collections.abc import Container

from gateclock.bus import step_results
from gateclock.bus.run import Bus
from gateclock.domain.calendar import Day
from gateclock.domain.errors import InputError, suggest
from gateclock.domain.money import KW_PER_MW
from gateclock.live.messages import BookOrder


def order_book(bus: Bus, market: str, day: Day, units: Container[str]) -> list[BookOrder]:
    """By period and side, best first. Only the orders of `units` have a name."""
    scenario, by_market = bus.scenario, defaultdict(list)
    for gate in bus.timetable.gates_of(day):
        if gate.rules.continuous:
            by_market[gate.market].append(gate)
    if not (windows := by_market.get(market)):
        hint = suggest(market, sorted(by_market)) if by_market else "the run has none"
        raise InputError(f"{market!r} is no continuous market; {hint}")
    done = bus.view().head(windows[0].log) - windows[0].index
    if not 0 < done < len(windows):
        return []
    book = step_results.read(bus, windows[0].log, windows[done - 1].index).book
    resting = [order for order in book if order.period in windows[done].periods]
    resting.sort(
        key=lambda order: (order.period, order.sell, order.price * (1 if order.sell else -1))
    )
    return [
        BookOrder(
            period=order.period,
            zone=scenario.units[order.unit].zone,
            side="sell" if order.sell else "buy",
            price=float(scenario.prices.from_ticks(order.price)),
            mw=order.kw / KW_PER_MW,
            **({"unit": order.unit, "id": order.id} if order.unit in units else {}),
        )
        for order in resting
    ]
