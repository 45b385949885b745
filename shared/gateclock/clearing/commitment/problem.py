"""What an auction with central commitment is given, and what it decides."""

from collections.abc import Sequence
from typing import NamedTuple

from gateclock.domain.book import Flags, Floats, Ints
from gateclock.domain.commitment import StartCosts


class PlantLimits(NamedTuple):
    """Each array has a column for each plant. Power is in kW, and times are in cycles.

    A plant that does not `switch` has no minimum and no costs of being on, and counts as on.
    """

    unit: Ints
    switches: Flags
    holds_reserve: Flags
    # These two have a row for each cycle.
    min_kw: Ints
    must_kw: Ints
    ramp_up_kw: Ints
    ramp_down_kw: Ints
    start_kw: Ints
    stop_kw: Ints
    min_up: Ints
    min_down: Ints
    # In currency.
    no_load_cost: Floats
    start_costs: Sequence[StartCosts]


class Before(NamedTuple):
    """The plants in the cycle before the first, as far as that `is_known`."""

    is_known: Flags
    on: Flags
    minutes: Ints
    output_kw: Ints
    above_min_kw: Ints
    reserve_kw: Ints


class Storage(NamedTuple):
    """A store or a reservoir. Energy is in MWh, and `inflow_mw` is by cycle."""

    unit: int
    capacity: float
    charge: float
    efficiency: float
    inflow_mw: Floats


class Search(NamedTuple):
    """When the search stops. `start` says who is on in the first cycles of a likely schedule."""

    gap: float
    nodes: int
    seconds: float = float("inf")
    start: Flags | None = None


class Given(NamedTuple):
    """Who is on in each cycle, and how the search that found this ended."""

    on: Flags
    gap: float
    stopped: bool


class Central(NamedTuple):
    """The cycles after the first `binding` are the look-ahead.

    `cost` has each step's price in currency, but its unit's cost for a step that must run.
    `is_firm` marks the steps of the demand that is shed only as a last resort.
    """

    plants: PlantLimits
    before: Before
    storage: Sequence[Storage]
    reserve_kw: Ints
    cost: Floats
    is_firm: Flags
    cycle_minutes: int
    binding: int
    relaxed_prices: bool
    search: Search | Given


class Committed(NamedTuple):
    """By cycle and plant. `reserve_price` is in ticks, by cycle."""

    given: Given
    reserve_kw: Ints
    reserve_price: Ints
