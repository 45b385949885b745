"""The messages of a gate: a bid, its receipt, and the bid as the stream holds it."""

from collections.abc import Sequence
from datetime import datetime
from typing import Annotated, Literal, NamedTuple
from uuid import uuid4

import orjson
from pydantic import AwareDatetime, Field, ValidationError
from pydantic_core import to_jsonable_python

from gateclock.domain.commitment import FixedCosts
from gateclock.domain.fields import Model, Name, added
from gateclock.domain.orders import MOST_ORDERS_A_BID, Block, ComplexOrder, Step

MAX_STEPS = 1_000_000
MOST_BIDS_A_REQUEST = 1000

OrderType = Literal["limit", "ioc", "fok"]
_Money = Annotated[float, Field(ge=0, le=10**15)]
_OrderId = Annotated[str, Field(max_length=80)]
RefusalCause = Literal["late", "early", "invalid", "unknown_auction", "unavailable"]


class Bid(Model):
    """A unit's whole bid for one gate. In an auction it replaces the unit's earlier one.

    In continuous trading every bid counts, and step N is an order with the id `ID/N`.
    """

    version: Literal[1] = 1
    """The version of this message."""
    id: Annotated[str, Field(pattern=r"^[A-Za-z0-9._:-]{1,64}$")] = Field(
        default_factory=lambda: uuid4().hex
    )
    """Sending a unit's id again changes nothing and returns the first receipt."""
    auction: Annotated[str, Field(max_length=64)]
    """`da-2026-03-02` for a day, `bal-2026-03-02-17` for its period 17, or `MARKET-2026-03-02`."""
    unit: Name
    """The unit that bids."""
    sent_at: AwareDatetime | None = None
    """The sender's own timestamp. It is kept, and decides nothing."""
    sell: Annotated[list[Step], Field(max_length=MAX_STEPS)] = Field(default_factory=list)
    """Steps as `[period, price, mw]` to sell; in balancing, to move up."""
    buy: Annotated[list[Step], Field(max_length=MAX_STEPS)] = Field(default_factory=list)
    """Steps as `[period, price, mw]` to buy; in balancing, to move down."""
    blocks: Annotated[list[Block], Field(max_length=MOST_ORDERS_A_BID)] = Field(
        default_factory=list
    )
    """Block orders, for a day-ahead auction."""
    complex: Annotated[list[ComplexOrder], Field(max_length=MOST_ORDERS_A_BID)] = Field(
        default_factory=list
    )
    """Scalable complex orders, for a day-ahead auction."""
    withdraw: bool = False
    """Takes the unit's bid back, as if it had sent none, so that its standing bid applies.
    In continuous trading it cancels all the unit's orders for the day."""
    order_type: OrderType = added("limit")
    """In continuous trading: `ioc` cancels what is not filled at once, and `fok` is filled whole
    at once or not at all."""
    cancel: Annotated[list[_OrderId], Field(max_length=10_000)] = Field(
        default_factory=list, exclude_if=lambda targets: not targets
    )
    """In continuous trading, first cancels these orders, or all the orders of these bids."""
    start_cost: _Money | Annotated[list[tuple[_Money, _Money]], Field(max_length=10)] | None = (
        added(None, 3)
    )
    """Under central commitment, in place of the plant's own: for each start, or as a list of
    `[hours off, cost]`."""
    no_load_cost: _Money | None = added(None, 3)
    """The same for each hour on."""

    @property
    def head(self) -> "BidHead":
        return BidHead(
            self.id, self.withdraw, self.cancel, self.order_type, self.orders, self.costs
        )

    @property
    def costs(self) -> FixedCosts | None:
        if self.start_cost is None and self.no_load_cost is None:
            return None
        return FixedCosts(self.start_cost, self.no_load_cost)

    @property
    def orders(self) -> list[Block | ComplexOrder]:
        return [*self.blocks, *self.complex]

    def to_json(self, now: datetime | None = None) -> bytes:
        """`now` becomes the `sent_at` of a bid that has none."""
        stamp = {"sent_at": self.sent_at or now}
        if self.blocks or self.complex or self.cancel or self.order_type != "limit" or self.costs:
            return self.model_copy(update=stamp).model_dump_json().encode()
        # The same bytes as pydantic's, several times sooner.
        fields = self.__dict__ | stamp
        del fields["blocks"], fields["complex"], fields["order_type"], fields["cancel"]
        del fields["start_cost"], fields["no_load_cost"]
        return orjson.dumps(fields, _plain, orjson.OPT_UTC_Z)


def _plain(value: object) -> object:
    """For what `model_copy` let in unchecked, such as NumPy's numbers and pandas' times."""
    return to_jsonable_python(value, fallback=lambda other: other.tolist())


class BidHead(NamedTuple):
    """What a bid says besides its unit and its plain steps, which clearing reads from a book."""

    id: str
    withdraw: bool = False
    cancel: Sequence[str] = ()
    order_type: OrderType = "limit"
    orders: Sequence[Block | ComplexOrder] = ()
    costs: FixedCosts | None = None


class Receipt(Model):
    """The gate's final answer to a bid."""

    id: str
    """The bid's id."""
    auction: str
    """The auction that the bid named."""
    unit: str
    """The unit that bid."""
    accepted: bool
    """Whether the gate let the bid in. The auction may still award it nothing."""
    received_at: AwareDatetime
    """Market time at the gate."""
    refusal: RefusalCause | None = None
    """Why it was refused, as one word for a program."""
    reason: str | None = None
    """Why it was refused, in words for a person."""
    repeated: bool = False
    """The id had been sent before, and this is the receipt that it got then."""


class TimedBid(NamedTuple):
    """A bid, and the market time at which it reaches the gate."""

    market_us: int
    bid: Bid


class Answer(NamedTuple):
    """What a gate says to a bid, before it is worded as a receipt."""

    market_us: int
    refusal: str = ""
    reason: str = ""
    repeated: bool = False


class Arrival(NamedTuple):
    """What came to a gate. `refusal` is empty if it was let in; `body` is the bid's JSON."""

    unit: str
    id: str
    market_us: int
    wall_us: int
    body: bytes
    refusal: str = ""
    reason: str = ""


def first_error(error: ValidationError) -> str:
    first = error.errors(include_url=False, include_input=False)[0]
    place = ".".join(str(part) for part in first["loc"])
    return f"{place}: {first['msg']}" if place else first["msg"]
