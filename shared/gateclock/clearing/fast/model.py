"""The welfare problem on the bracketed levels, with the rest of the book folded in.

Levels under a node's bracket are filled and those over it are not. A link between brackets that
do not overlap is full towards the dearer. Both become constants in the nodes' balances.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from gateclock.clearing.fast.brackets import Brackets
from gateclock.clearing.fast.curves import Curves
from gateclock.clearing.fast.network import Network
from gateclock.clearing.optimality import NotOptimalError
from gateclock.clearing.solver import Transport
from gateclock.domain.book import Ints
from gateclock.domain.sums import total_by

# Periods are independent, and simplex time grows faster than the model, so long days go in parts.
NODES_PER_MODEL = 500


def maximise_welfare(
    curves: Curves,
    network: Network,
    brackets: Brackets,
    solve: Callable[[Transport], tuple[Ints, Ints]],
) -> Ints:
    """An optimal flow for each arc, given that the brackets hold the prices."""
    start, stop = brackets.levels(curves)
    node = np.arange(curves.nodes).repeat(stop - start)
    level = start[node] + np.arange(len(node)) - node.searchsorted(node)
    price, kw = curves.price(level), curves.kw_before[level + 1] - curves.kw_before[level]

    tail, head, reverse = network.tail, network.head, network.reverse
    uphill = brackets.above[tail] <= brackets.below[head]
    flow = network.forced_flow(uphill)
    free = ((tail < head) & ~uphill & ~uphill[reverse]).nonzero()[0]
    demand_kw = network.export_kw(flow) - curves.export_kw(start)

    filled_kw = np.zeros_like(kw)
    zones = max(network.zones, 1)
    stride = max(NODES_PER_MODEL // zones, 1) * zones
    for first, end in pairwise(range(0, curves.nodes + stride, stride)):
        part = slice(*node.searchsorted([first, end]))
        arcs = free[slice(*tail[free].searchsorted([first, end]))]
        filled_kw[part], flow[arcs] = solve(
            Transport(
                demand_kw=demand_kw[first:end],
                supply_node=node[part] - first,
                supply_cost=_merit_order(price[part]),
                supply_kw=kw[part],
                border_tail=tail[arcs] - first,
                border_head=head[arcs] - first,
                forward_kw=network.kw[arcs],
                backward_kw=network.kw[reverse[arcs]],
            )
        )
    flow[reverse[free]] = -flow[free]

    export_kw = curves.export_kw(start) + total_by(node, filled_kw, curves.nodes)
    within_bounds = ((filled_kw >= 0) & (filled_kw <= kw)).all() and (flow <= network.kw).all()
    if not within_bounds or (export_kw != network.export_kw(flow)).any():
        raise NotOptimalError("the model's solution is not feasible in whole kW")
    return flow


def _merit_order(price: Ints) -> Ints:
    """Ranks in place of prices, which keeps a tick clear of the solver's tolerances.

    Links are free and lossless, so any change to a solution swaps one level for another, and
    pays or not by which of the two is dearer. Ranks therefore have the same optima as prices.
    """
    return np.sort(price).searchsorted(price) + 1
