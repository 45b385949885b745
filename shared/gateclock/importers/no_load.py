"""Fit the cost of a plant's minimum output to bands, which are always used cheapest first."""

from collections.abc import Iterable, Sequence
from itertools import pairwise


def split_first_block(mw: float, cost: float, prices: Iterable[float]) -> tuple[float, float]:
    """Split the hourly `cost` of a plant's first `mw` into a price and a no-load cost.

    The price is at most each of `prices`, so that the block stays first among the bands.
    10 MW that cost 500, below a band at 30, get the price 30 and a no-load cost of 200.
    """
    price = min([cost / mw, *prices])
    return price, cost - price * mw


def ever_falls(prices: Sequence[float], noise: float = 0) -> bool:
    """Whether a band is cheaper than the one below it, so that it would be used too early."""
    return any(higher < lower - noise for lower, higher in pairwise(prices))


def inexact_notes(names: Sequence[str]) -> list[str]:
    """A note on the plants whose cost curve no bands can follow, if there are any."""
    if not names:
        return []
    more = f" and {len(names) - 10:,} more" if len(names) > 10 else ""
    return [
        f"The cost of {', '.join(names[:10])}{more} differs from the source's at part load: the "
        "cost of a further MWh falls above the minimum output, but bands are used cheapest first."
    ]
