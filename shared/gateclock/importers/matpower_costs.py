"""The cost curve of a MATPOWER generator, as bands."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gateclock.importers.matpower_file import Row
from gateclock.importers.no_load import split_first_block

_PIECEWISE, _POLYNOMIAL = 1, 2
_STEPS_A_CURVE = 20


class Band(NamedTuple):
    low_mw: float
    high_mw: float
    cost: float


def bands_of(generator: Row, cost: Row) -> list[Band]:
    """A generator's marginal costs from 0 to Pmin and Pmax, a curve as steps at its mean slopes."""
    most_mw, least_mw = generator.cells[8], generator.cells[9]
    if not -(10**7) < least_mw <= most_mw < 10**7:
        generator.refuse("Pmin and Pmax must be finite, and Pmin at most Pmax")
    numbers = _cost_numbers(cost)
    if cost.cells[0] == _PIECEWISE:
        inner = [mw for mw in numbers[::2] if least_mw < mw < most_mw]
    else:
        inner = (
            np.linspace(least_mw, most_mw, _STEPS_A_CURVE + 1).tolist() if any(numbers[:-2]) else []
        )
    edges = sorted({round(mw, 3) for mw in (0, least_mw, *inner, most_mw)})
    return [
        Band(low, high, round((_total(cost, high) - _total(cost, low)) / (high - low), 4))
        for low, high in pairwise(edges)
    ]


def _cost_numbers(cost: Row) -> list[float]:
    """A polynomial's coefficients, or the MW and cost of each point of a piecewise curve."""
    count, piecewise = int(cost.cells[3]), cost.cells[0] == _PIECEWISE
    needed = 2 * count if piecewise else count
    numbers = cost.cells[4 : 4 + needed]
    if cost.cells[0] not in (_PIECEWISE, _POLYNOMIAL):
        cost.refuse("the cost's model is 1 for a piecewise curve, or 2 for a polynomial")
    if not np.isfinite(numbers).all() or (piecewise and (np.diff(numbers[::2]) < 0).any()):
        cost.refuse("the cost's numbers must be finite, and a curve's MW must rise")
    if len(numbers) < needed or count < (2 if piecewise else 1):
        cost.refuse("the cost has fewer numbers than it says")
    return numbers


def _total(cost: Row, mw: float) -> float:
    """What an hour at `mw` costs. A piecewise curve goes on straight beyond its ends."""
    numbers = _cost_numbers(cost)
    if cost.cells[0] != _PIECEWISE:
        return float(np.polyval(numbers, mw))
    points = list(zip(numbers[::2], numbers[1::2], strict=True))
    (x0, y0), (x1, y1) = next((p for p in pairwise(points) if mw <= p[1][0]), points[-2:])
    return y0 + (y1 - y0) * (mw - x0) / ((x1 - x0) or 1)


def with_minimum(bands: list[Band], cost: Row) -> tuple[list[Band], dict[str, float]]:
    """The bands and keys of a generator whose first band is its minimum output."""
    min_mw = bands[0].high_mw
    price, no_load_cost = split_first_block(
        min_mw, _total(cost, min_mw), (band.cost for band in bands)
    )
    keys = {"min_mw": min_mw}
    # Less than this comes only from rounding the band's price.
    if no_load_cost > 0.00005 * min_mw:
        keys["no_load_cost"] = round(no_load_cost, 4)
    return [bands[0]._replace(cost=round(price, 4)), *bands[1:]], keys
