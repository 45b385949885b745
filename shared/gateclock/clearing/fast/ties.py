"""Accept steps at given prices: trade as much as possible, then share among those at the price.

Zones that links couple at one price pool their tied steps. If the links cannot carry what a
pool's sharing asks of them, the pool splits where they are full and each part shares again.
"""

from dataclasses import dataclass

import numpy as np

from gateclock.clearing.fast.curves import Curves
from gateclock.clearing.fast.network import Network, greatest_in_reach
from gateclock.domain.book import Book, Ints, TieRule
from gateclock.domain.sums import fill_in_order, fill_pro_rata, total_by


@dataclass(frozen=True)
class Claims:
    """Volumes at their zone's price, in the order in which they win a tie."""

    node: Ints
    sell: Ints
    kw: Ints


def accept_steps(
    book: Book, node: Ints, curves: Curves, network: Network, price: Ints, rule: TieRule
) -> tuple[Ints, Ints]:
    """The kW accepted of each step, and each node's net export. Any supporting `price` will do."""
    margin = price[node]
    margin -= book.price
    rows = (margin == 0).nonzero()[0]
    accepted_kw = np.multiply(book.kw, (margin > 0) == book.sell, out=margin)
    rows = rows[book.kw[rows] > 0]
    if rule == "pro_rata":
        rows, claim, claims = _claims_of_units(book, node, rows)
        served_kw, export_kw = _serve(claims, curves, network, price, rule)
        accepted_kw[rows] = fill_pro_rata(claim, book.kw[rows], served_kw)
    else:
        claims = Claims(node[rows], book.sell[rows].astype(np.int64), book.kw[rows])
        accepted_kw[rows], export_kw = _serve(claims, curves, network, price, rule)
    return accepted_kw, export_kw


def _claims_of_units(book: Book, node: Ints, rows: Ints) -> tuple[Ints, Ints, Claims]:
    """One claim for a unit's steps on a side, so that splitting a step wins it no rounding.

    Returns the rows in an order that owes nothing to the book's, each row's claim, and the claims.
    """
    place = node[rows] * 2 + book.sell[rows]
    order = np.lexsort((-book.kw[rows], book.unit[rows], place))
    rows, place = rows[order], place[order]
    unit = book.unit[rows]
    opens = np.ones(len(rows), dtype=bool)
    opens[1:] = (place[1:] != place[:-1]) | (unit[1:] != unit[:-1])
    claim, place = opens.cumsum() - 1, place[opens]
    return rows, claim, Claims(place // 2, place % 2, total_by(claim, book.kw[rows], len(place)))


def _serve(
    claims: Claims, curves: Curves, network: Network, price: Ints, rule: TieRule
) -> tuple[Ints, Ints]:
    """The kW served of each claim, and each node's net export."""
    tail, head, nodes = network.tail, network.head, network.nodes
    # With every tied buy step served and no tied sell step, a node exports the least it can.
    least_kw = curves.export_kw(curves.level_above(price - 1))
    spare = network.kw - network.forced_flow(price[tail] < price[head])
    arcs = network.arcs_within(price)
    arcs = arcs[spare[arcs] + spare[network.reverse[arcs]] > 0]
    while True:  # Every round but the last takes arcs away.
        pool = greatest_in_reach(np.arange(nodes), tail[arcs], head[arcs])
        sent_kw = network.export_kw(network.kw - spare)
        served_kw = _share(claims, pool, total_by(pool, sent_kw - least_kw, nodes), rule)
        freed_kw = np.where(claims.sell, served_kw, claims.kw - served_kw)
        export_kw = least_kw + total_by(claims.node, freed_kw, nodes)
        short = network.route(arcs, spare, export_kw - sent_kw)
        uncut = short[tail[arcs]] == short[head[arcs]]
        if uncut.all():
            return served_kw, export_kw
        arcs = arcs[uncut]


def _share(claims: Claims, pool: Ints, needed_kw: Ints, rule: TieRule) -> Ints:
    """Free each pool's `needed_kw`: from sellers first, since turning buyers down loses trade."""
    group = pool[claims.node] * 2 + claims.sell
    volume_kw = total_by(group, claims.kw, 2 * len(pool))
    sold_kw = np.minimum(needed_kw, volume_kw[1::2])
    volume_kw[::2] -= needed_kw - sold_kw
    volume_kw[1::2] = sold_kw
    if rule == "pro_rata":
        return fill_pro_rata(group, claims.kw, volume_kw)
    order = group.argsort(kind="stable")
    served_kw = np.empty_like(claims.kw)
    served_kw[order] = fill_in_order(group[order], claims.kw[order], volume_kw)
    return served_kw
