"""An auction as columns of integers: prices in ticks, power in kW."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Floats = NDArray[np.float64]

PriceRule = Literal["lowest", "highest", "midpoint"]
TieRule = Literal["pro_rata", "time", "listed"]

# Bounds that keep every sum and product of a book exact in the solver's floats.
MAX_TICKS = 10**12
MAX_STEP_KW = 10**10

_ROWS_A_PART = 2**15


class Status(IntEnum):
    """How a zone's price came about. Tables show the name in lower case."""

    CLEARED = 0
    NO_TRADE = 1
    SHORTAGE = 2


@dataclass(frozen=True)
class Book:
    """A row for each step. Under `time` and `listed`, an earlier row is served first.

    `unit`, `zone` and `period` are indices from 0.
    """

    unit: Ints
    zone: Ints
    period: Ints
    sell: Flags
    price: Ints
    kw: Ints

    def __len__(self) -> int:
        return len(self.kw)

    @classmethod
    def of(cls, steps: Sequence[tuple[int, int, int, bool, int, int]]) -> "Book":
        unit, zone, period, sell, price, kw = (
            np.array(steps, dtype=np.int64).reshape(-1, 6).T.copy()
        )
        return cls(unit, zone, period, sell.astype(bool), price, kw)

    @classmethod
    def together(cls, books: Sequence["Book"]) -> "Book":
        if len(books) == 1:
            return books[0]
        columns = zip(*(vars(book).values() for book in books), strict=True)
        return cls(*map(np.concatenate, columns))

    def joined(self, other: "Book") -> "Book":
        return Book.together([self, other])

    def take(self, rows: Ints | Flags) -> "Book":
        return Book(
            self.unit[rows],
            self.zone[rows],
            self.period[rows],
            self.sell[rows],
            self.price[rows],
            self.kw[rows],
        )


NO_STEPS = Book.of([])


@dataclass(frozen=True)
class Grid:
    """Zones and one-way links, each (source, target) pair at most once. `kw` is [period, link]."""

    zones: int
    periods: int
    source: Ints
    target: Ints
    kw: Ints

    @classmethod
    def of(cls, zones: int, ends: list[tuple[int, int]], kw: list[list[int]]) -> "Grid":
        source, target = np.array(ends, dtype=np.int64).reshape(-1, 2).T
        table = np.array(kw, dtype=np.int64).reshape(len(kw), len(ends))
        return cls(zones, len(kw), source, target, table)

    @property
    def ends(self) -> list[tuple[int, int]]:
        return list(zip(self.source.tolist(), self.target.tolist(), strict=True))

    def kw_by_ends(self, offset: int) -> dict[tuple[int, int], int]:
        return dict(zip(self.ends, self.kw[offset].tolist(), strict=True))


@dataclass(frozen=True)
class ClearingRules:
    """`floor` and `cap` are in ticks; a bare bid table has neither."""

    price_rule: PriceRule = "lowest"
    tie_rule: TieRule = "pro_rata"
    floor: int | None = None
    cap: int | None = None


class Binding(NamedTuple):
    """A limit that binds in a period, or is passed. `outage` is the line that is taken as lost.

    The shadow price is what one more MW of the limit would be worth, per MWh.
    """

    offset: int
    name: str
    outage: str | None
    kw: int
    limit_kw: int
    shadow_price: float


@dataclass(frozen=True)
class Outcome:
    """`price` (0 where there is none) and `status` are [period, zone]; `flow_kw` [period, link].

    `dual` is `price` with a supporting value, which may be unbounded, in zones without trade too.
    """

    price: Ints
    status: Ints
    accepted_kw: Ints
    flow_kw: Ints
    dual: Ints
    binding: Sequence[Binding] = ()


def in_parts(rows: int) -> Iterator[slice]:
    """Work on a part at a time keeps its passing arrays in the cache, however large the book."""
    return (slice(first, first + _ROWS_A_PART) for first in range(0, rows, _ROWS_A_PART))
