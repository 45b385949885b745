"""The cycles in which a plant is on by its own limits, so that its offer met no competition."""

from typing import NamedTuple

import numpy as np

from gateclock.clearing.commitment.problem import Central
from gateclock.clearing.commitment.reach import held_on
from gateclock.domain.book import Flags


class Forced(NamedTuple):
    """By period of the day and unit."""

    # The state in which the day began does not yet let it stop.
    by_state: Flags
    # It is on without a break to or from a cycle of `must_run`, which may lie in the look-ahead.
    by_must_run: Flags


def forced_cycles(central: Central, on: Flags, ahead: Flags, is_scheduled: Flags) -> Forced:
    """`on` is by period and unit, and `ahead` by cycle of the look-ahead and plant."""
    units, periods = central.plants.unit, len(on)
    running = np.vstack([on[:, units], ahead]) & is_scheduled[units]
    tied = running & (central.plants.must_kw > 0)
    for cycle in range(1, len(running)):
        tied[cycle] |= running[cycle] & tied[cycle - 1]
    for cycle in reversed(range(len(running) - 1)):
        tied[cycle] |= running[cycle] & tied[cycle + 1]
    forced = Forced(np.zeros_like(on), np.zeros_like(on))
    forced.by_state[:, units] = held_on(central, running)[:periods]
    forced.by_must_run[:, units] = tied[:periods]
    return forced
