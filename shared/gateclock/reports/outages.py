"""When units were out, by chance or by the operator's hand."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from gateclock.domain.calendar import Day
from gateclock.domain.incidents import Outage
from gateclock.world.world import World


def units_out(world: World, days: Iterable[Day], caused: Iterable[Outage]) -> pd.DataFrame:
    """A `start`, `unit` and `type` for each cycle in which a unit is out."""
    scenario, caused, rows = world.scenario, list(caused), []
    can_fail = caused or any(unit.outage_rate for unit in scenario.units.values())
    for day in days if can_fail else ():
        start_us = np.array([cycle.start_us for cycle in world.cycles(day)])
        out = world.out_at(day, start_us[:, None])
        for outage in caused:
            during = (outage.start_us <= start_us) & (start_us < outage.end_us)
            out[:, scenario.fleet.numbers[outage.unit]] |= during
        for offset, number in np.argwhere(out).tolist():
            member = scenario.roster[number]
            rows.append((start_us[offset], member.name, member.unit.type))
    frame = pd.DataFrame(rows, columns=["start", "unit", "type"])
    start = pd.to_datetime(frame["start"], unit="us", utc=True).dt.tz_convert(scenario.timezone)
    return frame.assign(start=start)
