"""The best use of a charge over some cycles, and what a MWh in it is worth.

A further MWh is never worth more than the one before. So a charge's worth is a sorted list of
slices, and going back one cycle only merges that cycle's chances into the list.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

# A price, and how many MWh of the charge it holds for. There are too many for a class.
Slice = tuple[float, float]
_NOTHING_MWH, _TIE = 1e-9, 1e-9


class Chances(NamedTuple):
    """One cycle's, in MWh of the charge. Sales come dearest first, and purchases cheapest first."""

    sales: Sequence[Slice]
    purchases: Sequence[Slice] = ()
    inflow_mwh: float = 0


class Planned(NamedTuple):
    """`mwh` is positive for a sale. `price` is that of its last slice, and `worth` is that of a MWh
    in the charge afterwards."""

    mwh: float
    price: float
    worth: float


def plan_charge(
    cycles: Sequence[Chances], charge_mwh: float, full_mwh: float, at_end: Sequence[Slice]
) -> list[Planned]:
    """`at_end` is the worth of what is left, from the first MWh up. What does not fit is spilled.

    >>> night, evening = Chances([], [(10, 8)]), Chances([(50, 3), (5, 3)])
    >>> [step.mwh for step in plan_charge([night, evening], 1, 6, [(0, 6)])]
    [-2.0, 3.0]
    """
    worths = [list(at_end)]
    for sales, purchases, inflow_mwh in reversed(cycles[1:]):
        merged = [*worths[-1], *sales, *purchases, (0, inflow_mwh)]
        merged.sort(reverse=True)
        coming_mwh = inflow_mwh + sum([mwh for _, mwh in purchases])
        worths.append(_between(merged, coming_mwh, full_mwh))
    plan = []
    for (sales, purchases, inflow_mwh), worth in zip(cycles, reversed(worths), strict=True):
        held = start = charge_mwh + inflow_mwh
        last_price = 0.0
        for price, most_mwh in sales:
            if (mwh := min(most_mwh, held - _worth_more(worth, price))) <= _NOTHING_MWH:
                break
            held, last_price = held - mwh, price
        for price, most_mwh in purchases if held == start else ():
            if (mwh := min(most_mwh, _worth_more(worth, price + _TIE) - held)) <= _NOTHING_MWH:
                break
            held, last_price = held + mwh, price
        charge_mwh = min(held, full_mwh)
        plan.append(
            Planned(start - held, last_price, _price_at(worth, charge_mwh, above=held < start))
        )
    return plan


def _between(slices: Iterable[Slice], skipped_mwh: float, wanted_mwh: float) -> list[Slice]:
    """Slices of one price become one."""
    found: list[Slice] = []
    last_price = None
    for price, mwh in slices:
        if skipped_mwh >= mwh:
            skipped_mwh -= mwh
            continue
        mwh, skipped_mwh = mwh - skipped_mwh, 0
        wanted_mwh -= mwh
        if wanted_mwh < 0:
            mwh += wanted_mwh
        found.append((price, mwh + found.pop()[1] if price == last_price else mwh))
        if wanted_mwh <= 0:
            break
        last_price = price
    return found


def _worth_more(worth: Iterable[Slice], price: float) -> float:
    total_mwh = 0.0
    for own_price, mwh in worth:
        if own_price <= price:
            break
        total_mwh += mwh
    return total_mwh


def _price_at(worth: Sequence[Slice], level_mwh: float, *, above: bool) -> float:
    """Of the MWh just above a level, or just below it."""
    level_mwh += 1e-6 if above else -1e-6
    for price, mwh in worth:
        if (level_mwh := level_mwh - mwh) < 0:
            return price
    return worth[-1][0] if worth else 0
