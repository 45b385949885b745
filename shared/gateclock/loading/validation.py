"""Validate a draft against the models, and go on past each fault so that all are reported."""

from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from gateclock.domain.checks import Key, scenario_problems
from gateclock.domain.errors import InputError, suggest
from gateclock.domain.fields import Problem
from gateclock.domain.scenario import MAX_SPEED, Scenario
from gateclock.loading.draft import Draft
from gateclock.markets.catalog import KINDS, market_problems
from gateclock.settlement.catalog import contract_kinds
from gateclock.settlement.contract import Contract
from gateclock.simulation.strategies.catalog import strategy_problems

M = TypeVar("M", bound=BaseModel)

CALENDAR_KEYS = ("timezone", "start", "days", "cycles", "cycle_minutes")
# Each section of rules, with those that its checks rest on.
_RULE_KEYS = {
    "prices": {"prices"},
    "day_ahead": {"day_ahead"},
    "balancing": {"balancing", "prices"},
}
_MAX_REPAIRS = 8
_KINDS = {
    "float": ("a number", "write one like 1200.5"),
    "finite": ("a finite number", "write one like 1200.5"),
    "int": ("a whole number", "write one like 12"),
    "bool": ("true or false", "write one of those"),
    "string": ("text", "write a word, in quotes if it holds brackets or a colon"),
    "date": ("a date", "write one like 2026-03-02"),
    "time": ("a time of day", "write one like 11:30"),
    "list": ("a list", "write one like [a, b]"),
    "tuple": ("a list", "write one like [10, 20]"),
    "dict": ("a mapping", "write `key: value` lines below it, or {key: value}"),
    "model": ("a mapping", "write `key: value` lines below it, or {key: value}"),
}
_BOUNDS = {"ge": "at least", "gt": "more than", "le": "at most", "lt": "less than"}


def validated(draft: Draft, model: type[M], data: Any, key: Key) -> M | None:
    try:
        return model.model_validate(data)
    except ValidationError as error:
        _report(draft, error, data, key)
        return None


def checked_scenario(draft: Draft) -> Scenario:
    """Raises `InputError` with every problem that the draft has gathered."""
    contracts = _of_their_kinds(draft, "contracts", contract_kinds())
    markets = _of_their_kinds(draft, "markets", KINDS)
    scenario = _repaired(draft)
    if scenario:
        sound = {name: keys for name, keys in scenario.markets.items() if name in markets}
        problems = _problems(scenario.model_copy(update={"markets": sound}), contracts)
        faulty = set(draft.faulty)
        for problem in problems:
            if not _may_follow_from(faulty, problem):
                draft.report(*problem)
    draft.raise_problems()
    assert scenario is not None
    return scenario


def _of_their_kinds(draft: Draft, section: str, kinds: Mapping[str, type[M]]) -> dict[str, M]:
    """The sound items of a section, which are also put back with their defaults written in."""
    given, items = draft.data.get(section), {}
    for name, keys in given.items() if isinstance(given, dict) else ():
        key = (section, name)
        if not isinstance(keys, dict) or draft.is_faulty(key):
            continue
        if item := validated(draft, kinds[keys["kind"]], keys, key):
            items[name] = item
            draft.data[section][name] = item.model_dump(mode="json")
    return items


def _problems(scenario: Scenario, contracts: dict[str, Contract]) -> list[Problem]:
    try:
        scenario.calendar  # noqa: B018
    except InputError as error:
        return [Problem(("cycle_minutes",), str(error)), *strategy_problems(scenario)]
    problems = [
        *scenario_problems(scenario),
        *market_problems(scenario),
        *strategy_problems(scenario),
    ]
    for name, contract in contracts.items():
        for key, message in contract.problems(scenario):
            problems.append(Problem(("contracts", name, *key), message))
    return problems


def _repaired(draft: Draft) -> Scenario | None:
    """The scenario without its faulty values, so that the other checks can go on."""
    for attempt in range(_MAX_REPAIRS):
        try:
            return Scenario.model_validate(draft.data)
        except ValidationError as error:
            if not attempt:
                _report(draft, error, draft.data, ())
            keys = {_given(draft.data, each["loc"]) for each in error.errors()}
        if () in keys:
            return None
        for key in sorted(keys, key=len, reverse=True):
            _drop(draft, key)
    return None


def _drop(draft: Draft, key: Key) -> None:
    while isinstance(key[-1], int):
        key = key[:-1]
    if _given(draft.data, key) != key:
        return
    holder, zones = _at(draft.data, key[:-1]), draft.data.get("zones")
    stand_in = {"zone": zones[0]} if zones and isinstance(zones, list) else None
    draft.faulty.add(key)
    # Contracts may name the unit, so something has to keep its name.
    if key[:-1] == ("units",) and stand_in and holder[key[-1]] != stand_in:
        holder[key[-1]] = stand_in
    else:
        del holder[key[-1]]


def _may_follow_from(faulty: set[Key], problem: Problem) -> bool:
    """Whether a default that stands in for a faulty value could be the real cause."""
    key, message = problem
    sections = {each[0] for each in faulty if each}
    if message.startswith(("unknown unit", "unknown participant")):
        lost_owner = any(
            each[:1] == ("units",) and each[2:] in ((), ("participant",)) for each in faulty
        )
        return bool(sections & {"bids", "offers"}) or (lost_owner and "participant" in message[:20])
    if message.startswith("unknown market"):
        return "markets" in sections
    if key[0] == "markets":
        return "day_ahead" in sections or any(fault[:2] == key[:2] for fault in faulty)
    if message.startswith("the series") or key[0] in ("metering", "cycle_minutes"):
        return not sections.isdisjoint(CALENDAR_KEYS) or any(
            each[:2] == key[:2] and each[2:] in (("start",), ("end",)) for each in faulty
        )
    if key[0] in _RULE_KEYS:
        return not sections.isdisjoint(_RULE_KEYS[str(key[0])])
    if key[-1] == "standing_bid" or "`prices." in message:
        return not sections.isdisjoint(_RULE_KEYS)
    return key[0] == "units" and key[-1] == "price" and any(each[:2] == key[:2] for each in faulty)


def _report(draft: Draft, error: ValidationError, data: Any, below: Key) -> None:
    for each in error.errors(include_url=False):
        key = _given(data, each["loc"])
        if each["type"] == "missing" and isinstance(_at(data, key), dict):
            message = f"is missing; {_remedy_for_missing(draft, (*below, *key))}"
            draft.report((*below, *key, each["loc"][len(key)]), message)
        elif (*below, *key) == ("speed",):
            remedy = f"give a number from 1 to {MAX_SPEED:,}, or max"
            draft.report(key, f"{each['input']!r} is not a speed; {remedy}")
        else:
            draft.report((*below, *key), _worded(each))


def _remedy_for_missing(draft: Draft, key: Key) -> str:
    if len(key) == 2 and key[0] == "units" and key in draft.flags:
        others = [name for name in draft.data["units"] if name != key[1]]
        return (
            f"add it, if {key[1]!r} is meant as a new unit; if not, {suggest(str(key[1]), others)}"
        )
    return "add it"


def _given(data: Any, location: Key) -> Key:
    """As much of pydantic's location as the user wrote: it adds long forms and union members."""
    for length, part in enumerate(location):
        in_list = isinstance(data, list) and isinstance(part, int) and part < len(data)
        in_mapping = isinstance(data, dict) and part in data
        if in_list or in_mapping:
            data = data[part]
        elif isinstance(data, list) and part == "cycles":
            return (*location[:length], *_given(data, location[length + 1 :]))
        else:
            return location[:length]
    return location


def _at(data: Any, key: Key) -> Any:
    for part in key:
        data = data[part]
    return data


def _worded(error: Mapping[str, Any]) -> str:
    kind, given, context = error["type"], error["input"], error.get("ctx", {})
    shown = _KINDS[type(given).__name__][0] if type(given) in (dict, list) else repr(given)[:60]
    if kind == "value_error":
        return str(context["error"])
    if given is None:
        return "is empty; give a value, or remove the key"
    if kind == "missing":
        return "has too few items; a step is [period, price, mw], or [price, mw] in a standing bid"
    for name, words in _BOUNDS.items():
        if name in context:
            bound = context[name]
            limit = f"{bound:,.12g}" if isinstance(bound, float) else bound
            return f"{given} is out of range; give {words} {limit}"
    if kind in ("too_short", "too_long"):
        limit = context.get("min_length", context.get("max_length"))
        words = "at least" if kind == "too_short" else "at most"
        return f"has {context['actual_length']} items; give {words} {limit}"
    if kind == "string_pattern_mismatch":
        example = "three capitals, such as EUR" if error["loc"] == ("currency",) else None
        example = example or ("a month like 2026-03" if "by_month" in error["loc"] else None)
        return f"{shown} has the wrong form; write {example or context['pattern']}"
    if kind == "literal_error":
        return f"{shown} is not allowed; use {context['expected']}"
    if wanted := _KINDS.get(kind.split("_")[0]):
        if isinstance(given, str) and given.lower().endswith((".csv", ".xlsx")):
            return f"{shown} is not {wanted[0]}; a series from a table is {{file: {given}}}"
        return f"{shown} is not {wanted[0]}; {wanted[1]}"
    return str(error["msg"])
