"""A gate: when an auction takes bids, for what, and under which rules."""

from dataclasses import dataclass
from typing import NamedTuple

from gateclock.domain.calendar import Day


class Product(NamedTuple):
    """What an auction trades, and what a bid's `sell` and `buy` mean for it."""

    name: str
    sell: str
    buy: str


ENERGY = Product("energy", "sell", "buy")


class BidRules(NamedTuple):
    """What a bid must keep to besides the scenario's floor, cap and tick."""

    max_bands: int | None = None
    min_band_mw: float = 0
    cumulative: bool = False
    within_capacity: bool = False
    takes_orders: bool = False
    uses_standing_bids: bool = False


@dataclass(frozen=True)
class Gate:
    """An auction takes bids from `opens_us` up to, and not at, `closes_us`.

    It is cleared as it closes, unless it is `real_time`: then as its one cycle starts, after the
    telemetry. `index` counts its market's gates in order of closing.
    """

    auction: str
    market: str
    label: str
    product: Product
    rules: BidRules
    day: Day
    periods: range
    opens_us: int
    closes_us: int
    real_time: bool = False
    index: int = 0

    @property
    def cycles(self) -> range:
        return self.day.cycles[self.periods.start - 1 : self.periods.stop - 1]
