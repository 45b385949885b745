"""DC power flow, without losses, and the lines' limits with or without N-1."""

from collections.abc import Container, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from gateclock.clearing.grid.limits import NOISE_MW, Limit
from gateclock.domain.book import Flags, Floats, Ints
from gateclock.domain.errors import InputError
from gateclock.domain.money import KW_PER_MW
from gateclock.domain.network import Line

_BASE_MVA = 100
# The worst ones go into the model at a time, as most others then hold by themselves.
_LIMITS_A_ROUND = 20
_LINES_A_PART = 256
# A grid on which 1 MW causes a flow of this many is taken for a mistake.
_MOST_SHARE = 1000
_MOST_NAMED = 5


class Lines(NamedTuple):
    """Lines as columns. `limit_mw` is infinite where there is none."""

    names: list[str]
    source: Ints
    target: Ints
    reactance: Floats
    limit_mw: Floats
    shift: Floats

    @classmethod
    def of(cls, nodes: Sequence[str], lines: Sequence[Line]) -> "Lines":
        place = {node: number for number, node in enumerate(nodes)}
        return cls(
            [line.name for line in lines],
            np.array([place[line.source] for line in lines]),
            np.array([place[line.target] for line in lines]),
            np.array([line.reactance for line in lines]),
            np.array([np.inf if line.mw is None else line.mw for line in lines]),
            np.array([line.shift for line in lines], dtype=float),
        )


class PowerGrid:
    """flow = (angle at its source - angle at its target - shift) / reactance.

    >>> ends = np.array([0, 1, 0]), np.array([1, 2, 2])
    >>> grid = PowerGrid(3, Lines(list("abc"), *ends, np.ones(3), np.full(3, 99), np.zeros(3)))
    >>> grid.flows_kw(np.array([30_000, 0, -30_000])).tolist()
    [10000, 10000, 20000]
    """

    differs_by_period = False

    def __init__(self, nodes: int, lines: Lines, *, secure: bool = False) -> None:
        self.lines, self._secure = lines, secure
        self.has_shifts, count = bool(lines.shift.any()), len(lines.names)
        places = np.tile(np.arange(count), 2), np.concatenate((lines.source, lines.target))
        incidence = sparse.csr_array((np.repeat([1.0, -1.0], count), places), (count, nodes))
        self._incidence = incidence
        self.island: Ints = connected_components(abs(incidence.T) @ abs(incidence))[1].astype(
            np.int64
        )
        # One node of each island has the angle 0.
        self._free = np.delete(np.arange(nodes), np.unique(self.island, return_index=True)[1])
        self._by_angle = (sparse.diags_array(1 / lines.reactance) @ incidence)[:, self._free]
        try:
            self._factors = splu((incidence[:, self._free].T @ self._by_angle).tocsc())
        except RuntimeError:
            raise _cancelling(lines, lines.reactance < 0) from None
        if (lines.reactance < 0).any():
            self._refuse_near_singular()
        shifted_mw = -_BASE_MVA * np.radians(lines.shift) / lines.reactance
        self._circling_mw = shifted_mw - self._caused_by(incidence.T @ shifted_mw)

    def _refuse_near_singular(self) -> None:
        """With positive reactances, no line carries more than is sent between two nodes."""
        across = self._incidence[np.flatnonzero(self.lines.reactance < 0)].T.toarray()
        if (huge := ~(np.abs(self._caused_by(across)) < _MOST_SHARE).all(axis=1)).any():
            raise _cancelling(self.lines, np.asarray(huge))

    def flows_mw(self, injection_mw: Floats) -> Floats:
        flows: Floats = self._caused_by(injection_mw) + self._circling_mw
        return flows

    def flows_kw(self, injection_kw: Ints) -> Ints:
        # Rounding twice keeps noise in the last digits from deciding an exact half.
        kw = (self.flows_mw(injection_kw / KW_PER_MW) * KW_PER_MW).round(3)
        return np.rint(kw).astype(np.int64)

    def ptdf(self, line: int) -> Floats:
        """The share of each node's injection that flows over a line, to its island's first node."""
        factors = np.zeros(len(self.island))
        factors[self._free] = self._factors.solve(self._by_angle[[line]].toarray()[0])
        return factors

    def broken(
        self, injection_mw: Floats, period: int, known: Container[object], by_mw: float = NOISE_MW
    ) -> list[Limit]:
        flows_mw = self.flows_mw(injection_mw)
        over_mw = np.abs(flows_mw) - self.lines.limit_mw
        found: list[tuple[float, tuple[int, int | None, int]]] = [
            (over_mw[line], (line, None, int(np.sign(flows_mw[line]))))
            for line in np.flatnonzero(over_mw > by_mw).tolist()
        ]
        found = [(mw, key) for mw, key in found if key not in known]
        if self._secure:
            found += self._broken_in_outages(flows_mw, known, by_mw)
        found.sort(key=lambda pair: -pair[0])
        return [self._limit(*key) for _, key in found[:_LIMITS_A_ROUND]]

    def _broken_in_outages(
        self, flows_mw: Floats, known: Container[object], by_mw: float
    ) -> list[tuple[float, tuple[int, int | None, int]]]:
        """For each line, the worst outage that is not known."""
        found: list[tuple[float, tuple[int, int | None, int]]] = []
        for first in range(0, len(flows_mw), _LINES_A_PART):
            part = slice(first, first + _LINES_A_PART)
            after_mw = flows_mw[part, None] + self._lodf[part] * flows_mw
            over_mw = np.where(
                self._lodf[part], np.abs(after_mw) - self.lines.limit_mw[part, None], 0
            )
            for row in np.flatnonzero((over_mw > by_mw).any(axis=1)).tolist():
                outages = np.argsort(-over_mw[row], kind="stable")[: (over_mw[row] > by_mw).sum()]
                keys = (
                    (first + row, lost, int(np.sign(after_mw[row, lost])))
                    for lost in outages.tolist()
                )
                if key := next((key for key in keys if key not in known), None):
                    found.append((over_mw[row, key[1]], key))
        return found

    def _limit(self, line: int, lost: int | None, sign: int) -> Limit:
        names, factors, constant_mw = self.lines.names, self.ptdf(line), self._circling_mw[line]
        if lost is not None:
            factors += self._lodf[line, lost] * self.ptdf(lost)
            constant_mw += self._lodf[line, lost] * self._circling_mw[lost]
        outage, limit_mw = None if lost is None else names[lost], self.lines.limit_mw[line]
        key = (line, lost, sign)
        return Limit(key, names[line], outage, sign, sign * factors, sign * constant_mw, limit_mw)

    @cached_property
    def _lodf(self) -> Floats:
        """[line, lost]: the share of a lost line's flow that a line takes over.

        It is 0 for a loss that would split the grid.
        """
        shares = self._caused_by(self._incidence.T.toarray())
        elsewhere = 1 - shares.diagonal()
        shares *= np.divide(1, elsewhere, out=np.zeros_like(elsewhere), where=abs(elsewhere) > 1e-7)
        np.fill_diagonal(shares, -1)
        shares[abs(shares) < 1e-9] = 0
        return shares

    def _caused_by(self, injection_mw: Floats) -> Floats:
        flows: Floats = self._by_angle @ self._factors.solve(injection_mw[self._free])
        return flows


def _cancelling(lines: Lines, chosen: Flags) -> InputError:
    names = ", ".join(repr(lines.names[line]) for line in np.flatnonzero(chosen)[:_MOST_NAMED])
    return InputError(
        f"lines: the reactances of a loop with {names} cancel each other, or nearly, so the flows "
        "are not determined; check their signs"
    )
