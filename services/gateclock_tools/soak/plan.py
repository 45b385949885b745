"""What a soak test does, and the market that it does it to."""

from functools import lru_cache
from typing import Any, Literal, NamedTuple

from pydantic import BaseModel

from gateclock.bidders.steps import Steps
from gateclock.domain.errors import InputError
from gateclock.domain.gate import Gate
from gateclock.domain.logs import BALANCING, DAY_AHEAD
from gateclock.domain.scenario import Scenario
from gateclock.engine.timetable import Timetable
from gateclock.world.seeded import draw

RUSH_BEFORE_S, RUSH_AFTER_S = 1.0, 0.2
MOST_BIDS, MOST_SECONDS, MOST_STEPS_A_GATE = 20_000_000, 86_400, 20_000_000
# For senders: a file with the web service's `address`, and the participants' `tokens` in turn.
HTTP_VARIABLE = "GATECLOCK_SOAK_HTTP"
ZONES = ("north", "central", "south")
_UNIT_MW, _PARTICIPANTS = 50, 20


class LoadShape(NamedTuple):
    """How a market's gates follow on each other in the test's scenario, and the usual load."""

    cycles_a_gate: int
    open_cycles: int
    most_gates: int
    day_ahead_opens: str
    steps: int
    gate_every_s: float


SHAPES = {
    BALANCING: LoadShape(1, 1, 80_000, "21:00", steps=6, gate_every_s=2),
    DAY_AHEAD: LoadShape(24, 22, 3660, "00:00", steps=480, gate_every_s=10),
}


class Plan(BaseModel):
    """The load, the gates and the faults of a soak test.

    `rate` is bids a second, over all senders, while they send. An empty `market` is all.
    """

    market: str = BALANCING
    participants: int = 100
    steps: int = 10
    rate: float = 100
    arrivals: Literal["steady", "rush"] = "steady"
    gates: int = 10
    gate_every_s: float = 2
    senders: int = 2
    workers: int = 1
    viewers: int = 0
    faults: list[str] = []
    fault_every_s: float = 5
    job_timeout_s: float = 300
    seed: int = 1
    via: Literal["redis", "http"] = "redis"
    connections: int = 32
    # Each unit is then a participant of its own, who bids once in each gate as it hears of it.
    traders: bool = False
    every_market: bool = False

    @property
    def owners(self) -> int:
        """How many participants the units belong to, in turn."""
        return self.participants if self.traders else min(self.participants, _PARTICIPANTS)

    def participant_name(self, unit: int) -> str:
        return f"soak-bidder-{unit % self.owners}"

    @property
    def seconds(self) -> float:
        return self.gates * self.gate_every_s

    @property
    def last_fault_s(self) -> float:
        """No fault starts later, so that a gate is left to show its effect."""
        return self.seconds - self.gate_every_s

    @property
    def cycle_s(self) -> float:
        return self.gate_every_s / SHAPES[self.market].cycles_a_gate

    @property
    def most_gates(self) -> int:
        return SHAPES[self.market].most_gates

    @property
    def window_s(self) -> float:
        """How long each gate is open."""
        return self.cycle_s * SHAPES[self.market].open_cycles

    @property
    def sending_s(self) -> float:
        """The most time in which bids are sent."""
        if self.arrivals == "rush":
            return self.gates * (RUSH_BEFORE_S + RUSH_AFTER_S)
        return self.seconds

    def check_bounds(self) -> None:
        for amount, most, what in (
            (self.seconds, MOST_SECONDS, "seconds; lower --duration or --gates"),
            (self.sending_s * self.rate, MOST_BIDS, "bids; lower --rate or --duration"),
            (self.participants * self.steps, MOST_STEPS_A_GATE, "steps a gate; lower --bid-steps"),
            (self.gates, self.most_gates, "gates; lower --gates"),
        ):
            if amount > most:
                raise InputError(f"a soak test has at most {most:,}, not {amount:,.0f}, {what}")
        if self.cycle_s < 0.02 or (self.arrivals == "rush" and self.window_s <= 2 * RUSH_AFTER_S):
            raise InputError(f"--gate-every {self.gate_every_s:g} leaves no time to bid; raise it")
        if self.faults and self.fault_every_s >= self.last_fault_s:
            raise InputError(
                f"--fault-every {self.fault_every_s:g} leaves no time for a fault before the last "
                "gate; lower it, or raise --duration"
            )

    def scenario(self) -> Scenario:
        """Hourly cycles whose gates follow on each other, with a restless load in each zone."""
        units: dict[str, Any] = {
            unit_name(number): {
                "zone": ZONES[number % len(ZONES)],
                "participant": self.participant_name(number),
                "external": True,
                "standing_bid": {"sell": [[20 + number % 50, _UNIT_MW]]},
            }
            for number in range(self.participants)
        }
        load_mw = self.participants * _UNIT_MW / 2 / len(ZONES)
        for zone in ZONES:
            units[f"{zone}-load"] = {
                "zone": zone,
                "type": "demand",
                "forecast": load_mw,
                "error": 0.03,
            }
        shape = SHAPES[self.market]
        ways = zip((*ZONES[1:], *ZONES[:-1]), (*ZONES[:-1], *ZONES[1:]), strict=True)
        return Scenario.model_validate(
            {
                "name": "soak",
                "seed": self.seed,
                "speed": 3600 / self.cycle_s,
                "cycles": self.gates * shape.cycles_a_gate,
                "job_timeout_s": self.job_timeout_s,
                "zones": ZONES,
                "links": [{"from": one, "to": other, "mw": load_mw / 20} for one, other in ways],
                "day_ahead": {"opens": shape.day_ahead_opens, "closes": "22:00"},
                "balancing": {"opens_minutes": 60, "closes_minutes": 0},
                "simulators": {"processes": 1, "revise_share": 0},
                "units": units,
            }
        )

    def loads(self, market: str) -> bool:
        return self.every_market or self.market in ("", market)

    def gates_of(self, scenario: Scenario) -> list[Gate]:
        """The gates that get the load, in order of closing."""
        timetable = Timetable(scenario)
        gates = (gate for day in scenario.calendar.days for gate in timetable.gates_of(day))
        loaded = (gate for gate in gates if self.loads(gate.market))
        in_order = sorted(loaded, key=lambda gate: gate.closes_us)
        return in_order if self.every_market else in_order[: self.gates]

    def steps_of(self, scenario: Scenario, unit: int, gate: Gate) -> Steps:
        """A unit's steps: all to sell for a day, or half up and half down for a cycle."""
        return _plain_steps(self.seed, self.steps, unit, gate.periods)


@lru_cache(maxsize=4000)
def _plain_steps(seed: int, count: int, unit: int, periods: range) -> Steps:
    base, many = 20 + 50 * draw(seed, unit), len(periods)
    mw = max(0.001, round((50 if many > 1 else 10) * min(many, count) / count, 3))
    steps = [(periods[n % many], round(base + n // many % 100 * 0.37, 2), mw) for n in range(count)]
    if many > 1:
        return Steps(steps, [])
    return Steps(steps[::2], [(at, round(price - 40, 2), mw) for at, price, mw in steps[1::2]])


def unit_name(number: int) -> str:
    return f"soak-unit-{number:05}"
