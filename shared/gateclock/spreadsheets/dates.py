"""Dates and times in their usual spellings."""

import re
import unicodedata
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

from gateclock.spreadsheets.settings import DateOrder, setting

_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {
    name[:length]: number
    for number, name in enumerate(_MONTHS.split(), 1)
    for length in (3, 4, len(name))
}
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_CLOCK = re.compile(
    r"(?:^|(?<=\d)t|,? )(\d{1,2})[ab]?[:h](\d\d)(?::(\d\d)(?:[.,]0+)?)? ?([ap]m)? ?"
    r"((?:z|utc|gmt)?(?: ?[-+]\d\d?(?::?\d\d)?)?)$"
)
# As `20260201:0010`, `202602010010` or `2026-02-01T00`.
_COMPACT = re.compile(r"(\d{8}|\d{4}-\d\d-\d\d(?=t))[:t ]?(\d\d)(\d\d)?(\d\d)?(z|[-+][\d:]+)?")
_HALF_DAY = re.compile(r"(?<![\d:./-])(\d\d?)((?::\d\d){0,2}) ?([ap])\.? ?m\b\.?")
_MARK = re.compile(r"(?<=[\dm]) ?\(?([a-z]{2,3}[tz]|[ab*])\)?$")
# Hours east of UTC, for the abbreviations that mean one thing.
_MARKED_HOURS = {"wet": 0, "west": 1, "bst": 1, "cet": 1, "mez": 1, "cest": 2, "mesz": 2}
_MARKED_HOURS |= {"eet": 2, "eest": 3, "ict": 7, "jst": 9, "kst": 9, "aest": 10, "aedt": 11}
_MARKED_HOURS |= {"nzst": 12, "nzdt": 13, "edt": -4, "est": -5, "cdt": -5, "mdt": -6, "mst": -7}
_MARKED_HOURS |= {"pdt": -7, "pst": -8, "gmt": 0}
# These only tell the two runs of a repeated hour apart, as the order of the rows does too.
_LOCAL_MARKS = ("a", "b", "*", "dst", "cst", "ist")
_CHANGING_ZONES = {
    "CET CET/CEST MEZ MEZ/MESZ": "CET",
    "EET EET/EEST": "EET",
    "WET WET/WEST GMT/BST": "WET",
    "EPT EST/EDT": "America/New_York",
    "CPT CST/CDT": "America/Chicago",
    "MPT MST/MDT": "America/Denver",
    "PPT PST/PDT": "America/Los_Angeles",
}
_OFFSET = re.compile(r"(?:z|utc|gmt)? ?(?:([-+])(\d\d?)(?::?(\d\d))?)?")
_DATE = re.compile(r"(\d{1,4}|[a-z]+)([-/., 年]+)(\d{1,2}|[a-z]+)[-/., 月]+(\d{1,4})[.日]?")
# A span of time stands for its start. Without the spaces, the end would be an offset.
_SPAN = re.compile(r"(.*\d:\d\d.*?) [-–] \d.*:\d\d.*|(\d\d?:\d\d)[-–~]\d\d?:\d\d")
_SERIAL = re.compile(r"[2-9]\d{4}(?:[.,]\d+)?")
_SERIAL_EPOCH = datetime(1899, 12, 30)
_YEARS = range(1900, 2300)
_MAX_LENGTH = 80


def readings(text: str, order: DateOrder | None = None) -> dict[str, datetime]:
    """What a text can mean, by date order. The key is empty where the order plays no part.

    >>> {order: str(moment.date()) for order, moment in readings("03/04/2026").items()}
    {'dmy': '2026-04-03', 'mdy': '2026-03-04'}
    >>> str(readings("2 Mar 2026 1:30 pm")[""])
    '2026-03-02 13:30:00'
    """
    text = _plain(_WEEKDAY.sub("", _folded(text)))
    if _SERIAL.fullmatch(text):
        # A spreadsheet's count of days, whose few decimals hold no more than the minute.
        minutes = round(float(text.replace(",", ".")) * 1440)
        return {"": _SERIAL_EPOCH + timedelta(minutes=minutes)}
    since_midnight, zone = timedelta(), None
    if clock := _CLOCK.search(text):
        if (elapsed := _elapsed(clock)) is None or (clock[5] and not (zone := zone_of(clock[5]))):
            return {}
        text, since_midnight = text[: clock.start()], elapsed
    found = {}
    for key, (year, month, day) in _orders(text, order).items():
        with suppress(ValueError):
            if year in _YEARS:
                found[key] = datetime(year, month, day, tzinfo=zone) + since_midnight
    return found


def _folded(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text[:_MAX_LENGTH]).casefold().split())


def is_span(text: str) -> bool:
    return bool(_SPAN.fullmatch(_folded(text)))


def _plain(text: str) -> str:
    """A time in plain form: a span's start, with a colon, and an offset in place of a mark."""
    if "m" in text:
        text = _HALF_DAY.sub(lambda time: f"{time[1]}{time[2] or ':00'} {time[3]}m", text)
    if span := _SPAN.fullmatch(text):
        text = span[1] or span[2]
    if (compact := _COMPACT.fullmatch(text)) and (compact[3] or "t" in text or text.isdigit()):
        day, hour, minute, second, offset = compact.groups("")
        return f"{day} {hour}:{minute or '00'}:{second or '00'}{offset}"
    if ":" in text and (mark := _MARK.search(text)):
        if mark[1] in _MARKED_HOURS:
            return f"{text[: mark.start()]}{_MARKED_HOURS[mark[1]]:+03}"
        if mark[1] in _LOCAL_MARKS:
            return text[: mark.start()]
    return text.replace(" (utc)", "z")


def _elapsed(clock: re.Match[str]) -> timedelta | None:
    hour, minute, second = (int(part or 0) for part in clock.group(1, 2, 3))
    if (
        minute > 59
        or second > 59
        or (hour, minute, second) > (24, 0, 0)
        or (clock[4] and hour > 12)
    ):
        return None
    if clock[4]:
        hour = hour % 12 + (12 if clock[4] == "pm" else 0)
    return timedelta(hours=hour, minutes=minute, seconds=second)


def _orders(text: str, order: DateOrder | None) -> dict[str, tuple[int, int, int]]:
    if re.fullmatch(r"\d{8}(?:\.0)?", text):
        if int(text[:4]) in _YEARS and (int(text[4:6]) <= 12 or order in (None, "ymd")):
            return {"": (int(text[:4]), int(text[4:6]), int(text[6:8]))}
        text = f"{text[:2]}/{text[2:4]}/{text[4:8]}" if order else ""
    parts = _DATE.fullmatch(re.sub(r"(?<=\d)(?:st|nd|rd|th)\b", "", text))
    if not parts:
        return {}
    first, second, third = parts.group(1, 3, 4)
    a, b, c = (int(p) if p.isdigit() else _MONTH_NUMBERS.get(p, 0) for p in (first, second, third))
    if first.isalpha():
        return {"": (_year(c), a, b)}
    if len(first) == 4 or (order == "ymd" and len(third) <= 2):
        return {"": (_year(a), b, c)}
    if second.isalpha():
        return {"": (_year(c), b, a)}
    both = {"dmy": (_year(c), b, a), "mdy": (_year(c), a, b)}
    # Nobody puts the month first between dots.
    chosen = order or ("dmy" if "." in parts[2] else None)
    return {key: year_month_day for key, year_month_day in both.items() if chosen in (None, key)}


def _year(number: int) -> int:
    return number if number > 99 else number + (2000 if number < 70 else 1900)


def ambiguity(text: str, found: dict[str, datetime]) -> str:
    options = " or ".join(f"{moment.date()} ({order})" for order, moment in found.items())
    return f"{text!r} may be {options}; write it as year-month-day, or set {setting('date_order')}"


def parse_date(text: str, order: DateOrder | None) -> date:
    """One date with nothing else to go by. Raises ValueError."""
    found = {} if _SERIAL.fullmatch(text) else readings(text, order)
    if len(set(found.values())) > 1:
        raise ValueError(ambiguity(text, found))
    if not found or (moment := next(iter(found.values()))).time() != time():
        raise ValueError(f"{text!r} is not a date; write one like 2026-03-02")
    return moment.date()


def parse_clock(text: str) -> timedelta | None:
    """A local time of day, as the time since midnight."""
    clock = _CLOCK.fullmatch(_plain(_folded(text)))
    return _elapsed(clock) if clock and not clock[5] else None


def parse_month(text: str) -> tuple[int | None, int] | None:
    """The year, if the text has one, and the month.

    >>> parse_month("2026-03"), parse_month("Mar 2026"), parse_month("3")
    ((2026, 3), (2026, 3), (None, 3))
    """
    parts = re.findall(r"\d+|[a-z]+", re.sub(r"^(\d{4})(\d\d)$", r"\1-\2", _folded(text)))
    if not 0 < len(parts) <= 2:
        return None
    if len(parts[0]) == 4 and parts[0].isdigit():
        parts.reverse()
    month = int(parts[0]) if parts[0].isdigit() else _MONTH_NUMBERS.get(parts[0], 0)
    year = parts[1] if len(parts) == 2 else None
    if not 1 <= month <= 12 or (year and not (year.isdigit() and _year(int(year)) in _YEARS)):
        return None
    return _year(int(year)) if year else None, month


def changing_zones() -> list[tzinfo]:
    return [ZoneInfo(name) for name in _CHANGING_ZONES.values()]


def zone_of(text: str) -> tzinfo | None:
    """A time zone as `UTC`, `+07:00`, `UTC+7`, `CET/CEST` or `Europe/Berlin`."""
    if offset := _OFFSET.fullmatch(_folded(text)):
        shift = timedelta(hours=int(offset[2] or 0), minutes=int(offset[3] or 0))
        if shift > timedelta(hours=14):
            return None
        return timezone(-shift if offset[1] == "-" else shift) if shift else UTC
    for names, zone in _CHANGING_ZONES.items():
        if text.upper() in names.split():
            return ZoneInfo(zone)
    if text.lower() in _MARKED_HOURS:
        return timezone(timedelta(hours=_MARKED_HOURS[text.lower()]))
    try:
        return ZoneInfo(text)
    except (LookupError, ValueError, OSError):
        return None
