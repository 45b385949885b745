"""The grid of all periods as one graph, and the searches on it, each over all periods at once."""

from dataclasses import dataclass

import numpy as np

from gateclock.domain.book import Flags, Grid, Ints
from gateclock.domain.sums import fill_in_order, total_by


@dataclass(frozen=True)
class Network:
    """Two arcs, one each way, for each pair of linked zones in each period, sorted by their ends.

    A flow has a value for each arc and is net: an arc carries minus what its reverse carries.
    So it cannot run both ways, and the spare capacity of an arc is always `kw - flow`.
    """

    zones: int
    nodes: int
    tail: Ints
    head: Ints
    reverse: Ints
    kw: Ints
    arc_of_link: Ints  # [period, link]

    def export_kw(self, flow: Ints) -> Ints:
        return total_by(self.tail, flow, self.nodes)

    def forced_flow(self, uphill: Flags) -> Ints:
        """The flow that fills the arcs that lead to a dearer node, and uses no others."""
        full = self.kw * uphill
        return full - full[self.reverse]

    def arcs_within(self, label: Ints) -> Ints:
        """The arcs with the same label at both ends."""
        return np.flatnonzero(label[self.tail] == label[self.head])

    def route(self, arcs: Ints, spare: Ints, surplus: Ints) -> Flags:
        """Move all the surplus that `arcs` can carry to the nodes where it is negative.

        Updates `spare` and `surplus`. Returns the nodes that are still short or could pass more
        to one that is: the importing side of a minimum cut. This is a preflow push, with exact
        distances in every wave. They only grow, and no further than the number of zones.
        """
        short, layers = self._layers(arcs, spare, surplus < 0)
        reached = short
        while (moving := (reached & (surplus > 0)).nonzero()[0]).size:
            for layer in reversed(layers):
                self._push(layer, spare, surplus)
            busy = np.zeros(self.nodes // self.zones, dtype=bool)
            busy[moving // self.zones] = True
            busy = busy.repeat(self.zones)
            arcs = arcs[(busy & reached)[self.tail[arcs]]]
            reached, layers = self._layers(arcs, spare, busy & (surplus < 0))
            short = np.where(busy, reached, short)
        return short

    def _layers(self, arcs: Ints, spare: Ints, reached: Flags) -> tuple[Flags, list[Ints]]:
        """Search back from `reached`; layer k holds the arcs k + 1 hops away on a shortest way."""
        arcs = arcs[spare[arcs] > 0]
        tail, head = self.tail[arcs], self.head[arcs]
        layers = []
        while (found := (reached[head] > reached[tail]).nonzero()[0]).size:
            layers.append(arcs[found])
            reached[tail[found]] = True
        return reached, layers

    def _push(self, arcs: Ints, spare: Ints, surplus: Ints) -> None:
        arcs = arcs[surplus[self.tail[arcs]] > 0]
        if arcs.size:
            tail = self.tail[arcs]
            kw = fill_in_order(tail, spare[arcs], surplus)
            spare[arcs] -= kw
            spare[self.reverse[arcs]] += kw
            np.subtract.at(surplus, tail, kw)
            np.add.at(surplus, self.head[arcs], kw)


def greatest_in_reach(value: Ints, tail: Ints, head: Ints) -> Ints:
    """For each node, the greatest value among the nodes that it can reach, itself included.

    >>> greatest_in_reach(np.array([1, 2, 9, 4]), np.array([0, 1, 2]), np.array([1, 2, 3])).tolist()
    [9, 9, 9, 4]
    """
    value = value.copy()
    while ((ahead := value[head]) > value[tail]).any():
        np.maximum.at(value, tail, ahead)
    return value


def lay_network(grid: Grid, volume_kw: int) -> Network:
    """The network of a grid, with its arcs in an order that does not depend on the links' order."""
    zones = grid.zones
    listed = grid.source * zones + grid.target
    ends = np.unique(np.concatenate((listed, grid.target * zones + grid.source)))
    tail, head = np.divmod(ends, max(zones, 1))
    period = np.arange(grid.periods)[:, None]
    arc_of_link = period * len(ends) + ends.searchsorted(listed)
    kw = np.zeros(grid.periods * len(ends), dtype=np.int64)
    # A link wider than the whole book never fills; narrowing it keeps the solver's floats exact.
    kw[arc_of_link] = np.minimum(grid.kw, volume_kw + 1).reshape(arc_of_link.shape)
    return Network(
        zones=zones,
        nodes=grid.periods * zones,
        tail=(period * zones + tail).ravel(),
        head=(period * zones + head).ravel(),
        reverse=(period * len(ends) + ends.searchsorted(head * zones + tail)).ravel(),
        kw=kw,
        arc_of_link=arc_of_link,
    )
