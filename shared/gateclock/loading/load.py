"""Load a scenario, or change one that is loaded."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from types import MappingProxyType
from typing import Any

from gateclock.domain.errors import InputError
from gateclock.domain.fields import MAX_NAME, clean_name
from gateclock.domain.logs import BALANCING, DAY_AHEAD
from gateclock.domain.scenario import Scenario
from gateclock.loading.code import inline_code
from gateclock.loading.document import YamlError, parse_yaml
from gateclock.loading.draft import Draft, dotted
from gateclock.loading.inlining import REPLAYED, inline_files, inline_units, listed_with_bids
from gateclock.loading.locate import FILE_NAME, scenario_file
from gateclock.loading.replay_warnings import refused_replays
from gateclock.loading.settings import apply_settings
from gateclock.loading.sources import Sources
from gateclock.loading.spelling import respell
from gateclock.loading.unit_limit import MAX_UNITS, too_many_units
from gateclock.loading.validation import checked_scenario
from gateclock.loading.warnings import scenario_warnings
from gateclock.spreadsheets.text import MB, decode, read_bytes

MAX_BYTES = 5 * MB
_VERSION = Scenario.model_fields["version"].default


@dataclass(frozen=True)
class Loaded:
    """A loaded scenario, with its files and warnings.

    `files` has the scenario's own file and each table read, by their names in its folder.
    `readings` says how each series was read from its table, by its key.
    """

    scenario: Scenario
    files: dict[str, Path]
    warnings: list[str]
    readings: dict[str, str] = field(default_factory=dict)


def load_scenario(
    source: str | Path,
    overrides: Mapping[str, object] = MappingProxyType({}),
    settings: Sequence[str] = (),
) -> Loaded:
    """Load a folder, a file or a bundled name. One `InputError` lists every problem.

    `settings` are `KEY=VALUE` strings. `overrides` are top-level values, and are applied last.
    """
    path = scenario_file(source)
    draft, notes = _read(path)
    sources = Sources(path.parent)
    apply_settings(draft, settings, overrides, lambda: inline_units(draft, sources))
    _check_version(draft)
    _check_unit_count(draft, MAX_UNITS)
    if draft.data.get("name") is None:
        draft.data["name"] = _default_name(path)
    references = respell(draft)
    origins = _origins(draft)
    inline_files(draft, references, sources)
    code_files = inline_code(draft, path.parent)
    scenario = checked_scenario(draft)
    warnings = [
        *notes,
        *sources.notes,
        *refused_replays(scenario, origins, draft.name),
        *(f"{draft.name}: {warning}" for warning in scenario_warnings(scenario)),
    ]
    files = {FILE_NAME: path} | sources.files | code_files
    readings = {dotted(key): reading.description for key, reading in draft.readings.items()}
    return Loaded(scenario, files, list(dict.fromkeys(warnings)), readings)


def change_scenario(scenario: Scenario, settings: Sequence[str], base: Path) -> Scenario:
    """Apply `KEY=VALUE` strings with the checks of loading. Files are found from `base`."""
    draft = Draft(f"scenario {scenario.name}", scenario.model_dump(mode="json", exclude_none=True))
    sources = Sources(base)
    apply_settings(draft, settings, {}, lambda: inline_units(draft, sources))
    _check_version(draft)
    _check_unit_count(draft, max(MAX_UNITS, len(scenario.units)))
    units = draft.data.get("units")
    for replayed in (
        table_key for table_key in REPLAYED if table_key in draft.data and isinstance(units, dict)
    ):
        # A new table takes the place of the one that was read in.
        for name, unit in draft.data["units"].items():
            if isinstance(unit, dict) and name in scenario.units:
                unit.pop(replayed, None)
    for market in listed_with_bids(draft).values():
        market.pop("replayed", None)
    references = respell(draft)
    _check_earlier_starts(draft, scenario)
    inline_files(draft, references, sources)
    inline_code(draft, base)
    return checked_scenario(draft)


def _read(path: Path) -> tuple[Draft, list[str]]:
    name, remedy = str(path), "save the file as UTF-8"
    text, guessed = decode(read_bytes(path, name, MAX_BYTES), name, None, remedy)
    try:
        data, lines, repeats = parse_yaml(text)
    except YamlError as error:
        raise InputError(f"{name}, line {error.line}: {error}") from None
    if not isinstance(data, dict):
        cause = "is empty" if data is None else "holds no keys"
        raise InputError(f"{name}: {cause}; a scenario needs at least `zones:` and `units:`")
    problems = {f"{name}, line {line}: {message}": line for line, message in repeats}
    note = f"{name}: is not UTF-8, and was read as {guessed}; if names look wrong, {remedy}"
    return Draft(name, data, lines, problems=problems), [note] if guessed else []


def _check_version(draft: Draft) -> None:
    """Refuse a newer format and say nothing else, as its keys would all look like typos."""
    version = str(draft.data.get("version"))
    if version.isdecimal() and float(version) > _VERSION:
        draft.problems.clear()
        cause = f"{version} is newer than this release, which reads {_VERSION}; upgrade gateclock"
        draft.report(("version",), cause)
        draft.raise_problems()


def _check_unit_count(draft: Draft, most: int) -> None:
    """Refuse too many units before the work of checking each."""
    units = draft.data.get("units")
    if isinstance(units, dict) and len(units) > most:
        draft.report(("units",), too_many_units(len(units)))
        draft.raise_problems()


def _default_name(path: Path) -> str:
    try:
        return clean_name(path.resolve().parent.name[:MAX_NAME])
    except ValueError:
        return "scenario"


def _origins(draft: Draft) -> dict[str, str]:
    """The file of each market's replayed bids."""
    sources = {DAY_AHEAD: draft.data.get("bids"), BALANCING: draft.data.get("offers")}
    sources |= {name: market["bids"] for name, market in listed_with_bids(draft).items()}
    return {
        name: str(table.get("file")) for name, table in sources.items() if isinstance(table, dict)
    }


def _check_earlier_starts(draft: Draft, before: Scenario) -> None:
    """Report a contract whose start is moved to before its series have values.

    A series from a file holds zeros before its contract's start, which must not be settled.
    """
    contracts: Any = draft.data.get("contracts")
    for name, old in before.contracts.items():
        new = contracts.get(name) if isinstance(contracts, dict) else None
        if not isinstance(new, dict) or not old.get("start"):
            continue
        start = new["start"] if isinstance(new.get("start"), date) else date.min
        gained = [
            day for day in before.calendar.days if str(start) <= str(day.date) < str(old["start"])
        ]
        if not gained:
            continue
        for key, values in old.items():
            kept = isinstance(values, list) and values and new.get(key) == values
            if kept and set(map(str, values[: gained[-1].cycles.stop])) <= {"0.0"}:
                cause = f"`{key}` has no values before {old['start']}; set it again too"
                draft.report(("contracts", name, "start"), cause)
