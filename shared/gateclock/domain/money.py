"""Exact arithmetic for money, in whole minor units, and for energy, in whole kW-minutes."""

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from math import lcm

import numpy as np

from gateclock.domain.book import Floats, Ints

# A whole number is kept as an `int`, with which Python reckons many times sooner.
Exact = int | Fraction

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


def simplest(number: Fraction) -> Exact:
    return number.numerator if number.denominator == 1 else number


def divide(numerator: int, denominator: int) -> int:
    """Divide by a positive number, rounding half away from zero.

    >>> divide(5, 2), divide(-5, 2), divide(7, 3)
    (3, -3, 2)
    """
    if numerator >= 0:
        return (2 * numerator + denominator) // (2 * denominator)
    return -((denominator - 2 * numerator) // (2 * denominator))


def widened(numbers: Ints, factor: int) -> Ints:
    """The numbers in a type that holds them times `factor`: Python's own, if 64 bits may not.

    >>> (widened(np.array([2**40]), 2**40) * 2**40).tolist() == [2**80]
    True
    """
    return numbers if largest(numbers) * abs(factor) < 2**63 else numbers.astype(object)


def largest(numbers: Ints) -> int:
    """The greatest size among some numbers, and at least 1."""
    sizes = np.abs(numbers)
    # On a small array, `argmax` takes a fraction of the time that `max` takes.
    return max(sizes.item(sizes.argmax()), 1) if sizes.size else 1


def divide_all(numerators: Ints, denominators: Ints | int) -> Ints:
    """As `divide`, for an array.

    >>> divide_all(np.array([5, -5, 7]), 2).tolist()
    [3, -3, 4]
    """
    sizes = (np.abs(numerators) + denominators // 2) // denominators
    return np.asarray(np.sign(numerators) * sizes)


def multiples(counts: Ints, step: Exact) -> Floats:
    """The float that is nearest to each count times `step`.

    >>> multiples(np.array([35, -1]), Fraction(1, 100)).tolist(), 35 * 0.01
    ([0.35, -0.01], 0.35000000000000003)
    """
    top, bottom = step.as_integer_ratio()
    if max(largest(counts) * abs(top), bottom) >= 2**53:
        counts = counts.astype(object)
    return np.asarray(counts * top / bottom, dtype=np.float64)


def nearest(number: Exact) -> int:
    return divide(*number.as_integer_ratio())


def to_kw(mw: float) -> int:
    return round(mw * KW_PER_MW)


def all_to_kw(mw: Floats) -> Ints:
    return np.rint(mw * KW_PER_MW).astype(np.int64)


def split(total: int, weights: Sequence[int | Fraction]) -> list[int]:
    """Share an integer by largest remainder; of equal remainders the earlier wins.

    >>> split(100, [1, 1, 1]), split(-10, [1, 0, 3])
    ([34, 33, 33], [-3, 0, -7])
    """
    ratios = [weight.as_integer_ratio() for weight in weights]
    scale = lcm(*{bottom for _, bottom in ratios})
    scaled = [top * (scale // bottom) for top, bottom in ratios]
    all_weights = sum(scaled)
    shares = [divmod(abs(total) * weight, all_weights) for weight in scaled]
    parts, remainders = [part for part, _ in shares], [rest for _, rest in shares]
    by_remainder = sorted(range(len(parts)), key=remainders.__getitem__, reverse=True)
    for place in by_remainder[: abs(total) - sum(parts)]:
        parts[place] += 1
    return parts if total >= 0 else [-part for part in parts]


def plain(number: float | Fraction) -> str:
    """A number for a sentence: no exponent and no idle zeros.

    >>> plain(1644000.0), plain(Fraction(1, 3))
    ('1644000', '0.333333')
    """
    if isinstance(number, int):
        return str(number)
    return f"{float(number):.6f}".rstrip("0").rstrip(".")
