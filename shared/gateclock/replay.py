"""The market's steps in one process, over whole days, by the rules that the live workers call."""

import logging
from collections.abc import Iterable, Iterator

from gateclock.clearing.balancing import balance_cycle
from gateclock.clearing.day_ahead import clear_day
from gateclock.domain.bid_rules import check_bids
from gateclock.domain.bids import Arrival
from gateclock.domain.calendar import Gate
from gateclock.domain.results import DayAheadResult, DayRecord, Inputs
from gateclock.domain.scenario import Scenario
from gateclock.domain.selection import Selection, select_bids
from gateclock.settlement.ledger import Carry, Ledger
from gateclock.simulation.bidders import TimedBid, balancing_sendings, day_ahead_sendings, simulated
from gateclock.simulation.meters import Meters
from gateclock.simulation.strategies.runner import StrategyRunner, StrategyStates
from gateclock.simulation.world import World


def clear_days(scenario: Scenario) -> Iterator[DayRecord]:
    """Only the day-ahead auctions, as a lock-step run would clear them."""
    world, members, result = _world(scenario), simulated(scenario.roster), None
    scenario, strategists = world.scenario, StrategyRunner(world, members, StrategyStates())
    for day in scenario.calendar.days:
        gate = scenario.timetable.gate("day_ahead", day.index)
        sendings = day_ahead_sendings(world, members, gate)
        strategists.consult(gate, result)
        while strategists.thinking:
            for unit, more, failure in strategists.answers(wait_s=0.1):
                sendings += more
                if failure:
                    logging.getLogger(__name__).warning(
                        "%s: the strategy of %s failed: %s", gate.auction, unit, failure
                    )
        arrivals = _arrivals(scenario, gate, sorted(sendings, key=lambda each: each.market_us))
        result = clear_day(scenario, day, _select(scenario, gate, arrivals), result)
        yield DayRecord(day, {gate.auction: arrivals}, result, [], [], [], [], {})


def play(scenario: Scenario) -> Iterator[DayRecord]:
    """A whole run. It gives the ledger of a lock-step run, without a server or processes."""
    return settle_days(scenario, _deliver(scenario, clear_days(scenario)))


def settle_days(scenario: Scenario, records: Iterable[DayRecord]) -> Iterator[DayRecord]:
    """A run's days from its first, with their entries computed anew."""
    ledger, carry, inputs = Ledger(scenario), Carry(), dict[int, Inputs]()
    for record in records:
        published = zip(record.balancing, record.telemetry, record.readings, strict=True)
        for index, results in zip(record.day.cycles, published, strict=True):
            inputs[index] = Inputs(record.day_ahead, *results)
        entries = [ledger.settle(index, inputs.__getitem__, carry) for index in record.day.cycles]
        yield record._replace(entries=entries)
        if (expired := record.day.index - scenario.metering.correction_days) >= 0:
            for index in scenario.calendar.days[expired].cycles:
                del inputs[index]


def reclear_days(scenario: Scenario, records: Iterable[DayRecord]) -> Iterator[DayRecord]:
    """A run's days from its first, with both auctions cleared anew from the recorded inputs."""
    result: DayAheadResult | None = None
    for record in records:
        selections = (
            _select(scenario, gate, record.arrivals.get(gate.auction, []))
            for gate in scenario.timetable.gates_of(record.day)
        )
        result = clear_day(scenario, record.day, next(selections), result, record.day_ahead.search)
        cycles = zip(selections, result.schedules, record.telemetry, strict=True)
        balancing = [balance_cycle(scenario, *each) for each in cycles]
        yield record._replace(day_ahead=result, balancing=balancing)


def _deliver(scenario: Scenario, records: Iterable[DayRecord]) -> Iterator[DayRecord]:
    world, members, meters = _world(scenario), simulated(scenario.roster), Meters()
    for record in records:
        for cycle, schedule in zip(
            world.cycles(record.day), record.day_ahead.schedules, strict=True
        ):
            gate = scenario.timetable.gate("balancing", cycle.index)
            arrivals = _arrivals(scenario, gate, balancing_sendings(world, members, gate, schedule))
            telemetry = world.telemetry(cycle, schedule)
            result = balance_cycle(scenario, _select(scenario, gate, arrivals), schedule, telemetry)
            true_kw = world.metered_kw(cycle, schedule, result)
            record.arrivals[gate.auction] = arrivals
            record.telemetry.append(telemetry)
            record.balancing.append(result)
            record.readings.append(meters.read(scenario, cycle, true_kw))
        yield record


def _world(scenario: Scenario) -> World:
    return World(scenario.model_copy(update={"speed": "max"}))


def _arrivals(scenario: Scenario, gate: Gate, sendings: list[TimedBid]) -> list[Arrival]:
    problems = check_bids(scenario, gate, [each.bid for each in sendings]).problems
    arrivals = [
        Arrival(bid.unit, bid.id, market_us, 0, bid.to_json()) for market_us, bid in sendings
    ]
    for position, reason in problems.items():
        arrivals[position] = arrivals[position]._replace(refusal="invalid", reason=reason)
    return sorted(arrivals, key=lambda each: bool(each.refusal))


def _select(scenario: Scenario, gate: Gate, arrivals: list[Arrival]) -> Selection:
    return select_bids(scenario, gate, [each for each in arrivals if not each.refusal])
