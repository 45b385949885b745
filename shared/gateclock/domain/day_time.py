"""A time on the delivery day or the day before, written `D 10:00` or `D-1 15:00`."""

import re
from datetime import time, timedelta
from typing import Annotated

from pydantic import AfterValidator

from gateclock.domain.calendar import Calendar, Day

_WRITTEN = re.compile(r"(?:D\s*(?:(?P<eve>[-−–]\s*1)|[-+]0)?\s+)?(\d\d?):(\d\d)", re.IGNORECASE)


def _standard_form(text: str) -> str:
    """
    >>> [_standard_form(text) for text in ("d-1 9:30", "D+0 10:00", "10:00")]
    ['D-1 09:30', 'D 10:00', 'D 10:00']
    """
    match = _WRITTEN.fullmatch(text.strip())
    if not match or int(match[2]) > 23 or int(match[3]) > 59:
        raise ValueError(
            f"{text!r} is no time of a gate; write one like `D-1 15:00` for the day before "
            "delivery, or `D 10:00` for the day itself"
        )
    return f"{'D-1' if match['eve'] else 'D'} {int(match[2]):02}:{int(match[3]):02}"


DayTime = Annotated[str, AfterValidator(_standard_form)]


def instant_of(calendar: Calendar, day: Day, when: DayTime) -> int:
    which, clock = when.split()
    date = day.date - timedelta(1) if which == "D-1" else day.date
    return calendar.instant(date, time.fromisoformat(clock))
