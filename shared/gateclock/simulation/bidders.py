"""When a simulated unit sends its bid."""

from collections.abc import Iterator, Sequence
from typing import Any

from gateclock.domain.bids import Bid, TimedBid
from gateclock.domain.calendar import SECOND_US, from_us
from gateclock.domain.gate import Gate
from gateclock.domain.scenario import Member, Scenario
from gateclock.domain.units import DaySteps
from gateclock.simulation.offers import Steps, within_rules
from gateclock.simulation.seeded import draw

# Shares of the time for which a gate is open.
_EARLIEST, _LATEST, _TOO_LATE = 0.02, 0.6, 1.01
_DRAFT_VOLUME = 0.95


def simulated(members: Sequence[Member]) -> list[Member]:
    return [member for member in members if not member.unit.external]


def outside_arrival_us(member: Member, gate: Gate) -> int:
    """Where time stands still at a gate, outsiders come last and in the scenario's order."""
    return gate.closes_us - SECOND_US + member.number


def replayed_content(gate: Gate, day: DaySteps) -> dict[str, Any]:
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
        yield _timed(member, gate, "final", 0, content)


def draft_bids(scenario: Scenario, member: Member, gate: Gate, steps: Steps) -> Iterator[TimedBid]:
    """Now and then a unit first sends a smaller bid, which its final one replaces."""
    if draw(scenario.seed, "revise", member.name, gate.auction) < scenario.simulators.revise_share:
        sell, buy = (
            [(period, price, mw * _DRAFT_VOLUME) for period, price, mw in side] for side in steps
        )
        content = within_rules(scenario, gate.rules, Steps(sell, buy))._asdict()
        yield _timed(member, gate, "draft", _arrival(scenario, member, gate) / 2, content)


def final_bids(
    scenario: Scenario, member: Member, gate: Gate, content: dict[str, Any]
) -> Iterator[TimedBid]:
    yield _timed(member, gate, "final", _arrival(scenario, member, gate), content)
    if scenario.lock_step:
        return
    if draw(scenario.seed, "late", member.name, gate.auction) < scenario.simulators.late_share:
        yield _timed(member, gate, "late", _TOO_LATE, content)


def _arrival(scenario: Scenario, member: Member, gate: Gate) -> float:
    chance = draw(scenario.seed, "arrival", member.name, gate.auction)
    return _EARLIEST + chance * (_LATEST - _EARLIEST)


def _timed(
    member: Member, gate: Gate, stage: str, share: float, content: dict[str, Any]
) -> TimedBid:
    # Whole seconds plus the unit's number in microseconds: no two units share an instant.
    wait_us = int(share * (gate.closes_us - gate.opens_us)) // SECOND_US * SECOND_US
    market_us = gate.opens_us + wait_us + member.number
    bid = Bid(
        id=f"sim-{stage}",
        auction=gate.auction,
        unit=member.name,
        sent_at=from_us(market_us),
        **content,
    )
    return TimedBid(market_us, bid)
