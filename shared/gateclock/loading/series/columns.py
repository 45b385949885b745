"""Which columns of a series table tell the time, by their titles and by what they hold."""

import re
from datetime import time
from typing import NamedTuple

from gateclock.dataframes.bid_tables import DAY
from gateclock.domain.errors import InputError, suggest
from gateclock.loading.shapes import SeriesFormat
from gateclock.spreadsheets import Column, Table
from gateclock.spreadsheets.dates import parse_clock, readings
from gateclock.spreadsheets.header import (
    Title,
    key_of,
    places_named,
    places_of,
    steps_across,
    text_of,
)
from gateclock.spreadsheets.labels import has_word, says_end, says_start, zones_in

_TIMES = ("timestamp", "datetime", "start", "start time", "interval start", "thời gian")
_UTC_TIMES = ("time utc", "timestamp utc", "datetime utc", "utc timestamp", "utc time", "utc")
TIME_COLUMNS = (
    Column("cycle", required=False),
    Column("time", _TIMES + _UTC_TIMES, required=False),
    DAY,
    Column("period", required=False),
    Column("hour", ("giờ",), required=False),
    Column("minute", required=False),
    Column("month", ("tháng",), required=False),
    Column("year", ("năm",), required=False),
)
_DATE_ENDINGS = ("date", "datum", "fecha", "tarih", "ngày", "日付", "年月日", "日期")
_HOUR_WORDS = "hour hr he giờ gio stunde heure hora ora saat uur godzina"
_PERIOD_WORDS = (
    "period settlementperiod sp tp isp ptu mtu interval slot periodo período periode période "
    "kỳ kì ky chuky ck 時刻コード コマ"
)
_NOT_DELIVERY_WORDS = "publish published publication created creation updated issued revision"
_CELLS_SAMPLED = 5
_MONTH = r"\d\d?[-/.]\d{4}|(19|20)\d\d([-/.M]\d\d?|0[1-9]|1[0-2])|[A-Za-z]{3,9}[- ]\d{4}"
_LIKE_DATE = r"\d{8}|\d\d[01]\d[0-3]\d|\d+[-/]\d+|\d+[-/.]\w+[-/.]\d+.*"
_NO_TITLE = Title("", "\0", "")


class TimeColumns(NamedTuple):
    """The names of the columns that tell a table's time.

    `date` holds days or whole timestamps, and `day` days of a month.
    """

    cycle: str | None = None
    date: str | None = None
    clock: str | None = None
    period: str | None = None
    hour: str | None = None
    minute: str | None = None
    day: str | None = None
    month: str | None = None
    year: str | None = None

    @property
    def used(self) -> list[str]:
        return list(filter(None, self))


def time_columns(table: Table, fmt: SeriesFormat) -> TimeColumns:
    """A column that the settings name is used or refused, and one like a date used or noted."""
    chosen = fmt.time_column and column_named(table, fmt.time_column)
    period = fmt.period_column and column_named(table, fmt.period_column)
    found = _find(table, chosen, period)
    for setting, name in (("time_column", chosen), ("period_column", period)):
        if name and name not in found.used:
            raise InputError(
                f"{table.name}: `{setting}` names {name!r}, but the times are told by "
                f"{' and '.join(map(repr, found.used))}; name one of those, or remove the setting"
            )
    has_days = found.date or found.day or (chosen and found.cycle)
    for name in list(table.columns)[:-1]:
        is_like_date = key_of(name).endswith(_DATE_ENDINGS) or _all_match(table, name, _LIKE_DATE)
        if is_like_date and not (has_days or name in found.used or _is_stamp(name)):
            table.notes.append(
                f"{table.name}: {name!r} could be the date, but is not read; if it is, name it "
                "with `time_column`, and its order with `date_order`"
            )
    return found


def _find(table: Table, chosen: str | None, period: str | None) -> TimeColumns:
    names, titles = list(table.columns), [cells.title for cells in table.columns.values()]
    known = {
        column.name: names[places[0]]
        for column in TIME_COLUMNS
        if (places := places_of(titles, column))
    }
    stated = chosen or known.get("day") or known.get("time")
    if (
        stated
        and _all_match(table, stated, _MONTH)
        and not _has_dates(table, stated, is_known=True)
    ):
        return TimeColumns(month=stated)
    if chosen and _counts(table, chosen) and chosen not in known.values():
        return TimeColumns(cycle=chosen)
    if "cycle" in known and not period and chosen in (None, known["cycle"]):
        return TimeColumns(cycle=known["cycle"])

    dated = [name for name in names if _has_dates(table, name, is_known=name in known.values())]
    if chosen:
        is_day = chosen in (known.get("day"), known.get("time")) and not _counts(table, chosen)
        is_other = (chosen in known.values() and not is_day) or _has_clocks(table, chosen)
        dated = dated if is_other and chosen not in dated else [chosen]
    date = _best_dates(table, [name for name in dated if name != known.get("month")], known)
    if date and _is_stamp(date) and not chosen:
        table.notes.append(f"{table.name}: takes its times from {date!r}; `time_column` decides")
    if date and _has_times_of_day(table, date) and not period and chosen in (None, date):
        return TimeColumns(date=date)

    found = _within_day(table, known, period or (chosen if chosen != date else None), date)
    if date:
        return found._replace(date=date)
    if "month" in known and "day" in known:
        return found._replace(day=known["day"], month=known["month"], year=known.get("year"))
    if "day" in known or ("time" in known and not found.clock):
        # Its cells are no dates, and reading them says why.
        return found._replace(date=known.get("day") or known["time"])
    if found.used or "month" in known or "year" in known:
        return (
            found if found.used else TimeColumns(month=known.get("month"), year=known.get("year"))
        )
    return TimeColumns(cycle=_row_numbers(table))


def has_steps(table: Table, found: TimeColumns) -> bool:
    """Whether the rows are finer than days."""
    is_timed = found.date and _has_times_of_day(table, found.date)
    return bool(is_timed or found.clock or found.hour or found.period)


def column_named(table: Table, name: str, among: list[str] | None = None) -> str:
    names, every = among or list(table.columns), list(table.columns)
    titles = [cells.title for cells in table.columns.values()]
    hidden = [title if n in names else _NO_TITLE for n, title in zip(every, titles, strict=True)]
    found = [name] if name in every else [every[n] for n in places_named(hidden, name)]
    found = [column for column in found if column in names]
    if len(found) > 1:
        listed = ", ".join(map(repr, found[:12]))
        raise InputError(f"{table.name}: {name!r} could be the columns {listed}; name one of them")
    if not found:
        raise InputError(f"{table.name}: has no column {name!r}; {suggest(name, names)}")
    return found[0]


def _within_day(
    table: Table, known: dict[str, str], chosen: str | None, date: str | None
) -> TimeColumns:
    """The columns that tell the time of day."""
    if chosen and _has_clocks(table, chosen):
        return TimeColumns(clock=chosen)
    if chosen and (chosen == known.get("hour") or has_word(chosen, _HOUR_WORDS)):
        return TimeColumns(hour=chosen)
    if chosen and chosen not in (known.get("month"), known.get("year"), known.get("day")):
        return TimeColumns(period=chosen)
    across = steps_across(list(table.columns))[1]
    others = [name for n, name in enumerate(table.columns) if name != date and n not in across]
    clocks = [name for name in others if _has_clocks(table, name)]
    if clocks and (date or "period" not in known or known["period"] in clocks):
        return TimeColumns(clock=min(clocks, key=says_end))
    # One column must be left for the values, whatever its title is.
    counting = [name for name in others if _counts(table, name) and len(others) > 1]
    hours = (name for name in counting if has_word(name, _HOUR_WORDS))
    hour = known.get("hour") or next(hours, None)
    periods = (name for name in counting if has_word(name, _PERIOD_WORDS) and name != hour)
    period = known.get("period") or next(periods, None)
    found = [None if name == date else name for name in (period, hour)]
    return TimeColumns(period=found[0], hour=found[1], minute=hour and known.get("minute"))


def _best_dates(table: Table, names: list[str], known: dict[str, str]) -> str | None:
    def rank(name: str) -> tuple[bool, ...]:
        return (
            not _is_stamp(name),
            name in known.values() or not _all_match(table, name, r"\d+"),
            name == known.get("time"),
            name == known.get("day") and not {"period", "hour", "time"}.isdisjoint(known),
            _has_times_of_day(table, name),
            not says_end(name),
            bool(zones_in(name)),
            says_start(name),
            name == known.get("day"),
        )

    best = max(names, key=rank, default=None)
    equals = [name for name in names if best and name != best and rank(name) == rank(best)]
    if best and equals and not zones_in(best):
        table.notes.append(
            f"{table.name}: takes its times from {best!r}, and not from {equals[0]!r}; "
            "choose with `time_column`"
        )
    return best


def _is_stamp(name: str) -> bool:
    """Whether a column tells when its row was written, and not when it holds."""
    return has_word(name, _NOT_DELIVERY_WORDS)


def _all_match(table: Table, name: str, pattern: str) -> bool:
    texts = _sample(table, name)
    return bool(texts) and all(re.fullmatch(pattern, text) for text in texts)


def _row_numbers(table: Table) -> str:
    first, cells = next(iter(table.columns.items()))
    numbers = [table.text(row, first) for row in range(min(len(table), _CELLS_SAMPLED))]
    is_index = key_of(cells.title.text) in ("", "snapshot", "index", "unnamed0")
    if not is_index or len(table.columns) < 2 or numbers != list(map(str, range(len(numbers)))):
        raise InputError(
            f"{table.name}: no column tells the time; name it with `time_column`, or add `time`, "
            "`cycle`, `day` and `period`, `period`, `hour`, `day`, `month` or `year`"
        )
    table.notes.append(
        f"{table.name}: has row numbers for times, so row 0 is taken as the run's first cycle, and "
        "each row as one cycle; `time_column: 1` confirms that"
    )
    return first


def _sample(table: Table, name: str) -> list[str]:
    return list(filter(None, map(text_of, table.columns[name].distinct[:_CELLS_SAMPLED])))


def _has_dates(table: Table, name: str, *, is_known: bool) -> bool:
    """Whether a column holds dates.

    A number such as 46027.5 is one only in a column that is surely of dates, or in the first.
    Digits such as 20260105 are one if all are, and a column for the values follows.
    """
    texts = _sample(table, name)
    is_first = table.columns[name].place == 0 and len(table.columns) > 1
    if not (is_known or key_of(name).endswith(_DATE_ENDINGS)):
        is_last = name == list(table.columns)[-1]
        if _all_match(table, name, r"\d{8,14}") and not is_last:
            return all(readings(text, table.fmt.date_order) for text in texts)
        texts = [text for text in texts if not text.isdigit()]
        texts = [text for text in texts if is_first or not _is_decimal(text)]
    return any(readings(text, table.fmt.date_order) for text in texts)


def _is_decimal(text: str) -> bool:
    return text.replace(",", ".").replace(".", "", 1).isdigit()


def _has_times_of_day(table: Table, name: str) -> bool:
    found = (readings(text, table.fmt.date_order).values() for text in _sample(table, name))
    return any(moment.time() != time() for meanings in found for moment in meanings)


def _has_clocks(table: Table, name: str) -> bool:
    return any(parse_clock(text) is not None for text in _sample(table, name))


def _counts(table: Table, name: str) -> bool:
    texts = [text.lstrip("Hh") for text in _sample(table, name)]
    return bool(texts) and all(text.isdecimal() and len(text) <= 4 for text in texts)
