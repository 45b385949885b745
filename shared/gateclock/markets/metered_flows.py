"""The flows that the meters will show after balancing, and the limits that those pass."""

from dataclasses import replace

import numpy as np

from gateclock.clearing.choice import Imbalances, clear
from gateclock.clearing.grid.limits import NO_OVERLOAD_MW, Limit
from gateclock.clearing.grid.of_scenario import ScenarioGrid
from gateclock.clearing.grid.within_lines import best_for_lines
from gateclock.clearing.merit_order import Balanced
from gateclock.domain.book import Binding, Book, Ints
from gateclock.domain.gate import Gate
from gateclock.domain.money import KW_PER_MW
from gateclock.domain.past import Past
from gateclock.domain.sums import total_by


class MeteredFlows:
    """For the one cycle of a balancing gate."""

    def __init__(self, grid: ScenarioGrid, gate: Gate, past: Past) -> None:
        self._grid, self._period = grid, gate.periods[0]
        self._sold_kw = past.position(gate.index).energy_kw
        self._output_kw = self._sold_kw + past.telemetry(gate.index).deviation_kw
        self._on_links = list(past.flows(gate.index))

    def kept_within_limits(self, problem: Imbalances, found: Balanced) -> Balanced:
        """A zonal market takes other offers where that helps. What is still passed is listed."""
        passed = self._passed(problem.offers, found)
        if passed and self._grid.has_nodes and any(found.accepted_kw):
            found = self._for_lines(problem, found)
            passed = self._passed(problem.offers, found)
        new = {(limit.name, limit.outage): limit for limit in passed}
        shadow = {(limit.name, limit.outage): limit.shadow_price for limit in found.binding}
        kept = [limit for limit in found.binding if (limit.name, limit.outage) not in new]
        added = [limit._replace(shadow_price=shadow.get(key, 0.0)) for key, limit in new.items()]
        return found._replace(binding=kept + added)

    def _injection_kw(self, offers: Book, found: Balanced) -> Ints:
        moved_kw = np.where(offers.sell, 1, -1) * np.array(found.accepted_kw, dtype=np.int64)
        metered_kw = self._output_kw + total_by(offers.unit, moved_kw, len(self._output_kw))
        return self._grid.metered(metered_kw, self._sold_kw, [*self._on_links, *found.flows])

    def _passed(self, offers: Book, found: Balanced) -> list[Binding]:
        injection_mw = self._injection_kw(offers, found) / KW_PER_MW
        passed: dict[object, Limit] = {}
        while more := self._grid.limits.broken(injection_mw, self._period, passed, NO_OVERLOAD_MW):
            passed |= {limit.key: limit for limit in more}
        return [
            Binding(
                0,
                limit.name,
                limit.outage,
                round(limit.sign * limit.flow_mw(injection_mw) * KW_PER_MW),
                round(limit.limit_mw * KW_PER_MW),
                0.0,
            )
            for limit in passed.values()
        ]

    def _for_lines(self, problem: Imbalances, found: Balanced) -> Balanced:
        """Balances again, on no more of each offer than is best for the lines."""
        offers, taken_kw = problem.offers, np.array(found.accepted_kw)
        direction = np.array(found.direction or problem.imbalance_kw)[offers.zone]
        helps = ((direction != 0) & (offers.sell == (direction < 0))) | (taken_kw > 0)
        helpful, kw = offers.take(helps), np.zeros_like(offers.kw)
        kw[helps] = best_for_lines(
            helpful,
            taken_kw[helps],
            self._grid.unit_nodes[helpful.unit],
            self._grid.power,
            self._injection_kw(offers, found),
            (problem.links, list(found.flows)) if problem.links else None,
            problem.rules,
        )
        again = clear(problem._replace(offers=replace(offers, kw=kw)))
        # Nothing is left unmet for a line's sake.
        return again if sum(again.unmet_kw) <= sum(found.unmet_kw) else found
