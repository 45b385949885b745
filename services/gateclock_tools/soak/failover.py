"""The ways in which a soak test makes the sentinels replace the primary."""

import time
from contextlib import suppress

from gateclock.bus.connection import OUTAGES
from gateclock_tools.launcher.reporter import freeze
from gateclock_tools.launcher.servers import ReplicatedServers

FAILOVERS = ("kill", "freeze", "cut", "switch")
# Some end as the sentinels promote a replica, when the old primary can do the most harm.
_LEAST_AWAY_S, _MOST_AWAY_S = 2.5, 6.0


class Failover:
    """`share`, from 0 to 1, decides how long a primary stays frozen or cut off."""

    def __init__(self, servers: ReplicatedServers, primary: int, how: str, share: float) -> None:
        self._group, self._primary, self._cut = servers.group, primary, how == "cut"
        away_s = _LEAST_AWAY_S + share * (_MOST_AWAY_S - _LEAST_AWAY_S)
        self._over = time.monotonic() + (away_s if how in ("freeze", "cut") else 0)
        # A primary that was away only briefly may keep its place.
        self._must_change = how in ("kill", "switch")
        process = servers.child(primary).process
        if how == "kill":
            process.kill()
        elif how == "freeze":
            freeze(process, away_s)
        elif how == "cut":
            self._group.cut_off(primary)
        else:
            self._group.switch()

    def tend(self) -> None:
        if self._cut and time.monotonic() > self._over:
            with suppress(*OUTAGES):
                self._group.cut_off(self._primary, cut=False)
                self._cut = False

    def is_over(self) -> bool:
        waited_s = time.monotonic() - self._over
        if self._cut or waited_s < 0:
            return False
        changed = self._group.named_primary() != self._primary
        return (
            changed or not self._must_change or waited_s > _MOST_AWAY_S
        ) and self._group.is_whole()
