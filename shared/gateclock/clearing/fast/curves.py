"""Each zone's steps, sorted once into a curve of net export against price.

A node is a zone in a period, numbered `period * zones + zone`. Turning a buy step down frees
the same power as taking a sell step, so a node needs one curve only: it starts at minus all its
demand and rises, at each price level, by every step there of either side.
"""

from dataclasses import dataclass

import numpy as np

from gateclock.domain.book import Book, Ints, in_parts
from gateclock.domain.errors import RunError


@dataclass(frozen=True)
class Curves:
    """The levels of all nodes, end to end, by node and then by price."""

    least_price: int
    span: int
    key: Ints  # per level: node * span + price - least_price
    kw_before: Ints  # per level, and one more: the width of all earlier levels
    first: Ints  # per node, and one more: its first level
    origin_kw: Ints  # per node: where along `kw_before` its net export is 0

    @property
    def nodes(self) -> int:
        return len(self.origin_kw)

    def price(self, levels: Ints) -> Ints:
        return self.key[levels] % self.span + self.least_price

    def level_above(self, price: Ints) -> Ints:
        """Each node's first level dearer than its `price`, or the end of its curve."""
        offset = np.minimum(np.maximum(price - self.least_price, -1), self.span - 1)
        return self.key.searchsorted(np.arange(self.nodes) * self.span + offset, side="right")

    def export_kw(self, level: Ints) -> Ints:
        """Each node's net export with all its levels before `level` filled."""
        return self.kw_before[level] - self.origin_kw


def sort_curves(book: Book, node: Ints, nodes: int) -> Curves:
    """Sort a book into each node's curve, without steps of 0 kW so that they never set a price."""
    least, most = (int(book.price.min()), int(book.price.max())) if len(book) else (0, 0)
    span = most - least + 1
    if nodes * span >= 2**63:
        raise RunError(
            f"{nodes:,} zone-periods with prices {span:,} ticks apart are too many for one "
            "auction; clear fewer periods at a time"
        )
    key, kw = node * span - least + book.price, book.kw
    if not kw.all():
        key, kw = key[kw > 0], kw[kw > 0]
    key, kw = _sort_together(key, kw, nodes * span)
    ends_level = np.ones(len(key), dtype=bool)
    ends_level[:-1] = key[1:] != key[:-1]
    last = ends_level.nonzero()[0]
    key, kw_before = key[last], np.concatenate(([0], kw.cumsum(out=kw)[last]))
    first = key.searchsorted(np.arange(nodes + 1) * span)
    demand_kw = np.zeros(nodes, dtype=np.int64)
    for rows in in_parts(len(book)):
        np.add.at(demand_kw, node[rows], book.kw[rows] * ~book.sell[rows])
    return Curves(least, span, key, kw_before, first, kw_before[first[:-1]] + demand_kw)


def _sort_together(key: Ints, kw: Ints, keys: int) -> tuple[Ints, Ints]:
    """Sort `key` and `kw` by `key`, which is overwritten as a new array costs more than a pass."""
    bits = int(kw.max(initial=0)).bit_length()
    if keys << bits >= 2**63:
        order = key.argsort()
        return key[order], kw[order]
    # Sorting one packed word is several times faster than sorting indices and gathering by them.
    key <<= bits
    key |= kw
    key.sort()
    kw = key & ((1 << bits) - 1)
    key >>= bits
    return key, kw
