"""The auction as a textbook states it, in MW and currency. docs/grid.md has the equations.

Each function after the first adds one kind of constraint to the model.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from pyomo.core import ConcreteModel, Constraint, ConstraintList, Objective, Var, VarList, maximize

from gateclock.clearing.solver import linear
from gateclock.domain.book import Floats

# HiGHS drops a smaller coefficient, with a warning.
_LEAST_FACTOR = 2e-9


class BidStep(NamedTuple):
    unit: str
    zone: str
    period: int
    side: str
    price: float
    mw: float

    @property
    def sign(self) -> int:
        """Selling injects."""
        return 1 if self.side == "sell" else -1


def auction(
    steps: Sequence[BidStep],
    zones: Sequence[str],
    periods: Sequence[int],
    capacity_mw: Mapping[tuple[str, str, int], float],
    scheduled_mw: Mapping[tuple[str, int], float],
) -> Any:
    """`capacity_mw` is each link's. `scheduled_mw` is what earlier auctions have injected."""
    model = ConcreteModel()
    model.steps, model.zones, model.periods = steps, zones, periods
    places = [(zone, period) for period in periods for zone in zones]

    model.accepted = Var(range(len(steps)), bounds=lambda _, s: (0, steps[s].mw))
    model.flow = Var(list(capacity_mw), bounds=lambda _, *link: (0, capacity_mw[link]))
    model.scheduled = Var(list(scheduled_mw), bounds=lambda _, *place: (scheduled_mw[place],) * 2)
    model.injection = Var(places)

    supply = defaultdict(list)
    for step, accepted in zip(steps, model.accepted.values(), strict=True):
        supply[step.zone, step.period].append((step.sign, accepted))
    for (source, target, period), flow in model.flow.items():
        supply[source, period].append((-1, flow))
        supply[target, period].append((1, flow))
    for place, scheduled in model.scheduled.items():
        supply[place].append((1, scheduled))

    def balance(_: Any, zone: str, period: int) -> Any:
        signs, terms = zip(*supply[zone, period], (-1, model.injection[zone, period]), strict=True)
        return linear(np.array(signs), terms) == 0

    model.balance = Constraint(places, rule=balance)
    values = np.array([-step.sign * step.price for step in steps])
    model.welfare = Objective(expr=linear(values, model.accepted.values()), sense=maximize)
    model.limits, model.excess = ConstraintList(), VarList(bounds=(0, 0))
    return model


def islands(model: Any, island_of: Sequence[int]) -> None:
    """Each island balances alone. A zone without lines is one, so it injects nothing."""
    members = defaultdict(list)
    for zone, island in zip(model.zones, island_of, strict=True):
        members[island].append(zone)

    def balanced(_: Any, island: int, period: int) -> Any:
        injections = [model.injection[zone, period] for zone in members[island]]
        return linear(np.ones(len(injections)), injections) == 0

    model.islands = Constraint(list(members), list(model.periods), rule=balanced)


def flow_limit(model: Any, ptdf: Floats, limit_mw: float, period: int) -> tuple[Any, Any]:
    """A line's limit, as it stands or after an outage, or a row of a flow-based domain.

    Returns the constraint, and the variable by which it may be passed. That is 0 unless freed.
    """
    factors = np.where(abs(ptdf) < _LEAST_FACTOR, 0, ptdf)
    injections = [model.injection[zone, period] for zone in model.zones]
    excess = model.excess.add()
    flow = linear(np.append(factors, -1), [*injections, excess])
    return model.limits.add(flow <= limit_mw), excess


def ramps(
    model: Any,
    ramp_mw: Mapping[str, tuple[float, float]],
    before_mw: Mapping[str, float],
    penalty: float,
) -> None:
    """A unit's net award rises and falls by at most its ramps from one period to the next.

    `before_mw` is the day before's last. Coming down from that may be impossible, as when the unit
    does not bid, so it is only kept where that costs less than `penalty`.
    """
    award: dict[tuple[str, int], Any] = defaultdict(float)
    for step, accepted in zip(model.steps, model.accepted.values(), strict=True):
        if step.unit in ramp_mw:
            award[step.unit, step.period] += step.sign * accepted
    model.ramps = ConstraintList()
    model.ramp_passed = Var(list(before_mw), bounds=(0, None))
    for unit, (up_mw, down_mw) in ramp_mw.items():
        for earlier, later in pairwise(model.periods):
            if (unit, earlier) in award or (unit, later) in award:
                change = award.get((unit, later), 0) - award.get((unit, earlier), 0)
                model.ramps.add((-down_mw, change, up_mw))
        if unit in before_mw:
            change = award.get((unit, model.periods[0]), 0) - before_mw[unit]
            sign = 1 if before_mw[unit] > 0 else -1
            model.ramps.add((-down_mw, change + sign * model.ramp_passed[unit], up_mw))
    model.welfare.expr -= penalty * sum(model.ramp_passed.values())
