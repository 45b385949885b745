"""Which zones have a price, and which are short."""

import numpy as np

from gateclock.clearing.fast.network import Network, greatest_in_reach
from gateclock.domain.book import Book, Flags, Ints, Status, in_parts


def zone_status(
    book: Book, node: Ints, network: Network, accepted_kw: Ints, flow: Ints, cap: int | None
) -> Ints:
    """A `Status` for each node. Unserved demand at the cap is a shortage even with no trade."""
    active = np.zeros(network.nodes, dtype=bool)
    for rows in in_parts(len(book)):
        active[node[rows][(accepted_kw[rows] > 0).nonzero()[0]]] = True
    active[network.tail[flow != 0]] = True
    status = np.where(_tied_to(active, network, flow), Status.CLEARED.value, Status.NO_TRADE.value)
    if cap is not None:
        status[node[(book.price >= cap) & ~book.sell & (accepted_kw < book.kw)]] = Status.SHORTAGE
    return status


def _tied_to(active: Flags, network: Network, flow: Ints) -> Flags:
    """The nodes that could both send more to and take more from one and the same active node."""
    tied, untried = active.copy(), active.copy()
    spare = flow < network.kw
    tail, head = network.tail[spare], network.head[spare]
    # Each pass settles the last untried node that a node can reach, and all that are tied to it.
    while untried.any() and not tied.all():
        label = np.where(untried, np.arange(network.nodes), -1)
        sends_to = greatest_in_reach(label, tail, head)
        takes_from = greatest_in_reach(label, head, tail)
        both_ways = (sends_to == takes_from) & (sends_to >= 0)
        tied |= both_ways
        untried &= ~both_ways
    return tied
