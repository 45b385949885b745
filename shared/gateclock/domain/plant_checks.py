"""What must hold between the keys of a plant, a reservoir or a store."""

from collections.abc import Iterator
from itertools import pairwise

from gateclock.domain.errors import suggest
from gateclock.domain.fields import Problem
from gateclock.domain.money import plain, to_kw
from gateclock.domain.scenario import Scenario
from gateclock.domain.units import Unit

# The limits that only a generator which follows its position can have.
_LIMITS = ("must_run", "min_mw", "min_up_hours", "min_down_hours", "start_mw", "stop_mw")
_COSTS = ("fuel", "start_cost", "no_load_cost")


def plant_problems(scenario: Scenario) -> Iterator[Problem]:
    for name, unit in scenario.units.items():
        found = (*_misplaced(unit), *_contradictions(unit), *_of_fuel(scenario, unit))
        for key, message in found:
            yield Problem(("units", name, *key), message)


def _given(unit: Unit, *keys: str) -> list[str]:
    return [key for key in keys if getattr(unit, key) is not None]


def _misplaced(unit: Unit) -> Iterator[Problem]:
    """Keys that mean nothing for a unit of its kind."""
    if unit.type in ("demand", "storage"):
        for key in _given(unit, *_LIMITS, *_COSTS, "initial_hours"):
            yield Problem((key,), f"is for a generator, not for `type: {unit.type}`; remove it")
    elif not unit.controllable:
        for key in _given(unit, *_LIMITS):
            yield Problem((key,), "cannot hold with `controllable: false`; remove one")
    if unit.type != "storage":
        for key in _given(unit, "charge_mw"):
            yield Problem((key,), "is for a store; set `type: storage`, or remove it")
    if unit.type not in ("storage", "hydro"):
        for key in _given(unit, "energy_mwh", "initial"):
            yield Problem((key,), "is for a store or a reservoir; set `type`, or remove it")
    elif "energy_mwh" not in unit.store_keys():
        for key in _given(unit, "initial", *(["efficiency"] if unit.type == "storage" else [])):
            yield Problem((key,), "needs an `energy_mwh`, which says how much the store holds")
    if unit.inflow is not None and (unit.type != "hydro" or unit.energy_mwh is None):
        yield Problem(("inflow",), "fills a reservoir; give `type: hydro` and an `energy_mwh`")
    if unit.type == "hydro" and unit.energy_mwh is not None and not unit.controllable:
        yield Problem(("controllable",), "a reservoir gives only what it is told; remove this")


def _contradictions(unit: Unit) -> Iterator[Problem]:
    has_size = unit.capacity_mw is not None or unit.bands
    for key in _given(unit, "availability", "must_run"):
        if not all(0 <= share <= 1 for share in getattr(unit, key).values()):
            yield Problem((key,), "is a share; give values from 0 to 1, such as 0.9")
        elif not (has_size or (key == "must_run" and unit.forecast)):
            yield Problem((key,), "is a share of the capacity; give the unit a `capacity_mw`")
    most_mw = plain(unit.most_kw / 1000)
    size = f"`capacity_mw`, {most_mw}" if unit.capacity_mw is not None else f"bands, {most_mw} MW"
    for key in _given(unit, "min_mw", "initial_mw"):
        if to_kw(getattr(unit, key)) > unit.most_kw:
            yield Problem((key,), f"{plain(getattr(unit, key))} is above the unit's {size}")
    bands_kw = sum(to_kw(band.mw) for band in unit.bands)
    if unit.bands and bands_kw < to_kw(unit.min_mw or 0) <= unit.most_kw:
        yield Problem(("min_mw",), f"is above the unit's bands, {plain(bands_kw / 1000)} MW")
    least_mw = plain(unit.min_kw / 1000)
    for key in _given(unit, "start_mw", "stop_mw"):
        if to_kw(getattr(unit, key)) < unit.min_kw:
            verb = key.removesuffix("_mw")
            yield Problem((key,), f"is below `min_mw`, {least_mw}, so the unit could never {verb}")
    if (unit.initial_kw or 0) < 0 and unit.type != "storage":
        yield Problem(("initial_mw",), "is negative, which only a store's can be; give 0 or more")
    elif 0 < (unit.initial_kw or 0) < unit.min_kw:
        yield Problem(("initial_mw",), f"must be 0, or at least `min_mw`, {least_mw}")
    if unit.initial_hours is not None and unit.initial_kw is None:
        yield Problem(("initial_hours",), "needs an `initial_mw`, which says if the unit is on")
    if any(later[0] <= earlier[0] for earlier, later in pairwise(unit.start_costs)):
        example = "such as [[0, 30000], [8, 50000]]"
        yield Problem(("start_cost",), f"give [hours off, cost] with rising hours, {example}")


def _of_fuel(scenario: Scenario, unit: Unit) -> Iterator[Problem]:
    if unit.type == "storage":
        return
    if unit.fuel is None:
        if unit.efficiency is not None:
            yield Problem(("efficiency",), "is for a store, or for a plant with a `fuel`")
    elif unit.fuel not in scenario.fuels:
        hint = suggest(unit.fuel, scenario.fuels) if scenario.fuels else "list it under `fuels`"
        yield Problem(("fuel",), f"unknown fuel {unit.fuel!r}; {hint}")
    elif unit.efficiency is None:
        yield Problem(("fuel",), "needs an `efficiency`: the MWh that one MWh of fuel gives")
    elif not (unit.capacity_mw is not None or unit.bands or unit.forecast):
        yield Problem(("fuel",), "needs a `capacity_mw`, `bands` or a `forecast` to bid")
