"""Exact arithmetic for money, in whole minor units, and for energy, in whole kW-minutes."""

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache

KW_PER_MW = 1000
# Energy is counted in kW-minutes: a twelfth of an hour has no finite decimal in MWh.
KW_MINUTES_PER_MWH = 60_000


@lru_cache(maxsize=4096)
def exact(number: float) -> Fraction:
    """The decimal that the user wrote, not the binary float nearest to it.

    >>> exact(0.1) + exact(0.2) == exact(0.3)
    True
    """
    return Fraction(Decimal(repr(number)))


def divide(numerator: int, denominator: int) -> int:
    """Divide by a positive number, rounding half away from zero.

    >>> divide(5, 2), divide(-5, 2), divide(7, 3)
    (3, -3, 2)
    """
    whole = (2 * abs(numerator) + denominator) // (2 * denominator)
    return whole if numerator >= 0 else -whole


def nearest(number: Fraction) -> int:
    return divide(number.numerator, number.denominator)


def to_kw(mw: float) -> int:
    return round(mw * KW_PER_MW)


def split(total: int, weights: Sequence[int | Fraction]) -> list[int]:
    """Share a whole number by largest remainder; of equal remainders the earlier wins.

    >>> split(100, [1, 1, 1]), split(-10, [1, 0, 3])
    ([34, 33, 33], [-3, 0, -7])
    """
    whole = sum(weights)
    shares = [divmod(abs(total) * weight, whole) for weight in weights]
    parts = [int(part) for part, _ in shares]
    by_remainder = sorted(range(len(parts)), key=lambda each: -shares[each][1])
    for each in by_remainder[: abs(total) - sum(parts)]:
        parts[each] += 1
    return parts if total >= 0 else [-part for part in parts]


def plain(number: float | Fraction) -> str:
    """A number for a sentence: no exponent and no idle zeros.

    >>> plain(1644000.0), plain(Fraction(1, 3))
    ('1644000', '0.333333')
    """
    return f"{float(number):.6f}".rstrip("0").rstrip(".")
