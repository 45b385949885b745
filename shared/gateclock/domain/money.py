"""Exact arithmetic for money, in whole minor units, and for energy, in whole kW-minutes."""

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from math import lcm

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
    if numerator >= 0:
        return (2 * numerator + denominator) // (2 * denominator)
    return -((denominator - 2 * numerator) // (2 * denominator))


def nearest(number: Fraction) -> int:
    return divide(number.numerator, number.denominator)


def to_kw(mw: float) -> int:
    return round(mw * KW_PER_MW)


def split(total: int, weights: Sequence[int | Fraction]) -> list[int]:
    """Share an integer by largest remainder; of equal remainders the earlier wins.

    >>> split(100, [1, 1, 1]), split(-10, [1, 0, 3])
    ([34, 33, 33], [-3, 0, -7])
    """
    scale = lcm(*{weight.denominator for weight in weights})
    scaled = [weight.numerator * (scale // weight.denominator) for weight in weights]
    all_weights = sum(scaled)
    shares = [divmod(abs(total) * weight, all_weights) for weight in scaled]
    parts = [part for part, _ in shares]
    by_remainder = sorted(range(len(parts)), key=lambda place: -shares[place][1])
    for place in by_remainder[: abs(total) - sum(parts)]:
        parts[place] += 1
    return parts if total >= 0 else [-part for part in parts]


def plain(number: float | Fraction) -> str:
    """A number for a sentence: no exponent and no idle zeros.

    >>> plain(1644000.0), plain(Fraction(1, 3))
    ('1644000', '0.333333')
    """
    return f"{float(number):.6f}".rstrip("0").rstrip(".")
