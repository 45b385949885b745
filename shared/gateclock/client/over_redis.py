"""The client over Redis. The simulators use it, and the web service answers through it."""

import re
import time
from collections.abc import Callable, Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal
from functools import wraps
from typing import Any, Concatenate, ParamSpec, Self, TypeVar

import pyarrow.compute as pc

from gateclock.bus import gates, intake
from gateclock.bus.connection import OUTAGES
from gateclock.bus.events import events_after
from gateclock.bus.run import Bus, RunGone
from gateclock.client.base import Client
from gateclock.domain.bids import Bid, Receipt
from gateclock.domain.calendar import SECOND_US, Day, Gate, to_us
from gateclock.domain.errors import InputError, RunError, suggest
from gateclock.domain.fields import clean_name
from gateclock.live.address import find_run
from gateclock.live.feed import auction_of, open_gates, public_event, status_of
from gateclock.live.history import History
from gateclock.live.messages import (
    EVENT_ID,
    Auction,
    Award,
    Event,
    Line,
    Market,
    OrderOutcome,
    OwnUnit,
    Price,
)

P = ParamSpec("P")
T = TypeVar("T")


class Unknown(InputError):
    """The run has no such day, auction or participant."""


class NotYours(InputError):
    """The unit is someone else's, or a simulator bids for it."""


def _patiently(
    call: Callable[Concatenate["RedisClient", P], T],
) -> Callable[Concatenate["RedisClient", P], T]:
    @wraps(call)
    def insist(client: "RedisClient", /, *arguments: P.args, **options: P.kwargs) -> T:
        deadline = time.monotonic() + client.patience_s
        while True:
            try:
                return call(client, *arguments, **options)
            except OUTAGES as error:
                if time.monotonic() >= deadline:
                    raise RunError(f"the market did not answer: {error}") from error
                time.sleep(0.05)

    return insist


class RedisClient(Client):
    """Without a `participant` it acts for all units: whoever can reach Redis is trusted."""

    def __init__(
        self,
        bus: Bus,
        patience_s: float = 10,
        *,
        participant: str | None = None,
        history: History | None = None,
        seeded: bool = False,
    ) -> None:
        """In lock-step, where time stands still, a `seeded` sender's bids arrive as stamped."""
        scenario = self._scenario = bus.scenario
        if participant is not None and participant not in scenario.participants:
            hint = suggest(participant, scenario.participants)
            raise Unknown(f"unknown participant {participant!r}; {hint}")
        self._bus, self.patience_s, self._seeded = bus, patience_s, seeded
        self._history = history or History(bus)
        self._account = participant and f"participant:{participant}"
        self._own = {
            name: member
            for name, member in scenario.members.items()
            if self._account in (None, member.account)
        }

    @classmethod
    def open(
        cls, address: str, participant: str | None, run: str | None, patience_s: float
    ) -> Self:
        return cls(
            find_run(address, run), patience_s, participant=participant and clean_name(participant)
        )

    @_patiently
    def market(self) -> Market:
        view, scenario = self._bus.view(), self._scenario
        return Market.model_validate(
            {
                **{key: getattr(scenario, key, None) for key in Market.model_fields},
                **dict(scenario.prices),
                **dict(scenario.day_ahead),
                "status": view.status,
                "time": scenario.calendar.local(view.market_us),
                "speed": float(view.fields["speed"]) or None,
                "first_day": scenario.start,
                "last_day": scenario.calendar.days[-1].date,
            }
        )

    def units(self) -> list[OwnUnit]:
        return [OwnUnit(name=name, **dict(member.unit)) for name, member in self._own.items()]

    @_patiently
    def auctions(self, day: date | None = None) -> list[Auction]:
        view, scenario = self._bus.view(), self._scenario
        found = scenario.timetable.gates_of(self.day(day)) if day else open_gates(scenario, view)
        return [auction_of(scenario, gate, status_of(gate, view)) for gate in found]

    def submit(self, bid: Bid) -> Receipt:
        return self.submit_many([bid])[0]

    def submit_many(self, bids: Sequence[Bid]) -> list[Receipt]:
        for bid in bids if self._account else ():
            if bid.unit not in self._own or not self._own[bid.unit].unit.external:
                mine = [name for name, member in self._own.items() if member.unit.external]
                raise NotYours(
                    f"{bid.unit!r} is no external unit of yours; {suggest(bid.unit, mine)}"
                )
        sent_us = [self._arrival_us(bid) for bid in bids] if self._scenario.lock_step else []
        return intake.submit(self._bus, bids, self.patience_s, sent_us)

    def _arrival_us(self, bid: Bid) -> int:
        """In lock-step, outsiders come last and in the scenario's order."""
        if self._seeded and bid.sent_at:
            return to_us(bid.sent_at)
        gate, member = self._scenario.timetable.find(bid.auction), self._own.get(bid.unit)
        return gate.closes_us - SECOND_US + member.number if gate and member else 0

    @_patiently
    def done(self, auction: str) -> None:
        units = [name for name, member in self._own.items() if member.unit.external]
        gates.report_done(self._bus, self.gate(auction), units)

    @_patiently
    def receipts(self, auction: str) -> list[Receipt]:
        return [
            intake.receipt(
                self._bus,
                auction,
                each.unit,
                each.id,
                gates.Answer(each.market_us, each.refusal, each.reason, repeated=False),
            )
            for each in self._history.arrivals(self.gate(auction), self._bus.view())
            if each.unit in self._own
        ]

    @_patiently
    def prices(self, day: date) -> list[Price]:
        prices, balancing = self._rows(day, "prices", "balancing")
        later = {(row["period"], row["zone"]): row["price"] for row in balancing}
        return [
            Price(**row, balancing_price=later.get((row["period"], row["zone"]))) for row in prices
        ]

    @_patiently
    def awards(self, day: date) -> list[Award]:
        awards, moves = self._rows(day, "awards", "activations")
        rows = [row | {"market": "day_ahead"} for row in awards]
        for row in moves:
            side = "sell" if row["mw"] > 0 else "buy"
            rows.append(row | {"market": "balancing", "side": side, "mw": abs(row["mw"])})
        return [Award(**row) for row in rows if row["unit"] in self._own]

    @_patiently
    def orders(self, day: date) -> list[OrderOutcome]:
        return [
            OrderOutcome(**row) for row in self._rows(day, "orders")[0] if row["unit"] in self._own
        ]

    def statement(self, first: date | None = None, last: date | None = None) -> list[Line]:
        return self.lines(first, last, {"account": self._account} if self._account else {})

    @_patiently
    def lines(self, first: date | None, last: date | None, equal: dict[str, str]) -> list[Line]:
        """The postings for a span of days whose columns have given values."""
        first, last = _date(first or date.min), _date(last or date.max)
        view = self._bus.view()
        wanted = (pc.field("day") >= first) & (pc.field("day") <= last)
        for column, value in equal.items():
            wanted &= pc.field(column) == value
        return [
            Line(**row | {"amount": Decimal(row["amount_minor"]).scaleb(-self._scenario.decimals)})
            for day in self._scenario.calendar.days[: view.head("day_ahead")]
            if day.date >= first
            for row in self._history.table("ledger", day, view).filter(wanted).to_pylist()
        ]

    def events(self, after: str | None = None) -> Iterator[Event]:
        if after and not re.fullmatch(EVENT_ID, after):
            raise InputError(f"{after!r} is no event's id; give the `id` of the last one handled")
        while True:
            try:
                batch = self._events_after(after or "0")
            except RunGone:
                return
            for event in batch:
                after = event.id
                yield event
                if event.ends_run:
                    return
            time.sleep(0 if batch else 0.02)

    @_patiently
    def _events_after(self, after: str) -> list[Event]:
        if not (batch := events_after(self._bus, after)):
            self._bus.view()  # Raises once the run is gone.
        return [public_event(self._scenario, event) for event in batch]

    def close(self) -> None:
        self._bus.close()

    def day(self, day: date) -> Day:
        if (found := self._scenario.calendar.day_on(_date(day))) is None:
            days = self._scenario.calendar.days
            raise Unknown(
                f"the run has no day {day}; it goes from {days[0].date} to {days[-1].date}"
            )
        return found

    def gate(self, auction: str) -> Gate:
        if (found := self._scenario.timetable.find(auction)) is None:
            raise Unknown(intake.no_such_auction(self._scenario, auction))
        return found

    def _rows(self, day: date, *tables: str) -> list[list[dict[str, Any]]]:
        view = self._bus.view()
        return [self._history.table(name, self.day(day), view).to_pylist() for name in tables]


def _date(day: object) -> date:
    """Text and timestamps count too, as they do over HTTP."""
    try:
        return datetime.fromisoformat(str(day)).date()
    except ValueError:
        raise InputError(f"{day!r} is not a date; give one like 2026-03-02") from None
