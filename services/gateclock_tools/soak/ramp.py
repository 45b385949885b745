"""Finds the highest rate that passes: doubling until one fails, then halving the gap."""

from collections.abc import Callable

MOST_TRIALS = 12
_CLOSE_ENOUGH = 1.15


def highest_rate(passes: Callable[[float], bool], first: float, most: float) -> float | None:
    """The highest rate that passes, or None if none that was tried does.

    >>> highest_rate(lambda rate: rate <= 500, 100, 10_000)
    500.0
    """
    good: float | None = None
    bad: float | None = None
    rate = min(first, most)
    for _ in range(MOST_TRIALS):
        good, bad = (rate, bad) if passes(rate) else (good, rate)
        if good is None:
            rate /= 2
            if rate < first / 4:
                break
        elif bad is None and good < most:
            rate = min(2 * good, most)
        elif bad is not None and bad > good * _CLOSE_ENOUGH:
            rate = (good + bad) / 2
        else:
            break
    return good
