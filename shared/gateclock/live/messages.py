"""What the market tells its participants. Later releases may add fields."""

from datetime import date
from decimal import Decimal
from typing import Any, Literal

from pydantic import AwareDatetime, ConfigDict, Field

from gateclock.domain.described import Described
from gateclock.domain.fields import added

EVENT_ID = r"^[0-9]{1,19}(-[0-9]{1,19})?$"


class Message(Described):
    model_config = ConfigDict(frozen=True, defer_build=True)


class MarketInfo(Message):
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
    """This and the two before it are the day-ahead auction's. Each auction has its own `rules`."""
    markets: dict[str, str] = Field(default_factory=dict)
    """The name and label of each market."""


class OwnUnit(Message):
    name: str
    zone: str
    type: str
    capacity_mw: float | None
    external: bool
    """Only an external unit takes bids from outside."""
    markets: list[str] = Field(default_factory=list)
    """The markets in which it takes them."""


class Rules(Message):
    """What a bid must keep to besides the floor, cap and tick."""

    max_bands: int | None = None
    min_band_mw: float = 0
    cumulative: bool = False
    within_capacity: bool = False
    takes_orders: bool = False
    takes_costs: bool = added(False, 3)
    """A bid may replace its plant's `start_cost` and `no_load_cost`."""
    uses_standing_bids: bool = False
    continuous: bool = False
    """Every bid counts, and each step is an order that is matched as it arrives."""
    block_starts: list[int] = Field(default_factory=list)
    """Where steps hold for blocks of periods, the first period of each."""


class Auction(Message):
    id: str
    market: str
    """`day_ahead`, `balancing`, or a name under the scenario's `markets`."""
    day: date
    periods: list[int]
    opens_at: AwareDatetime
    closes_at: AwareDatetime
    status: Literal["announced", "open", "closed", "cleared"]
    label: str = ""
    product: str = ""
    sides: list[str] = Field(default_factory=list)
    """What a bid's `sell` and `buy` mean here, such as `up` and `down`."""
    unit: str = "MWh"
    """What its prices are for: one MW for one hour, under this name."""
    floor: float | None = None
    cap: float | None = None
    """This and `floor` limit the prices of its product."""
    rules: Rules = Rules()


class Price(Message):
    """Per MWh. `price` is null without trade, and `balancing_price` until the cycle has started."""

    day: date
    period: int
    start: AwareDatetime
    zone: str
    price: float | None
    status: Literal["cleared", "no_trade", "shortage"]
    balancing_price: float | None


class MarketPrice(Message):
    """A price of a market under `markets`, per MWh. It is null without trade."""

    day: date
    period: int
    start: AwareDatetime
    market: str
    auction: str
    zone: str
    product: str
    price: float | None
    unmet_mw: float | None = None
    """What is not covered of a zone's reserve requirement."""


class BookOrder(Message):
    """An order that rests in a continuous market. `unit` and `id` are there only for your own."""

    period: int
    zone: str
    side: Literal["sell", "buy"]
    price: float
    mw: float
    unit: str | None = None
    id: str | None = None


class Award(Message):
    """In balancing and reserve, `sell` is upward and `buy` downward."""

    market: str
    day: date
    period: int
    unit: str
    side: Literal["sell", "buy"]
    mw: float
    price: float | None = None
    """What it is paid or pays per MWh; null in a zone without trade."""
    clipped_mw: float = 0
    """In a market under `markets`, what was bid beyond the unit's room and left out."""
    product: str = "energy"
    """`energy`, `reserve_up` or `reserve_down`."""
    auction: str | None = None
    """The auction or window, in a market under `markets`."""
    order: str | None = None
    """For a fill in continuous trading, your order's id, such as `BID/1` for a bid's first step."""
    time: AwareDatetime | None = None
    """For such a fill, its market time."""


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


class StatementLine(Message):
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
    """One item of the event stream. Ignore types and fields that you do not know."""

    id: str
    """Send the last one that you have handled as `Last-Event-ID`, to go on from there."""
    type: str
    """Such as `gate_opened`, `gate_closed`, `cleared`, `settled` or `run_ended`. `gap` says that
    events are missing, as the one to go on from is too old."""
    time: AwareDatetime
    """Market time."""
    data: dict[str, Any]
    """What it is about, such as `auction`, `market`, `day`, `period` or `status`."""
    auction: Auction | None = None
    """There for `gate_opened`, `gate_closed` and `cleared`. Its `status` is that at the event."""

    @property
    def ends_run(self) -> bool:
        """A run that was only stopped may be resumed, so its feed goes on."""
        return self.type == "run_ended" and self.data.get("status") != "stopped"


class Standing(Message):
    """An award that is not yet delivered counts at its price and cost."""

    participant: str
    profit: float


class ForcedOutage(Message):
    unit: str
    start: AwareDatetime
    end: AwareDatetime
