"""A scenario's balancing auction: from a cycle's offers and telemetry to its published result."""

from dataclasses import replace

import numpy as np

from gateclock.clearing.merit_order import clear_balancing
from gateclock.domain.book import Book
from gateclock.domain.results import Activation, BalancingResult, Schedule, Telemetry
from gateclock.domain.scenario import Scenario
from gateclock.domain.selection import Selection


def balance_cycle(
    scenario: Scenario, selection: Selection, schedule: Schedule, telemetry: Telemetry
) -> BalancingResult:
    imbalance_kw = [0] * len(scenario.zones)
    for unit, kw in telemetry.deviation_kw.items():
        imbalance_kw[scenario.members[unit].zone] += kw
    offers = _within_room(scenario, selection.book, schedule)
    balanced = clear_balancing(offers, np.array(imbalance_kw, np.int64), scenario.clearing_rules)
    price, unmet_kw = balanced.price.tolist(), balanced.unmet_kw.tolist()
    for zone, kw in enumerate(imbalance_kw):
        if not kw:
            price[zone] = schedule.price[zone]
        elif unmet_kw[zone]:
            price[zone] = _unmet_price(scenario, long=kw > 0)
    moved_kw = np.where(offers.sell, balanced.accepted_kw, -balanced.accepted_kw)
    moves = zip(offers.unit.tolist(), offers.price.tolist(), moved_kw.tolist(), strict=True)
    return BalancingResult(
        intake=selection.intake,
        imbalance_kw=imbalance_kw,
        price=price,
        unmet_kw=unmet_kw,
        activations=[
            Activation(scenario.roster[unit].name, kw, offered)
            for unit, offered, kw in sorted(moves)
            if kw
        ],
    )


def _unmet_price(scenario: Scenario, *, long: bool) -> int:
    prices = scenario.prices
    given = scenario.balancing.long_price if long else scenario.balancing.short_price
    default = prices.floor if long else prices.cap
    return prices.to_ticks(default if given is None else given)


def _within_room(scenario: Scenario, offers: Book, schedule: Schedule) -> Book:
    """Keep each unit's best offers up to its room, which a gate may close too early to know."""
    units, upward, kw = offers.unit.tolist(), offers.sell.tolist(), offers.kw.tolist()
    room_kw: dict[int, list[int]] = {}
    for row in np.argsort(
        np.where(offers.sell, offers.price, -offers.price), kind="stable"
    ).tolist():
        if units[row] not in room_kw:
            member = scenario.roster[units[row]]
            room_kw[units[row]] = list(member.unit.room_kw(schedule.award_kw(member.name)))
        left, direction = room_kw[units[row]], 0 if upward[row] else 1
        kw[row] = min(kw[row], left[direction])
        left[direction] -= kw[row]
    return replace(offers, kw=np.array(kw, dtype=np.int64))
