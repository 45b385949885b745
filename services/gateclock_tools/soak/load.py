"""What all kinds of load share: a bid that is due, and the row that says what became of it."""

import json
import os
import time
from collections.abc import Callable, Iterable
from datetime import UTC, datetime
from pathlib import Path

from gateclock.domain.bids import Bid, Receipt
from gateclock.domain.calendar import to_us
from gateclock.domain.scenario import Scenario
from gateclock_tools.soak.http import Connection
from gateclock_tools.soak.plan import HTTP_VARIABLE, Plan, unit_name
from gateclock_tools.soak.schedule import Due

# The two before the last are the seconds from the deadline to when it was due, and was sent.
COLUMNS = (
    "auction", "unit", "id", "answer", "market_us", "due_after_s", "sent_after_s", "latency_ms"
)  # fmt: skip
PATIENCE_S = 30
# A sender that is this far behind gives the bid up, so that a test ends by itself.
GIVE_UP_S = 30

Row = tuple[object, ...]
Write = Callable[[Iterable[Row]], None]
# A bid that is `rejected` broke a limit, such as that on a body's size.
Outcome = tuple[str, int]
UNSENT, UNANSWERED, REJECTED = ("unsent", 0), ("unanswered", 0), ("rejected", 0)


class Load:
    def __init__(self, scenario: Scenario, plan: Plan) -> None:
        self.scenario, self.plan = scenario, plan
        file = os.environ.get(HTTP_VARIABLE)
        http = json.loads(Path(file).read_bytes()) if file else {}
        self.address: str = http.get("address", "")
        self._tokens: list[str] = http.get("tokens", [])

    def token_of(self, unit: int) -> str:
        return self._tokens[unit % len(self._tokens)]

    def bid(self, due: Due) -> Bid:
        sell, buy = self.plan.steps_of(self.scenario, due.unit, due.gate)
        return Bid(
            id=str(due.number),
            auction=due.gate.auction,
            unit=unit_name(due.unit),
            sell=sell,
            buy=buy,
            # Orders that rest would pile up for as long as the test lasts.
            order_type="ioc" if due.gate.rules.continuous else "limit",
        )

    async def post(self, connection: Connection, due: Due) -> Row:
        if (sent := time.monotonic()) - due.at >= GIVE_UP_S:
            return row_of(due, UNSENT, sent)
        body, token = self.bid(due).to_json(datetime.now(UTC)), self.token_of(due.unit)
        status, answer = await connection.post("/api/v1/bids", token, body, PATIENCE_S)
        if status == 200:
            return row_of(due, outcome_of(Receipt.model_validate_json(answer)), sent)
        return row_of(due, REJECTED if 400 <= status < 500 else UNANSWERED, sent)


def outcome_of(receipt: Receipt) -> Outcome:
    return receipt.refusal or "accepted", to_us(receipt.received_at)


def row_of(due: Due, outcome: Outcome, sent: float) -> Row:
    after_s = round(due.at - due.deadline, 6), round(sent - due.deadline, 6)
    latency_ms = round((time.monotonic() - due.at) * 1000, 3)
    return due.gate.auction, unit_name(due.unit), due.number, *outcome, *after_s, latency_ms
