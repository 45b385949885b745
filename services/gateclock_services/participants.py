"""Participant simulators: each process bids for its share of the units, through the client."""

import logging
from collections import deque
from collections.abc import Sequence
from contextlib import suppress

from gateclock.bus import logs, results
from gateclock.bus.events import emit
from gateclock.bus.run import Bus
from gateclock.bus.state import View
from gateclock.client.over_redis import RedisClient
from gateclock.domain.calendar import MARKETS, Gate, Market
from gateclock.domain.results import DayAheadResult
from gateclock.simulation.bidders import TimedBid, balancing_sendings, day_ahead_sendings, simulated
from gateclock.simulation.strategies.runner import StrategyRunner, StrategyStates
from gateclock.simulation.world import World

_RETRY_S, _THINKING_S = 0.25, 0.01


def serve(bus: Bus, shards: Sequence[int]) -> None:
    world = World(bus.scenario)
    desks = [_Desk(bus, world, shard, market) for shard in shards for market in MARKETS]
    with bus.wakeups("participants") as wait:
        while True:
            view = bus.view()
            wait(min((desk.send_due(view) for desk in desks), default=float("inf")))


class _Desk:
    """One shard's bids for one market. After a restart it sends again, under the same ids."""

    def __init__(self, bus: Bus, world: World, shard: int, market: Market) -> None:
        self._bus, self._world, self._market = bus, world, market
        self._client = RedisClient(bus, seeded=True)
        self._members = simulated(bus.scenario.roster[shard :: bus.scenario.simulators.processes])
        self._log = f"sent:{market}:{shard}"
        self._next, checkpoint = logs.read_checkpoint(bus, self._log)
        advised = self._members if market == "day_ahead" else ()
        self._strategists = StrategyRunner(
            world, advised, StrategyStates.model_validate_json(checkpoint)
        )
        self._unsent: dict[int, deque[TimedBid]] = {}

    def send_due(self, view: View) -> float:
        """Send what is due, and return the seconds until more is."""
        self._plan(view)
        self._hear_strategies()
        lock_step = self._bus.scenario.lock_step
        for sendings in self._unsent.values():
            due = [each.bid for each in sendings if lock_step or each.market_us <= view.market_us]
            for receipt in self._client.submit_many(due):
                if receipt.refusal == "unavailable":
                    return _RETRY_S
                sendings.popleft()
        for index, sendings in list(self._unsent.items()):
            if sendings or self._strategists.thinking:
                break
            checkpoint = self._strategists.states.model_dump_json(exclude_defaults=True)
            logs.append(
                self._bus, self._log, index, checkpoint=checkpoint, notify="clock" * lock_step
            )
            del self._unsent[index]
        if self._strategists.thinking:
            return _THINKING_S
        waits = (view.seconds_until(each[0].market_us) for each in self._unsent.values() if each)
        return min(waits, default=float("inf"))

    def _plan(self, view: View) -> None:
        while self._next < view.head(f"opened:{self._market}"):
            gate = self._bus.scenario.timetable.gate(self._market, self._next)
            # An offer needs its day's awards, and a strategy the day before, which it is done with.
            if self._market == "balancing" and view.head("day_ahead") <= gate.day.index:
                return
            if self._strategists.members:
                if self._unsent or view.head("day_ahead") < gate.index:
                    return
                self._strategists.consult(gate, self._yesterday(gate))
            over = gate.index < view.head(f"closed:{self._market}")
            self._unsent[gate.index] = deque([] if over else self._sendings(gate))
            self._next += 1

    def _yesterday(self, gate: Gate) -> DayAheadResult | None:
        with suppress(logs.Trimmed):
            return results.day_ahead(self._bus, gate.index - 1)
        return None

    def _hear_strategies(self) -> None:
        for unit, more, failure in self._strategists.answers():
            gate = self._strategists.gate
            waiting = [*self._unsent[gate.index], *more]
            self._unsent[gate.index] = deque(sorted(waiting, key=lambda each: each.market_us))
            if failure:
                logging.warning("%s: the strategy of %s failed: %s", gate.auction, unit, failure)
                emit(self._bus, "strategy_failed", auction=gate.auction, unit=unit, cause=failure)

    def _sendings(self, gate: Gate) -> list[TimedBid]:
        if gate.market == "day_ahead":
            return day_ahead_sendings(self._world, self._members, gate)
        schedule = results.schedule(self._bus, self._bus.scenario.calendar.cycle(gate.index))
        return balancing_sendings(self._world, self._members, gate, schedule)
