"""The client over Redis. The web service answers through it."""

import re
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from datetime import UTC, date, datetime
from decimal import Decimal
from functools import partial, wraps
from typing import Any, Concatenate, ParamSpec, Self, TypeVar

import pyarrow.compute as pc

from gateclock.bidders.sending import outside_arrival_us
from gateclock.bus import gates, intake
from gateclock.bus.connection import patiently
from gateclock.bus.events import BusEvent, events_after, is_trimmed
from gateclock.bus.run import Bus, RunGone
from gateclock.client.base import Client
from gateclock.domain.bids import Answer, Bid, Receipt
from gateclock.domain.calendar import Day
from gateclock.domain.errors import InputError, suggest
from gateclock.domain.fields import clean_name
from gateclock.domain.gate import Gate
from gateclock.domain.logs import DAY_AHEAD
from gateclock.domain.scenario import Member
from gateclock.engine.receipts import no_such_auction, receipt
from gateclock.live.address import find_run
from gateclock.live.awards import awards_of
from gateclock.live.feed import auction_of, hidden_markets, open_gates, public_event, status_of
from gateclock.live.history import History
from gateclock.live.messages import (
    EVENT_ID,
    Auction,
    Award,
    BookOrder,
    Event,
    MarketInfo,
    MarketPrice,
    OrderOutcome,
    OwnUnit,
    Price,
    StatementLine,
)
from gateclock.live.order_book import order_book
from gateclock.live.outlook import Outlooks
from gateclock.live.own_outlook import OwnOutlook

P = ParamSpec("P")
T = TypeVar("T")


class Unknown(InputError):
    """The run has no such day, auction or participant."""


class NotYours(InputError):
    """The unit is someone else's, or a simulator bids for it."""


def _through_outages(
    call: Callable[Concatenate["RedisClient", P], T],
) -> Callable[Concatenate["RedisClient", P], T]:
    @wraps(call)
    def retried(client: "RedisClient", /, *arguments: P.args, **options: P.kwargs) -> T:
        work = partial(call, client, *arguments, **options)
        return patiently(partial(client._bus.confirmed, work), client.patience_s)

    return retried


class RedisClient(Client):
    """Without a `participant` it acts for all units: whoever can reach Redis is trusted."""

    def __init__(
        self,
        bus: Bus,
        patience_s: float = 10,
        *,
        participant: str | None = None,
        history: History | None = None,
    ) -> None:
        scenario = self._scenario = patiently(lambda: bus.scenario, patience_s)
        if participant is not None and participant not in scenario.units_of:
            hint = suggest(participant, scenario.participants)
            raise Unknown(f"unknown participant {participant!r}; {hint}")
        self._bus, self.patience_s = bus, patience_s
        self._timetable, self._hidden = bus.timetable, hidden_markets(scenario, participant)
        self._history = history or History(bus)
        self._account = participant and f"participant:{participant}"
        self.participant = participant
        self._own = scenario.members
        if participant is not None:
            self._own = {name: scenario.members[name] for name in scenario.units_of[participant]}

    @classmethod
    def open(
        cls, address: str, participant: str | None, run: str | None, patience_s: float
    ) -> Self:
        return cls(
            find_run(address, run), patience_s, participant=participant and clean_name(participant)
        )

    @_through_outages
    def market(self) -> MarketInfo:
        view, scenario = self._bus.view(), self._scenario
        return MarketInfo.model_validate(
            {
                **{key: getattr(scenario, key, None) for key in MarketInfo.model_fields},
                **dict(scenario.prices),
                **dict(scenario.day_ahead),
                "status": view.status,
                "time": scenario.calendar.local(view.market_us),
                "speed": float(view.fields["speed"]) or None,
                "markets": {name: market.label for name, market in self._timetable.markets.items()},
                "first_day": scenario.start,
                "last_day": scenario.calendar.days[-1].date,
            }
        )

    def units(self) -> list[OwnUnit]:
        return [OwnUnit(name=name, **dict(member.unit)) for name, member in self._own.items()]

    @_through_outages
    def auctions(self, day: date | None = None) -> list[Auction]:
        view, timetable = self._bus.view(), self._timetable
        found = timetable.gates_of(self.day(day)) if day else open_gates(timetable, view)
        return [
            auction_of(self._scenario, gate, status_of(gate, view))
            for gate in found
            if gate.market not in self._hidden
        ]

    def submit(self, bid: Bid) -> Receipt:
        return self.submit_many([bid])[0]

    def submit_many(self, bids: Sequence[Bid]) -> list[Receipt]:
        self.require_own(bids)
        sent_us = [self._arrival_us(bid) for bid in bids] if self._scenario.lock_step else []
        return intake.submit(self._bus, bids, self.patience_s, sent_us)

    def require_own(self, bids: Sequence[Bid]) -> None:
        if self._account:
            for bid in bids:
                if bid.unit not in self._own or not self._own[bid.unit].unit.external:
                    mine = [name for name, member in self._own.items() if member.unit.external]
                    raise NotYours(
                        f"{bid.unit!r} is no external unit of yours; {suggest(bid.unit, mine)}"
                    )

    @_through_outages
    def outlook(self, auction: str, unit: str) -> OwnOutlook:
        return Outlooks(self._bus).of(self.member(unit), self.gate(auction))

    def _arrival_us(self, bid: Bid) -> int:
        gate, member = self._timetable.find(bid.auction), self._own.get(bid.unit)
        return outside_arrival_us(self._scenario, member, gate) if gate and member else 0

    @_through_outages
    def done(self, auction: str) -> None:
        units = [name for name, member in self._own.items() if member.unit.external]
        gates.report_done(self._bus, self.gate(auction), units)

    @_through_outages
    def receipts(self, auction: str) -> list[Receipt]:
        return [
            receipt(self._timetable, auction, unit, bid_id, Answer(market_us, refusal, reason))
            for unit, bid_id, market_us, _, _, refusal, reason in self._history.arrivals(
                self.gate(auction), self._bus.view()
            )
            if unit in self._own
        ]

    @_through_outages
    def prices(self, day: date) -> list[Price]:
        prices, balancing = self._rows(day, "prices", "balancing")
        later = {(row["period"], row["zone"]): row["price"] for row in balancing}
        return [
            Price(**row, balancing_price=later.get((row["period"], row["zone"]))) for row in prices
        ]

    @_through_outages
    def market_prices(self, day: date) -> list[MarketPrice]:
        return [MarketPrice(**row) for row in self._rows(day, "market_prices")[0]]

    @_through_outages
    def order_book(self, market: str, day: date) -> list[BookOrder]:
        return order_book(self._bus, market, self.day(day), self._own)

    @_through_outages
    def awards(self, day: date) -> list[Award]:
        view, found = self._bus.view(), self.day(day)
        awards = awards_of(
            self._scenario,
            lambda name: self._history.table(name, found, view).to_pylist(),
            self._own,
        )
        return [award for award in awards if award.market not in self._hidden]

    @_through_outages
    def orders(self, day: date) -> list[OrderOutcome]:
        return [
            OrderOutcome(**row) for row in self._rows(day, "orders")[0] if row["unit"] in self._own
        ]

    def statement(self, first: date | None = None, last: date | None = None) -> list[StatementLine]:
        return self.lines(first, last, {"account": self._account} if self._account else {})

    @_through_outages
    def lines(
        self, first: date | None, last: date | None, equal: dict[str, str]
    ) -> list[StatementLine]:
        """The postings for a span of days whose columns have given values."""
        first, last = _date(first or date.min), _date(last or date.max)
        view = self._bus.view()
        wanted = (pc.field("day") >= first) & (pc.field("day") <= last)
        for column, value in equal.items():
            wanted &= pc.field(column) == value
        return [
            StatementLine(
                **row | {"amount": Decimal(row["amount_minor"]).scaleb(-self._scenario.decimals)}
            )
            for day in self._scenario.calendar.days[: view.head(DAY_AHEAD)]
            if day.date >= first
            for row in self._history.table("ledger", day, view).filter(wanted).to_pylist()
        ]

    def events(self, after: str | None = None) -> Iterator[Event]:
        return self._windows.hear(self._events(after), self._now)

    def _now(self) -> datetime:
        """A run that is gone has no window open."""
        with suppress(RunGone):
            return self.market().time
        return datetime.max.replace(tzinfo=UTC)

    def _events(self, after: str | None) -> Iterator[Event]:
        if after and not re.fullmatch(EVENT_ID, after):
            raise InputError(f"{after!r} is no event's id; give the `id` of the last one handled")
        while True:
            try:
                batch = self._events_after(after or "0")
            except RunGone:
                return
            for event in batch:
                after = event.id
                if not (event.auction and event.auction.market in self._hidden):
                    yield event
                if event.ends_run:
                    return
            time.sleep(0 if batch else 0.02)

    def _events_after(self, after: str) -> list[Event]:
        """Most looks find nothing, and need not wait for a replica."""
        if patiently(partial(self._has_events, after), self.patience_s):
            return self._read_events(after)
        return []

    def _has_events(self, after: str) -> bool:
        if not (found := events_after(self._bus, after, count=1)):
            self._bus.view()  # Raises once the run is gone.
        return bool(found)

    @_through_outages
    def _read_events(self, after: str) -> list[Event]:
        if (batch := events_after(self._bus, after)) and is_trimmed(self._bus, after):
            batch.insert(0, BusEvent("gap", {}, after))
        return [public_event(self._timetable, event) for event in batch]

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
        if (found := self._timetable.find(auction)) is None:
            raise Unknown(no_such_auction(self._timetable, auction))
        return found

    def member(self, unit: str) -> Member:
        """One of this participant's units."""
        if unit not in self._own:
            raise NotYours(f"{unit!r} is no unit of yours; {suggest(unit, self._own)}")
        return self._own[unit]

    def _rows(self, day: date, *tables: str) -> list[list[dict[str, Any]]]:
        view = self._bus.view()
        return [self._history.table(name, self.day(day), view).to_pylist() for name in tables]


def _date(day: object) -> date:
    """A day as a date, also from text or a timestamp as over HTTP."""
    try:
        return datetime.fromisoformat(str(day)).date()
    except ValueError:
        raise InputError(f"{day!r} is not a date; give one like 2026-03-02") from None
