"""Validate a draft against the models, and go on past each fault so that all are reported."""

from collections.abc import Iterator, Mapping
from typing import Any

from pydantic import ValidationError

from gateclock.bidders.strategies.catalog import strategy_problems
from gateclock.domain.checks import (
    Key,
    bid_rule_problems,
    metering_problems,
    price_problems,
    series_problems,
    unit_problems,
    zone_problems,
)
from gateclock.domain.errors import InputError
from gateclock.domain.fields import Problem
from gateclock.domain.network_checks import network_problems
from gateclock.domain.plant_checks import plant_problems
from gateclock.domain.scenario import Scenario
from gateclock.loading.draft import Draft
from gateclock.loading.model_errors import M, validated
from gateclock.markets.catalog import KINDS, market_problems
from gateclock.settlement.catalog import contract_kinds
from gateclock.settlement.contract import Contract

CALENDAR_KEYS = ("timezone", "start", "days", "cycles", "cycle_minutes")


def checked_scenario(draft: Draft) -> Scenario:
    """The draft as a valid scenario, or else an `InputError` with every problem gathered."""
    contracts = _of_their_kinds(draft, "contracts", contract_kinds())
    markets = _of_their_kinds(draft, "markets", KINDS)
    scenario = validated(draft, Scenario, draft.data, ()) or _sound_part(draft)
    if scenario:
        sound = {name: keys for name, keys in scenario.markets.items() if name in markets}
        problems = scenario_problems(
            scenario.model_copy(update={"markets": sound}), contracts, draft.faulty
        )
        for problem in list(problems):
            draft.report(*problem)
    draft.raise_problems()
    assert scenario is not None
    return scenario


def _of_their_kinds(draft: Draft, section: str, kinds: Mapping[str, type[M]]) -> dict[str, M]:
    """The sound items of a section, which are also put back with their defaults written in."""
    given, items = draft.data.get(section), {}
    if not isinstance(given, dict):
        return {}
    for name, keys in given.items():
        key = (section, name)
        if not isinstance(keys, dict) or draft.is_faulty(key):
            continue
        if item := validated(draft, kinds[keys["kind"]], keys, key):
            items[name] = item
            draft.data[section][name] = item.model_dump(mode="json")
    return items


def _sound_part(draft: Draft) -> Scenario | None:
    """The scenario with defaults for its faulty sections, so that the other checks can go on."""
    faulty = {key[:1] for key in draft.faulty}
    data = {name: value for name, value in draft.data.items() if (name,) not in faulty}
    if isinstance(units := draft.data.get("units"), dict):
        faults: dict[str | int, set[Key]] = {}
        for key in draft.faulty:
            if key[:1] == ("units",) and len(key) > 1:
                faults.setdefault(key[1], set()).add(key[2:3])
        data["units"] = {
            name: _sound_unit(keys, faults.get(name, set())) for name, keys in units.items()
        }
    try:
        return Scenario.model_validate(data)
    except ValidationError:
        return None


def _sound_unit(keys: Any, faulty: set[Key]) -> dict[str, Any]:
    """A unit without its faulty keys, at worst with just some zone, as contracts may name it."""
    given = keys if isinstance(keys, dict) and () not in faulty else {}
    return {"zone": "zone"} | {key: value for key, value in given.items() if (key,) not in faulty}


def scenario_problems(
    scenario: Scenario, contracts: dict[str, Contract], faulty: set[Key]
) -> Iterator[Problem]:
    """The problems that show only when a scenario's sections are checked together.

    A check is left out where a default stands in for a faulty section that it rests on.
    """
    sections = {key[0] for key in faulty if key}

    def sound(*names: str) -> bool:
        return sections.isdisjoint(names)

    faulty_units = {key[1] for key in faulty if key[:1] == ("units",) and len(key) > 1}
    plants = [p for p in plant_problems(scenario) if sound("fuels") or p.key[-1] != "fuel"]
    of_units = [*unit_problems(scenario), *plants, *strategy_problems(scenario)]
    yield from (problem for problem in of_units if problem.key[1] not in faulty_units)
    yield from zone_problems(scenario)
    grid_problems = []
    if sound("lines", "nodes", "domain"):
        grid_problems = list(network_problems(scenario))
        yield from (p for p in grid_problems if p.key[0] != "units" or p.key[1] not in faulty_units)
    if scenario.lines and not (grid_problems or faulty):
        yield from _flow_problems(scenario)
    if sound("prices"):
        yield from price_problems(scenario)
    if sound("prices", "day_ahead"):
        yield from bid_rule_problems(scenario)
    try:
        scenario.calendar  # noqa: B018
    except InputError as error:
        yield Problem(("cycle_minutes",), str(error))
        return
    has_calendar = sound(*CALENDAR_KEYS)
    if has_calendar:
        yield from series_problems(scenario, scenario, ())
    if has_calendar and sound("prices", "day_ahead", "balancing", "lines", "nodes"):
        problems = market_problems(scenario)
        yield from (
            market_problem
            for market_problem in problems
            if sound("markets") or market_problem.key[0] != "units"
        )
    # Tables of bids declare units, which contracts and late readings may name.
    has_names = sound("bids", "offers") and all(key[2:] != ("participant",) for key in faulty)
    faulty_items = {key[:2] for key in faulty}
    for problem in (*metering_problems(scenario), *_contract_problems(scenario, contracts)):
        is_of_name = problem.key[-1] in ("unit", "counterparty")
        is_sound = has_calendar and problem.key[:2] not in faulty_items
        if has_names if is_of_name else is_sound:
            yield problem


def _flow_problems(scenario: Scenario) -> Iterator[Problem]:
    from gateclock.clearing.grid.of_scenario import ScenarioGrid

    try:
        island = ScenarioGrid(scenario).power.island.tolist()
    except InputError as error:
        yield Problem(("lines",), str(error).removeprefix("lines: "))
        return
    # A zonal market trades as if its zones, and those that links join, were in one piece.
    islands: dict[str, set[int]] = {}
    for node, number in zip(scenario.nodes, island, strict=False):
        islands.setdefault(node.zone, set()).add(number)
    groups = [[zone] for zone in islands] + [[link.source, link.target] for link in scenario.links]
    for zones in groups:
        if len({number for zone in zones for number in islands.get(zone, ())}) > 1:
            yield Problem(
                ("lines",), f"do not join all nodes of {' and '.join(map(repr, zones))}; add one"
            )
            return


def _contract_problems(scenario: Scenario, contracts: dict[str, Contract]) -> Iterator[Problem]:
    for name, contract in contracts.items():
        for key, message in contract.problems(scenario):
            yield Problem(("contracts", name, *key), message)
