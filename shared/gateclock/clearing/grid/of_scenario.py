"""A scenario's grid, and what its auctions on that grid are given."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property

import numpy as np

from gateclock.clearing.grid.limits import FlowDomain, Limits
from gateclock.clearing.grid.power_flow import Lines, PowerGrid
from gateclock.clearing.grid.terms import Terms
from gateclock.domain.book import Ints
from gateclock.domain.gate import Gate
from gateclock.domain.past import Past
from gateclock.domain.results import Flow
from gateclock.domain.scenario import Scenario
from gateclock.domain.sums import total_by


class ScenarioGrid:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self.has_nodes = scenario, bool(scenario.nodes and scenario.lines)

    @cached_property
    def power(self) -> PowerGrid:
        """Over the scenario's `node_names`."""
        scenario, nodes = self._scenario, self._scenario.node_names
        return PowerGrid(
            len(nodes), Lines.of(nodes, scenario.lines), secure=bool(scenario.security)
        )

    @cached_property
    def _of_zones(self) -> Limits:
        scenario = self._scenario
        return self.power if scenario.is_nodal else FlowDomain(scenario.zones, scenario.domain)

    @property
    def limits(self) -> Limits:
        """Those that the meters can pass: of the lines, or else of the domain."""
        return self.power if self._scenario.lines else self._of_zones

    def terms(self, gate: Gate, past: Past | None = None) -> Terms:
        """For an auction between the zones. With `past`, it adds to the earlier ones' flows."""
        scenario = self._scenario
        # The operator's own steps have the number after the last unit's.
        units = [*scenario.units, ""]
        terms = Terms(
            units,
            scenario.zones,
            gate.periods,
            scenario.prices.tick,
            self._of_zones,
            has_limits=scenario.clears_on_grid,
        )
        if past is None:
            return terms
        zone, count = scenario.fleet.zone, len(scenario.zones)
        rows = [
            _injected(zone, count, past.position(cycle).energy_kw, past.flows(cycle))
            for cycle in gate.cycles
        ]
        return replace(terms, scheduled_kw=np.array(rows), overloads="keep")

    def at_nodes(self, sold_kw: Ints, flows: Iterable[Flow]) -> Ints:
        """What goes into the lines. Links are beside them only where the zones are the nodes."""
        scenario = self._scenario
        beside = flows if scenario.is_nodal else ()
        return _injected(self.unit_nodes, len(scenario.node_names), sold_kw, beside)

    def metered(self, metered_kw: Ints, sold_kw: Ints, flows: Iterable[Flow]) -> Ints:
        """What goes into the `limits` by the meters.

        Where balancing has left something unmet, the side that has too much is scaled down.
        """
        scenario, island = self._scenario, self.limits.island
        if self.has_nodes:
            injection_kw, due_kw = self.at_nodes(metered_kw, ()), self.at_nodes(sold_kw, ())
        else:
            injection_kw = _injected(scenario.fleet.zone, len(scenario.zones), metered_kw, flows)
            due_kw = np.zeros_like(injection_kw)
        surplus_kw = np.bincount(island, injection_kw - due_kw)[island]
        side_kw = np.where(injection_kw * surplus_kw > 0, np.abs(injection_kw), 0)
        share = side_kw / np.maximum(np.bincount(island, side_kw)[island], 1)
        balanced_kw: Ints = injection_kw - np.rint(surplus_kw * share).astype(np.int64)
        return balanced_kw

    @cached_property
    def unit_nodes(self) -> Ints:
        return np.array(self._scenario.unit_nodes)


def _injected(places: Ints, count: int, sold_kw: Ints, flows: Iterable[Flow]) -> Ints:
    injection_kw = total_by(places, sold_kw, count)
    for source, target, kw in flows:
        injection_kw[source] -= kw
        injection_kw[target] += kw
    return injection_kw
