"""The one function that performs any step. Workers, metering, `Simulation` and `verify` call it."""

from functools import partial
from typing import Any

from pydantic import BaseModel

from gateclock.domain.incidents import NO_INCIDENTS, Incidents
from gateclock.domain.journal import Posted
from gateclock.domain.logs import DAY_AHEAD, READINGS, SETTLEMENT
from gateclock.domain.results import AuctionResult
from gateclock.domain.selection import Selection
from gateclock.engine.contract_answers import CodeAnswers
from gateclock.engine.metering import Metering
from gateclock.engine.past import Read, StepPast
from gateclock.engine.steps import Stage, Step
from gateclock.engine.timetable import Timetable
from gateclock.markets.market import Market
from gateclock.settlement.catalog import cycle_payments
from gateclock.settlement.facts import Facts
from gateclock.settlement.ledger import Carry, Ledger
from gateclock.settlement.own_contract import Answers
from gateclock.world.meters import Meters

# What each step of these logs hands to the next.
CHECKPOINTS: dict[str, type[BaseModel]] = {READINGS: Meters, SETTLEMENT: Carry}


class Engine:
    """A scenario's rules. It keeps nothing from one step to the next."""

    def __init__(self, timetable: Timetable, answers: Answers | None = None) -> None:
        """`answers` stands in for the code of the contracts of one's own."""
        self.timetable, self.scenario = timetable, timetable.scenario
        self.world = timetable.world
        self._metering = Metering(self.world)
        markets = timetable.markets
        payments = cycle_payments() | {name: partial(_entries, markets[name]) for name in markets}
        for market in markets.values():
            payments = {name: payments[name] for name in payments.keys() - market.replaces_payments}
        self._code, price = CodeAnswers(self.scenario), markets[DAY_AHEAD].ex_post_price
        self._ledger = Ledger(self.scenario, payments, price, answers or self._code)

    def close(self) -> None:
        self._code.close()

    def perform(
        self,
        step: Step,
        read: Read,
        *,
        bids: Selection | None = None,
        checkpoint: Any = None,
        recorded: AuctionResult | None = None,
        incidents: Incidents = NO_INCIDENTS,
    ) -> Any:
        """A step's result. An auction needs its `bids`, and a `checkpoint` is moved on in place."""
        past = StepPast(self.timetable, step, read, incidents)
        if step.gate:
            assert bids is not None
            market = self.timetable.market_of[step.log]
            if recorded:
                return market.clear_again(step.gate, bids, past, recorded)
            return market.clear(step.gate, bids, past)
        if step.stage is Stage.TELEMETRY:
            return self._metering.telemetry(step.index, past)
        if step.stage is Stage.READINGS:
            return self._metering.readings(step.index, past, checkpoint)
        return self._ledger.settle(step.index, past.inputs, checkpoint)


def _entries(market: Market, facts: Facts) -> list[Posted]:
    entries: list[Posted] = []
    for gate, result in facts.inputs.auctions.get(market.name, ()):
        entries += market.entries(gate, result, facts)
    return entries
