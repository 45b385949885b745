"""The range of prices that supports an optimum, and the price that the rules pick from it."""

import numpy as np

from gateclock.clearing.fast.curves import Curves
from gateclock.clearing.fast.network import Network, greatest_in_reach
from gateclock.clearing.optimality import NotOptimalError
from gateclock.domain.book import MAX_TICKS, ClearingRules, Ints

# Stands for no bound at all. Only a zone without trade can be left with it.
UNBOUNDED = 1000 * MAX_TICKS


def supporting_prices(curves: Curves, network: Network, flow: Ints) -> tuple[Ints, Ints]:
    """The least and the greatest supporting price of each node; every optimum gives the same.

    A node's price is from that of its last level in use to that of its first level with room
    left, and is no lower than that of any node to which it could send more.
    """
    position = curves.origin_kw + network.export_kw(flow)
    last_used = curves.kw_before.searchsorted(position, side="left") - 1
    first_open = curves.kw_before.searchsorted(position, side="right") - 1
    at_least, at_most = np.full(curves.nodes, -UNBOUNDED), np.full(curves.nodes, UNBOUNDED)
    any_used, any_open = last_used >= curves.first[:-1], first_open < curves.first[1:]
    at_least[any_used] = curves.price(last_used[any_used])
    at_most[any_open] = curves.price(first_open[any_open])

    spare = flow < network.kw
    tail, head = network.tail[spare], network.head[spare]
    lowest = greatest_in_reach(at_least, tail, head)
    highest = -greatest_in_reach(-at_most, head, tail)
    if (lowest > highest).any():
        raise NotOptimalError("no prices support the model's solution")
    return lowest, highest


def pick_prices(lowest: Ints, highest: Ints, rules: ClearingRules) -> Ints:
    """The price rule, on the part of the range from floor to cap where there is such a part.

    >>> low, high = np.array([10, -13]), np.array([13, -10])
    >>> pick_prices(low, high, ClearingRules("midpoint")).tolist()
    [12, -12]
    """
    if rules.floor is not None:
        lowest = np.minimum(np.maximum(lowest, rules.floor), highest)
    if rules.cap is not None:
        highest = np.maximum(np.minimum(highest, rules.cap), lowest)
    if rules.price_rule == "midpoint":
        twice = lowest + highest
        midpoint: Ints = np.sign(twice) * ((np.abs(twice) + 1) // 2)
        return midpoint
    return highest if rules.price_rule == "highest" else lowest
