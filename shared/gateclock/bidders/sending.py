"""When simulated units send their bids."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from gateclock.bidders.offers import fit_table
from gateclock.bidders.steps import StepTable
from gateclock.domain.bid_rules import StepColumns
from gateclock.domain.bids import Bid, BidHead, TimedBid
from gateclock.domain.book import Flags, Floats, Ints
from gateclock.domain.calendar import SECOND_US, from_us
from gateclock.domain.gate import Gate
from gateclock.domain.scenario import Member, Scenario
from gateclock.domain.sealed import Sealed, seal_steps
from gateclock.domain.units import DaySteps
from gateclock.world.seeded import draw_for_each

# A bid's `sell`, `buy` and any orders.
Content = dict[str, Any]

_DRAFT, _FINAL, _LATE = "sim-draft", "sim-final", "sim-late"
# Shares of the time for which a gate is open.
_EARLIEST, _LATEST, _TOO_LATE = 0.02, 0.6, 1.01
# A draft has this share of the power of the final bid.
_DRAFT_SHARE = 0.95


def simulated(members: Sequence[Member]) -> list[Member]:
    return [member for member in members if not member.unit.external]


def outside_arrival_us(scenario: Scenario, member: Member, gate: Gate) -> int:
    """Where time stands still at a gate, outsiders come last and in the scenario's order.

    In continuous trading being first pays, so their turn is drawn like the simulators'.
    """
    if gate.rules.continuous:
        units = np.array([member.number])
        return int(_arrival_us(gate, units, _shares(scenario, gate, units))[0])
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
        yield _timed(member, gate, BidHead(_FINAL), gate.opens_us + member.number, content)


def strategy_bids(
    scenario: Scenario, gate: Gate, member: Member, content: Content
) -> list[TimedBid]:
    return [
        _timed(member, gate, head, int(market_us[0]), content)
        for head, _, market_us in _sendings(scenario, gate, np.array([member.number]))
    ]


def fitted(scenario: Scenario, gate: Gate, steps: StepTable) -> StepTable:
    return fit_table(scenario.prices_of(gate.product), gate.rules, steps)


def draft_bids(scenario: Scenario, gate: Gate, bidders: Flags, steps: StepTable) -> list[Sealed]:
    """Some of the bidders first send a smaller bid, which their final one replaces."""
    units = _some(scenario, gate, "revise", bidders.nonzero()[0], scenario.simulators.revise_share)
    if not len(units):
        return []
    steps = steps.take(np.isin(steps.unit, units, kind="table"))
    steps = fitted(scenario, gate, steps._replace(mw=steps.mw * _DRAFT_SHARE))
    market_us = _arrival_us(gate, units, _shares(scenario, gate, units) / 2)
    return [_sealed(scenario, gate, BidHead(_DRAFT), units, market_us, steps)]


def final_bids(scenario: Scenario, gate: Gate, bidders: Flags, steps: StepTable) -> list[Sealed]:
    """A bid from each of the bidders, even an empty one. `steps` are already `fitted`."""
    return [
        _sealed(scenario, gate, head, units, market_us, steps)
        for head, units, market_us in _sendings(scenario, gate, bidders.nonzero()[0])
    ]


def having_steps(scenario: Scenario, steps: StepTable) -> Flags:
    return np.bincount(steps.unit, minlength=len(scenario.fleet)) > 0


def _sendings(scenario: Scenario, gate: Gate, units: Ints) -> Iterator[tuple[BidHead, Ints, Ints]]:
    """The units' final bids with their times, and in a paced run some that come again too late.

    In continuous trading a bid takes the place of the unit's orders from earlier windows.
    """
    if not len(units):
        return
    cancel = [_FINAL] if gate.rules.continuous else []
    market_us = _arrival_us(gate, units, _shares(scenario, gate, units))
    yield BidHead(_FINAL, cancel=cancel), units, market_us
    if scenario.lock_step:
        return
    if len(late := _some(scenario, gate, "late", units, scenario.simulators.late_share)):
        market_us = _arrival_us(gate, late, np.full(len(late), _TOO_LATE))
        yield BidHead(_LATE, cancel=cancel), late, market_us


def _chances(scenario: Scenario, gate: Gate, purpose: str, units: Ints) -> Floats:
    names = map(scenario.fleet.names.__getitem__, units.tolist())
    return draw_for_each(scenario.seed, purpose, names, gate.auction)


def _some(scenario: Scenario, gate: Gate, purpose: str, units: Ints, share: float) -> Ints:
    return units[_chances(scenario, gate, purpose, units) < share] if share else units[:0]


def _shares(scenario: Scenario, gate: Gate, units: Ints) -> Floats:
    return _EARLIEST + _chances(scenario, gate, "arrival", units) * (_LATEST - _EARLIEST)


def _arrival_us(gate: Gate, units: Ints, shares: Floats) -> Ints:
    # Whole seconds plus the unit's number in microseconds: no two units share an instant.
    wait_us = (shares * (gate.closes_us - gate.opens_us)).astype(np.int64)
    return wait_us // SECOND_US * SECOND_US + gate.opens_us + units


def _sealed(
    scenario: Scenario, gate: Gate, head: BidHead, units: Ints, market_us: Ints, steps: StepTable
) -> Sealed:
    place = np.full(len(scenario.fleet), -1)
    place[units] = np.arange(len(units))
    bid = place[steps.unit]
    if np.count_nonzero(bid < 0):
        bid, steps = bid[bid >= 0], steps.take(bid >= 0)
    return seal_steps(scenario, gate, head, units, market_us, StepColumns(bid, *steps[1:]))


def _timed(member: Member, gate: Gate, head: BidHead, market_us: int, content: Content) -> TimedBid:
    """The content has been validated before, and the bid rules still apply."""
    bid = Bid.model_construct(
        id=head.id,
        auction=gate.auction,
        unit=member.name,
        sent_at=from_us(market_us),
        cancel=list(head.cancel),
        **content,
    )
    return TimedBid(market_us, bid)
