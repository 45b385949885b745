"""Finds a unit's strategy: a built-in one, or a class in the user's own file."""

from collections.abc import Iterator, Sequence
from difflib import get_close_matches
from typing import Any

from pydantic import ValidationError

from gateclock.bidders.strategies.break_even import BreakEven
from gateclock.bidders.strategies.market_power import Markup, Withholding
from gateclock.bidders.strategies.start_up import StartUp
from gateclock.bidders.strategies.storage import Storage
from gateclock.bidders.strategies.thermal import Thermal
from gateclock.domain.errors import suggest
from gateclock.domain.fields import Model, Problem
from gateclock.domain.scenario import Member, Scenario
from gateclock.domain.units import STORE_KEYS, Unit
from gateclock.own_code import classes

BUILT_IN: dict[str, type[Model]] = {
    "markup": Markup,
    "withholding": Withholding,
    "storage": Storage,
    "thermal": Thermal,
    "start_up": StartUp,
    "break_even": BreakEven,
}
# Ends the name of a method that bids for a portfolio, as in `bid_all`.
FOR_ALL = "_all"


def has_method(scenario: Scenario, unit: Unit, method: str) -> bool:
    """Whether its strategy, or a base class in the same file, has a method. No code is run."""
    if unit.strategy in BUILT_IN:
        return hasattr(BUILT_IN[unit.strategy], method)
    if unit.strategy is None or method == "bid":
        return unit.strategy is not None
    return bool({method, method + FOR_ALL} & classes.methods(scenario.code, unit.strategy))


def bids_as_one(scenario: Scenario, unit: Unit, method: str) -> bool:
    """Whether one object bids by a method for all the owner's units that have this strategy."""
    is_own = classes.file_of(unit.strategy) is not None
    return is_own and method + FOR_ALL in classes.methods(scenario.code, str(unit.strategy))


def portfolios(scenario: Scenario, members: Sequence[Member], method: str) -> list[list[Member]]:
    """The units in groups, for each of which one object bids."""
    groups: dict[object, list[Member]] = {}
    for member in members:
        as_one = bids_as_one(scenario, member.unit, method)
        key = (member.account, member.unit.strategy) if as_one else member.name
        groups.setdefault(key, []).append(member)
    return list(groups.values())


def dealt_to(scenario: Scenario, shard: int, method: str) -> list[Member]:
    """The units of one of the simulators' processes. A portfolio goes with its first unit."""
    groups = portfolios(scenario, scenario.roster, method)
    count = scenario.simulators.processes
    return sorted(m for group in groups if group[0].number % count == shard for m in group)


def sees_contracts(unit: Unit) -> bool:
    """Whether its bids may depend on its contracts. Nobody knows that of a user's own bidder."""
    is_own = unit.external or (unit.strategy is not None and unit.strategy not in BUILT_IN)
    return is_own or BUILT_IN.get(unit.strategy or "") is BreakEven


def build(scenario: Scenario, unit: Unit) -> Any:
    """For a user's strategy, this runs the user's code."""
    if unit.strategy in BUILT_IN:
        return BUILT_IN[unit.strategy].model_validate(unit.options)
    return classes.build(scenario.code, str(unit.strategy), unit.options)


def strategy_problems(scenario: Scenario) -> Iterator[Problem]:
    """What can be told without running anyone's code."""
    firsts: dict[object, str] = {}
    for name, unit in scenario.units.items():
        for key, message in _problems(scenario, unit):
            yield Problem(("units", name, *key), message)
        if not classes.file_of(unit.strategy) or _code_problem(scenario, str(unit.strategy)):
            continue
        first = firsts.setdefault((unit.participant or name, unit.strategy), name)
        if bids_as_one(scenario, unit, "bid") and unit.options != scenario.units[first].options:
            cause = f"differ from those of {first!r}, and one object bids for both"
            yield Problem(("units", name, "options"), f"{cause}; give each the same")


def misspelt_methods(scenario: Scenario, called: Sequence[str]) -> Iterator[str]:
    """A warning for each method of a user's strategy that is nearly one of those `called`."""
    known = [*called, *(method + FOR_ALL for method in called)]
    for strategy in dict.fromkeys(unit.strategy for unit in scenario.units.values()):
        if not classes.file_of(strategy):
            continue
        for method in sorted(classes.methods(scenario.code, str(strategy)) - set(known)):
            reordered = [name for name in known if set(name.split("_")) == set(method.split("_"))]
            close = reordered or get_close_matches(method, known, cutoff=0.75)
            if close and method.startswith("bid"):
                yield f"no market calls {method} of {strategy}; did you mean {close[0]!r}?"


def _problems(scenario: Scenario, unit: Unit) -> Iterator[Problem]:
    if unit.strategy is None:
        if unit.options:
            yield Problem(("options",), "options need a `strategy`")
    elif unit.external or unit.bids:
        yield Problem(("strategy",), "the unit is external or replays bids; keep one way to bid")
    elif unit.strategy in BUILT_IN:
        yield from _option_problems(BUILT_IN[unit.strategy], unit)
    elif message := _code_problem(scenario, unit.strategy):
        yield Problem(("strategy",), message)


def _option_problems(kind: type[Model], unit: Unit) -> Iterator[Problem]:
    if kind is Storage and (unit.type != "storage" or not unit.capacity_mw):
        yield Problem(("strategy",), "needs `type: storage` and a `capacity_mw`")
    if kind is Storage and "energy_mwh" not in unit.store_keys():
        yield Problem(
            ("energy_mwh",), "is missing; `strategy: storage` needs to know what it holds"
        )
    if kind is Thermal and unit.type in ("demand", "storage"):
        yield Problem(("strategy",), f"is for a generator, not for `type: {unit.type}`")
    if kind is StartUp and unit.start_cost is None and unit.options.get("start_cost") is None:
        yield Problem(
            ("options", "start_cost"), "is missing; give it here or as the unit's own key"
        )
    try:
        options = kind.model_validate(unit.options)
    except ValidationError as error:
        for fault in error.errors():
            unknown = f"unknown key; {suggest(str(fault['loc'][0]), kind.model_fields)}"
            cause = str(fault.get("ctx", {}).get("error", fault["msg"].lower()))
            message = unknown if fault["type"] == "extra_forbidden" else cause
            yield Problem(("options", *fault["loc"]), message)
        return
    for key in (key for key in (*STORE_KEYS, "start_cost", "min_mw") if key in unit.options):
        if getattr(unit, key) not in (None, getattr(options, key)):
            yield Problem(("options", key), f"differs from the unit's own `{key}`; give it once")


def _code_problem(scenario: Scenario, strategy: str) -> str | None:
    if not classes.file_of(strategy):
        return f"{strategy!r} is unknown; {suggest(strategy, [*BUILT_IN, 'FILE.py:Class'])}"
    return classes.class_problem(scenario.code, strategy)
