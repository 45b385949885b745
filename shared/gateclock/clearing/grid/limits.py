"""What limits the zones' injections: lines or a flow-based domain, as linear rows."""

from collections.abc import Container, Hashable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from gateclock.domain.book import Floats, Ints
from gateclock.domain.network import DomainRow

# A flow this far past its limit is the solver's noise.
NOISE_MW = 1e-5
# Rounding to kW can put this much on a line that is just full.
NO_OVERLOAD_MW = 0.005


class Limit(NamedTuple):
    """factors . injection + constant_mw <= limit_mw. `sign` is -1 against the line's direction."""

    key: Hashable
    name: str
    outage: str | None
    sign: int
    factors: Floats
    constant_mw: float
    limit_mw: float

    def flow_mw(self, injection_mw: Floats) -> float:
        return float(self.factors @ injection_mw + self.constant_mw)


class Limits(Protocol):
    """The limits on the zones' injections, from lines or from a flow-based domain.

    `island` numbers the groups of zones whose injections must each add up to 0.
    """

    island: Ints
    differs_by_period: bool
    has_shifts: bool

    def broken(
        self, injection_mw: Floats, period: int, known: Container[object], by_mw: float = NOISE_MW
    ) -> list[Limit]:
        """Some of the limits that injections pass, if there is one whose key is not `known`."""


class FlowDomain:
    """The zones that its rows name trade with each other freely, as far as the rows allow."""

    differs_by_period, has_shifts = True, False

    def __init__(self, zones: Sequence[str], rows: Sequence[DomainRow]) -> None:
        named = {zone for row in rows for zone in row.ptdf}
        groups = [-1 if zone in named else place for place, zone in enumerate(zones)]
        self.island: Ints = np.unique(groups, return_inverse=True)[1]
        self._rows = rows
        self._ptdf = np.array([[row.ptdf.get(zone, 0) for zone in zones] for row in rows])
        self._ram_mw = np.array([row.ram_mw for row in rows])
        self._period = np.array([row.period or 0 for row in rows])

    def broken(
        self, injection_mw: Floats, period: int, known: Container[object], by_mw: float = NOISE_MW
    ) -> list[Limit]:
        if not self._rows:
            return []
        holds = (self._period == 0) | (self._period == period)
        passed = holds & (self._ptdf @ injection_mw > self._ram_mw + by_mw)
        limits = (
            Limit(row, self._rows[row].name, None, 1, self._ptdf[row], 0, self._ram_mw[row])
            for row in passed.nonzero()[0].tolist()
        )
        return [limit for limit in limits if limit.key not in known]
