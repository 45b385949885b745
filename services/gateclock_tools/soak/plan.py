"""What a soak test does, and the market that it does it to."""

from collections.abc import Iterator
from math import ceil
from typing import Any, Literal, NamedTuple

from pydantic import BaseModel

from gateclock.domain.errors import InputError
from gateclock.domain.gate import Gate
from gateclock.domain.logs import BALANCING, DAY_AHEAD
from gateclock.domain.scenario import Scenario
from gateclock.engine.timetable import Timetable

RUSH_BEFORE_S, RUSH_AFTER_S = 1.0, 0.2
MOST_BIDS, MOST_SECONDS, MOST_STEPS_A_GATE = 20_000_000, 86_400, 20_000_000
ZONES = ("north", "central", "south")
_UNIT_MW = 50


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
    """`rate` is bids a second, over all senders, while they send."""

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
    def window_s(self) -> float:
        """How long each gate is open."""
        return self.cycle_s * SHAPES[self.market].open_cycles

    @property
    def sending_s(self) -> tuple[float, float]:
        """When the sending for a gate starts and ends, in seconds from its deadline."""
        if self.arrivals == "rush":
            return -min(RUSH_BEFORE_S, self.window_s - RUSH_AFTER_S), RUSH_AFTER_S
        return -self.window_s, 0

    @property
    def bids_a_gate(self) -> int:
        first, last = self.sending_s
        return ceil(self.rate * (last - first))

    def offsets_s(self, sender: int) -> Iterator[tuple[int, int, float]]:
        """A sender's bids for one gate: the bid's number, its unit, and when it is due."""
        for number in range(self.bids_a_gate):
            if (unit := number % self.participants) % self.senders == sender:
                yield number, unit, self.sending_s[0] + (number + 0.5) / self.rate

    def check_bounds(self) -> None:
        for amount, most, what in (
            (self.seconds, MOST_SECONDS, "seconds; lower --duration or --gates"),
            (self.gates * self.bids_a_gate, MOST_BIDS, "bids; lower --rate or --duration"),
            (self.participants * self.steps, MOST_STEPS_A_GATE, "steps a gate; lower --bid-steps"),
            (self.gates, SHAPES[self.market].most_gates, "gates; lower --gates"),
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
                "participant": f"bidder-{number % 20}",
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

    def gates_of(self, scenario: Scenario) -> Iterator[Gate]:
        timetable = Timetable(scenario)
        return (timetable.gate(self.market, index) for index in range(self.gates))


def unit_name(number: int) -> str:
    return f"unit-{number:05}"
