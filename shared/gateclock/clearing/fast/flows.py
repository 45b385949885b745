"""The flows that carry a result: those with the least kW summed over all links.

A flow that circled could be lessened, so these never do. They are worked out from the zones'
net exports and prices, and owe nothing to the flows that the solver happened to return.
"""

import numpy as np

from gateclock.clearing.fast.network import Network
from gateclock.domain.book import Ints

_OUT_OF_REACH = 2**40


def shortest_flows(network: Network, price: Ints, export_kw: Ints) -> Ints:
    """A net flow for each arc, by successive shortest paths."""
    flow = network.forced_flow(price[network.tail] < price[network.head])
    surplus = export_kw - network.export_kw(flow)
    arcs = network.arcs_within(price)
    while arcs.size:  # Every round lengthens the shortest way left, which has a bound.
        # Taking back a kW that runs the other way saves a link; sending a new one costs a link.
        takes_back = flow[arcs] < 0
        room = np.where(takes_back, 0, network.kw[arcs]) - flow[arcs]
        usable, cost, room = arcs[room > 0], 1 - 2 * takes_back[room > 0], room[room > 0]
        tail, head = network.tail[usable], network.head[usable]
        distance = _distance_to(np.where(surplus < 0, 0, _OUT_OF_REACH), tail, head, cost)
        if not ((surplus > 0) & (distance < _OUT_OF_REACH)).any():
            break
        offered = np.zeros_like(flow)
        offered[usable] = room * (distance[tail] == distance[head] + cost)
        spare = offered.copy()
        network.route(arcs, spare, surplus)
        flow += offered - spare
    return flow


def _distance_to(distance: Ints, tail: Ints, head: Ints, cost: Ints) -> Ints:
    """Bellman-Ford, towards the nodes that start at 0."""
    while True:
        ahead = distance[head]
        shorter = ((ahead < _OUT_OF_REACH) & (ahead + cost < distance[tail])).nonzero()[0]
        if not shorter.size:
            return distance
        np.minimum.at(distance, tail[shorter], ahead[shorter] + cost[shorter])
