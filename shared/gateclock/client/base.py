"""The calls that both clients have."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from datetime import date
from functools import cached_property
from typing import TYPE_CHECKING, Self

from gateclock.client.windows import Windows, series_and_number
from gateclock.domain.bids import Bid, Receipt
from gateclock.live.messages import (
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

if TYPE_CHECKING:
    from gateclock.live.own_outlook import OwnOutlook


class Client(ABC):
    """One participant's way into a run. `gateclock.connect` makes one."""

    @abstractmethod
    def market(self) -> MarketInfo:
        """The market time, and the rules for bids."""

    @abstractmethod
    def units(self) -> list[OwnUnit]:
        """Your units."""

    @abstractmethod
    def auctions(self, day: date | None = None) -> list[Auction]:
        """The auctions that are open now, or all of a delivery day."""

    @abstractmethod
    def submit(self, bid: Bid) -> Receipt:
        """Send a bid, which replaces the unit's earlier one. Its id makes a repeat harmless."""

    def submit_many(self, bids: Sequence[Bid]) -> list[Receipt]:
        """Send bids in order, in far fewer round trips than one at a time."""
        return [self.submit(bid) for bid in bids]

    def submit_orders(self, bid: Bid) -> Receipt:
        """Send a bid to a window of continuous trading or, if that has closed, to the one now open.

        Only the answer `late` moves it on, so an order is never placed twice. A stale bid is not
        moved, and keeps that answer: one for a window that `events` replayed or gave more than a
        window late, and one for a second closed window while the same one is open.
        """
        receipt = self.submit(bid)
        series = series_and_number(bid.auction)[0]
        while receipt.refusal == "late":
            windows = (found.id for found in self.auctions() if found.rules.continuous)
            window = next((name for name in windows if series_and_number(name)[0] == series), None)
            if window is None or window == receipt.auction:
                break
            if not self._windows.may_move(bid.unit, bid.auction, window):
                break
            receipt = self.submit(bid.model_copy(update={"auction": window}))
        return receipt

    @cached_property
    def _windows(self) -> Windows:
        return Windows()

    def outlook(self, auction: str, unit: str) -> "OwnOutlook":
        """Your unit's costs, forecast, charge and position, as they were when the gate opened."""
        raise NotImplementedError

    def order_book(self, market: str, day: date) -> list[BookOrder]:
        """A continuous market's resting orders as its last window ended, best first."""
        raise NotImplementedError

    def withdraw(self, auction: str, unit: str) -> Receipt:
        """Take a unit's bid back, so that its standing bid applies."""
        return self.submit(Bid(auction=auction, unit=unit, withdraw=True))

    @abstractmethod
    def done(self, auction: str) -> None:
        """Let a lock-step clock pass this gate, and the earlier ones of its market."""

    @abstractmethod
    def receipts(self, auction: str) -> list[Receipt]:
        """The receipts of your bids for an auction."""

    @abstractmethod
    def prices(self, day: date) -> list[Price]:
        """A day's prices; none until its auction is cleared."""

    def market_prices(self, day: date) -> list[MarketPrice]:
        """A day's prices in the markets under the scenario's `markets`, as each is cleared."""
        raise NotImplementedError

    @abstractmethod
    def awards(self, day: date) -> list[Award]:
        """Your awards in all markets for a day, balancing activations among them."""

    @abstractmethod
    def orders(self, day: date) -> list[OrderOutcome]:
        """What became of your block and complex orders for a day."""

    @abstractmethod
    def statement(self, first: date | None = None, last: date | None = None) -> list[StatementLine]:
        """Your postings so far, for a span of days or the whole run."""

    @abstractmethod
    def events(self, after: str | None = None) -> Iterator[Event]:
        """The market's events, from the oldest kept or after an id, until the run ends."""

    @abstractmethod
    def close(self) -> None:
        """End the connection. Leaving a `with` block does so too."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
