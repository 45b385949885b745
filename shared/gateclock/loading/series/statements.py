"""What the settings, the header and the comments say of a column's unit or time zone.

They count in that order. What is said and not used becomes one of the table's notes.
"""

import re
from collections.abc import Iterator
from datetime import datetime, timedelta, timezone, tzinfo

from gateclock.domain.errors import InputError
from gateclock.spreadsheets import Table
from gateclock.spreadsheets.dates import changing_zones, zone_of
from gateclock.spreadsheets.header import key_of, text_of
from gateclock.spreadsheets.labels import (
    has_word,
    names_quantity,
    says_end,
    says_start,
    units_in,
    units_in_title,
    zones_in,
)
from gateclock.spreadsheets.measures import Quantity, in_two_currencies, measure_of

_UNIT_COLUMNS = ("unit", "units", "valueunits", "uom", "currency", "einheit", "đơnvị")
# The words of a header that stand where a zone could, and are none.
_NOT_ZONES = "local hour hours"
_TIME_WORDS = "time times timezone zone tz timestamp timestamps date dates hours zeit zeitzone giờ"
_UNCLEAR_ZONES = "cst ist ast"
_ZONE_TITLE = re.compile(
    r"time.?zone|zeitzone|(?:utc|gmt).?offset|^tz$|(standard|daylight|prevailing|european) time",
    re.IGNORECASE,
)
_MOST_ZONES = 4
_WINTER, _SUMMER = datetime(2025, 1, 15), datetime(2025, 7, 15)


def unit_of(table: Table, column: str, setting: str | None, wanted: tuple[Quantity, ...]) -> str:
    """A column's unit of measure, or an empty string if nothing names one."""
    title = table.columns[column].title
    in_header = units_in_title(title)
    # Unknown text in brackets is a unit that we lack, or else part of a plant's name.
    unknown = "" if measure_of(title.unit) else title.unit
    specific, general = _clauses(table, [column])
    in_specific = [unit for clause in specific for unit in _units_in_comment(clause)]
    in_general = {
        unit: clause
        for clause in general
        for unit in _units_in_comment(clause)
        if _could_measure(unit, wanted)
    }
    # "Capacity (kW): 5" tells of the site, and not of the column.
    sure = [unit for unit, clause in in_general.items() if not re.search(r"\d", clause)]
    sure = sure if len(set(map(measure_of, sure))) == 1 else []
    stated = [*in_header, *_in_unit_column(table), *in_specific]
    fitting = [unit for unit in stated if _could_measure(unit, wanted)]
    unit = setting or next(iter([*fitting, *stated, *sure]), "")
    if not unit and (names_quantity(title.text) or unknown not in title.text):
        unit = unknown
    doubtful = [title.unit] if title.unit and not unit else []
    if stated or not setting:
        for other in stated or [*in_general, *doubtful]:
            if not _agree(other, unit):
                read = f"in {unit}" if unit else "as it stands"
                table.notes.append(
                    f"{table.name}: mentions {other}, but {column!r} is read {read}; `unit` decides"
                )
                break
    return unit


def zone_of_times(table: Table, columns: list[str], setting: str | None, default: tzinfo) -> tzinfo:
    """The zone of times without an offset in these columns."""
    titles = [table.columns[name].title for name in columns]
    specific, general = _clauses(table, columns)
    headers = [f"{title.text} {title.unit}" for title in titles]
    in_header = [zone for title in titles if title.unit and (zone := zone_of(title.unit))]
    in_header += [zone for text in headers for zone in zones_in(text)]
    in_header += _joined(zones_by_row(table))
    in_specific, in_general = (
        [z for text in clauses for z in zones_in(text)] for clauses in (specific, general)
    )
    if setting:
        zone = zone_of(setting) or default
    elif in_header or in_specific:
        zone = [*in_header, *in_specific][0]
    else:
        _check_brackets(table, columns)
        is_local = any(has_word(text, "local") for text in (*headers, *specific))
        about_times = [text for text in general if has_word(text, _TIME_WORDS) or _is_zone(text)]
        sure = {zone for text in about_times for zone in zones_in(text)}
        # `Asia/Tokyo` says more than the `GMT+9` beside it.
        sure = {zone for zone in sure if "/" in str(zone)} or sure
        zone = sure.pop() if len(sure) == 1 and not is_local else default
    unused = [str(z) for z in in_header or in_specific or in_general if not same_clocks(z, zone)]
    if not (setting or in_header or in_specific):
        unused += [repr(text) for text in (*headers, *specific) if has_word(text, _UNCLEAR_ZONES)]
        if not in_general:
            unused += filter(_ZONE_TITLE.search, (*table.columns, *specific, *general))
    elif not setting and in_header:
        unused = unused if len(set(zones_by_row(table))) < 2 else []
    if unused and not (setting and not in_header):
        table.notes.append(
            f"{table.name}: mentions {unused[0]}, but its times are read in {zone}; "
            "`timezone` decides"
        )
    return zone


def zones_by_row(table: Table) -> list[tzinfo]:
    """Each row's time zone, if a column holds them, as `EST` and `EDT`."""
    for name, cells in table.columns.items():
        texts = [text_of(cell) for cell in cells.distinct[:_MOST_ZONES]]
        if "CDT" in texts:
            texts = ["-6" if text == "CST" else text for text in texts]
        if _ZONE_TITLE.search(name) or all(map(_is_zone, texts)):
            zones = [text and zone_of(re.sub(r"^(?=\d)", "+", text)) for text in texts]
            known = [zone for zone in zones if isinstance(zone, tzinfo)]
            if len(known) == len(cells.distinct):
                # Beside CEST, CET is the winter's offset alone.
                fixed = [timezone(zone.utcoffset(_WINTER) or timedelta()) for zone in known]
                return [(known if len(known) == 1 else fixed)[code] for code in cells.codes]
    return []


def _joined(zones: list[tzinfo]) -> list[tzinfo]:
    """The one zone that has all these offsets in turn, or else the first."""
    offsets = {zone.utcoffset(_WINTER) for zone in set(zones)}
    fitting = (z for z in changing_zones() if offsets == set(map(z.utcoffset, (_WINTER, _SUMMER))))
    return [*fitting, *zones[:1]][:1]


def _is_zone(text: str) -> bool:
    """`WEST` alone is more often a bidding zone."""
    return text.strip().upper() != "WEST" and bool(zones_in(text) and zone_of(text.strip()))


def comment_on_ends(table: Table) -> str | None:
    words = r"\bending\b|\bend of (the |each )?(hour|interval|period|step)"
    return next((line for line in table.comments if re.search(words, line, re.IGNORECASE)), None)


def same_clocks(one: tzinfo, other: tzinfo) -> bool:
    return all(one.utcoffset(day) == other.utcoffset(day) for day in (_WINTER, _SUMMER))


def _clauses(table: Table, columns: list[str]) -> tuple[list[str], list[str]]:
    """The parts of the comments that name one of these columns, and those that name no column."""
    specific, general = [], []
    for clause in (part for line in table.comments for part in re.split(r"[,;]|\. ", line)):
        named = [name for name in table.columns if _names(clause, name)]
        if not named:
            general.append(clause)
        elif max(named, key=len) in columns:
            specific.append(clause)
    return specific, general


def _names(clause: str, column: str) -> bool:
    flags = re.IGNORECASE if len(column) > 2 else 0
    found = column.casefold() in clause.casefold()
    return found and bool(re.search(rf"(?<!\w){re.escape(column)}(?![\w(])", clause, flags))


def _units_in_comment(clause: str) -> list[str]:
    return units_in(clause) or re.findall(r"(?:\bin|:) (W)\W*$", clause)


def _in_unit_column(table: Table) -> Iterator[str]:
    for name in (name for name in table.columns if key_of(name) in _UNIT_COLUMNS):
        units = set(filter(measure_of, map(text_of, table.columns[name].distinct)))
        if len(units) > 1:
            listed = " and ".join(sorted(units)[:2])
            raise InputError(f"{table.name}: {name!r} has {listed}; choose rows with `where`")
        yield from units


def _could_measure(unit: str, wanted: tuple[Quantity, ...]) -> bool:
    measure = measure_of(unit)
    like = {"energy": "power", "money": "price"}
    return bool(measure and {measure.quantity, like.get(measure.quantity)} & set(wanted))


def _agree(stated: str, used: str) -> bool:
    one, other = measure_of(stated), measure_of(used)
    if one is None or other is None:
        return one is not None and one.power == 0 and one.quantity == "power"
    if "money" in (one.quantity, other.quantity):
        return not set(one.currencies).isdisjoint(other.currencies)
    return one[:2] == other[:2] and not in_two_currencies(stated, used)


def _check_brackets(table: Table, columns: list[str]) -> None:
    """Refuse unknown text in brackets after a time's title, as it is most likely a time zone."""
    for title in (table.columns[name].title for name in columns):
        is_pattern = set(key_of(title.unit)) <= set("ymdhs0123456789")
        is_other = (
            has_word(title.unit, _NOT_ZONES) or says_start(title.unit) or says_end(title.unit)
        )
        if not (is_pattern or is_other or key_of(title.unit) == "localtime"):
            raise InputError(
                f"{table.name}, column {title.text!r}: the time zone {title.unit!r} is unknown; "
                "set `timezone` to one like UTC, UTC+7 or Asia/Tokyo"
            )
