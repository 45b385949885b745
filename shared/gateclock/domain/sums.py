"""Exact sums and splits over groups of rows. numpy's `bincount` would go through floats."""

import numpy as np

from gateclock.domain.book import Ints


def total_by(group: Ints, kw: Ints, groups: int) -> Ints:
    """
    >>> total_by(np.array([2, 0, 2]), np.array([1, 5, 3]), 3).tolist()
    [5, 0, 4]
    """
    total = np.zeros(groups, dtype=np.int64)
    np.add.at(total, group, kw)
    return total


def fill_in_order(group: Ints, room: Ints, volume: Ints) -> Ints:
    """Pour each group's `volume` into its rows, first row first. Rows are sorted by group.

    >>> fill_in_order(np.array([0, 0, 0, 1]), np.array([4, 4, 4, 9]), np.array([6, 2])).tolist()
    [4, 2, 0, 2]
    """
    before = room.cumsum() - room
    before -= before[group.searchsorted(group)]
    poured: Ints = np.minimum(np.maximum(volume[group] - before, 0), room)
    return poured


def fill_pro_rata(group: Ints, room: Ints, volume: Ints) -> Ints:
    """Split each group's `volume` by largest remainder. Of equal remainders the first row wins.

    >>> fill_pro_rata(np.array([0, 0, 0]), np.array([10, 10, 20]), np.array([6])).tolist()
    [2, 1, 3]
    """
    total = total_by(group, room, len(volume))[group]
    fits = int(room.max(initial=0)) * int(volume.max(initial=0)) < 2**63
    product = room.astype(np.int64 if fits else object) * volume[group]
    share: Ints = (product // total).astype(np.int64)
    left = volume - total_by(group, share, len(volume))
    if left.any():
        order = np.lexsort((-(product % total).astype(np.int64), group))
        share[order] += fill_in_order(group[order], np.ones_like(share), left)
    return share
