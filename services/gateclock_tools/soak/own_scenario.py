"""A soak test of a user's scenario, which gets small external units to send the load."""

from collections.abc import Sequence
from math import ceil
from typing import Any

from gateclock.bidders.offers import fit_steps
from gateclock.bidders.steps import Steps
from gateclock.domain.calendar import MINUTE_US, SECOND_US
from gateclock.domain.errors import InputError, suggest
from gateclock.domain.gate import Gate
from gateclock.domain.scenario import MAX_SPEED, Scenario
from gateclock.engine.timetable import Timetable
from gateclock.loading import load_scenario
from gateclock.world.seeded import draw
from gateclock_tools.soak.plan import Plan, unit_name

_STEP_MW, _SHORTEST_CYCLE_S = 0.01, 0.1
_USUAL_SPEED = Scenario.model_fields["speed"].default
_MOST_GATES = 500_000


class OwnPlan(Plan):
    """The plan of a soak test on a user's scenario.

    `gate_every_s` is the length of a cycle, and `length_s` that of the whole run.
    """

    source: str
    length_s: float
    shortest_gate_s: float

    @property
    def seconds(self) -> float:
        return self.length_s

    @property
    def cycle_s(self) -> float:
        return self.gate_every_s

    @property
    def most_gates(self) -> int:
        return _MOST_GATES

    @property
    def window_s(self) -> float:
        return self.shortest_gate_s

    def steps_of(self, scenario: Scenario, unit: int, gate: Gate) -> Steps:
        """A unit's bid within the gate's rules, at 1% to 3% of the cap; every other unit buys."""
        rules = gate.rules
        periods = rules.block_starts or gate.periods
        count = min(self.steps, len(periods) * (rules.max_bands or self.steps))
        price = scenario.prices.cap * (0.01 + 0.02 * draw(self.seed, unit))
        mw = max(_STEP_MW, rules.min_band_mw)
        steps = [
            (periods[n % len(periods)], price + n // len(periods) * scenario.prices.tick, mw)
            for n in range(count)
        ]
        return fit_steps(
            scenario.prices_of(gate.product),
            rules,
            Steps([], steps) if unit % 2 else Steps(steps, []),
        )


def own_plan(
    source: str,
    settings: Sequence[str],
    keys: dict[str, Any],
    *,
    cycle_s: float | None,
    duration_s: float | None,
    gates: int | None,
) -> tuple[OwnPlan, Scenario]:
    """The plan of a soak test on a user's scenario, and that scenario with the test's units.

    `keys` are the plan's other fields. With no length given, the scenario's own holds.
    """

    def loaded(**overrides: object) -> Scenario:
        return load_scenario(source, {"rounds": False, "speed": 1} | overrides, settings).scenario

    scenario = load_scenario(source, {}, settings).scenario
    markets = list(Timetable(scenario).markets)
    if keys["market"] not in ("", *markets):
        raise InputError(f"--market {keys['market']}: unknown; {suggest(keys['market'], markets)}")
    speed = _speed(scenario, cycle_s)
    some = Plan(**keys, gates=gates or _MOST_GATES)
    if duration_s:
        start_us = Timetable(scenario).start_us
        if not cycle_s:
            # A run lasts to the end of its first cycle at least, so a short one has to go faster.
            fitting = (scenario.calendar.cycle(0).end_us - start_us) / duration_s / SECOND_US
            speed = max(speed, min(fitting, _speed(scenario, _SHORTEST_CYCLE_S)))
        end_us = start_us + duration_s * speed * SECOND_US
        cycles = (end_us - scenario.calendar.days[0].start_us) / (
            scenario.cycle_minutes * MINUTE_US
        )
        scenario = loaded(cycles=max(1, ceil(round(cycles, 6))))
    elif gates:
        while len(some.gates_of(scenario)) < gates:
            scenario = loaded(cycles=2 * scenario.calendar.cycle_count)
        scenario = loaded(cycles=max(gate.cycles.stop for gate in some.gates_of(scenario)))
    scenario = _with_load(scenario, some, speed, [some.market] if some.market else markets)
    if not (found := some.gates_of(scenario)):
        raise InputError(f"{some.market} has no gate in so short a run; raise --duration")
    calendar, wall_us = scenario.calendar, speed * SECOND_US
    end_us = calendar.cycle(calendar.cycle_count - 1).end_us
    plan = OwnPlan(
        **keys,
        source=source,
        gates=len(found),
        gate_every_s=scenario.cycle_minutes * 60 / speed,
        length_s=(end_us - Timetable(scenario).start_us) / wall_us,
        shortest_gate_s=min(gate.closes_us - gate.opens_us for gate in found) / wall_us,
    )
    return plan, scenario


def _speed(scenario: Scenario, cycle_s: float | None) -> float:
    if cycle_s:
        return min(max(1, scenario.cycle_minutes * 60 / cycle_s), MAX_SPEED)
    return float(_USUAL_SPEED if scenario.speed == "max" else scenario.speed)


def _with_load(scenario: Scenario, plan: Plan, speed: float, markets: list[str]) -> Scenario:
    """The scenario with the test's units added, placed in turn where its own units stand."""
    keys, places = scenario.model_dump(mode="json"), list(scenario.units.values())
    for number in range(plan.participants):
        if (name := unit_name(number)) in scenario.units:
            raise InputError(f"the scenario has a unit {name!r}, a name that the test needs")
        place = places[number % len(places)]
        keys["units"][name] = {
            "zone": place.zone,
            "node": place.node,
            "participant": plan.participant_name(number),
            "type": "demand" if number % 2 else "other",
            "external": True,
            "markets": markets,
        }
    pace = {"speed": speed, "rounds": False, "job_timeout_s": plan.job_timeout_s}
    return Scenario.model_validate(keys | pace)
