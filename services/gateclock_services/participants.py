"""Participant simulators: each process bids for its share of the units, through the client."""

from collections import deque
from collections.abc import Sequence

from gateclock.bus import logs, results
from gateclock.bus.run import Bus
from gateclock.bus.state import View
from gateclock.client.over_redis import RedisClient
from gateclock.market.calendar import MARKETS, Gate, Market
from gateclock.simulation.bidders import Sending, balancing_sendings, day_ahead_sendings, simulated
from gateclock.simulation.world import World

_RETRY_S = 0.25


def serve(bus: Bus, shards: Sequence[int]) -> None:
    world, view = World(bus.scenario), bus.view()
    desks = [_Desk(bus, world, shard, market, view) for shard in shards for market in MARKETS]
    with bus.bell("participants") as wait:
        while True:
            view = bus.view()
            wait(min((desk.send_due(view) for desk in desks), default=float("inf")))


class _Desk:
    """One shard's bids for one market. After a restart it sends again, under the same ids."""

    def __init__(self, bus: Bus, world: World, shard: int, market: Market, view: View) -> None:
        self._bus, self._world, self._market = bus, world, market
        self._client = RedisClient(bus, seeded=True)
        self._members = simulated(bus.scenario.roster[shard :: bus.scenario.simulators.processes])
        self._log = f"sent:{market}:{shard}"
        self._next = view.head(self._log)
        self._unsent: dict[int, deque[Sending]] = {}

    def send_due(self, view: View) -> float:
        """Send what is due, and return the seconds until more is."""
        self._plan(view)
        lock_step = self._bus.scenario.lock_step
        for sendings in self._unsent.values():
            due = [each.bid for each in sendings if lock_step or each.market_us <= view.market_us]
            for receipt in self._client.submit_many(due):
                if receipt.refusal == "unavailable":
                    return _RETRY_S
                sendings.popleft()
        for index, sendings in list(self._unsent.items()):
            if sendings:
                break
            logs.append(self._bus, self._log, index, bells="clock" * lock_step)
            del self._unsent[index]
        waits = (view.seconds_until(each[0].market_us) for each in self._unsent.values() if each)
        return min(waits, default=float("inf"))

    def _plan(self, view: View) -> None:
        while self._next < view.head(f"opened:{self._market}"):
            gate = self._bus.scenario.timetable.gate(self._market, self._next)
            if self._market == "balancing" and view.head("day_ahead") <= gate.day.index:
                return
            over = gate.index < view.head(f"closed:{self._market}")
            self._unsent[gate.index] = deque([] if over else self._sendings(gate))
            self._next += 1

    def _sendings(self, gate: Gate) -> list[Sending]:
        if gate.market == "day_ahead":
            return day_ahead_sendings(self._world, self._members, gate)
        schedule = results.schedule(self._bus, self._bus.scenario.calendar.cycle(gate.index))
        return balancing_sendings(self._world, self._members, gate, schedule)
