"""What every market has. A kind is a subclass in a file of its own, listed in `catalog`."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

from pydantic import PrivateAttr

from gateclock.bidders.strategies.outlook import Situation, StrategyState
from gateclock.domain.book import Book, Flags
from gateclock.domain.calendar import Day
from gateclock.domain.fields import Model, Problem
from gateclock.domain.gate import ENERGY, Gate, Product
from gateclock.domain.journal import Posted
from gateclock.domain.past import Past
from gateclock.domain.results import AuctionResult
from gateclock.domain.scenario import Member, Scenario
from gateclock.domain.sealed import Sealed
from gateclock.domain.selection import Selection
from gateclock.domain.units import DaySteps, StepsByDay
from gateclock.settlement.facts import Facts
from gateclock.world.foresight import Foresight
from gateclock.world.world import World

if TYPE_CHECKING:
    from gateclock.clearing.grid.of_scenario import ScenarioGrid


class Crossing(NamedTuple):
    """Where a zone's curves meet. `price` is in ticks, and None without trade."""

    import_kw: int
    volume_kw: int
    price: int | None


class Market(Model):
    """Its methods are pure, and its fields are its keys in the scenario."""

    result_type: ClassVar[type[AuctionResult]]
    # The service whose workers clear it.
    service: ClassVar[str] = "markets"
    # Where the gates of two delivery days are open at once, the days take turns on two logs.
    log_count: ClassVar[int] = 1
    # Whether each result takes in the earlier ones of its day, so that only the last is read.
    accumulates: ClassVar[bool] = False
    # Whether its auctions take nothing from a unit that the operator has put out.
    leaves_out_outages: ClassVar[bool] = False
    # What a plot calls the curves of its sell and buy steps, and the point where they meet.
    curve_names: ClassVar[tuple[str, str, str]] = (
        "Supply, after net import",
        "Demand, after net export",
        "Crossing",
    )

    # The payments, by their market's or file's name, that this market's own stand in for.
    replaces_payments: ClassVar[frozenset[str]] = frozenset()
    # Whether it sets its price from the meters, as a cycle is settled.
    prices_ex_post: ClassVar[bool] = False

    _place: tuple[str, Scenario, Callable[[], World]] = PrivateAttr()

    @classmethod
    def of(
        cls, scenario: Scenario, name: str, keys: Mapping[str, Any], world: Callable[[], World]
    ) -> Self:
        """`world` gives the one that all the scenario's markets share."""
        market = cls.model_validate(keys)
        market._place = (name, scenario, world)
        return market

    @cached_property
    def name(self) -> str:
        return self._place[0]

    @cached_property
    def scenario(self) -> Scenario:
        return self._place[1]

    @cached_property
    def world(self) -> World:
        return self._place[2]()

    @property
    def clears_on_state(self) -> bool:
        """Whether `clear` needs the units' state. It then waits for the readings that are due."""
        return False

    def bids_on_state(self) -> Flags:
        """The units whose default bids here depend on their state."""
        return self.world.trades_on_state & self.product.moves_energy

    def foresight(self, gate: Gate, past: Past) -> Foresight:
        """What the operator knows of the units as a gate closes."""
        return Foresight(self.world, gate, past, gate.closes_us, uses_state=self.clears_on_state)

    @cached_property
    def grid(self) -> "ScenarioGrid":
        """The scenario's lines or domain. Only a process that needs them loads SciPy."""
        from gateclock.clearing.grid.of_scenario import ScenarioGrid

        return ScenarioGrid(self.scenario)

    @cached_property
    def product(self) -> Product:
        """What its gates trade."""
        gates = (gate for day in self.scenario.calendar.days for gate in self.gates(day))
        return next((gate.product for gate in gates), ENERGY)

    @property
    def label(self) -> str:
        """What pages call it."""
        return self.name

    @property
    def strategy_method(self) -> str:
        """The method by which a strategy bids here. Without it, the default bidder does."""
        raise NotImplementedError

    def gates(self, day: Day) -> list[Gate]:
        """A delivery day's, in order of closing. They close before the next ones in their log."""
        raise NotImplementedError

    def gate_count(self, day: Day) -> int:
        return len(self.gates(day))

    def tables(self) -> Mapping[str, list[DaySteps]]:
        """The steps that units replay here."""
        raise NotImplementedError

    @cached_property
    def replays(self) -> dict[str, StepsByDay]:
        return {unit: StepsByDay(table) for unit, table in self.tables().items() if table}

    def replays_at(self, gate: Gate) -> bool:
        return True

    def situations(
        self, foresight: Foresight, members: list[Member], gate: Gate, past: Past
    ) -> list[Situation]:
        """What each of some units knows as a gate opens, and would bid with no strategy."""
        raise NotImplementedError

    def prepare(self, member: Member, gate: Gate, past: Past, state: StrategyState) -> None:
        """Brings a strategy's state up to a gate."""

    def strategies_wait_for(self, gate: Gate) -> dict[str, int]:
        """What `prepare` reads, beyond the earlier results for the gate's cycles."""
        return {}

    def day_ahead_prices(self, member: Member, gate: Gate, past: Past) -> list[float]:
        ticks = past.day_ahead(gate.day.index).price[gate.offsets, member.zone]
        prices: list[float] = self.scenario.prices.as_floats(ticks).tolist()
        return prices

    def bids_by_default(self, member: Member) -> bool:
        """Whether `default_bids` bids for a unit that replays nothing here."""
        return False

    def default_bids(
        self, foresight: Foresight, bidders: Flags, gate: Gate, past: Past
    ) -> list[Sealed]:
        """The bids of the units that `bidders` marks. `past` is what is known as the gate opens."""
        return []

    def clear(self, gate: Gate, bids: Selection, past: Past) -> AuctionResult:
        """`past` has what the earlier auctions for the gate's cycles have left."""
        raise NotImplementedError

    def clear_again(self, gate: Gate, bids: Selection, past: Past, recorded: Any) -> AuctionResult:
        """What `verify` holds a recorded result against."""
        return self.clear(gate, bids, past)

    def entries(self, gate: Gate, result: Any, facts: Facts) -> Iterable[Posted]:
        """What a result pays for the cycle of `facts`."""
        raise NotImplementedError

    def ex_post_price(self, facts: Facts) -> int | None:
        """The price in ticks that it sets from a cycle's meters, if it sets one."""
        return None

    def book_for_curves(self, gate: Gate, book: Book, offset: int) -> Book:
        """The steps that a plot shows for one cycle."""
        return book.take(book.period == offset)

    def crossing(self, gate: Gate, result: Any, offset: int, zone: int) -> Crossing:
        raise NotImplementedError

    def net_import_kw(self, result: AuctionResult, offset: int, zone: int) -> int:
        flows = result.flows(self.scenario, offset)
        inward = sum(flow.kw for flow in flows if flow.target == zone)
        return inward - sum(flow.kw for flow in flows if flow.source == zone)

    def problems(self) -> Iterator[Problem]:
        """What contradicts the scenario or the market itself."""
        yield from ()

    def problems_beside(self, listed: Mapping[str, "Market"]) -> Iterator[Problem]:
        """What contradicts the scenario's `markets`, none of which has a problem of its own."""
        yield from ()
