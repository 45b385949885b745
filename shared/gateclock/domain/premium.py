"""The feed-in premium's formula, which bidders and settlement share."""

from gateclock.domain.money import Exact


def premium(
    level: Exact, reference: Exact, floor: Exact | None = None, cap: Exact | None = None
) -> Exact:
    """max(0, clamp(L + reference, floor, cap) - L), where L is the window's average price.

    >>> [premium(level, 20, floor=100, cap=150) for level in (60, 100, 140, 160)]
    [40, 20, 10, 0]
    """
    income = level + reference
    income = income if floor is None else max(income, floor)
    income = income if cap is None else min(income, cap)
    return max(0, income - level)
