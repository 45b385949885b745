"""A scenario: everything that decides a run, with its tables read in."""

from datetime import date
from functools import cached_property
from typing import Annotated, Any, Literal, NamedTuple
from zoneinfo import ZoneInfo, available_timezones

from pydantic import AfterValidator, Field

from gateclock.domain.book import ClearingRules
from gateclock.domain.calendar import Calendar
from gateclock.domain.errors import suggest
from gateclock.domain.fields import Model, Name, added
from gateclock.domain.fleet import Fleet
from gateclock.domain.gate import Product
from gateclock.domain.money import to_kw
from gateclock.domain.network import MAX_NODES, DomainRow, Line, Node
from gateclock.domain.orders import Scale
from gateclock.domain.rules import (
    Balancing,
    Capacity,
    DayAhead,
    Imbalance,
    Metering,
    Prices,
    Simulators,
)
from gateclock.domain.series import Series
from gateclock.domain.store import Store
from gateclock.domain.units import UNLIMITED_KW, Fuel, Unit

MAX_SPEED = 10**7
_WITHOUT_MINOR_UNIT = frozenset({"CLP", "ISK", "JPY", "KRW", "VND"})


def _known_timezone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (LookupError, ValueError, OSError):
        hint = suggest(name, sorted(available_timezones()))
        raise ValueError(f"unknown time zone {name!r}; {hint}") from None
    return name


class Link(Model):
    """Capacity to send power from one zone to another. The way back needs a link of its own."""

    source: Name = Field(alias="from")
    """The zone that sends."""
    target: Name = Field(alias="to")
    """The zone that receives."""
    mw: Series
    """Its capacity."""


class Member(NamedTuple):
    """A unit, with its place in the scenario."""

    number: int
    name: str
    unit: Unit
    zone: int
    account: str


class Scenario(Model):
    """The top level of `scenario.yaml`."""

    version: Literal[1] = 1
    """The version of this format."""
    name: Name = "scenario"
    """Shown in summaries, and the start of the run folder's default name."""
    description: str = ""
    """What the scenario shows, and where its numbers come from."""
    currency: Annotated[str, Field(pattern=r"^[A-Z]{3}$")] = "EUR"
    """A three-letter code."""
    currency_decimals: Annotated[int, Field(ge=0, le=4)] | None = None
    """Money is rounded to this many decimals. Default: 0 for CLP, ISK, JPY, KRW and VND, else 2."""
    timezone: Annotated[str, AfterValidator(_known_timezone)] = "UTC"
    """Days, weeks and months follow this zone, such as `Asia/Ho_Chi_Minh`."""
    start: Annotated[date, Field(ge=date(1971, 1, 1), le=date(2200, 1, 1))] = date(2026, 1, 5)
    """The first delivery day."""
    days: Annotated[int, Field(ge=1, le=3660)] = 1
    """How many days are delivered."""
    cycles: Annotated[int, Field(ge=1, le=100_000)] | None = None
    """Ends the run after this many cycles, in place of `days`."""
    cycle_minutes: Literal[5, 15, 30, 60] = 60
    """The length of a cycle."""
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 1
    """Decides every random number."""
    speed: Annotated[float, Field(ge=1, le=MAX_SPEED)] | Literal["max"] = 2400.0
    """Market seconds per second, or `max` for lock-step."""
    rounds: bool = added(False)
    """A live run waits at each day-ahead gate for the operator, and is in lock-step in between.
    An external unit without a `standing_bid` then has its costs as one."""
    job_timeout_s: Annotated[float, Field(gt=0, le=86_400)] = 300
    """A job that runs longer than this counts as hung, and its worker ends."""
    zones: Annotated[list[Name], Field(min_length=1, max_length=MAX_NODES)]
    """The bidding zones. With `lines` they may be left out, and follow from the grid."""
    links: list[Link] = Field(default_factory=list)
    """The links between them, or the name of a links table."""
    lines: list[Line] = added([])
    """The grid, or a table of it. Without `nodes` it joins the zones, and prices are nodal."""
    nodes: list[Node] = added([])
    """The nodes that `lines` join in a zonal market, or a table of them."""
    domain: list[DomainRow] = added([])
    """Flow-based limits on the zones' net positions, or a table of them."""
    security: Literal["n-1"] | None = added(None)
    """With `n-1`, the lines' limits also hold after the loss of any one of them."""
    fuels: dict[Name, Fuel] = added({}, 3)
    """The fuels that plants burn, by name."""
    co2_price: Series | None = added(None, 3)
    """For each tonne. Default: 0."""
    prices: Prices = Field(default_factory=Prices)
    day_ahead: DayAhead = Field(default_factory=DayAhead)
    balancing: Balancing = Field(default_factory=Balancing)
    markets: dict[Name, dict[str, Any]] = added({})
    """More markets by name, besides day-ahead and balancing. Each `kind` has its own keys."""
    imbalance: Imbalance = Field(default_factory=Imbalance)
    capacity: Capacity | None = None
    metering: Metering = Field(default_factory=Metering)
    simulators: Simulators = Field(default_factory=Simulators)
    units: Annotated[dict[Name, Unit], Field(min_length=1)]
    """The units by name, at most 200,000, counting those that a table of bids declares. Their order
    is the one that the tie rule `listed` follows."""
    contracts: dict[Name, dict[str, Any]] = Field(default_factory=dict)
    """The contracts by name. Each `kind` has its own keys."""
    code: dict[str, str] = Field(default_factory=dict)
    """The text of each file of one's own strategies and contracts. It is read in for you."""

    @property
    def version_of_values(self) -> int:
        """The version that added the newest value of a key that is older."""
        has_own_contract = any(".py:" in str(c.get("kind")) for c in self.contracts.values())
        return 3 if has_own_contract or self.day_ahead.pricing == "pay_as_bid" else 1

    def changed(self, **keys: Any) -> "Scenario":
        """An unchecked copy. Unlike `model_copy`, it keeps nothing that was worked out before."""
        given = {name: getattr(self, name) for name in Scenario.model_fields}
        return Scenario.model_construct(**given | keys)

    @cached_property
    def calendar(self) -> Calendar:
        return Calendar(self.timezone, self.start, self.cycle_minutes, self.days, self.cycles)

    @cached_property
    def zone_numbers(self) -> dict[str, int]:
        return {zone: number for number, zone in enumerate(self.zones)}

    @cached_property
    def node_names(self) -> list[str]:
        """What `lines` join."""
        return [node.node for node in self.nodes] or self.zones

    @cached_property
    def unit_nodes(self) -> list[int]:
        """Each unit's place among `node_names`. A zone's only node need not be named."""
        numbers = {name: number for number, name in enumerate(self.node_names)}
        only = {node.zone: node.node for node in self.nodes}
        nodes = (unit.node or only.get(unit.zone, unit.zone) for unit in self.units.values())
        return list(map(numbers.__getitem__, nodes))

    @cached_property
    def members(self) -> dict[str, Member]:
        fleet = self.fleet
        columns = zip(self.units.items(), fleet.zone.tolist(), fleet.accounts, strict=True)
        return {
            name: Member(number, name, unit, zone, account)
            for number, ((name, unit), zone, account) in enumerate(columns)
        }

    @cached_property
    def roster(self) -> list[Member]:
        return list(self.members.values())

    @cached_property
    def fleet(self) -> Fleet:
        return Fleet(self.units, self.zone_numbers)

    @cached_property
    def link_ends(self) -> list[tuple[int, int]]:
        """The zones that each link runs from and to."""
        return [
            (self.zones.index(link.source), self.zones.index(link.target)) for link in self.links
        ]

    def link_kw(self, cycle: int) -> dict[tuple[int, int], int]:
        """Each link's capacity in a cycle, by the zones that it runs from and to."""
        found, link_kw = self.calendar.cycle(cycle), dict(self._constant_link_kw)
        for ends, mw in self._changing_links:
            link_kw[ends] = to_kw(mw.at(found))
        return link_kw

    @cached_property
    def _constant_link_kw(self) -> dict[tuple[int, int], int]:
        links = zip(self.link_ends, self.links, strict=True)
        return {ends: to_kw(link.mw.value or 0) for ends, link in links}

    @cached_property
    def _changing_links(self) -> list[tuple[tuple[int, int], Series]]:
        links = zip(self.link_ends, self.links, strict=True)
        return [(ends, link.mw) for ends, link in links if link.mw.value is None]

    @cached_property
    def stores(self) -> dict[int, Store]:
        """The units that have a charge, by their numbers."""
        return {number: u.store for number, u in enumerate(self.units.values()) if u.store}

    @cached_property
    def participants(self) -> list[str]:
        return list(self.units_of)

    @cached_property
    def units_of(self) -> dict[str, list[str]]:
        """By participant."""
        owned: dict[str, list[str]] = {}
        for name, unit in self.units.items():
            owned.setdefault(unit.participant or name, []).append(name)
        return owned

    @cached_property
    def external_units(self) -> list[str]:
        return [name for name, unit in self.units.items() if unit.external]

    @cached_property
    def outsiders(self) -> list[str]:
        """The participants that have an external unit."""
        owners = (self.units[name].participant or name for name in self.external_units)
        return list(dict.fromkeys(owners))

    @cached_property
    def decimals(self) -> int:
        if self.currency_decimals is not None:
            return self.currency_decimals
        return 0 if self.currency in _WITHOUT_MINOR_UNIT else 2

    @cached_property
    def limits(self) -> tuple[int, int]:
        """The floor and the cap in ticks."""
        return self.prices.limits

    @cached_property
    def clearing_rules(self) -> ClearingRules:
        return ClearingRules(self.day_ahead.price_rule, self.day_ahead.tie_rule, *self.limits)

    def prices_of(self, product: Product) -> Prices:
        """The scenario's `prices`, with the product's own floor and cap where it has them."""
        if product.floor is None and product.cap is None:
            return self.prices
        limits = {"floor": product.floor, "cap": product.cap}
        given = {key: limit for key, limit in limits.items() if limit is not None}
        return Prices.model_validate(self.prices.model_dump() | given)

    @property
    def scale(self) -> Scale:
        return Scale(self.prices.tick, self.cycle_minutes)

    @property
    def has_capacity_schedule(self) -> bool:
        return self.capacity is not None and self.capacity.basis == "schedule"

    @property
    def is_central(self) -> bool:
        return self.day_ahead.commitment == "central"

    @property
    def is_nodal(self) -> bool:
        return bool(self.lines) and not self.nodes

    @property
    def clears_on_grid(self) -> bool:
        """Whether lines or a domain limit the energy auctions."""
        return self.is_nodal or bool(self.domain)

    @cached_property
    def has_plant_state(self) -> bool:
        return any(unit.has_plant_state for unit in self.units.values())

    @cached_property
    def has_state(self) -> bool:
        """Whether what some unit can do in a cycle depends on the cycles before."""
        return self.has_plant_state or bool(self.stores)

    @cached_property
    def units_with_series(self) -> list[tuple[int, Unit]]:
        """The units, with their numbers, whose limits change by the cycle."""
        numbered = enumerate(self.units.values())
        return [
            (n, unit) for n, unit in numbered if unit.availability or unit.must_run or unit.inflow
        ]

    @cached_property
    def ramps_kept(self) -> list[int]:
        """The units whose ramps the day-ahead auction keeps. A minimum leaves that to the meter."""
        if self.is_central:
            return []
        return [
            number
            for number, unit in enumerate(self.units.values())
            if self.day_ahead.ramps and not unit.min_kw and min(unit.award_ramps_kw) < UNLIMITED_KW
        ]

    @property
    def lock_step(self) -> bool:
        return self.speed == "max" or self.rounds
