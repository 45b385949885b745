"""Decides whether a bid that was late for a window of continuous trading may go to the open one.

A program that is replaying events, or has fallen behind, bids for many closed windows in a row.
If they all went to the open window, it would place the same order there many times.
"""

from collections.abc import Callable, Iterable, Iterator
from datetime import datetime
from functools import cache

from gateclock.live.messages import Event


def series_and_number(window: str) -> tuple[str, int]:
    """
    >>> series_and_number("xbid-2026-05-12-37")
    ('xbid-2026-05-12', 37)
    """
    series, _, number = window.rpartition("-")
    return series, int(number) if number.isdecimal() else 0


class Windows:
    def __init__(self) -> None:
        # By series: the last window that an event named, and the last that had closed by then.
        self._heard: dict[str, int] = {}
        self._replayed: dict[str, int] = {}
        # By series and unit: the last move, from which window to which.
        self._moved: dict[tuple[str, str], tuple[int, int]] = {}

    def hear(self, events: Iterable[Event], now: Callable[[], datetime]) -> Iterator[Event]:
        joined = cache(now)
        for event in events:
            if (window := event.auction) and window.rules.continuous:
                series, number = series_and_number(window.id)
                self._heard[series] = max(number, self._heard.get(series, 0))
                if window.closes_at <= joined():
                    self._replayed[series] = max(number, self._replayed.get(series, 0))
            yield event

    def may_move(self, unit: str, closed: str, open_now: str) -> bool:
        (series, old), (_, new) = series_and_number(closed), series_and_number(open_now)
        if old <= self._replayed.get(series, 0):
            return False
        if old <= self._heard.get(series, 0) and new > old + 1:
            return False
        first_old, first_new = self._moved.get((series, unit), (old, new))
        if first_new == new and first_old != old:
            return False
        self._moved[series, unit] = (old, new)
        return True
