"""What the market tells its participants. Later releases may add fields."""

from datetime import date
from decimal import Decimal
from typing import Any, Literal

from pydantic import AwareDatetime, BaseModel, ConfigDict

EVENT_ID = r"^[0-9]{1,19}(-[0-9]{1,19})?$"


class Message(BaseModel):
    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True, defer_build=True)


class Market(Message):
    """The run, its time, and the rules that a bid must keep to."""

    name: str
    status: Literal["starting", "running", "paused", "finished", "failed", "stopped"]
    time: AwareDatetime
    speed: float | None
    """Market seconds per second; null in lock-step."""
    timezone: str
    currency: str
    zones: list[str]
    first_day: date
    last_day: date
    cycle_minutes: int
    tick: float
    floor: float
    cap: float
    max_bands: int | None
    min_band_mw: float
    cumulative: bool


class OwnUnit(Message):
    name: str
    zone: str
    type: str
    capacity_mw: float | None
    external: bool
    """Only an external unit takes bids from outside."""


class Auction(Message):
    id: str
    market: Literal["day_ahead", "balancing"]
    day: date
    periods: list[int]
    opens_at: AwareDatetime
    closes_at: AwareDatetime
    status: Literal["announced", "open", "closed", "cleared"]


class Price(Message):
    """Per MWh. `price` is null without trade, and `balancing_price` until the cycle has started."""

    day: date
    period: int
    start: AwareDatetime
    zone: str
    price: float | None
    status: Literal["cleared", "no_trade", "shortage"]
    balancing_price: float | None


class Award(Message):
    """In balancing, `sell` is a move up and `buy` a move down."""

    market: Literal["day_ahead", "balancing"]
    day: date
    period: int
    unit: str
    side: Literal["sell", "buy"]
    mw: float


class OrderOutcome(Message):
    """A block or complex order. For one not accepted, `surplus` is what it would have gained."""

    day: date
    unit: str
    order: str
    type: Literal["block", "complex"]
    side: Literal["sell", "buy"]
    ratio: float
    status: Literal["accepted", "rejected", "paradoxically_rejected"]
    surplus: float


class Line(Message):
    """A posting: amount = round(quantity x rate) + offset. Positive receives."""

    entry: str
    day: date
    period: int | None
    kind: str
    account: str
    unit: str
    contract: str
    quantity: float
    rate: float
    offset: float
    amount: Decimal
    rule: str
    flags: str


class Event(Message):
    """`auction` is there for the events of a gate."""

    id: str
    type: str
    time: AwareDatetime
    data: dict[str, Any]
    auction: Auction | None = None

    @property
    def ends_run(self) -> bool:
        """A run that was only stopped may be resumed, so its feed goes on."""
        return self.type == "run_ended" and self.data.get("status") != "stopped"
