"""Days, weeks and months, as spans that a contract settles together."""

from calendar import monthrange
from datetime import date, timedelta
from functools import lru_cache
from typing import Literal, NamedTuple, get_args

Weekday = Literal["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]


class Window(NamedTuple):
    first: date
    last: date


@lru_cache(maxsize=64)
def window_of(
    day: date, length: Literal["day", "week", "month"], week_starts: Weekday = "monday"
) -> Window:
    """The window that holds a day.

    >>> [str(day) for day in window_of(date(2026, 4, 1), "week", "sunday")]
    ['2026-03-29', '2026-04-04']
    """
    if length == "day":
        return Window(day, day)
    if length == "week":
        first = day - timedelta((day.weekday() - get_args(Weekday).index(week_starts)) % 7)
        return Window(first, first + timedelta(6))
    return Window(day.replace(day=1), day.replace(day=monthrange(day.year, day.month)[1]))
