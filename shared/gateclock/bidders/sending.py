"""When a simulated unit sends its bid."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

from gateclock.domain.bids import Bid, TimedBid
from gateclock.domain.calendar import SECOND_US, from_us
from gateclock.domain.gate import Gate
from gateclock.domain.scenario import Member, Scenario
from gateclock.domain.units import DaySteps
from gateclock.world.seeded import draw_for_each

# A bid's `sell`, `buy` and any orders.
Content = dict[str, Any]

FINAL = "sim-final"
# Shares of the time for which a gate is open.
_EARLIEST, _LATEST, _TOO_LATE = 0.02, 0.6, 1.01


def simulated(members: Sequence[Member]) -> list[Member]:
    return [member for member in members if not member.unit.external]


def outside_arrival_us(scenario: Scenario, member: Member, gate: Gate) -> int:
    """Where time stands still at a gate, outsiders come last and in the scenario's order.

    In continuous trading being first pays, so their turn is drawn like the simulators'.
    """
    if gate.rules.continuous:
        [(_, share)] = _arrivals(scenario, gate, [member.name])
        return _arrival_us(member, gate, share)
    return gate.closes_us - SECOND_US + member.number


def replayed_content(gate: Gate, day: DaySteps) -> Content:
    """What a day's rows of a table hold for one gate."""
    return {
        "sell": [step for step in day.sell if step[0] in gate.periods],
        "buy": [step for step in day.buy if step[0] in gate.periods],
        "blocks": day.blocks,
        "complex": day.complex,
    }


def replayed_bids(member: Member, gate: Gate, day: DaySteps | None) -> Iterator[TimedBid]:
    """A table's rows go in as they stand, as soon as the gate opens and in the scenario's order."""
    if day and any((content := replayed_content(gate, day)).values()):
        yield _timed(member, gate, FINAL, 0, content)


def drafting(scenario: Scenario, gate: Gate, units: Sequence[str]) -> list[str]:
    """The units that first send a smaller bid, which their final one replaces."""
    return _some(scenario, gate, "revise", units, scenario.simulators.revise_share)


def draft_bids(scenario: Scenario, gate: Gate, contents: Mapping[str, Content]) -> list[TimedBid]:
    members = scenario.members
    return [
        _timed(members[unit], gate, "sim-draft", share / 2, contents[unit])
        for unit, share in _arrivals(scenario, gate, contents)
    ]


def final_bids(scenario: Scenario, gate: Gate, contents: Mapping[str, Content]) -> list[TimedBid]:
    """Each unit's bid, and in a paced run some that are sent again too late.

    In continuous trading it takes the place of the unit's orders from earlier windows.
    """
    members = scenario.members
    if gate.rules.continuous:
        contents = {unit: content | {"cancel": [FINAL]} for unit, content in contents.items()}
    bids = [
        _timed(members[unit], gate, FINAL, share, contents[unit])
        for unit, share in _arrivals(scenario, gate, contents)
    ]
    if not scenario.lock_step:
        late = _some(scenario, gate, "late", list(contents), scenario.simulators.late_share)
        bids += [
            _timed(members[unit], gate, "sim-late", _TOO_LATE, contents[unit]) for unit in late
        ]
    return bids


def _some(
    scenario: Scenario, gate: Gate, purpose: str, units: Sequence[str], share: float
) -> list[str]:
    chances = draw_for_each(scenario.seed, purpose, units, gate.auction)
    return [unit for unit, chance in zip(units, chances, strict=True) if chance < share]


def _arrivals(
    scenario: Scenario, gate: Gate, units: Collection[str]
) -> Iterator[tuple[str, float]]:
    chances = draw_for_each(scenario.seed, "arrival", units, gate.auction)
    return zip(
        units, [_EARLIEST + chance * (_LATEST - _EARLIEST) for chance in chances], strict=True
    )


def _arrival_us(member: Member, gate: Gate, share: float) -> int:
    # Whole seconds plus the unit's number in microseconds: no two units share an instant.
    wait_us = int(share * (gate.closes_us - gate.opens_us)) // SECOND_US * SECOND_US
    return gate.opens_us + wait_us + member.number


def _timed(member: Member, gate: Gate, bid_id: str, share: float, content: Content) -> TimedBid:
    market_us = _arrival_us(member, gate, share)
    fields = {
        "id": bid_id,
        "auction": gate.auction,
        "unit": member.name,
        "sent_at": from_us(market_us),
        **content,
    }
    return TimedBid(market_us, Bid.unchecked(fields))
