"""A gate: when an auction takes bids, for what, and under which rules."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from gateclock.domain.calendar import Day


class Product(NamedTuple):
    """What an auction trades. `sell` and `buy` say what a bid's two sides mean for it."""

    name: str
    # Whether a trade changes what its unit must deliver, and so uses its room and the links.
    moves_energy: bool
    # What one MW for one hour is called. Prices are for one of these.
    unit: str = "MWh"
    # The lowest and the highest price, where they are not the scenario's.
    floor: float | None = None
    cap: float | None = None
    sell: str = "sell"
    buy: str = "buy"


ENERGY = Product("energy", moves_energy=True)
RESERVE = Product("reserve", moves_energy=False, unit="MW/h", sell="up", buy="down")
REDISPATCH = Product("redispatch", moves_energy=True, sell="up", buy="down")
# What the tables call the two directions of reserve.
RESERVE_UP, RESERVE_DOWN = "reserve_up", "reserve_down"


class BidRules(NamedTuple):
    """What a bid must keep to besides the scenario's floor, cap and tick."""

    max_bands: int | None = None
    min_band_mw: float = 0
    cumulative: bool = False
    within_capacity: bool = False
    takes_orders: bool = False
    uses_standing_bids: bool = False
    # Every bid counts, and each of its steps is an order that is matched as it arrives.
    continuous: bool = False
    # Where steps hold for blocks of periods, the first period of each.
    block_starts: tuple[int, ...] = ()
    # A bid may replace its plant's start and no-load costs.
    takes_costs: bool = False


@dataclass(frozen=True)
class Gate:
    """An auction takes bids from `opens_us` up to, and not at, `closes_us`.

    It is cleared as it closes, unless it is `real_time`: then as its one cycle starts, after the
    telemetry. Its result is item `index` of `log`; the timetable fills those in.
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
    log: str = ""
    index: int = 0
    # For each unit whose standing bid is its costs, that bid's `sell` or `buy`.
    cost_steps: Mapping[str, dict[str, Any]] = field(default_factory=dict, compare=False)

    def placed(self, log: str, index: int) -> "Gate":
        return Gate(**vars(self) | {"log": log, "index": index})

    @property
    def cycles(self) -> range:
        return self.day.cycles[self.periods.start - 1 : self.periods.stop - 1]

    @property
    def offsets(self) -> slice:
        """Picks its periods' rows from an array that has a row for each period of the day."""
        return slice(self.periods.start - 1, self.periods.stop - 1)

    def offset_of(self, cycle: int) -> int:
        """A cycle's place among the gate's own."""
        return cycle - self.day.cycles.start - (self.periods.start - 1)
