"""The rules that have been corrected since a release, and the scenarios that each can touch.

A run folder records the version of its rules. No old rule is kept in the code.
"""

from collections.abc import Callable
from typing import NamedTuple

from gateclock.domain.scenario import Scenario


class Correction(NamedTuple):
    """`rules` is the version that brought it. `scenarios` says in words what `touches` tests."""

    rules: int
    name: str
    now: str
    scenarios: str
    touches: Callable[[Scenario], bool]


def _has(scenario: Scenario, kind: str) -> bool:
    return any(keys["kind"] == kind for keys in scenario.markets.values())


def _is_pool(scenario: Scenario) -> bool:
    return scenario.day_ahead.pricing == "ex_post"


def _prices_shortfalls(scenario: Scenario) -> bool:
    balancing = scenario.balancing
    on_grid = scenario.is_nodal or bool(scenario.domain and balancing.coupled)
    return on_grid or balancing.short_price is not None or balancing.long_price is not None


CORRECTIONS = (
    Correction(
        2,
        "net capacity award",
        "The capacity schedule counts what a unit sells less what it buys",
        "`capacity.basis: schedule`",
        lambda scenario: scenario.has_capacity_schedule,
    ),
    Correction(
        3,
        "reserve within room",
        "Reserve is bought up to a unit's room, and paid as far as balancing could have called it",
        "A reserve market",
        lambda scenario: _has(scenario, "reserve"),
    ),
    Correction(
        3,
        "redispatch as delivered",
        "Redispatch is bought up to a unit's room, and what is not delivered earns nothing",
        "A redispatch market",
        lambda scenario: _has(scenario, "redispatch"),
    ),
    Correction(
        3,
        "capacity as available",
        "The capacity schedule counts offers up to a unit's room, and pays as far as it was "
        "available",
        "`capacity.basis: schedule`",
        lambda scenario: scenario.has_capacity_schedule,
    ),
    Correction(
        3,
        "balancing within lines",
        "Zonal balancing keeps the lines' limits where it can, and an overload is recorded",
        "`lines` or a `domain`",
        lambda scenario: bool(scenario.lines or scenario.domain),
    ),
    Correction(
        3,
        "price of a shortfall",
        "It is never better than an offer that was taken, and on a grid it is what unmet power is "
        "valued at",
        "`short_price`, `long_price`, nodal prices, or balancing in a `domain`",
        _prices_shortfalls,
    ),
    Correction(
        3,
        "pool on real offers",
        "Bids count up to a unit's room, shed load counts in SMP, and balancing is paid no more "
        "than its offer. A corrected SMP is always listed",
        "A pool",
        _is_pool,
    ),
    Correction(
        3,
        "limits in every market",
        "Ramps and the `min_mw` of `start_up` hold at the meter, default bidders keep to them, and "
        "the tie rule holds beside ramps",
        "`ramp_mw`, or `strategy: start_up`",
        lambda scenario: scenario.has_plant_state,
    ),
    Correction(
        3,
        "store within its forecast",
        "`strategy: storage` bids no more than the store's `forecast`",
        "A store with a `forecast`",
        lambda s: any(unit.strategy == "storage" and unit.forecast for unit in s.units.values()),
    ),
)
RULES = max(correction.rules for correction in CORRECTIONS)


def corrections_since(rules: int, scenario: Scenario) -> list[Correction]:
    """Those that may change what a scenario gave under a version of the rules."""
    return [fix for fix in CORRECTIONS if fix.rules > rules and fix.touches(scenario)]


def has_better_bidders(scenario: Scenario) -> bool:
    """Whether its simulators bid otherwise than under rules 2. Recorded bids are not affected."""
    trades_intraday = _has(scenario, "intraday_auction") or _has(scenario, "continuous")
    fails = any(unit.outage_rate for unit in scenario.units.values())
    plans = scenario.fleet.plans_storage.any() or scenario.fleet.plans_starts.any()
    return bool(plans or _has(scenario, "reserve") or (trades_intraday and fails))
