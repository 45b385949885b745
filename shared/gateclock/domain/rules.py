"""The sections of a scenario that set the market's rules."""

from datetime import date, time
from functools import cached_property, lru_cache
from typing import Annotated, Literal

from pydantic import Field

from gateclock.domain.book import Floats, Ints, PriceRule, TieRule
from gateclock.domain.fields import Model, Mw, Name, Price, Share, added
from gateclock.domain.money import Exact, exact, multiples, nearest, simplest
from gateclock.domain.series import Series

_Minutes = Annotated[int, Field(ge=0, le=1440)]


@lru_cache(maxsize=4096)
def _multiple(ticks: int, tick: float) -> Exact:
    return simplest(ticks * exact(tick))


class Prices(Model):
    """Prices are in currency per MWh."""

    tick: Annotated[float, Field(ge=0.0001, le=10**6)] = 0.01
    """Every price is a multiple of this."""
    floor: Price = -500
    """The lowest price that a bid may have."""
    cap: Price = 4000
    """The highest price that a bid may have."""
    fallback_price: Price = 0
    """Stands in for the day-ahead price of a zone that has not traded yet."""

    @cached_property
    def limits(self) -> tuple[int, int]:
        """The floor and the cap in ticks."""
        return self.to_ticks(self.floor), self.to_ticks(self.cap)

    def to_ticks(self, price: float) -> int:
        return nearest(exact(price) / exact(self.tick))

    def from_ticks(self, ticks: int) -> Exact:
        return _multiple(ticks, self.tick)

    def as_floats(self, ticks: Ints) -> Floats:
        """The float that is nearest to each price."""
        return multiples(ticks, exact(self.tick))


class DayAhead(Model):
    """One auction, on the day before delivery, for all cycles of the day."""

    opens: time = time(8, 0)
    """When the gate opens, in the scenario's time zone."""
    closes: time = time(11, 30)
    """When the gate closes."""
    price_rule: PriceRule = "lowest"
    """Which price is taken where a range supports the result, in balancing too."""
    tie_rule: TieRule = "pro_rata"
    """How steps at the price share what is traded, in balancing too."""
    max_bands: Annotated[int, Field(ge=1)] | None = None
    """The most bands that a bid may have for one side and cycle."""
    min_band_mw: Mw = 0
    """The least width of a band that is not empty."""
    cumulative: bool = False
    """Whether a band's MW includes the bands before it."""
    time_limit_s: Annotated[float, Field(ge=0, le=86_400)] = 60
    """In a paced run, the search among block and complex orders stops after this long, and
    after half of `job_timeout_s` at the latest."""
    round_limit: Annotated[int, Field(ge=0, le=100_000)] = 200
    """That search also stops after this many solves, which is its only limit in lock-step."""
    pricing: Literal["ex_ante", "ex_post", "pay_as_bid"] = added("ex_ante")
    """With `ex_post` the auction only schedules, and metered energy is paid at a later SMP.
    With `pay_as_bid` sellers get their own prices, and buyers share the sum."""
    ramps: bool = added(True, 3)
    """Whether the auction keeps the units' ramps on their awards. The meter keeps them anyway."""
    smp_cap: Price | None = added(None)
    """The most that this SMP can be."""
    commitment: Literal["self", "central"] = added("self", 3)
    """Who decides which plants run: their owners, or the operator."""
    commitment_prices: Literal["fixed", "relaxed"] = added("fixed", 3)
    """Under central commitment: prices with the plants on or off as scheduled, or as fractions."""
    gap: Share = added(0.01, 3)
    """That search stops once no schedule can be cheaper by more than this share of the cost."""
    node_limit: Annotated[int, Field(ge=1, le=10**7)] = added(2000, 3)
    """It also stops after this many branches, and in a paced run after `time_limit_s`."""
    lookahead_hours: Annotated[float, Field(ge=0, le=24)] = added(12, 3)
    """How far beyond the day a central schedule looks."""
    reserve_mw: Series | None = added(None, 3)
    """The upward reserve that a central schedule holds on the plants that are on."""


class Balancing(Model):
    """One auction for each cycle."""

    opens_minutes: _Minutes = 120
    """The gate opens this long before its cycle."""
    closes_minutes: _Minutes = 15
    """The gate closes this long before its cycle."""
    pricing: Literal["marginal", "pay_as_bid"] = "marginal"
    """Whether providers get the balancing price or their own."""
    short_price: Price | None = None
    """The price where upward offers fall short. Default: the cap."""
    long_price: Price | None = None
    """The price where downward offers fall short. Default: the floor."""
    coupled: bool = added(False)
    """Balances all zones together, on the spare link capacity. Otherwise each is alone."""


class Imbalance(Model):
    """What a unit pays or gets for straying from its schedule."""

    pricing: Literal["one_price", "two_price"] = "one_price"
    """Under `two_price`, a unit that helps its zone gets only the day-ahead price."""
    margin: Share = 0
    """Turns the price p into p - margin |p| for long and p + margin |p| for short."""


class Capacity(Model):
    """The capacity price (CAN), which buyers pay to sellers on top of the energy price."""

    price: Series
    """Per MWh."""
    basis: Literal["metered", "schedule"] = "metered"
    """Paid on metered energy, or on the awards of a second clearing with more demand."""
    margin: Share = 0
    """By how much that second clearing raises every buy volume."""


class LateReading(Model):
    """A meter reading that comes late or, with `first_mw`, is revised."""

    unit: Name
    """Whose meter."""
    day: date
    """The day of the cycle that is read."""
    period: Annotated[int, Field(ge=1)]
    """The period of that cycle."""
    delay_cycles: Annotated[int, Field(ge=1)] = 1
    """The true reading comes this many cycles late, or with the run's last."""
    first_mw: float | None = Field(default=None, ge=-(10**7), le=10**7)
    """A wrong reading that comes on time. Left out, none does."""


class Metering(Model):
    """When readings are due, and which ones miss that."""

    deadline_minutes: _Minutes = 60
    """Telemetry or readings that have not come this long after they were due are missing."""
    correction_days: Annotated[int, Field(ge=1, le=400)] = 7
    """A reading that comes more days than this after its own day is refused."""
    late_share: Share = 0
    """The share of readings that come up to six hours late."""
    late: list[LateReading] = Field(default_factory=list)
    """Particular readings that come late or are revised."""


class Simulators(Model):
    """How the simulated participants arrive at the gates."""

    processes: Annotated[int, Field(ge=1, le=32)] = 2
    """The units are dealt out among this many processes."""
    revise_share: Share = 0.2
    """The share of day-ahead bids that follow an earlier draft."""
    late_share: Share = 0
    """In paced runs, the share of bids with a last revision that misses the gate."""
    strategy_timeout_s: Annotated[float, Field(gt=0, le=3600)] = 10
    """A strategy of your own that takes longer for a bid has failed."""
