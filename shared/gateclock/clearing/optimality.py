"""The proof that a result maximises welfare: the optimality conditions, on every step and link.

It is all in integers, and shares no code with the search whose result it judges.
"""

import numpy as np

from gateclock.domain.book import Book, Flags, Grid, Ints, in_parts


class NotOptimalError(Exception):
    """An attempt at clearing gave no result that can be published."""


def check_optimality(book: Book, grid: Grid, price: Ints, accepted_kw: Ints, flow_kw: Ints) -> None:
    """Raise unless the result is feasible and `price`, [period, zone], supports it."""
    by_side = np.zeros(price.size * 2, dtype=np.int64)
    for rows in in_parts(len(book)):
        node = book.period[rows] * grid.zones + book.zone[rows]
        sell, kw, accepted = book.sell[rows], book.kw[rows], accepted_kw[rows]
        margin = price.ravel()[node] - book.price[rows]
        gains, loses = (
            (margin != 0) & ((margin > 0) == sell),
            (margin != 0) & ((margin < 0) == sell),
        )
        _refuse((accepted < 0) | (accepted > kw), "a step is accepted outside its volume")
        _refuse(gains & (accepted != kw), "a step in the money is not accepted in full")
        _refuse(loses & (accepted != 0), "a step is accepted at a loss")
        np.add.at(by_side, node * 2 + sell, accepted)

    spread = price[:, grid.target] - price[:, grid.source]
    _refuse((flow_kw < 0) | (flow_kw > grid.kw), "a flow is outside its link's capacity")
    _refuse((spread > 0) & (flow_kw != grid.kw), "a link to a dearer zone is not full")
    _refuse((spread < 0) & (flow_kw != 0), "power flows to a cheaper zone")

    surplus = (by_side[1::2] - by_side[::2]).reshape(price.shape)
    np.subtract.at(surplus.T, grid.source, flow_kw.T)
    np.add.at(surplus.T, grid.target, flow_kw.T)
    _refuse(surplus != 0, "a zone does not balance")


def _refuse(broken: Flags, condition: str) -> None:
    if broken.any():
        raise NotOptimalError(condition)
