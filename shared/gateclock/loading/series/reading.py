"""A series from a column of a table, and how it was read."""

from typing import Any, NamedTuple

import numpy as np

from gateclock.domain.book import Floats
from gateclock.domain.calendar import Calendar, Day
from gateclock.domain.errors import InputError
from gateclock.domain.money import plain
from gateclock.loading.series.columns import column_named
from gateclock.loading.series.layout import Layout, layout_of, without_noise
from gateclock.loading.series.statements import unit_of
from gateclock.loading.series.times import Times
from gateclock.loading.shapes import SeriesFile
from gateclock.spreadsheets import Table
from gateclock.spreadsheets.measures import Quantity, measure_of, power_of

_MISSING = frozenset({"", "-", "na", "n/a", "n/e", "nan", "null", "#n/a"})
_READ_AS = {"power": " MW", "energy": " MWh", "price": " per MWh"}


class Reading(NamedTuple):
    """A series that was read from a table, and how it was read.

    `series` is as a scenario would write it. `extremes` has the lines of its outer values.
    """

    series: Any
    description: str
    extremes: str


class SeriesReader:
    """Reads series from tables, and each table's times only once."""

    def __init__(self, calendar: Calendar, currency: str | None) -> None:
        self._calendar, self._currency = calendar, currency
        self._times: dict[object, Times] = {}
        self._layouts: dict[object, Layout] = {}

    def read(
        self,
        table: Table,
        source: SeriesFile,
        days: list[Day],
        wanted: tuple[Quantity, ...],
        *,
        whole: bool,
        capacity_mw: float | None = None,
    ) -> Reading:
        """Read a series; with `whole`, the days, months and years outside `days` stay in it.

        With `capacity_mw`, a column of shares becomes power.
        """
        of_table = source.model_dump_json(exclude={"column", "unit"}), bool(source.column)
        if of_table not in self._times:
            times = Times(table, source, self._calendar)
            for setting, cause in times.idle_settings().items():
                if getattr(source, setting) and setting in source.model_fields_set:
                    table.notes.append(f"{table.name}: `{setting}` has no effect, as {cause}")
            self._times[of_table] = times
        times, of_days = self._times[of_table], (of_table, whole, *(day.date for day in days))
        if of_days not in self._layouts:
            self._layouts[of_days] = layout_of(times, days, keep_others=whole)
        return _read(times, self._layouts[of_days], source, wanted, self._currency, capacity_mw)


def _read(
    times: Times,
    layout: Layout,
    source: SeriesFile,
    wanted: tuple[Quantity, ...],
    currency: str | None,
    capacity_mw: float | None,
) -> Reading:
    table, column = times.table, _value_column(times, source.column)
    unit = unit_of(table, column, source.unit, wanted)
    measure = measure_of(unit)
    is_energy = bool(measure and measure.quantity == "energy" and "energy" not in wanted)
    kinds: tuple[Quantity, ...] = ("energy",) if is_energy and "power" in wanted else wanted
    is_share = bool(measure and measure.quantity == "share" and wanted == ("power",))
    if is_share and capacity_mw is not None:
        kinds = ("share",)
    try:
        if unit:
            power_of(unit, kinds, currency)
    except ValueError as error:
        remedy = "if the file is in another unit than it says, set `unit`"
        remedy = "a share of a unit's power needs its `capacity_mw`" if is_share else remedy
        raise InputError(f"{table.name}, column {column!r}: {error}; {remedy}") from None

    needed = layout.rows[: layout.needed]
    numbers = (
        table.needing(needed)
        .with_unit(column, unit)
        .numbers(column, *kinds, currency=currency, missing=_MISSING)
    )
    empty = np.zeros(len(table), dtype=bool)
    empty[needed] = np.isnan(numbers[needed])
    if empty.any():
        table.refuse(empty, column, "has no value, and the run needs one; fill it in")
    values = numbers[layout.rows]
    if is_energy or is_share:
        values = values / layout.hours if is_energy else values * (capacity_mw or 0)
        values = np.array(list(map(without_noise, values.tolist())))
    if not layout.needed:
        return Reading(layout.series(values), f"{table.name}: no row is needed", table.name)

    least, most = (int(layout.rows[pick(values)]) for pick in (np.nanargmin, np.nanargmax))
    extremes = (
        f"its lowest value is in {table.name}, {table.where(least, column)}, "
        f"and its highest in {table.where(most, column)}"
    )
    how = f"{column!r} {f'in {unit}' if unit else 'with no unit'}, {_timing(times, layout)}"
    outcome = _range(values[: layout.needed])
    if len(wanted) == 1:
        outcome += _READ_AS.get(wanted[0], "")
    return Reading(layout.series(values), f"{table.name}, {how}: {outcome}", extremes)


def _value_column(times: Times, name: str | None) -> str:
    table = times.table
    names = [column for column in table.columns if column not in times.columns.used]
    if not names:
        raise InputError(f"{table.name}: has only columns that tell the time; add the values")
    if name is not None:
        return column_named(table, name, names)
    numeric = [column for column in names if table.columns[column].numeric] or names
    # A column without a title is an index, as pandas writes one.
    titled = [column for column in numeric if table.columns[column].title.text] or numeric
    if len(titled) > 1:
        listed = ", ".join(map(repr, titled[:12]))
        raise InputError(f"{table.name}: has the columns {listed}; choose one with `column`")
    return titled[0]


def _timing(times: Times, layout: Layout) -> str:
    steps = sorted(set(layout.hours[: layout.needed].tolist()))
    lengths = [f"{60 * step:g} min" if step < 1 else f"{step:g} h" for step in steps]
    parts = [f"by {' and '.join(map(repr, times.columns.used))}"]
    if times.moments:
        offsets = times.moments[0].tzinfo and len(times.columns.used) == 1
        parts.append("with their own offsets" if offsets else f"in {times.zone}")
    step = " to ".join(dict.fromkeys((lengths[0], lengths[-1])))
    are_ends = times.are_ends or (times.counts_hours and len(times.columns.used) <= 2)
    parts.append(f"at the {'end' if are_ends else 'start'} of steps of {step}")
    return " ".join(parts)


def _range(values: Floats) -> str:
    first, least, most = (plain(round(float(v), 6)) for v in (values[0], min(values), max(values)))
    return f"first row {first}, from {least} to {most}"
