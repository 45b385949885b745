"""When the simulated units send which bid."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from gateclock.domain.bids import Bid
from gateclock.domain.calendar import SECOND_US, Gate, from_us
from gateclock.domain.results import Schedule
from gateclock.domain.scenario import Member
from gateclock.domain.units import DaySteps, steps_on
from gateclock.simulation.offers import Steps, balancing_steps, cost_steps, within_rules
from gateclock.simulation.seeded import draw
from gateclock.simulation.world import World

# Shares of the time for which a gate is open.
_EARLIEST, _LATEST, _TOO_LATE = 0.02, 0.6, 1.01
_DRAFT_VOLUME = 0.95


class TimedBid(NamedTuple):
    market_us: int
    bid: Bid


def day_ahead_sendings(world: World, members: Sequence[Member], gate: Gate) -> list[TimedBid]:
    """The bids of the units without a strategy."""
    scenario, sendings = world.scenario, list[TimedBid]()
    for member in members:
        if member.unit.bids:
            sendings += _replay(member, gate, member.unit.bids)
        elif not member.unit.strategy and any(steps := cost_steps(world, member, gate.day)):
            share = _arrival(world, member, gate)
            if (
                draw(scenario.seed, "revise", member.name, gate.auction)
                < scenario.simulators.revise_share
            ):
                draft = Steps(
                    *([(*step[:2], step[2] * _DRAFT_VOLUME) for step in side] for side in steps)
                )
                draft = within_rules(scenario, draft, day_ahead=True)
                sendings.append(_sending(member, gate, "draft", share / 2, draft._asdict()))
            sendings += final_sendings(
                world, member, gate, within_rules(scenario, steps, day_ahead=True)._asdict()
            )
    return sorted(sendings, key=lambda each: each.market_us)


def balancing_sendings(
    world: World, members: Sequence[Member], gate: Gate, schedule: Schedule
) -> list[TimedBid]:
    cycle, sendings = world.scenario.calendar.cycle(gate.index), list[TimedBid]()
    for member in members:
        if member.unit.offers:
            sendings += _replay(member, gate, member.unit.offers)
        elif any(steps := balancing_steps(world, member, cycle, schedule)) and not world.is_out(
            member, gate.day, gate.opens_us
        ):
            steps = within_rules(world.scenario, steps, day_ahead=False)
            sendings += final_sendings(world, member, gate, steps._asdict())
    return sorted(sendings, key=lambda each: each.market_us)


def _replay(member: Member, gate: Gate, table: list[DaySteps]) -> Iterator[TimedBid]:
    """A table's rows go in as they stand, as soon as the gate opens and in the scenario's order."""
    if day := steps_on(table, gate.day.date):
        content = {
            side: [step for step in getattr(day, side) if step[0] in gate.periods]
            for side in ("sell", "buy")
        }
        if any((content := content | {"blocks": day.blocks, "complex": day.complex}).values()):
            yield _sending(member, gate, "final", 0, content)


def _arrival(world: World, member: Member, gate: Gate) -> float:
    chance = draw(world.scenario.seed, "arrival", member.name, gate.auction)
    return _EARLIEST + chance * (_LATEST - _EARLIEST)


def final_sendings(
    world: World, member: Member, gate: Gate, content: dict[str, Any]
) -> Iterator[TimedBid]:
    scenario = world.scenario
    yield _sending(member, gate, "final", _arrival(world, member, gate), content)
    if scenario.lock_step:
        return
    if draw(scenario.seed, "late", member.name, gate.auction) < scenario.simulators.late_share:
        yield _sending(member, gate, "late", _TOO_LATE, content)


def _sending(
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


def simulated(members: Sequence[Member]) -> list[Member]:
    return [member for member in members if not member.unit.external]
