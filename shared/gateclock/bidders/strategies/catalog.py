"""Finds a unit's strategy: a built-in one, or a class in the user's own file."""

import ast
import sys
from collections.abc import Iterator
from types import ModuleType
from typing import Any

from pydantic import ValidationError

from gateclock.bidders.strategies.break_even import BreakEven
from gateclock.bidders.strategies.market_power import Markup, Withholding
from gateclock.bidders.strategies.start_up import StartUp
from gateclock.bidders.strategies.storage import Storage
from gateclock.bidders.strategies.thermal import Thermal
from gateclock.domain.errors import suggest
from gateclock.domain.fields import Model, Problem
from gateclock.domain.scenario import Scenario
from gateclock.domain.units import STORE_KEYS, Unit

BUILT_IN: dict[str, type[Model]] = {
    "markup": Markup,
    "withholding": Withholding,
    "storage": Storage,
    "thermal": Thermal,
    "start_up": StartUp,
    "break_even": BreakEven,
}


def has_method(scenario: Scenario, unit: Unit, method: str) -> bool:
    """Whether its strategy, or a base class in the same file, has a method. No code is run."""
    if unit.strategy in BUILT_IN:
        return hasattr(BUILT_IN[unit.strategy], method)
    if unit.strategy is None or method == "bid":
        return unit.strategy is not None
    file, _, name = unit.strategy.rpartition(":")
    nodes = ast.walk(ast.parse(scenario.code[file]))
    classes = {node.name: node for node in nodes if isinstance(node, ast.ClassDef)}
    waiting = [name]
    while waiting:
        if found := classes.pop(waiting.pop(), None):
            names = [node.name for node in found.body if isinstance(node, ast.FunctionDef)]
            assigned = (t for n in found.body if isinstance(n, ast.Assign) for t in n.targets)
            if method in (*names, *map(ast.unparse, assigned)):
                return True
            waiting += map(ast.unparse, found.bases)
    return False


def sees_contracts(unit: Unit) -> bool:
    """Whether its bids may depend on its contracts. Nobody knows that of a user's own bidder."""
    is_own = unit.external or (unit.strategy is not None and unit.strategy not in BUILT_IN)
    return is_own or BUILT_IN.get(unit.strategy or "") is BreakEven


def build(scenario: Scenario, unit: Unit) -> Any:
    """For a user's strategy, this runs the user's code."""
    if unit.strategy in BUILT_IN:
        return BUILT_IN[unit.strategy].model_validate(unit.options)
    file, _, name = str(unit.strategy).rpartition(":")
    # Dataclasses look their module up by name.
    module = sys.modules["user_strategy"] = ModuleType("user_strategy")
    exec(compile(scenario.code[file], file, "exec"), module.__dict__)
    return getattr(module, name)(**unit.options)


def strategy_problems(scenario: Scenario) -> Iterator[Problem]:
    """What can be told without running anyone's code."""
    for name, unit in scenario.units.items():
        for key, message in _problems(scenario, unit):
            yield Problem(("units", name, *key), message)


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
    file, _, name = strategy.rpartition(":")
    if not file.endswith(".py"):
        return f"{strategy!r} is unknown; {suggest(strategy, [*BUILT_IN, 'FILE.py:Class'])}"
    if file not in scenario.code:
        return f"{file} cannot be read; put it beside the scenario, as text of at most 1 MB"
    try:
        tree = ast.parse(scenario.code[file], file)
    except (SyntaxError, ValueError) as error:
        return f"{file}, line {getattr(error, 'lineno', 1)}: {error.args[0]}"
    classes = [node.name for node in ast.walk(tree) if isinstance(node, ast.ClassDef)]
    return None if name in classes else f"{file} has no class {name!r}; {suggest(name, classes)}"
