"""Bids that are parsed and checked while their gate is still open, so that clearing need not."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gateclock.domain.bids import Arrival, BidHead
from gateclock.domain.book import NO_STEPS, Book
from gateclock.domain.gate import Gate
from gateclock.domain.scenario import Scenario
from gateclock.domain.selection import CheckedArrivals, check_arrivals, rival_key


class _Valid(NamedTuple):
    head: BidHead
    book: Book


class CheckedAhead:
    """What is known of an arrival follows from its content alone, so it can never be stale."""

    def __init__(self, scenario: Scenario, gate: Gate) -> None:
        self._scenario, self._gate = scenario, gate
        # A valid bid, or what is wrong with it.
        self._known: dict[Arrival, _Valid | str] = {}
        self._latest: dict[str | int, Arrival] = {}

    def learn(self, arrivals: Sequence[Arrival], first: int) -> None:
        """Check the arrivals from position `first` on, and forget those that they replace."""
        latest = {
            rival_key(self._gate, arrivals[position], position): position
            for position in range(first, len(arrivals))
        }
        for key, position in latest.items():
            if replaced := self._latest.get(key):
                self._known.pop(replaced, None)
            self._latest[key] = arrivals[position]
        self._check_unknown(arrivals, sorted(latest.values()))

    def check(self, arrivals: Sequence[Arrival], positions: list[int]) -> CheckedArrivals:
        """What `check_arrivals` gives."""
        self._check_unknown(arrivals, positions)
        found = {position: self._known[arrivals[position]] for position in positions}
        valid = {at: known for at, known in found.items() if isinstance(known, _Valid)}
        books = [bid.book for bid in valid.values()]
        return CheckedArrivals(
            {position: bid.head for position, bid in valid.items()},
            Book.together(books or [NO_STEPS]),
            np.array(list(valid), dtype=np.int64).repeat([len(book) for book in books]),
            {position: known for position, known in found.items() if isinstance(known, str)},
        )

    def _check_unknown(self, arrivals: Sequence[Arrival], positions: list[int]) -> None:
        unknown = [position for position in positions if arrivals[position] not in self._known]
        checked = check_arrivals(self._scenario, self._gate, arrivals, unknown)
        for position, problem in checked.malformed.items():
            self._known[arrivals[position]] = problem
        for position, head in checked.heads.items():
            rows = np.arange(*checked.position.searchsorted([position, position + 1]))
            self._known[arrivals[position]] = _Valid(head, checked.book.take(rows))
