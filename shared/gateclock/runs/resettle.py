"""Settles a finished run again under other settlement rules, without bidding or clearing."""

from collections.abc import Iterator
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from gateclock.bidders.strategies.catalog import sees_contracts
from gateclock.domain.errors import InputError
from gateclock.domain.logs import DAY_AHEAD, SETTLEMENT
from gateclock.domain.scenario import Scenario
from gateclock.engine.recompute import recompute
from gateclock.runs.corrections import corrections_since
from gateclock.runs.folder import RunFolder
from gateclock.runs.in_memory import RunInMemory
from gateclock.runs.own_contracts import RecordedAnswers, own_contracts
from gateclock.runs.recorded import RecordedRun
from gateclock.runs.restore import restore_days
from gateclock.runs.tables.catalog import TABLES, day_tables

_SETTLEMENT_KEYS = (
    "imbalance*",
    "contracts*",
    "capacity*",
    "balancing.pricing",
    "day_ahead.smp_cap",
    "metering.correction_days",
    "units.*.participant",
    "currency_decimals",
    "code*",
    "name",
    "description",
)
_OWN_CONTRACTS_SEE = ("day_ahead.smp_cap", "metering.", "currency_decimals", "code")


def resettle(
    run: RecordedRun,
    scenario: Scenario,
    out: Path | None,
    settings: list[str],
    run_code: bool = False,
) -> RecordedRun:
    """`scenario` is the run's own with `settings` applied. Without `out` it stays in memory."""
    if not run.complete:
        raise InputError(
            f"{run.place()}: only a finished run can be settled again; `gateclock resume` it"
        )
    _refuse_other_clearing(run.scenario, scenario)
    if not run_code:
        _refuse_own_code(run.scenario, scenario)
    about = {
        "resettled_from": run.id if isinstance(run, RunFolder) else None,
        "settings": settings,
        "rules": run.rules,
        "columns": run.columns_version,
    }
    new = RunFolder.create(out, scenario, {}, **about) if out else RunInMemory(scenario)
    settled = [name for name in new.stored if SETTLEMENT in TABLES[name].logs(new.timetable)]
    records = restore_days(run, with_bids=False)
    answers = None if run_code else RecordedAnswers(run)
    for record in recompute(new.timetable, records, clear_again=False, answers=answers):
        if _second_clearing(scenario) is None:
            [result] = record.results[DAY_AHEAD]
            result.schedules = [cycle._replace(capacity_kw=None) for cycle in result.schedules]
        changed = day_tables(new.timetable, record, [*settled, "late_readings", "awards"])
        names = (name for name in new.stored if name not in changed)
        kept = {name: run.read_day(record.day, name) for name in names}
        new.write_day(record.day, kept | changed)
    return new


def resettle_warnings(run: RecordedRun, new: Scenario) -> list[str]:
    """The bids stay as they were, also of a unit that saw its contracts as it made them."""
    old, warnings = run.scenario, []
    if fixes := corrections_since(run.rules, old):
        warnings.append(
            "the run was made before these rules were corrected, so a difference may come from "
            f"them too: {', '.join(fix.name for fix in fixes)}"
        )
    for name in old.contracts | new.contracts:
        before, after = old.contracts.get(name), new.contracts.get(name)
        units = [terms["unit"] for terms in (before, after) if terms and before != after]
        for unit in (unit for unit in dict.fromkeys(units) if sees_contracts(old.units[unit])):
            warnings.append(
                f"{unit!r} may bid by its contracts, and {name!r} has changed; its bids stay as "
                "they were, so play a new run for the whole effect"
            )
    return warnings


def _refuse_own_code(old: Scenario, new: Scenario) -> None:
    """What a contract of one's own paid is kept only if its terms and its figures stay the same."""
    keys = list(_changed_keys(old.model_dump(), new.model_dump(), ""))
    reaches_all = any(key.startswith(_OWN_CONTRACTS_SEE) for key in keys)
    for name in own_contracts(new):
        if reaches_all or new.contracts[name] != old.contracts.get(name):
            raise InputError(
                f"what the contract {name!r} pays could change, and only its code can tell; if "
                f"you trust {new.contracts[name]['kind']}, add --run-code"
            )


def _refuse_other_clearing(old: Scenario, new: Scenario) -> None:
    for key in _changed_keys(old.model_dump(), new.model_dump(), ""):
        if not any(fnmatchcase(key, pattern) for pattern in _SETTLEMENT_KEYS):
            allowed = ", ".join(pattern.rstrip("*") for pattern in _SETTLEMENT_KEYS[:-3])
            raise InputError(
                f"--set {key}: this could have changed the bidding, clearing or metering, so it "
                f"needs a new run; resettle takes {allowed}"
            )
    if _second_clearing(new) not in (None, _second_clearing(old)):
        key = "capacity.basis" if _second_clearing(old) is None else "capacity.margin"
        raise InputError(
            f"--set {key}: the capacity schedule comes from a second clearing, which the run did "
            "not make with this margin, so it needs a new run"
        )


def _second_clearing(scenario: Scenario) -> float | None:
    """Its margin, if the scenario has one."""
    capacity = scenario.capacity
    return capacity.margin if capacity and scenario.has_capacity_schedule else None


def _changed_keys(old: Any, new: Any, key: str) -> Iterator[str]:
    if isinstance(old, dict) and isinstance(new, dict):
        for name in old | new:
            yield from _changed_keys(old.get(name), new.get(name), f"{key}.{name}".lstrip("."))
    elif old != new:
        yield key
