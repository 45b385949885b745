"""What must hold between a scenario's grid and its zones and units."""

from collections import Counter
from collections.abc import Iterator

from gateclock.domain.errors import suggest
from gateclock.domain.fields import Problem
from gateclock.domain.network import MAX_NODES, MAX_SECURED_LINES
from gateclock.domain.scenario import Scenario


def network_problems(scenario: Scenario) -> Iterator[Problem]:
    for key in ("nodes", "security"):
        if getattr(scenario, key) and not scenario.lines:
            yield Problem((key,), "needs `lines`; add them, or remove this")
    if scenario.domain and scenario.is_nodal:
        yield Problem(("domain",), "and `lines` both limit the zones; keep one, or add `nodes`")
    if scenario.security and len(scenario.lines) > MAX_SECURED_LINES:
        yield Problem(("security",), f"is for grids of at most {MAX_SECURED_LINES:,} lines")
    if len(scenario.nodes) > MAX_NODES:
        yield Problem(("nodes",), f"are more than the limit of {MAX_NODES:,}")
    yield from _lines(scenario)
    yield from _nodes(scenario)
    for place, row in enumerate(scenario.domain):
        for zone in (zone for zone in row.ptdf if zone not in scenario.zone_numbers):
            yield Problem(
                ("domain", place), f"unknown zone {zone!r}; {suggest(zone, scenario.zones)}"
            )
            return


def _lines(scenario: Scenario) -> Iterator[Problem]:
    known, seen = dict.fromkeys(scenario.node_names), set()
    for place, line in enumerate(scenario.lines):
        for key, node in (("from", line.source), ("to", line.target)):
            if node not in known:
                yield Problem(
                    ("lines", place, key), f"unknown node {node!r}; {suggest(node, known)}"
                )
        if line.source == line.target:
            yield Problem(("lines", place), "a line joins two different nodes")
        if line.name in seen:
            yield Problem(
                ("lines", place, "name"), f"{line.name!r} is taken; give each line its own"
            )
        seen.add(line.name)


def _nodes(scenario: Scenario) -> Iterator[Problem]:
    zone_of: dict[str, str] = {}
    for place, node in enumerate(scenario.nodes):
        if node.node in zone_of:
            yield Problem(("nodes", place), f"{node.node!r} is listed twice; list it once")
        if node.zone not in scenario.zone_numbers:
            hint = suggest(node.zone, scenario.zones)
            yield Problem(("nodes", place, "zone"), f"unknown zone {node.zone!r}; {hint}")
        zone_of[node.node] = node.zone
    sizes = Counter(zone_of.values())
    for name, unit in scenario.units.items():
        key = ("units", name, "node")
        if not zone_of:
            if unit.node not in (None, unit.zone):
                yield Problem(key, "needs `nodes`; without them, a unit's zone is its node")
        elif unit.node is None:
            if sizes[unit.zone] != 1:
                yield Problem(
                    key, f"is missing; say at which node of {unit.zone!r} the unit stands"
                )
        elif unit.node not in zone_of:
            yield Problem(key, f"unknown node {unit.node!r}; {suggest(unit.node, zone_of)}")
        elif zone_of[unit.node] != unit.zone:
            yield Problem(key, f"{unit.node!r} is in {zone_of[unit.node]!r}, not in {unit.zone!r}")
